"""The local search, which `ils` runs and the exact methods borrow."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from mpmbench.algorithms.tools.incumbent import Incumbent
from mpmbench.problem import Floats

_LEAST_SHARE = 0.05  # of the moves, for a method that finds nothing
_MEMORY = 0.5  # of the shares, from one improvement to the next
_HEAD_START = 2000  # moves of the annealing, which are all that an easy instance gets
_MERGING_SHARE = 0.4  # it seldom finds anything, but then what the others would not
_MERGING_HEAD_START = 100_000
_WEIGHTING_NODES = 3000  # a move of the weighting search looks at every node


@dataclass
class _Method:
    make: Callable[[], Any]
    least_share: float = _LEAST_SHARE
    success: float = 0.0
    """Its share of the recent improvements."""
    debt: float = 0.0
    """Its moves, each divided by its share at the time. The method with the least goes next."""

    @cached_property
    def walker(self) -> Any:
        return self.make()


class LocalSearch:
    """Improves an incumbent a little at a time, and keeps its place between calls.

    Its work is counted in the incumbent's `counts["moves"]`. `merging` makes one more method, from the incumbent and
    the solutions lately found.
    """

    def __init__(self, incumbent: Incumbent, *, merging: Callable[..., Any] | None = None) -> None:
        self._incumbent, self._merging = incumbent, merging

    def run(self, *, moves: float = math.inf, spare_seconds: float = 0.0) -> None:
        """Search until the count of moves reaches `moves`, only `spare_seconds` are left, or the bound is met."""
        incumbent = self._incumbent
        if len(incumbent.instance.destinations) < 2:
            return  # the first solution was a shortest path
        while (
            incumbent.counts["moves"] < moves and incumbent.context.time_left() > spare_seconds and not incumbent.proven
        ):
            self.step()

    def step(self) -> None:
        """One short walk, or one merge. The methods share the moves by their recent successes."""
        incumbent = self._incumbent
        method = min(self._methods, key=lambda method: method.debt)
        cost, moves = incumbent.cost, incumbent.counts["moves"]
        method.walker.step()
        method.debt += max(1, incumbent.counts["moves"] - moves) / (method.success + method.least_share)
        if incumbent.cost < cost:
            for each in self._methods:
                each.success = _MEMORY * each.success + (1 - _MEMORY) * (each is method)

    def step_from(self, powers: Floats, weight: Floats) -> None:
        """One walk from a partial solution, completed with each node's extra power counted `weight` times."""
        self._methods[0].walker.step_from(powers, weight)

    @cached_property
    def _methods(self) -> list[_Method]:
        from mpmbench.algorithms.local_search.bitsets import CAPACITY
        from mpmbench.algorithms.local_search.regions import RegionSearch
        from mpmbench.algorithms.local_search.weighting import WeightingSearch
        from mpmbench.algorithms.local_search.whole import WholeSearch

        incumbent, n = self._incumbent, self._incumbent.instance.n
        methods = [_Method(partial(WholeSearch if n <= CAPACITY else RegionSearch, incumbent), success=1.0)]
        if n <= _WEIGHTING_NODES:
            methods.append(_Method(partial(WeightingSearch, incumbent), debt=_HEAD_START))
        if self._merging and n <= CAPACITY:
            merging = partial(self._merging, incumbent, methods[0].walker.found)
            methods.append(_Method(merging, least_share=_MERGING_SHARE, debt=_MERGING_HEAD_START))
        return methods
