"""The outer loop of the search, on instances small enough to take whole."""

import math
from collections import deque

from mpmbench.algorithms.local_search.annealing import anneal, constructed
from mpmbench.algorithms.local_search.network import network
from mpmbench.algorithms.tools.incumbent import Incumbent
from mpmbench.problem import Floats, Ints

_MOVES_PER_NODE = 2
_HEAT = 0.07
_KICKS = 5
_PROMISING = 1.015  # a short walk that ends within this factor of the current cost earns a long one
_LONG_WALK = 4  # times as long
_TOLERANCE = 0.01  # the temperature at which walks are accepted, as a share of the cost
_KEPT = 500


class WholeSearch:
    """Each step kicks the current solution with a large move, anneals, and accepts the result as annealing would."""

    def __init__(self, incumbent: Incumbent) -> None:
        instance = incumbent.instance
        self._incumbent, self._rng = incumbent, incumbent.context.rng
        self._net = network(instance.power, instance.source, instance.destinations, incumbent.cost)
        self._moves = _MOVES_PER_NODE * instance.n
        self._current, self._cost = self._net.reach_of(incumbent.powers), math.inf
        self.found: deque[Floats] = deque(maxlen=_KEPT)
        """The powers at which the latest walks ended."""

    def step(self) -> None:
        self._walk_from(self._current, kicks=_KICKS if self._cost < math.inf else 0)

    def step_from(self, powers: Floats, weight: Floats) -> None:
        """Walk from a partial solution, completed with each node's extra power counted `weight` times."""
        start = constructed(self._net, self._net.reach_of(powers), weight, self._seed())
        if len(start):
            self._walk_from(start, kicks=0)

    def _walk_from(self, start: Ints, kicks: int) -> None:
        reach, cost = self._anneal(start, self._moves, kicks)
        if cost < self._cost * _PROMISING and cost != self._cost < math.inf:
            reach, cost = self._anneal(reach, _LONG_WALK * self._moves, 0)
        self.found.append(self._net.powers_of(reach))
        if cost < self._cost * (1 + _TOLERANCE * self._rng.exponential()):
            self._current, self._cost = reach, cost

    def _anneal(self, start: Ints, moves: int, kicks: int) -> tuple[Ints, float]:
        reach, cost = anneal(self._net, start, moves, _HEAT, kicks, self._seed())
        self._incumbent.counts["moves"] += moves + kicks
        if cost < self._incumbent.cost:
            self._incumbent.adopt(self._net.powers_of(reach))
        return reach, cost

    def _seed(self) -> int:
        return int(self._rng.integers(2**31))
