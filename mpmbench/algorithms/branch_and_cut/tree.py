"""The search tree: begun alone, and shared among workers once it has proved large."""

import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from mpmbench.algorithms.branch_and_cut.explorer import Explorer
from mpmbench.algorithms.branch_and_cut.frontier import Frontier, Node
from mpmbench.algorithms.branch_and_cut.log import Log
from mpmbench.algorithms.branch_and_cut.reductions import useful_levels
from mpmbench.algorithms.branch_and_cut.sharing import Sharing
from mpmbench.algorithms.branch_and_cut.subtrees import SharedTree
from mpmbench.algorithms.branch_and_cut.workers import hired
from mpmbench.algorithms.local_search import LocalSearch
from mpmbench.algorithms.tools.incumbent import Incumbent
from mpmbench.problem import InputError

_FIRST_MOVES = 2e-3  # for each destination and link: the longer the root takes, the more a good solution is worth
_MOST_FIRST_MOVES = 30_000
_PIVOTS_ALONE = 5000  # a smaller tree is done before more workers would pay
_NEWS = 0.01  # a bound is reported when it has closed this share of the gap


class BranchAndCut:
    """Improves an incumbent's solution and bound until they meet. It can be paused."""

    def __init__(self, incumbent: Incumbent, *, triples: bool = True, workers: int = 1, scheduler: str = "") -> None:
        if workers < 1:
            raise InputError(f"workers is {workers}; it must be at least 1")
        self.bound = 0.0
        """What the tree alone has shown: no solution is cheaper than both this and the incumbent."""
        self._incumbent, self._triples, self.workers, self._scheduler = incumbent, triples, workers, scheduler
        self._frontier = Frontier([Node(0.0)])
        self._scale, self._reported, self._seconds_alone = 0.0, 0.0, 0.0
        self._log = Log()
        self._alone = self._search_alone()
        self._shared: tuple[SharedTree, Sharing] | None = None

    def run(self, stop: Callable[[], bool] = lambda: False) -> None:
        """Search until the proof, the time limit, or `stop`, which is asked often. Another call goes on from there."""
        started = time.thread_time()
        paused = self._follow(self._alone, stop)
        self._seconds_alone += time.thread_time() - started
        if not paused and self._shared and self._is_open():
            self._search_shared(*self._shared, stop)
        self._log.settle()
        self._incumbent.raise_bound(self.bound)

    def _follow(self, bounds: Iterator[float], stop: Callable[[], bool]) -> bool:
        """Take in the bounds of the nodes at work. Returns whether `stop` came before their end."""
        for bound in bounds:
            self._take_in(bound)
            if stop():
                return True
        return False

    def _search_alone(self) -> Iterator[float]:
        incumbent, frontier = self._incumbent, self._frontier
        if not self._is_open():
            return
        search, instance = LocalSearch(incumbent), incumbent.instance
        moves = min((len(instance.destinations) - 1) * instance.n**2 * _FIRST_MOVES, _MOST_FIRST_MOVES)
        search.run(moves=moves, spare_seconds=0.75 * incumbent.context.time_left())
        self._scale = incumbent.cost or 1.0
        certificate = incumbent.start_certificate()
        levels = useful_levels(instance, incumbent.cost, relay_test=not certificate)  # the checker has no such rule
        if certificate:
            certificate.bound(0, [], np.empty(0), 0.0, by_parents=False)  # it then bans what the path test has
        explorer = Explorer(incumbent, levels, self._scale, search, self._triples)
        self._log = explorer.log
        while self._is_open() and (node := frontier.take(explorer.cutoff)):
            yield from explorer.explore(node, frontier)
            if (self.workers > 1 or self._scheduler) and incumbent.counts["pivots"] >= _PIVOTS_ALONE:
                shared = SharedTree(instance, levels, self._scale, self._triples, certificate)
                self._shared = shared, Sharing(explorer, frontier)
                break
        self._take_in(math.inf)

    def _search_shared(self, tree: SharedTree, sharing: Sharing, stop: Callable[[], bool]) -> None:
        with hired(tree, self.workers, self._scheduler) as groups:
            self._follow(sharing.search(groups), lambda: stop() or not self._is_open())
            sharing.recall()
        if trouble := groups[-1].trouble:
            self._incumbent.facts["cluster_trouble"] = trouble
        self._take_in(math.inf)
        self._incumbent.facts.update(sharing.timings(self._seconds_alone))

    def _is_open(self) -> bool:
        return not self._incumbent.proven and self._incumbent.context.time_left() > 0

    def _take_in(self, at_work: float) -> None:
        """Raise the bound to the least of the open nodes' and of those at work."""
        incumbent = self._incumbent
        least = min(at_work, self._frontier.bound)
        self.bound = max(self.bound, incumbent.cost if least >= incumbent.cutoff / self._scale else least * self._scale)
        if self.bound >= incumbent.cost or self.bound > self._reported + _NEWS * (incumbent.cost - self.bound):
            self._reported = self.bound
            incumbent.raise_bound(self.bound)
