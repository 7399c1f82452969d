"""The best solution that can be put together from the transmissions of several good ones, by branch and cut.

Good solutions are good in different parts of the field. Their union has a few levels for each node, and so is far
easier than the instance. The idea is that of tour merging (Cook and Seymour, 2003).
"""

from collections import deque

import numpy as np

from mpmbench.algorithms.tools.incumbent import Incumbent
from mpmbench.hooks import Context
from mpmbench.problem import Floats, Instance

_GOOD = 1.04  # a solution is merged if it is within this factor of the best
_FIRST_COUNT = 20
_GROWTH = 1.4  # of the number of solutions, after a merge that was finished; it shrinks as much after one that was not
_PIVOTS = 12_000  # for one merge: work, not time, so that a seed gives the same result at any speed
_MOVES_PER_PIVOT = 8  # that take the same time
_FIXED_MOVES = 20_000  # what any merge counts as, so that the next has new solutions to work on


class MergingSearch:
    def __init__(self, incumbent: Incumbent, found: deque[Floats]) -> None:
        self._incumbent, self._found, self._count = incumbent, found, float(_FIRST_COUNT)

    def step(self) -> None:
        """Merge the incumbent with the best of the solutions lately found."""
        from mpmbench.algorithms.branch_and_cut.tree import BranchAndCut

        incumbent = self._incumbent
        incumbent.counts["moves"] += _FIXED_MOVES
        distinct = {powers.tobytes(): powers for powers in self._found if powers.sum() <= _GOOD * incumbent.cost}
        chosen = sorted(distinct.values(), key=np.sum)[: round(self._count)]
        if len(chosen) < 2:
            return
        union = restricted(incumbent.instance, [incumbent.powers, *chosen])
        inner = Incumbent(union, Context(seed=int(incumbent.context.rng.integers(2**31))), rounding=True)
        inner.adopt(incumbent.powers)
        BranchAndCut(inner).run(stop=lambda: inner.counts["pivots"] > _PIVOTS or not incumbent.context.time_left())
        incumbent.offer(inner.powers)
        self._count = max(3, len(chosen) * (_GROWTH if inner.proven else 1 / _GROWTH))
        incumbent.counts.update(merges=1, moves=_MOVES_PER_PIVOT * inner.counts["pivots"])


def restricted(instance: Instance, solutions: list[Floats]) -> Instance:
    """Each link costs the least power that its sender has in any of the solutions and that is enough for it."""
    power = np.full((instance.n, instance.n), np.inf)
    for powers in solutions:
        power = np.minimum(power, np.where(instance.power <= powers[:, None], powers[:, None], np.inf))
    np.fill_diagonal(power, 0.0)
    return Instance(power=power, source=instance.source, destinations=instance.destinations)
