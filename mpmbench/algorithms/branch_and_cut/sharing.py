"""One tree among many workers.

The Coordinator lends each worker an open tree node. The worker searches below it for a short turn (`search_subtree`),
and hands back what is still open, with its best solution and what it has added to the pseudo-costs. A subtree on loan
stays in the bound until its result is in, and one that is lost or late is lent again. So a worker that fails costs
time, but never a solution or a valid bound.

In a solution's `stats`, `subtrees_from_afar` counts the turns that a cluster did, `subtrees_taken_back` those that were
lost or late, and `cluster_trouble` says why a cluster could not be used. `Coordinator.timings` explains the others.
"""

import math
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mpmbench.algorithms.branch_and_cut.explorer import Explorer
from mpmbench.algorithms.branch_and_cut.frontier import Frontier, TreeNode
from mpmbench.algorithms.branch_and_cut.workers import Workers
from mpmbench.algorithms.local_search import LocalSearch
from mpmbench.algorithms.tools.incumbent import Incumbent
from mpmbench.certificates.draft import Draft
from mpmbench.hooks import Context
from mpmbench.problem import Floats, Instance
from mpmbench.problem.levels import Levels

_POLL_SECONDS = 0.05
_OVERDUE_SECONDS = 3.0  # a far worker that is this late may be lost or compiling, so its subtree is given to another
_PLENTY = 2  # open tree nodes for each worker; with fewer, workers come back after every one, so that none stands idle
_ESTIMATED_WORKERS = (1, 16, 256)


@dataclass
class SharedTree:
    """What all subtrees of a search have in common."""

    instance: Instance
    levels: Levels
    scale: float
    triples: bool
    certificate: Draft | None
    idle_explorers: list[Explorer] = field(default_factory=list)
    """Each process keeps those that it has made, with their pools of rows. They do not travel."""

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"idle_explorers": []}


class SubtreeTask(NamedTuple):
    """One turn of a worker."""

    root: TreeNode
    powers: Floats
    """The best solution so far."""
    pseudo_costs: Floats
    turn_seconds: float
    """No further tree node is begun after this long."""
    time_left: float
    seed: int


class SubtreeResult(NamedTuple):
    """The subtree holds no better solution than `powers`, except under `open_nodes` or at `unsettled` or more."""

    open_nodes: list[TreeNode]
    unsettled: float
    powers: Floats
    pseudo_costs: Floats
    """What was learnt on top of the task's."""
    counts: Counter[str]
    cpu_seconds: float
    longest_path: float


@dataclass
class _Loan:
    workers: Workers
    node: TreeNode | None
    """None once it has been taken back. The worker stays busy with it, and may still bring a better solution."""
    due: float


class Coordinator:
    """Lends the frontier's tree nodes to workers, and merges their results.

    The explorer that began the tree does no more nodes, but keeps the incumbent and the pseudo-costs.
    """

    def __init__(self, shared: SharedTree, explorer: Explorer, frontier: Frontier) -> None:
        self.shared = shared
        self._explorer = explorer
        self._incumbent = explorer.incumbent
        self._frontier = frontier
        self._loans: dict[Future[SubtreeResult], _Loan] = {}
        self._turn_cpu_seconds: list[float] = []

    def search(self, groups: Sequence[Workers]) -> Iterator[float]:
        """Yield the least bound of the subtrees on loan, often, until the tree is done. Call `recall` afterwards."""
        while True:
            self._lend(groups)
            bounds_on_loan = [loan.node.bound for loan in self._loans.values() if loan.node]
            if not bounds_on_loan and not len(self._frontier):
                return
            yield min(bounds_on_loan, default=math.inf)
            if not self._loans:  # nobody can work just now
                time.sleep(_POLL_SECONDS)
            for future in wait(self._loans, _POLL_SECONDS, FIRST_COMPLETED).done:
                self._receive(future)
            for loan in self._loans.values():
                if loan.workers.may_vanish and time.monotonic() > loan.due + _OVERDUE_SECONDS:
                    self._take_back(loan)

    def recall(self) -> None:
        """Put all that is on loan back in the frontier. Workers who cannot vanish are waited for."""
        for future, loan in list(self._loans.items()):
            if future.done() or not loan.workers.may_vanish:
                self._receive(future)
            else:
                self._take_back(self._loans.pop(future))

    def timings(self, seconds_alone: float) -> dict[str, object]:
        """For `stats`: each turn's CPU time, and estimates from them, given the seconds spent before the sharing.

        p workers who never wait for a message need at most the longest path, and a p-th of the other work (Brent).
        That leaves out the tree nodes that more workers would search in vain.
        """
        path = self._explorer.longest_path
        other_work = max(seconds_alone + sum(self._turn_cpu_seconds) - path, 0.0)
        return {
            "subtree_seconds": [round(seconds, 3) for seconds in self._turn_cpu_seconds],
            "estimated_seconds": {str(p): round(path + other_work / p, 3) for p in _ESTIMATED_WORKERS},
        }

    def _lend(self, groups: Sequence[Workers]) -> None:
        """Give a tree node to each idle worker, for as long as there are any."""
        sizes = [workers.size() for workers in groups]
        for workers, size in zip(groups, sizes, strict=True):
            busy = sum(loan.workers is workers for loan in self._loans.values())
            for _ in range(size - busy):
                node = self._frontier.take(self._explorer.cutoff)
                if node is None:
                    return
                has_plenty = len(self._frontier) >= _PLENTY * sum(sizes)
                self._submit(workers, node, workers.turn_seconds if has_plenty else 0.0)

    def _submit(self, workers: Workers, node: TreeNode, turn_seconds: float) -> None:
        context = self._incumbent.context
        task = SubtreeTask(
            root=node,
            powers=self._incumbent.powers,
            pseudo_costs=self._explorer.brancher.pseudo_costs.copy(),
            turn_seconds=turn_seconds,
            time_left=context.time_left(),
            seed=int(context.rng.integers(2**31)),
        )
        loan = _Loan(workers, node, due=time.monotonic() + turn_seconds)
        self._loans[workers.submit(search_subtree, task)] = loan

    def _receive(self, future: Future[SubtreeResult]) -> None:
        loan = self._loans.pop(future)
        result = loan.workers.result(future)
        if result is None:
            self._take_back(loan)
            return
        self._incumbent.offer(result.powers)
        self._incumbent.counts.update(result.counts)
        self._explorer.brancher.pseudo_costs += result.pseudo_costs
        if loan.node is None:  # it came too late, and the subtree is in other hands
            return
        self._frontier.extend(result.open_nodes)
        self._frontier.unsettled = min(self._frontier.unsettled, result.unsettled)
        self._explorer.longest_path = max(self._explorer.longest_path, result.longest_path)
        self._turn_cpu_seconds.append(result.cpu_seconds)
        if loan.workers.may_vanish:
            self._incumbent.counts["subtrees_from_afar"] += 1

    def _take_back(self, loan: _Loan) -> None:
        if loan.node:
            self._frontier.extend([loan.node])
            self._incumbent.counts["subtrees_taken_back"] += 1
        loan.node = None


def search_subtree(tree: SharedTree, task: SubtreeTask) -> SubtreeResult:
    """A worker's turn, in a thread of this process or in a process far away."""
    started, cpu_before = time.monotonic(), time.thread_time()
    context = Context(seed=task.seed, time_limit=task.time_left)
    explorer = _idle_explorer(tree, context)
    incumbent = explorer.incumbent
    incumbent.context = context
    counts_before = incumbent.counts.copy()
    incumbent.adopt(task.powers)
    explorer.brancher.pseudo_costs[...] = task.pseudo_costs

    frontier = Frontier([task.root])
    while node := frontier.take(explorer.cutoff):
        for _ in explorer.explore(node, frontier):
            pass
        if time.monotonic() - started >= task.turn_seconds or not context.time_left():
            break

    result = SubtreeResult(
        open_nodes=frontier.take_all(),
        unsettled=frontier.unsettled,
        powers=incumbent.powers,
        pseudo_costs=explorer.brancher.pseudo_costs - task.pseudo_costs,
        counts=incumbent.counts - counts_before,
        cpu_seconds=time.thread_time() - cpu_before,
        longest_path=explorer.longest_path,
    )
    tree.idle_explorers.append(explorer)
    return result


def _idle_explorer(tree: SharedTree, context: Context) -> Explorer:
    try:
        return tree.idle_explorers.pop()  # in one step, since other threads take from the list too
    except IndexError:
        incumbent = Incumbent(tree.instance, context, certificate=tree.certificate)
        return Explorer(incumbent, tree.levels, tree.scale, LocalSearch(incumbent), tree.triples)
