"""The search tree: begun by one thread, and shared among workers once it has proved large.

Its bound is the least of the bounds of the open tree nodes and of those being worked on. The work is done in
generators that yield the latter often. That is how the bound is kept up to date, and how the search can be paused.

If a short try leaves a wide gap, the graph of discs (algorithms/discs) rules out most levels, and a new tree begins on
the rest. That tree gets a short try in its turn, and so on while the levels keep shrinking.
"""

import math
import time
from collections.abc import Callable, Iterator
from functools import cached_property

from mpmbench.algorithms import discs
from mpmbench.algorithms.branch_and_cut.explorer import Explorer
from mpmbench.algorithms.branch_and_cut.frontier import Frontier, TreeNode
from mpmbench.algorithms.branch_and_cut.log import NoLog, ProofLog
from mpmbench.algorithms.branch_and_cut.reductions import useful_levels
from mpmbench.algorithms.branch_and_cut.sharing import Coordinator, SharedTree
from mpmbench.algorithms.branch_and_cut.workers import hired
from mpmbench.algorithms.kernels import ahead
from mpmbench.algorithms.local_search import LocalSearch
from mpmbench.algorithms.tools.incumbent import Incumbent
from mpmbench.hooks import Context
from mpmbench.problem import InputError
from mpmbench.problem.levels import Levels

_FIRST_MOVES = 2e-3  # for each destination and link: the longer the root takes, the more a good solution is worth
_MOST_FIRST_MOVES = 30_000
_FIRST_SHARE = 0.25  # of the time left, at most, for those moves
_PIVOTS_ALONE = 5000  # a smaller tree is done before more workers would pay
_PIVOTS_BEFORE_DISCS = 8000  # at least: a root may still close a wide gap
_PIVOTS_TIMES_GAP = 600  # then the tree gives way: after 10,000 pivots at a gap of 6%, or after 60,000 at 1%
_AMPLE_TIME = 4  # for a proof on the graph of discs, as a multiple of the time that a good bound needs
_SHARE_BEFORE_DISCS = 0.1  # of the time left, for the local search, if there is less than that
_SHRINKING = 0.7  # a new tree is worth its root if the graph of discs leaves less than this share of the levels
_HEURISTIC_PIVOTS = 10_000  # for a tree that only looks for solutions
_WORTH_REPORTING = 0.01  # a bound is reported when it has closed this share of the gap


class BranchAndCut:
    """Improves an incumbent's solution and bound until they meet. The parameters are those of `bnc`."""

    def __init__(self, incumbent: Incumbent, *, triples: bool = True, workers: int = 1, scheduler: str = "") -> None:
        if workers < 1:
            raise InputError(f"workers is {workers}; it must be at least 1")
        self.workers = workers
        self.bound = 0.0
        """What this search has shown, in the instance's units: no solution beats both this and the incumbent."""
        self._incumbent = incumbent
        self._triples = triples
        self._scheduler = scheduler
        self._scale = 0.0  # set when the search begins
        self._local_search = LocalSearch(incumbent)
        self._reported_bound = 0.0
        self._seconds_alone = 0.0
        self._level_count = 0  # of the present tree
        self._survivors: Levels | None = None  # of the last turn on the graph of discs
        self._discs_may_help = True
        self._plant(self._first_levels)

    @property
    def awaits_discs(self) -> bool:
        """Whether the tree will turn to the graph of discs, unless it soon closes its gap."""
        instance, seconds = self._incumbent.instance, self._incumbent.context.time_left()
        has_time = seconds >= discs.seconds_needed(instance, self._level_count)
        return self._discs_may_help and has_time and self._suits_discs

    @cached_property
    def _suits_discs(self) -> bool:
        return discs.suits(self._incumbent.instance)

    def run(self, stop: Callable[[], bool] = lambda: False) -> None:
        """Search until the proof, the time limit, or `stop`. Another call goes on from there.

        `stop` is asked often, but not during the work on the graph of discs.
        """
        is_due = False

        def pauses() -> bool:
            nonlocal is_due  # it is kept, since the reason may be gone by the time that all workers have paused
            is_due = self._is_due_for_discs()
            return is_due or stop()

        self._search(pauses)
        while is_due and self._is_open():
            self._bound_by_discs()
            is_due = False
            self._search(pauses)

    def _plant(self, levels: Callable[[], Levels]) -> None:
        """Begin a tree, in place of any earlier one. Its levels are asked for when its search starts."""
        self._frontier = Frontier([TreeNode(bound=0.0)])
        self._own_bound = 0.0  # of this tree alone
        self._pivots_before = self._incumbent.counts["pivots"]
        self._log: ProofLog = NoLog()
        self._alone = self._search_alone(levels)
        self._coordinator: Coordinator | None = None  # set when the tree is to be shared

    def _search(self, stop: Callable[[], bool]) -> None:
        started = time.thread_time()
        is_paused = self._follow(self._alone, stop)
        self._seconds_alone += time.thread_time() - started
        if not is_paused and self._coordinator and self._is_open():
            self._search_shared(self._coordinator, stop)
        self._log.write_best()
        self._incumbent.raise_bound(self.bound)

    def _follow(self, bounds_at_work: Iterator[float], stop: Callable[[], bool]) -> bool:
        """Drive a search. Returns whether `stop` came before its end."""
        for bound in bounds_at_work:
            self._update_bound(bound)
            if stop():
                return True
        return False

    def _search_alone(self, get_levels: Callable[[], Levels]) -> Iterator[float]:
        """Prepare the root, and explore tree nodes in this thread until the search ends or is worth sharing."""
        incumbent, frontier = self._incumbent, self._frontier
        if not self._is_open():
            return
        levels = get_levels()
        self._level_count = len(levels.power)
        explorer = Explorer(incumbent, levels, self._scale, self._local_search, self._triples)
        self._log = explorer.log
        has_helpers = self.workers > 1 or bool(self._scheduler)
        while self._is_open() and (node := frontier.take(explorer.cutoff)):
            yield from explorer.explore(node, frontier)
            if has_helpers and self._pivots >= _PIVOTS_ALONE:
                shared = SharedTree(incumbent.instance, levels, self._scale, self._triples, incumbent.certificate)
                self._coordinator = Coordinator(shared, explorer, frontier)
                break
        self._update_bound()

    def _first_levels(self) -> Levels:
        """Improve the incumbent, since the reductions depend on its cost, and then reduce.

        A certificate does without the relay test here, whose steps would be most of a short proof.
        """
        ahead.compile_ahead(*ahead.SEARCH_TREE)
        incumbent, instance = self._incumbent, self._incumbent.instance
        moves = min((len(instance.destinations) - 1) * instance.n**2 * _FIRST_MOVES, _MOST_FIRST_MOVES)
        self._local_search.run(moves=moves, share=_FIRST_SHARE)
        self._scale = incumbent.cost or 1.0
        certificate = incumbent.start_certificate()
        levels = useful_levels(instance, incumbent.cost, relay_test=not certificate, certificate=certificate)
        if certificate:
            certificate.restart()
        return levels

    @property
    def _pivots(self) -> int:
        """Of this tree alone."""
        return self._incumbent.counts["pivots"] - self._pivots_before

    def _is_due_for_discs(self) -> bool:
        pivots, cutoff = self._pivots, self._incumbent.cutoff
        is_slow = pivots >= _PIVOTS_BEFORE_DISCS and pivots * (cutoff - self._own_bound) >= _PIVOTS_TIMES_GAP * cutoff
        return is_slow and self.awaits_discs

    def _bound_by_discs(self) -> None:
        """Raise the bound on the graph of discs, and begin a new tree on the levels that survive, if those are few."""
        from mpmbench.algorithms.discs.stage import DiscStage, has_room

        incumbent, certificate = self._incumbent, self._incumbent.certificate
        if certificate:
            certificate.lower_target(incumbent.cutoff)
        levels = self._survivors or useful_levels(incumbent.instance, self._scale, certificate=certificate)
        if not has_room(incumbent, levels):
            self._discs_may_help = False
            return
        ahead.compile_ahead(*ahead.DISCS)
        self._search_before_discs(levels)
        stage = DiscStage(incumbent, levels, self._scale, self._local_search, self._seek_solutions_among, self.workers)
        survivors = stage.run(to_beat=self._own_bound)
        self.bound = max(self.bound, stage.bound)
        self._discs_may_help = len(survivors.power) < _SHRINKING * len(levels.power)
        if self._discs_may_help:
            self._survivors = survivors
            if certificate:
                certificate.restart()
            self._plant(lambda: survivors)

    def _search_before_discs(self, levels: Levels) -> None:
        """If no proof is likely to bring the optimum, the local search first gets a share of the time."""
        incumbent, search = self._incumbent, self._local_search
        if incumbent.context.time_left() < _AMPLE_TIME * discs.seconds_needed(incumbent.instance, len(levels.power)):
            with search.in_background(self.workers - 1):
                search.run(share=_SHARE_BEFORE_DISCS)

    def _seek_solutions_among(self, levels: Levels) -> None:
        """Search a few levels with a small tree of its own, whose bounds say nothing about the whole problem."""
        incumbent, context = self._incumbent, self._incumbent.context
        seed = int(context.rng.integers(2**31))
        own = Incumbent(incumbent.instance, Context(seed=seed, time_limit=context.time_left()))
        own.adopt(incumbent.powers)
        explorer = Explorer(own, levels, self._scale, LocalSearch(own), self._triples)
        frontier = Frontier([TreeNode(bound=0.0)])

        def is_spent() -> bool:
            return own.counts["pivots"] >= _HEURISTIC_PIVOTS or not context.time_left()

        while not is_spent() and (node := frontier.take(explorer.cutoff)):
            for _ in explorer.explore(node, frontier):
                if is_spent():
                    break
        incumbent.adopt(own.powers)

    def _search_shared(self, coordinator: Coordinator, stop: Callable[[], bool]) -> None:
        with hired(coordinator.shared, self.workers, self._scheduler) as groups:
            self._follow(coordinator.search(groups), lambda: stop() or not self._is_open())
            coordinator.recall()
        if trouble := groups[-1].trouble:
            self._incumbent.facts["cluster_trouble"] = trouble
        self._update_bound()
        self._incumbent.facts.update(coordinator.timings(self._seconds_alone))

    def _is_open(self) -> bool:
        return not self._incumbent.proven and self._incumbent.context.time_left() > 0

    def _update_bound(self, bound_at_work: float = math.inf) -> None:
        """Raise the bound to the least of the frontier's and that of the tree nodes at work, if there are any."""
        incumbent = self._incumbent
        least = min(bound_at_work, self._frontier.bound)
        is_proof = least >= incumbent.cutoff / self._scale
        self._own_bound = max(self._own_bound, incumbent.cost if is_proof else least * self._scale)
        self.bound = max(self.bound, self._own_bound)
        gap = incumbent.cost - self.bound
        if gap <= 0 or self.bound > self._reported_bound + _WORTH_REPORTING * gap:
            self._reported_bound = self.bound
            incumbent.raise_bound(self.bound)
