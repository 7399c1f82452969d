"""Reliability branching on groups of levels: either none of a group is used, or at least one."""

from typing import NamedTuple

import numpy as np

from mpmbench.algorithms.branch_and_cut.groups import Groups
from mpmbench.algorithms.branch_and_cut.relaxation import Relaxation
from mpmbench.problem import Bools, Floats, Ints

_RELIABLE = 4  # observations in each direction after which a level is no longer probed
_CANDIDATES = 20  # that are looked at; more make a smaller tree of slower nodes
_LOOK_AHEAD = 6  # candidates in a row that fail to beat the best, after which it is taken
_PRIOR_WEIGHT = 0.3  # how many observations the guess from a level's cost counts as
_MOST_USE = 0.9  # a group that is used more has next to nothing to gain from its upward branch
_WHOLE = 1e-6


class Branch(NamedTuple):
    """`change` is how far the branch moves the LP's use of the level's group: up to 1, or down to 0."""

    level: int
    group: Ints
    upward: bool
    change: float


class Brancher:
    """Pseudo-costs: the mean rise of the bound per unit of change, by direction and level."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation = relaxation
        self.experience = np.zeros((2, 2, len(relaxation.levels.power)))
        """The sum of the rates seen, and their number. The experience of several branchers adds up."""
        self._rises, self._counts = self.experience
        self._groups = Groups(relaxation.graph)
        self._size = np.sqrt(relaxation.graph.cost)  # what an unseen level's pseudo-cost is taken to grow with

    def learn(self, branch: Branch, rise: float) -> None:
        direction, rate = int(branch.upward), max(rise, 0.0) / branch.change
        self._rises[direction, branch.level] += rate
        self._counts[direction, branch.level] += 1

    def choose(self, bound: float, cutoff: float) -> list[Branch]:
        """Two branches; one, if a probe has ruled the other out; none, if the LP's solution is whole."""
        levels, groups, shares = self._candidates()
        typical = (self._rises.sum(axis=1) + 1e-9) / ((self._counts * self._size).sum(axis=1) + 1e-9)
        prior = _PRIOR_WEIGHT * np.outer(typical, self._size[levels])
        rises = (self._rises[:, levels] + prior) / (self._counts[:, levels] + _PRIOR_WEIGHT) * [shares, 1 - shares]
        best, best_score, misses = list[Branch](), -1.0, 0
        for index in np.argsort(-_score(rises, cutoff - bound), kind="stable")[:_CANDIDATES]:
            level, group, share = int(levels[index]), groups[index], float(shares[index])
            pair = [Branch(level, group, False, share), Branch(level, group, True, 1 - share)]
            is_reliable = self._counts[:, level].min() >= _RELIABLE
            to_probe = [] if is_reliable else pair[::-1]
            for branch in to_probe:
                estimate, ruled_out = self._relaxation.probe(group, branch.upward)
                self.learn(branch, estimate - bound)
                rises[int(branch.upward), index] = estimate - bound
                if ruled_out:
                    return [pair[not branch.upward]]
            score = float(_score(rises[:, index], cutoff - bound))
            misses += 1
            if score > best_score or not best:
                best, best_score, misses = pair, score, 0
            if misses >= _LOOK_AHEAD:
                break
        return best

    def _candidates(self) -> tuple[Ints, list[Ints], Floats]:
        """The fractional levels, their groups, and the LP's use of those. Groups of one node are the last resort."""
        relaxation, graph = self._relaxation, self._relaxation.graph
        used, x = relaxation.support()
        shares = relaxation.levels.at_least(x, used)
        open_ = fractional(relaxation, used, shares)
        levels, nodes = used[open_], graph.node[used]
        groups = list(map(self._groups.around, levels.tolist()))
        use = (np.array(groups)[:, nodes] <= used - graph.first[nodes]) @ x if groups else np.empty(0)
        if len(fit := np.flatnonzero(use < _MOST_USE)):
            return levels[fit], [groups[index] for index in fit], use[fit]
        return levels, list(map(self._groups.alone, levels.tolist())), shares[open_]


def fractional(relaxation: Relaxation, used: Ints, shares: Floats) -> Bools:
    """Which of the levels in use can be branched on, by their values of "this level or a higher one of its node"."""
    return (shares > _WHOLE) & (shares < 1 - _WHOLE) & relaxation.columns.live[used]


def _score(rises: Floats, gap: float) -> Floats:
    return np.clip(rises, 1e-6 * gap, gap).prod(axis=0)
