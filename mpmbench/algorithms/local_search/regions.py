"""The search on large instances: cut a region out of the tree, anneal it as a small instance, and put it back.

Regions cannot make a transmission that covers half the field, so several trees race, some of them begun with one.
"""

from typing import NamedTuple

import numpy as np

from mpmbench.algorithms.kernels.compiling import compiled
from mpmbench.algorithms.local_search.annealing import anneal
from mpmbench.algorithms.local_search.bitsets import CAPACITY
from mpmbench.algorithms.local_search.discs import with_large_disc
from mpmbench.algorithms.local_search.network import network
from mpmbench.algorithms.tools.cuts.components import flood_tree
from mpmbench.algorithms.tools.incumbent import Incumbent
from mpmbench.algorithms.trees.growth import nearest_destination_tree, pruned, shortest_path_tree, tree_powers
from mpmbench.problem import Bools, Floats, Ints

_SIZES = (30, 125)  # a region and the parents of its nodes must fit the bitsets
_MOVES_PER_NODE = 3
_HEAT = 0.2  # a region can afford more than the whole search, since a walk that ends badly spoils only itself
_KICKS = 5
_KICKED = (0.3, 0.9)  # the share of regions, at first and once small moves have done what they can
_RIVALS = 4
_SPARSE = 4  # nodes for each destination; from here on, joining them by shortest paths may start better
_EXPLORATION = 0.15  # the share of steps that go to any tree
_RECENT = 4  # a tree's pace is that of about the last quarter of its steps
_FIRST_STEPS = 30  # over which a new tree's assumed pace fades


class Tree(NamedTuple):
    cost: float
    parent: Ints
    powers: Floats
    pace: float
    """What a step has lately saved."""
    steps: int = 0
    lasting: bool = False
    """The tree that began without a large disc is never replaced: it gains slowly, but often wins in the end."""


class RegionSearch:
    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent, self._instance, self._rng = incumbent, incumbent.instance, incumbent.context.rng
        instance = self._instance
        starts = [flood_tree(instance.power, instance.source, incumbent.first_powers)]
        if instance.n >= _SPARSE * len(instance.destinations):
            starts.append(nearest_destination_tree(instance.power, instance.source, instance.destinations))
        self._first = min(map(self._tree, starts), key=lambda tree: tree.cost)
        self._trees = [self._first._replace(lasting=True)]
        if incumbent.powers is not incumbent.first_powers:  # it may have a large disc by now, which regions cannot undo
            self._trees.append(self._tree(flood_tree(instance.power, instance.source, incumbent.powers)))
        self._paths: Ints | None = None
        self._steps = 0

    def step(self) -> None:
        """Work on the tree that looks best once its pace is projected ahead; now and then replace the worst."""
        self._steps += 1
        self._trees.sort(key=lambda tree: tree.cost - tree.pace * self._steps / _RIVALS)
        anyone = int(self._rng.integers(len(self._trees)))
        if self._steps > 1 and len(self._trees) < _RIVALS:
            place = len(self._trees)
            self._trees.append(self._rival(self._first))
        elif self._steps % self._instance.n == 0:
            place = max(place for place, tree in enumerate(self._trees) if not tree.lasting)
            self._trees[place] = self._rival(self._trees[anyone])
        else:
            place = anyone if self._rng.random() < _EXPLORATION else 0
            self._trees[place] = self._improved(self._trees[place])
        self._incumbent.adopt(self._trees[place].powers)

    def step_from(self, powers: Floats, weight: Floats) -> None:
        """Regions take no hints."""
        self.step()

    def _tree(self, parent: Ints) -> Tree:
        parent = pruned(parent, self._instance.destinations)
        powers = tree_powers(self._instance.power, parent)
        return Tree(float(powers.sum()), parent, powers, float(powers.sum()) / len(parent))

    def _rival(self, tree: Tree) -> Tree:
        power, source = self._instance.power, self._instance.source
        if self._paths is None:
            self._paths = shortest_path_tree(power, source)
        centres = self._rng.permutation(len(power))[: max(100, 300_000 // len(power))]
        return self._tree(with_large_disc(power, source, tree.parent, tree.powers, self._paths, centres))

    def _improved(self, tree: Tree) -> Tree:
        instance, members = self._instance, self._region(tree)
        self._incumbent.counts["moves"] += _MOVES_PER_NODE * len(members)
        links, start, anchor, serving = _cut_out(instance.power, tree.parent, members)
        wanted = np.flatnonzero(serving | np.isin(members, instance.destinations))
        source = int(np.searchsorted(members, instance.source))
        net = network(links, source, wanted, float(start.sum()))
        kicks = _KICKS * int(self._rng.random() < np.interp(tree.steps, (0, instance.n), _KICKED))
        seed = int(self._rng.integers(2**31))
        reach, _ = anneal(net, net.reach_of(start), _MOVES_PER_NODE * len(members), _HEAT, kicks, seed)
        inner = flood_tree(links, source, net.powers_of(reach))
        parent = tree.parent.copy()
        moved = (anchor < 0) | (inner != anchor)
        parent[members[moved]] = np.where(inner < 0, -1, members[inner])[moved]
        candidate = self._tree(parent)
        if candidate.cost > tree.cost:
            candidate = tree
        pace = tree.pace + (tree.cost - candidate.cost - tree.pace) / (_FIRST_STEPS + tree.steps / _RECENT)
        return candidate._replace(pace=pace, steps=tree.steps + 1, lasting=tree.lasting)

    def _region(self, tree: Tree) -> Ints:
        """The nodes nearest a random sender, their parents and the source. Idle nodes are thinned out at random."""
        n = self._instance.n
        centre = self._rng.choice(np.flatnonzero(tree.powers))
        eligible = np.flatnonzero((tree.parent >= 0) | (self._rng.random(n) < 0.05 ** self._rng.random() ** 2))
        size = min(int(self._rng.integers(*_SIZES)), len(eligible) - 1, CAPACITY // 2 - 1)
        near = eligible[np.argpartition(self._instance.power[centre, eligible], size)[: size + 1]]
        members = np.unique(np.concatenate([near, tree.parent[near], [self._instance.source]]))
        return members[members >= 0]


@compiled
def _cut_out(power: Floats, parent: Ints, members: Ints) -> tuple[Floats, Floats, Ints, Bools]:
    """The small instance on the members: its links, the present powers, anchors, and who must stay reached.

    A member keeps serving its children outside, so only power beyond that counts. A member with its parent outside
    has a free link from its anchor, its nearest ancestor among the members.
    """
    size, place = len(members), np.full(len(parent), -1)
    for index in range(size):
        place[members[index]] = index
    floor, wanted = np.zeros(size), np.zeros(size, dtype=np.bool_)
    for child in range(len(parent)):
        if parent[child] >= 0 and place[child] < 0 and place[parent[child]] >= 0:
            sender = place[parent[child]]
            floor[sender], wanted[sender] = max(floor[sender], power[parent[child], child]), True
    links, start, anchor = np.empty((size, size)), np.zeros(size), np.full(size, -1)
    for i in range(size):
        for j in range(size):
            links[i, j] = max(0.0, power[members[i], members[j]] - floor[i])
    for j in range(size):
        ancestor = parent[members[j]]
        if ancestor >= 0 and place[ancestor] >= 0:
            start[place[ancestor]] = max(start[place[ancestor]], links[place[ancestor], j])
        elif ancestor >= 0:
            while place[ancestor] < 0:
                ancestor = parent[ancestor]
            anchor[j], links[place[ancestor], j] = place[ancestor], 0.0
    return links, start, anchor, wanted
