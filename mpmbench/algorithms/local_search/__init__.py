"""The local search, which `ils` runs and the exact methods borrow."""

import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mpmbench.algorithms.tools.incumbent import Incumbent
from mpmbench.problem import Floats

if TYPE_CHECKING:
    from mpmbench.algorithms.local_search.population import Population, Walker

_PRIOR = 0.5  # is added to each success, so that a method that finds nothing keeps a quarter of the moves
_MEMORY = 0.5  # of the shares, from one improvement to the next
_HEAD_START = 2000  # moves of the annealing, which are all that an easy instance gets
_LINKS_PER_SECOND = 4e7  # of laying the network out, which cannot be interrupted
_TIED = 0.1  # from this share of ties among a node's cheapest links on, the weighting search takes part
_WEIGHTING_NODES = 3000  # a move of the weighting search looks at every node


@dataclass
class _Method:
    make: Callable[[], Any]
    success: float = 0.0
    """Its share of the recent improvements."""
    debt: float = 0.0
    """Its moves, each divided by its share at the time. The method with the least goes next."""

    @cached_property
    def walker(self) -> Any:
        return self.make()


class LocalSearch:
    """Improves an incumbent a little at a time, and keeps its place between calls.

    Its work is counted in the incumbent's `counts["moves"]`.
    """

    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent = incumbent

    def run(self, *, moves: float = math.inf, patience: float = math.inf, spare_seconds: float = 0.0) -> None:
        """Search until the count of moves reaches `moves`, only `spare_seconds` are left, or the bound is met.

        It also ends after `patience` moves without a gain.
        """
        incumbent, counts = self._incumbent, self._incumbent.counts
        cost, last_gain = incumbent.cost, counts["moves"]
        while counts["moves"] < min(moves, last_gain + patience) and self._is_open(spare_seconds):
            self.step()
            if incumbent.cost < cost:
                cost, last_gain = incumbent.cost, counts["moves"]

    def step(self) -> None:
        """One short walk. The methods share the moves by their recent successes."""
        incumbent = self._incumbent
        method = min(self._methods, key=lambda method: method.debt)
        cost, moves = incumbent.cost, incumbent.counts["moves"]
        method.walker.step()
        method.debt += max(1, incumbent.counts["moves"] - moves) / (method.success + _PRIOR)
        if incumbent.cost < cost:
            for each in self._methods:
                each.success = _MEMORY * each.success + (1 - _MEMORY) * (each is method)

    def step_from(self, powers: Floats) -> None:
        """A short walk from a partial solution."""
        self._guided.step_from(powers)

    @contextmanager
    def in_background(self, threads: int) -> Iterator[None]:
        """Meanwhile, this many more threads work on the trees."""
        from mpmbench.algorithms.local_search.population import Walker

        is_over = threading.Event()

        def walk(rng: np.random.Generator) -> None:
            walker = Walker(self._population, rng)
            while not is_over.is_set() and self._is_open():
                walker.step()

        if not threads or not self._is_open():
            yield
            return
        self.step()  # the population is made, and the kernels are loaded, by this thread alone
        with ThreadPoolExecutor(threads) as executor:
            walks = [executor.submit(walk, rng) for rng in self._incumbent.context.rng.spawn(threads)]
            try:
                yield
            finally:
                is_over.set()
        for each in walks:
            each.result()

    def _is_open(self, spare_seconds: float = 0.0) -> bool:
        """With one destination, the first solution was a shortest path."""
        incumbent = self._incumbent
        has_choices = len(incumbent.instance.destinations) > 1 and not incumbent.proven
        if "_population" not in vars(self):
            spare_seconds = max(spare_seconds, incumbent.instance.n**2 / _LINKS_PER_SECOND)
        return has_choices and incumbent.context.time_left() > spare_seconds

    @cached_property
    def _population(self) -> "Population":
        from mpmbench.algorithms.local_search.population import Population

        return Population(self._incumbent)

    @cached_property
    def _guided(self) -> "Walker":
        from mpmbench.algorithms.local_search.population import Walker

        return Walker(self._population, self._incumbent.context.rng)

    @cached_property
    def _methods(self) -> list[_Method]:
        from mpmbench.algorithms.local_search.population import Walker
        from mpmbench.algorithms.local_search.weighting import WeightingSearch

        incumbent, n = self._incumbent, self._incumbent.instance.n
        methods = [_Method(partial(Walker, self._population, incumbent.context.rng), success=1.0)]
        near = self._population.network.near["cost"]
        has_ties = ((near[:, 1:] == near[:, :-1]) & (near[:, 1:] < np.inf)).sum() > _TIED * near.size
        if n <= _WEIGHTING_NODES and has_ties:
            methods.append(_Method(partial(WeightingSearch, incumbent), debt=_HEAD_START))
        return methods
