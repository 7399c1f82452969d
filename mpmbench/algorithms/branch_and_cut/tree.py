"""The search tree. It keeps every optimal solution that is cheaper than the incumbent; all else may go."""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from mpmbench.algorithms.branch_and_cut.branching import Branch, Brancher, at_least, fractional_levels
from mpmbench.algorithms.branch_and_cut.reductions import cost_step, useful_levels
from mpmbench.algorithms.branch_and_cut.relaxation import Relaxation, Subproblem
from mpmbench.algorithms.incumbent import PROOF_TOLERANCE, Incumbent
from mpmbench.algorithms.search import searcher

_MOST_OPEN = 100_000  # beyond this many nodes the search goes depth first, so that memory stays bounded
_STALL = 0.015  # cutting stops when two rounds close less than this share of the gap
_ROOT_PATIENCE = 5
_FIRST_MOVES = 2e-3  # for each destination and link
_MOVES_PER_PIVOT = 0.2
_EASY_PIVOTS = 20_000
_EXTRA_MOVES = 250_000


class Node(NamedTuple):
    bound: float
    number: int
    parent: Subproblem | None = None
    branch: Branch | None = None


class BranchAndCut:
    """Bounds are shares of the first incumbent's cost, as in the LP."""

    def __init__(self, incumbent: Incumbent, *, triples: bool = True) -> None:
        self._incumbent, self._context, self._triples = incumbent, incumbent.context, triples
        self._numbers = count()
        self._best_first, self._depth_first = [Node(0.0, next(self._numbers))], list[Node]()
        self._unsettled = math.inf  # the least bound of the nodes that the LP could neither close nor split
        self._reported = 0.0

    def run(self) -> None:
        if self._incumbent.proven or not self._context.time_left():
            return self._incumbent.raise_bound(0.0)
        self._prepare()
        while (self._best_first or self._depth_first) and self._context.time_left():
            node = self._depth_first.pop() if self._depth_first else heapq.heappop(self._best_first)
            if node.bound < self._cutoff:
                self._incumbent.counts["nodes"] += 1
                self._explore(node)
            self._report(math.inf)
        self._incumbent.counts.update(cuts=self._relaxation.cuts, pivots=self._relaxation.pivots)
        self._report(math.inf, final=True)

    def _prepare(self) -> None:
        incumbent = self._incumbent
        self._search = searcher(incumbent)
        self._search_first()
        self._moves_before = incumbent.counts["moves"]
        self._scale = incumbent.cost or 1.0
        levels = useful_levels(incumbent.instance, incumbent.cost)
        self._step = cost_step(levels.power)
        self._relaxation = Relaxation(incumbent.instance, levels, self._scale, self._context, triples=self._triples)
        self._brancher = Brancher(self._relaxation)

    def _search_first(self) -> None:
        """The larger the instance, the longer the root takes, and the more a good solution beforehand is worth."""
        incumbent, spare = self._incumbent, 0.75 * self._context.time_left()
        moves = (len(incumbent.instance.destinations) - 1) * incumbent.instance.n**2 * _FIRST_MOVES
        while incumbent.counts["moves"] < moves and incumbent.cost and self._context.time_left() >= spare:
            self._search.step()

    def _explore(self, node: Node) -> None:
        """Tighten the node and fix what probing can, until it is closed or split."""
        relaxation, bound, exact = self._relaxation, node.bound, False
        if node.parent and node.branch:
            relaxation.load(node.parent)
            relaxation.restrict(node.branch.level, node.branch.upward)
        elif (bound := relaxation.start(self._cutoff)) >= self._cutoff:
            return
        for turn in count():
            bound = self._tighten(bound, patience=1 if node.parent else _ROOT_PATIENCE, exact=exact)
            if node.branch and not turn:
                self._brancher.learn(node.branch, min(bound, self._cutoff) - node.bound)
            if bound < self._cutoff and self._context.time_left():
                self._seek_solutions(eagerly=not node.parent and not turn)
            if bound >= self._cutoff:
                return
            if not self._context.time_left():
                return self._open(node._replace(bound=bound))
            relaxation.eliminate(self._cutoff)
            branches = self._brancher.choose(bound, self._cutoff)
            if len(branches) == 2:
                saved = relaxation.save()
                for branch in branches:
                    self._open(Node(bound, next(self._numbers), saved, branch))
                return
            if branches:
                relaxation.restrict(branches[0].level, branches[0].upward)
            elif exact:
                self._unsettled = min(self._unsettled, bound)
                return
            else:
                relaxation.load(relaxation.save())
            exact = not branches

    def _tighten(self, bound: float, patience: int, exact: bool) -> float:
        """Cut until progress stalls; with `exact`, until no row is violated at all."""
        history = []
        self._report(bound)
        for latest in self._relaxation.tighten(self._cutoff, exact=exact):
            bound = max(bound, latest)
            history.append(latest)
            self._report(bound)
            progress = latest - history[-1 - 2 * patience] if len(history) > 2 * patience else math.inf
            if not exact and progress < _STALL * (self._cutoff - latest):
                break
        return bound

    def _seek_solutions(self, eagerly: bool) -> None:
        """Take the LP's solution if it is whole; otherwise let it guide the local search, for a share of the work."""
        relaxation, incumbent = self._relaxation, self._incumbent
        used, shares = at_least(relaxation)
        nodes, level_powers = relaxation.levels.node[used], relaxation.levels.power[used]
        powers, weight = np.zeros(incumbent.instance.n), np.ones(incumbent.instance.n)
        np.maximum.at(powers, nodes, level_powers * (shares > self._context.rng.uniform(0.3, 0.7)))
        if not len(fractional_levels(relaxation)[0]):
            incumbent.offer(powers)
        elif eagerly or self._search_is_due():
            np.minimum.at(weight, nodes, 1.05 - shares.clip(0, 1))
            self._search.step_from(powers, weight)
            while not eagerly and self._search_is_due() and self._context.time_left():
                self._search.step()

    def _search_is_due(self) -> bool:
        """A small share of the work throughout, and a large one for a while once the instance has proved hard."""
        pivots = self._relaxation.pivots
        extra = min(2 * max(0, pivots - _EASY_PIVOTS), _EXTRA_MOVES)
        return self._incumbent.counts["moves"] - self._moves_before < _MOVES_PER_PIVOT * pivots + extra

    def _open(self, node: Node) -> None:
        if len(self._best_first) < _MOST_OPEN:
            heapq.heappush(self._best_first, node)
        else:
            self._depth_first.append(node)

    @property
    def _cutoff(self) -> float:
        """A node whose bound reaches this holds nothing cheaper than the incumbent."""
        below = self._incumbent.cost * (1 - PROOF_TOLERANCE)
        if self._step:
            below = min(below, math.floor(below / self._step) * self._step + PROOF_TOLERANCE * self._scale)
        return below / self._scale

    def _report(self, current: float, final: bool = False) -> None:
        """Pass on the least bound of all open nodes, the current one among them, when it has risen noticeably."""
        bound = min(current, self._unsettled, *(node.bound for node in self._best_first[:1] + self._depth_first))
        if bound >= self._cutoff:
            self._incumbent.raise_bound(self._incumbent.cost)
        elif final or bound > self._reported + 0.01 * (self._cutoff - bound):
            self._reported = bound
            self._incumbent.raise_bound(bound * self._scale)
