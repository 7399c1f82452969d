"""The choice among the built-in solvers, by how they fare on the instance at hand."""

import contextlib
import math
from bisect import bisect_right
from typing import TYPE_CHECKING

import numpy as np

from mpmbench.algorithms.bounds import rising_bounds
from mpmbench.algorithms.branch_and_cut import MOST_NODES
from mpmbench.algorithms.dynamic import solve_by_subsets
from mpmbench.algorithms.local_search import LocalSearch
from mpmbench.algorithms.tools.incumbent import Incumbent
from mpmbench.hooks import Algorithm, Context, Skip
from mpmbench.problem import Instance, Solution

if TYPE_CHECKING:
    from mpmbench.algorithms.branch_and_cut.tree import BranchAndCut

_DP_DESTINATIONS = 16
_DP_DESTINATIONS_IF_SMALL = 8  # with more, bnc is quicker on a small network
_SMALL = 110  # nodes
_DP_MEGABYTES = 2000

# Each method begins with work that cannot be interrupted, and is left out unless there is ample time for that.
_QUICK_LINKS_PER_SECOND = 5e7
_LINKS_PER_SECOND = 1e7  # dp and the first-order bound
_ROUND_NODES_PER_SECOND = 1000  # a round of that bound
_TREE_NODES_PER_SECOND = 25

_TRIAL = 0.05  # the share of the time that the tree has before it is judged
_OPTIMISM = 2  # a tree speeds up toward its end, and a proof given up is a greater loss than a bound found late
_FIRST_MOVES = 30_000  # of the search, so that a run that is interrupted has a good solution
_FIRST_SHARE = 0.1  # of the time left, at most, for those
_BOUND_SHARE = 0.4  # of the time left, at most, for the first-order bound; twice that while other workers search
_CLOSE = 0.95  # a tree this near the first-order bound will pass it, since that bound does not branch
_PATIENCE = 1500  # moves for each node without a gain, after which the search makes way for the tree


def auto(instance: Instance, context: Context, *, workers: int = 1, scheduler: str = "") -> Solution:
    """Shares the time among dp, bnc and ils by their progress, and always gives a solution and a lower bound.

    Few destinations go to dp. Otherwise bnc runs for as long as it is on course for a proof. Then come a first-order
    bound and ils, and bnc again if its bound has kept up. `workers` threads share the tree and the search, and the
    bound takes one of them. `scheduler` is that of bnc.
    """
    from mpmbench.algorithms.bounds.quick import quick_bound
    from mpmbench.algorithms.branch_and_cut.tree import BranchAndCut

    incumbent = Incumbent(instance, context, bound=_first_hop(instance), rounding=True)
    tree = BranchAndCut(incumbent, workers=workers, scheduler=scheduler)
    if _has_time(incumbent, _QUICK_LINKS_PER_SECOND):
        incumbent.raise_bound(quick_bound(instance))
    _try_subsets(incumbent)
    share_time(incumbent, tree)
    return incumbent.solution()


def share_time(incumbent: Incumbent, tree: "BranchAndCut") -> None:
    """Among the tree, the first-order bound and the search. All three can write a certificate."""
    instance, context = incumbent.instance, incumbent.context
    if instance.n <= min(MOST_NODES, _SMALL + _TREE_NODES_PER_SECOND * context.time_left()):
        course = Course(context)
        tree.run(stop=lambda: course.foreseen(tree.bound) < incumbent.cutoff)
        if incumbent.proven or context.time_left() == math.inf:
            return
    search = LocalSearch(incumbent)
    search.run(moves=incumbent.counts["moves"] + _FIRST_MOVES, spare_seconds=_all_but(_FIRST_SHARE, context))
    with search.in_background(tree.workers - 1):
        share = _BOUND_SHARE if tree.workers == 1 else 2 * _BOUND_SHARE
        tree_has_kept_up = tree.bound > _CLOSE * _first_order_bound(incumbent, share)
        if not tree_has_kept_up:
            return search.run()
        search.run(patience=_PATIENCE * instance.n, spare_seconds=_all_but(0.5, context))
    tree.run()
    search.run()


class Course:
    """Where a rising bound will be at the time limit, if each doubling of its time adds what the last one did."""

    def __init__(self, context: Context) -> None:
        self._context, self._seconds = context, context.time_left()
        self._times, self._bounds = [0.0], [0.0]

    def foreseen(self, bound: float) -> float:
        """Note the bound as it is now. Infinite while it is too early to tell, or without a time limit."""
        if self._seconds == math.inf:
            return math.inf
        spent = self._seconds - self._context.time_left()
        self._times.append(spent)
        self._bounds.append(bound)
        if spent <= _TRIAL * self._seconds:
            return math.inf
        gain = bound - self._bounds[bisect_right(self._times, spent / 2) - 1]
        return bound + _OPTIMISM * gain * math.log2(self._seconds / spent)


def _try_subsets(incumbent: Incumbent) -> None:
    instance = incumbent.instance
    few = len(instance.destinations) <= (_DP_DESTINATIONS_IF_SMALL if instance.n <= _SMALL else _DP_DESTINATIONS)
    if few and _has_time(incumbent, _LINKS_PER_SECOND):
        with contextlib.suppress(Skip):
            solve_by_subsets(incumbent, incumbent.context.time_left() / 2, _DP_MEGABYTES)


def _first_order_bound(incumbent: Incumbent, share: float) -> float:
    """Raise the incumbent's bound. Returns the best found, not rounded up, as the tree's is not."""
    context, best = incumbent.context, 0.0
    has_time_for_a_round = context.time_left() > incumbent.instance.n / _ROUND_NODES_PER_SECOND
    if has_time_for_a_round and _has_time(incumbent, _LINKS_PER_SECOND):
        spare = _all_but(share, context)
        for bound in rising_bounds(incumbent):
            best = max(best, bound)
            incumbent.raise_bound(best)
            if incumbent.proven or context.time_left() <= spare:
                break
    return best


def _has_time(incumbent: Incumbent, links_per_second: float) -> bool:
    return not incumbent.proven and incumbent.context.time_left() > incumbent.instance.n**2 / links_per_second


def _all_but(share: float, context: Context) -> float:
    """The seconds to spare for later; none without a time limit."""
    return (1 - share) * context.time_left() if context.time_left() < math.inf else 0.0


def _first_hop(instance: Instance) -> float:
    """The source has to reach somebody."""
    return (
        float(np.delete(instance.power[instance.source], instance.source).min()) if len(instance.destinations) else 0.0
    )


ALGORITHMS = [Algorithm("auto", auto, warm_up=True)]
