"""The local search, which `ils` runs and the exact methods borrow.

From the top down:

    population    a few trees, and the walkers that choose which to work on
    trials        perturb a tree by a `crossover` or one of the `kicks`, anneal it, and accept or undo that
    annealing     small moves that destroy a part of the tree and `repair` it along cheapest `paths`
    tree          the tree that all these change in place, on the sorted links of `network`

Where many links cost the same, `weighting` is a second method beside the walkers. Work is counted in moves, not in
seconds, so that a seed gives the same result at any speed. The tests are in tests/algorithms/test_local_search.py.
"""

import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from mpmbench.algorithms.tools.incumbent import Incumbent
from mpmbench.hooks import Context
from mpmbench.problem import Floats

if TYPE_CHECKING:
    from mpmbench.algorithms.local_search.population import Population, Walker
    from mpmbench.algorithms.local_search.weighting import WeightingSearch

_PRIOR = 0.5  # is added to each method's success, so that one that finds nothing keeps a quarter of the moves
_MEMORY = 0.5  # the share of its success that a method keeps from one improvement to the next
_HEAD_START = 2000  # of the walker over the weighting search, in weighted moves. An easy instance ends before that
_TIED_SHARE = 0.1  # from this share of ties among the candidate links on, the weighting search takes part
_WEIGHTING_NODES = 3000  # at most, since a move of the weighting search looks at every node


def seconds_after(share: float, context: Context) -> float:
    """The seconds that remain once a share of the time left is spent; 0 without a time limit."""
    seconds = context.time_left()
    return (1 - share) * seconds if seconds < math.inf else 0.0


@dataclass
class _Method:
    """A way to search, and its account with the scheduler."""

    make: Callable[[], "Walker | WeightingSearch"]
    success: float = 0.0
    """Its share of the recent improvements."""
    weighted_moves: float = 0.0
    """Its moves, each divided by _PRIOR plus its success at the time. The method with the least goes next."""

    @cached_property
    def search(self) -> "Walker | WeightingSearch":
        return self.make()


class LocalSearch:
    """Improves an incumbent a little at a time, and keeps its place between calls.

    Its work is counted in the incumbent's `counts["moves"]`. Nothing is set up or compiled before the first step.
    """

    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent = incumbent
        self._population: Population | None = None

    def run(self, *, moves: float = math.inf, patience: float = math.inf, share: float = 1.0) -> None:
        """Search until the incumbent is proven, or one of these limits is met.

        Parameters
        ----------
        moves
            The value of `counts["moves"]` at which to stop, so earlier work counts too.
        patience
            The number of moves without a gain after which to stop.
        share
            How much of the time left it may take.
        """
        incumbent, counts = self._incumbent, self._incumbent.counts
        cost, last_gain = incumbent.cost, counts["moves"]
        spare_seconds = seconds_after(share, incumbent.context)
        while counts["moves"] < min(moves, last_gain + patience) and self._can_go_on(spare_seconds):
            self.step()
            if incumbent.cost < cost:
                cost, last_gain = incumbent.cost, counts["moves"]

    def step(self) -> None:
        """Do some milliseconds of work with one method. The methods share the moves by their recent successes."""
        if not self._set_up():
            return
        incumbent = self._incumbent
        method = min(self._methods, key=lambda method: method.weighted_moves)
        cost_before, moves_before = incumbent.cost, incumbent.counts["moves"]
        method.search.step()
        moves = max(1, incumbent.counts["moves"] - moves_before)
        method.weighted_moves += moves / (method.success + _PRIOR)
        if incumbent.cost < cost_before:
            for each in self._methods:
                each.success *= _MEMORY
            method.success += 1 - _MEMORY

    def step_from(self, powers: Floats) -> None:
        """Make a solution that resembles these powers, such as a rounded LP solution, and anneal it briefly."""
        if self._set_up():
            self._guided_walker.step_from(powers)

    @contextmanager
    def in_background(self, threads: int) -> Iterator[None]:
        """Within this context, so many more threads work on the population, each with a walker of its own."""
        if not (threads and self._can_go_on() and self._set_up()):
            yield
            return
        self.step()  # the first kernels are loaded by this thread alone
        is_over = threading.Event()

        def walk(rng: np.random.Generator) -> None:
            walker = self._new_walker(rng)
            while not is_over.is_set() and self._can_go_on():
                walker.step()

        with ThreadPoolExecutor(threads) as executor:
            walks = [executor.submit(walk, rng) for rng in self._incumbent.context.rng.spawn(threads)]
            try:
                yield
            finally:
                is_over.set()
        for each in walks:
            each.result()  # raises what the thread raised

    def _can_go_on(self, spare_seconds: float = 0.0) -> bool:
        """Whether there is both something to find and time for it."""
        incumbent = self._incumbent
        is_shortest_path = len(incumbent.instance.destinations) <= 1  # which the first solution was
        return not is_shortest_path and not incumbent.proven and incumbent.context.time_left() > spare_seconds

    def _set_up(self) -> bool:
        """Make the population, unless it exists. Returns False if the time limit passed before that was done."""
        from mpmbench.algorithms.local_search.population import Population

        if self._population is None:
            with suppress(TimeoutError):
                self._population = Population(self._incumbent)
        return self._population is not None

    def _new_walker(self, rng: np.random.Generator) -> "Walker":
        from mpmbench.algorithms.local_search.population import Walker

        assert self._population is not None
        return Walker(self._population, rng)

    @cached_property
    def _guided_walker(self) -> "Walker":
        return self._new_walker(self._incumbent.context.rng)

    @cached_property
    def _methods(self) -> list[_Method]:
        from mpmbench.algorithms.local_search.weighting import WeightingSearch

        assert self._population is not None
        incumbent = self._incumbent
        methods = [_Method(partial(self._new_walker, incumbent.context.rng), success=1.0)]
        rising = self._population.network.candidates["power"]
        is_tie = (rising[:, 1:] == rising[:, :-1]) & (rising[:, 1:] < np.inf)
        if incumbent.instance.n <= _WEIGHTING_NODES and is_tie.sum() > _TIED_SHARE * rising.size:
            methods.append(_Method(partial(WeightingSearch, incumbent), weighted_moves=_HEAD_START))
        return methods
