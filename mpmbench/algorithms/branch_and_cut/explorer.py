"""The work at one node of the tree. If a solution beats the incumbent, an optimal one stays; all else may go."""

import math
import time
from collections.abc import Generator, Iterator
from itertools import count

import numpy as np

from mpmbench.algorithms.branch_and_cut.branching import Brancher, fractional
from mpmbench.algorithms.branch_and_cut.frontier import Frontier, Node
from mpmbench.algorithms.branch_and_cut.lp.subproblem import Parents
from mpmbench.algorithms.branch_and_cut.relaxation import Relaxation
from mpmbench.algorithms.local_search import LocalSearch
from mpmbench.algorithms.tools.incumbent import Incumbent
from mpmbench.problem.levels import Levels

_STALL = 0.05  # cutting stops when some rounds close less of the gap: fewer nodes against cheaper ones
_PATIENCE = 2  # how many rounds that is
_STAGE_PATIENCE = 4  # before parents are named, which an easy instance should not have to pay for
_ROOT_PATIENCE = 10  # the whole tree profits from the root's rows
_MOST_WITH_PARENTS = 400  # nodes; pricing by parent takes n times as long
_MOVES_PER_PIVOT = 0.25  # guided by the LP, and as many again on its own: the local search gets a tenth of the time
_TRIAL_PIVOTS = 30  # for each node; within them tracing must raise the bound ...
_TRIAL_RISE = 1.012  # ... by this factor. Radio tables give 1.03 and more, and rounded distances 1.008 at most

Rounds = Generator[float, None, float]
"""Yields a bound after each round of cuts, and returns the last."""


class Explorer:
    """One LP with its pool of rows, pseudo-costs and local search. Bounds are shares of `scale`."""

    def __init__(self, incumbent: Incumbent, levels: Levels, scale: float, search: LocalSearch, triples: bool) -> None:
        self.incumbent, self._search = incumbent, search
        self._relaxation = Relaxation(incumbent, levels, scale, triples=triples)
        self.log = self._relaxation.log
        self.brancher = Brancher(self._relaxation)
        self._moves_before, self._guided_moves = incumbent.counts["moves"], 0
        self.longest_path = 0.0
        """The seconds from the root to the end of the latest node, if no node ever waited for a worker."""

    @property
    def cutoff(self) -> float:
        return self._relaxation.cutoff

    def explore(self, node: Node, frontier: Frontier) -> Iterator[float]:
        """Close the node, or hand the frontier what is left of it. On the way, yield its bound after each round."""
        relaxation, started = self._relaxation, time.thread_time()
        self.incumbent.counts["nodes"] += 1
        self.log.enter(node.case)
        bound = yield from self._enter(node) if node.parent else self._enter_root()
        exact_at = -math.inf  # the bound at which the LP was last made exact
        for turn in count():
            if self._is_open(bound):
                self._seek_solutions(eagerly=not node.parent and not turn)
            if bound >= self.cutoff:
                self.log.closed()
                break
            if not self._is_open(bound):
                self.log.settle()
                frontier.extend([node._replace(bound=bound, case=self.log.case)])
                break
            relaxation.eliminate()
            if relaxation.is_held_back(bound):
                relaxation.unshake()
                bound = yield from self._tighten(bound, _PATIENCE)
                continue
            branches = self.brancher.choose(bound, self.cutoff)
            if len(branches) == 2:
                saved, after = relaxation.save(), node.after + time.thread_time() - started
                cases = self.log.split(branches[0].group)
                frontier.extend(Node(bound, saved, branch, after, cases[branch.upward]) for branch in branches)
                break
            if branches:
                relaxation.restrict(branches[0].group, branches[0].upward)
            elif bound <= exact_at:
                self.log.settle()
                frontier.unsettled = min(frontier.unsettled, bound)
                break
            else:
                relaxation.unshake()
                exact_at = bound
            bound = yield from self._tighten(bound, _PATIENCE if branches else math.inf)
        self.longest_path = max(self.longest_path, node.after + time.thread_time() - started)

    def _enter(self, node: Node) -> Rounds:
        assert node.parent and node.branch
        self._relaxation.load(node.parent)
        self._relaxation.restrict(node.branch.group, node.branch.upward)
        bound = yield from self._tighten(node.bound, _PATIENCE)
        self.brancher.learn(node.branch, min(bound, self.cutoff) - node.bound)
        return bound

    def _enter_root(self) -> Rounds:
        """Each stage is slower than the one before, and is entered only if that has left a gap."""
        relaxation = self._relaxation
        bound = relaxation.start()
        if self.incumbent.instance.n <= _MOST_WITH_PARENTS:
            bound = yield from self._tighten(bound, _STAGE_PATIENCE)
            if self._is_open(bound):
                self._seek_solutions(eagerly=True)
            if self._is_open(bound):
                relaxation.eliminate()
                relaxation.name_parents()
                if relaxation.columns.tied:
                    bound = yield from self._try_tracing(bound)
        return (yield from self._tighten(bound, _ROOT_PATIENCE))

    def _try_tracing(self, bound: float) -> Rounds:
        """Where a radio has few settings, traced rows close most of the gap. Elsewhere they only slow the LP."""
        relaxation = self._relaxation
        bound = before = yield from self._tighten(bound, _STAGE_PATIENCE)
        relaxation.parents = Parents.TRACED
        verdict_at = relaxation.pivots + _TRIAL_PIVOTS * self.incumbent.instance.n
        for bound in self._tighten(before, _ROOT_PATIENCE):
            yield bound
            if self._is_open(bound):
                self._seek_solutions(eagerly=False)
            if relaxation.pivots > verdict_at and bound < before * _TRIAL_RISE:
                break
        if bound < before * _TRIAL_RISE:
            relaxation.parents = Parents.NAMED
        return bound

    def _tighten(self, bound: float, patience: float) -> Rounds:
        """Cut until `patience` rounds close little of the gap; if it is infinite, until no row is violated at all."""
        yield bound
        if bound >= self.cutoff:
            return bound
        history = []
        for latest in self._relaxation.tighten(thorough=patience > _PATIENCE, exact=patience == math.inf):
            if latest is None:
                yield bound
                continue
            bound = max(bound, latest)
            yield bound
            history.append(latest)
            if len(history) > patience and latest - history[-1 - int(patience)] < _STALL * (self.cutoff - latest):
                break
        return bound

    def _seek_solutions(self, eagerly: bool) -> None:
        """Take the LP's solution if it is whole; otherwise let it guide the local search, for a share of the work."""
        relaxation, incumbent = self._relaxation, self.incumbent
        used, x = relaxation.support()
        shares = relaxation.levels.at_least(x, used)
        nodes, level_powers = relaxation.levels.node[used], relaxation.levels.power[used]
        powers = np.zeros(incumbent.instance.n)
        np.maximum.at(powers, nodes, level_powers * (shares > incumbent.context.rng.uniform(0.3, 0.7)))
        if not fractional(relaxation, used, shares).any():
            incumbent.offer(powers)
        elif eagerly or self._guided_moves < self._moves_due():
            before = incumbent.counts["moves"]
            self._search.step_from(powers)
            self._guided_moves += incumbent.counts["moves"] - before
        if not eagerly:
            self._search.run(moves=self._moves_before + self._guided_moves + self._moves_due())

    def _moves_due(self) -> float:
        return _MOVES_PER_PIVOT * self._relaxation.pivots

    def _is_open(self, bound: float) -> bool:
        """Whether there is both need and time for more work on a node."""
        return bound < self.cutoff and self.incumbent.context.time_left() > 0
