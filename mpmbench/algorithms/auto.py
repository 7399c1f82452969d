"""`auto`: the choice among the built-in solvers, by how they fare on the instance at hand.

All of them improve one Incumbent. A stage is left out once there is a proof, or if it would take too long:

1. a quick lower bound;
2. `dp`, if there are few destinations;
3. the tree of `bnc`, for as long as its bound is on course for a proof, or it has the graph of discs ahead;
4. a short local search, and the first-order bound;
5. local search to the end; or, if the tree's bound has kept up, local search until it stalls and then the tree again.
"""

import contextlib
import math
from bisect import bisect_right
from typing import TYPE_CHECKING

import numpy as np

from mpmbench.algorithms.bounds import rising_bounds
from mpmbench.algorithms.branch_and_cut import MOST_NODES
from mpmbench.algorithms.dynamic import solve_by_subsets
from mpmbench.algorithms.kernels import ahead
from mpmbench.algorithms.local_search import LocalSearch, seconds_after
from mpmbench.algorithms.tools.incumbent import Incumbent
from mpmbench.hooks import Context, Skip
from mpmbench.problem import Instance, Solution

if TYPE_CHECKING:
    from mpmbench.algorithms.branch_and_cut.tree import BranchAndCut

EVERY_PART = (*ahead.FIRST_SOLUTION, *ahead.QUICK_BOUND, *ahead.DP, *ahead.SEARCH_TREE, *ahead.FIRST_ORDER_BOUND)

_DP_DESTINATIONS = 16
_DP_DESTINATIONS_IF_SMALL = 8  # with more, bnc is quicker on a small network
_SMALL = 110  # nodes
_DP_MEGABYTES = 2000

# Each method begins with work that cannot be interrupted, and is left out unless there is ample time for that.
_QUICK_LINKS_PER_SECOND = 5e7
_LINKS_PER_SECOND = 1e7  # dp and the first-order bound
_ROUND_NODES_PER_SECOND = 1000  # a round of that bound
_TREE_NODES_PER_SECOND = 25

_TRIAL_SHARE = 0.05  # of the time, which the tree has before it is judged
_OPTIMISM = 2  # a tree speeds up toward its end, and a proof given up is a greater loss than a bound found late
_FIRST_MOVES = 30_000  # of the search, so that a run that is interrupted has a good solution
_FIRST_SHARE = 0.1  # of the time left, at most, for those
_BOUND_SHARE = 0.4  # of the time left, at most, for the first-order bound; twice that while other workers search
_CLOSE = 0.95  # a tree this near the first-order bound will pass it, since that bound does not branch
_PATIENCE = 1500  # moves for each node without a gain, after which the search makes way for the tree
_SEARCH_SHARE = 0.5  # of the time left, after which it makes way in any case


def auto(instance: Instance, context: Context, *, workers: int = 1, scheduler: str = "") -> Solution:
    """Shares the time among dp, bnc and ils by their progress, and always gives a solution and a lower bound.

    Few destinations go to dp. Otherwise bnc runs for as long as it is on course for a proof. Then come a first-order
    bound and ils, and bnc again if its bound has kept up. `workers` threads share the tree and the search, and the
    bound takes one of them. `scheduler` is that of bnc.
    """
    from mpmbench.algorithms.bounds.quick import quick_bound
    from mpmbench.algorithms.branch_and_cut.tree import BranchAndCut

    ahead.compile_ahead(*first_parts(instance, context.time_left()))
    incumbent = Incumbent(instance, context, bound=_first_hop_bound(instance), rounding=True)
    tree = BranchAndCut(incumbent, workers=workers, scheduler=scheduler)
    if _is_worth_starting(incumbent, _QUICK_LINKS_PER_SECOND):
        incumbent.raise_bound(quick_bound(instance))
    _try_dp(incumbent)
    share_time(incumbent, tree)
    return incumbent.solution()


def first_parts(instance: Instance, seconds: float = math.inf) -> tuple[str, ...]:
    """The kernels that `auto` begins with. Compiling them together keeps all cores busy."""
    always = (*ahead.FIRST_SOLUTION, *ahead.QUICK_BOUND)
    if _suits_dp(instance):
        return (*always, *ahead.DP)
    if _suits_tree(instance, seconds):
        return (*always, *ahead.SEARCH_TREE)
    return (*always, *ahead.LOCAL_SEARCH)


def share_time(incumbent: Incumbent, tree: "BranchAndCut") -> None:
    """Share the time left among the tree, the first-order bound and the search. All three suit a certificate."""
    instance, context = incumbent.instance, incumbent.context
    if _suits_tree(instance, context.time_left()):
        forecast = BoundForecast(context)
        tree.run(stop=lambda: forecast.update(tree.bound) < incumbent.cutoff and not tree.awaits_discs)
        if incumbent.proven or context.time_left() == math.inf:
            return

    if not incumbent.proven:
        ahead.compile_ahead(*ahead.LOCAL_SEARCH, *ahead.FIRST_ORDER_BOUND)
    search = LocalSearch(incumbent)
    search.run(moves=incumbent.counts["moves"] + _FIRST_MOVES, share=_FIRST_SHARE)
    with search.in_background(tree.workers - 1):
        share = _BOUND_SHARE if tree.workers == 1 else 2 * _BOUND_SHARE
        tree_has_kept_up = tree.bound > _CLOSE * _first_order_bound(incumbent, share)
        if not tree_has_kept_up:
            search.run()
            return
        search.run(patience=_PATIENCE * instance.n, share=_SEARCH_SHARE)
    tree.run()
    search.run()


class BoundForecast:
    """Where a rising bound will be at the time limit T, if each doubling of its time adds what the last one did.

    At time t that is b(t) + _OPTIMISM * (b(t) - b(t / 2)) * log2(T / t).
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._seconds = context.time_left()
        self._times = [0.0]
        self._bounds = [0.0]

    def update(self, bound: float) -> float:
        """Note the present bound, and return the forecast: infinite while it is too early, or without a time limit."""
        if self._seconds == math.inf:
            return math.inf
        spent = self._seconds - self._context.time_left()
        self._times.append(spent)
        self._bounds.append(bound)
        if spent <= _TRIAL_SHARE * self._seconds:
            return math.inf
        bound_at_half_time = self._bounds[bisect_right(self._times, spent / 2) - 1]
        doublings_left = math.log2(self._seconds / spent)
        return bound + _OPTIMISM * (bound - bound_at_half_time) * doublings_left


def _first_hop_bound(instance: Instance) -> float:
    """The source's cheapest link, since it has to reach somebody."""
    if not len(instance.destinations):
        return 0.0
    return float(np.delete(instance.power[instance.source], instance.source).min())


def _suits_tree(instance: Instance, seconds: float) -> bool:
    return instance.n <= min(MOST_NODES, _SMALL + _TREE_NODES_PER_SECOND * seconds)


def _suits_dp(instance: Instance) -> bool:
    most_destinations = _DP_DESTINATIONS_IF_SMALL if instance.n <= _SMALL else _DP_DESTINATIONS
    return len(instance.destinations) <= most_destinations


def _try_dp(incumbent: Incumbent) -> None:
    if _suits_dp(incumbent.instance) and _is_worth_starting(incumbent, _LINKS_PER_SECOND):
        with contextlib.suppress(Skip):
            solve_by_subsets(incumbent, incumbent.context.time_left() / 2, _DP_MEGABYTES)


def _first_order_bound(incumbent: Incumbent, share: float) -> float:
    """Raise the incumbent's bound for a share of the time left at most.

    Returns the best bound found without rounding it up, so that it compares fairly with the tree's.
    """
    context = incumbent.context
    has_time_for_a_round = context.time_left() > incumbent.instance.n / _ROUND_NODES_PER_SECOND
    if not (has_time_for_a_round and _is_worth_starting(incumbent, _LINKS_PER_SECOND)):
        return 0.0
    spare_seconds = seconds_after(share, context)
    best = 0.0
    for bound in rising_bounds(incumbent):
        best = max(best, bound)
        incumbent.raise_bound(best)
        if incumbent.proven or context.time_left() <= spare_seconds:
            break
    return best


def _is_worth_starting(incumbent: Incumbent, links_per_second: float) -> bool:
    """Whether there is no proof yet, and time for a method that first goes through all links at this rate."""
    return not incumbent.proven and incumbent.context.time_left() > incumbent.instance.n**2 / links_per_second
