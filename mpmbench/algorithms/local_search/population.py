"""A few trees that differ in their largest discs, and lend each other their best parts.

A tree seldom changes its largest discs once the rest has been fitted to them. So new trees keep joining, most of them
begun with a large disc, and the worst leave. The better a tree is, the more trials it gets.
"""

import threading
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mpmbench.algorithms.local_search.annealing import anneal
from mpmbench.algorithms.local_search.kicks import add_disc, graft
from mpmbench.algorithms.local_search.network import network
from mpmbench.algorithms.local_search.repair import load
from mpmbench.algorithms.local_search.tree import FOCUS, SILENT, SMALL, empty_tree, end_trial
from mpmbench.algorithms.local_search.trials import empty_record, run_trials
from mpmbench.algorithms.tools.cuts.components import flood_tree
from mpmbench.algorithms.tools.incumbent import Incumbent
from mpmbench.algorithms.trees.growth import nearest_destination_tree, pruned, tree_powers
from mpmbench.problem import Bools, Floats, Ints

_MEMBERS = 8
_NEWCOMERS = 0.4  # their share of the work
_WITH_DISC = 0.7  # of the newcomers
_FAVOUR = 0.25  # the best member's share of the rest, the second's share of what is left, and so on
_FIRST_MOVES, _MOVES = 3, 20  # of annealing for each busy node: for the first tree, and for a later one
_HEAT, _COOLING = 0.3, 0.1
_FIRST_KICKS = 0.5  # as much work again goes into a newcomer's first kicks
_GRAFTS = 20  # in one step
_KICKS = 2000  # moves in one step, at least
_SLICE = 5000  # moves between two looks at the clock
_MOST_MOVES = 40_000  # in one step, since a large trial cannot be paused
_MOVES_PER_SECOND = 50_000  # that even a large network makes. Near the time limit, steps are cut to fit
_CENTRES = 300
_SPARSE = 4  # nodes for each destination; from here on, joining them by shortest paths may start better
_FIRST_DISC = (0.25, 0.85)  # the range of the root of the share of the nodes that it covers
_LARGEST_DISC = 0.65  # the share of the nodes, roughly
_LATER_DISC = 0.15  # a kick's share, unless the tree has a larger disc. That would win early, and often lose in the end
_HOPELESS = 1.3  # a first disc that makes the tree this much dearer is not annealed


@dataclass(eq=False)
class Member:
    parent: Ints
    powers: Floats
    cost: float


class Population:
    """Any number of walkers may work on it, each in a thread of its own."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, instance = incumbent, incumbent.instance
        starts = [flood_tree(instance.power, instance.source, incumbent.first_powers)]
        if instance.n >= _SPARSE * len(instance.destinations):
            starts.append(nearest_destination_tree(instance.power, instance.source, instance.destinations))
        self.start = min(map(self.member_of, starts), key=lambda member: member.cost)
        self.network = network(instance, self.start.powers, incumbent.context.rng)
        self.typical_power = 1.25 * float(np.median(self.start.powers[self.start.powers > 0]))
        self.plain = self.start
        """The latest newcomer that began without a large disc."""
        self.members: list[Member] = []
        """The cheapest first."""
        self._lock, self._least = threading.Lock(), self.start.cost

    def member_of(self, parent: Ints) -> Member:
        instance = self.incumbent.instance
        parent = pruned(parent.astype(np.int64).clip(-1), instance.destinations)
        powers = tree_powers(instance.power, parent)
        return Member(parent, powers, float(powers.sum()))

    def admit(self, member: Member, replaced: Member | None = None) -> None:
        """In the place of `replaced`, or else of the worst. A cost is held only once, or all would become alike."""
        with self._lock:
            others = [each for each in self.members if each is not replaced and each.cost != member.cost]
            self.members = sorted([*others[: _MEMBERS - 1], member], key=lambda each: each.cost)
            self.offer(member)

    def offer(self, member: Member) -> None:
        """To the incumbent."""
        self._least = min(self._least, member.cost)
        self.incumbent.adopt(member.powers)

    def catch_up(self) -> None:
        """Admit the incumbent, if another method has improved it."""
        instance, powers = self.incumbent.instance, self.incumbent.powers
        if powers.sum() < self._least:
            self._least = float(powers.sum())
            member = self.member_of(flood_tree(instance.power, instance.source, powers))
            if (member.powers <= self.network.most).all():
                self.admit(member)


class Walker:
    def __init__(self, population: Population, rng: np.random.Generator) -> None:
        self._population, self._rng, self._n = population, rng, population.incumbent.instance.n
        self._tree = empty_tree(
            population.incumbent.instance, population.network, population.typical_power, int(rng.integers(2**62))
        )
        self._record, self._best = empty_record(), self._tree.parent.copy()
        self._steps = self._walk()
        self._counted = self._on_newcomers = self._discs_tried = 0

    def step(self) -> None:
        """Some milliseconds of work."""
        next(self._steps)
        self._count()

    def step_from(self, powers: Floats) -> None:
        """Graft a partial solution onto the best tree, whole, and anneal. A walker does either this or `step`."""
        population, tree = self._population, self._tree
        population.catch_up()
        load(tree, (population.members or [population.start])[0].parent)
        tree.nodes["hint"], tree.state["follows_hints"] = powers, True
        self._focus_on(powers != tree.nodes["paid"])
        graft(tree)
        tree.state["follows_hints"] = False
        for _ in self._anneal(_FIRST_MOVES, _HEAT / 3):
            pass
        population.admit(population.member_of(tree.parent))
        self._count()

    @property
    def _work(self) -> int:
        return int(self._tree.state["work"])

    def _count(self) -> None:
        self._population.incumbent.counts["moves"] += max(1, self._work - self._counted)
        self._counted = self._work

    def _walk(self) -> Iterator[None]:
        population = self._population
        while True:
            population.catch_up()
            members, before = population.members, self._work
            if len(members) < 2 or self._on_newcomers < _NEWCOMERS * before:
                yield from self._newcomer()
                self._on_newcomers += self._work - before
            else:
                place = (int(self._rng.geometric(_FAVOUR)) - 1) % len(members)
                donor = members[(place + int(self._rng.integers(1, len(members)))) % len(members)]
                load(self._tree, members[place].parent)
                population.admit(self._trials(donor, _GRAFTS, _KICKS), replaced=members[place])
            yield

    def _newcomer(self) -> Iterator[None]:
        population, tree, rng, before = self._population, self._tree, self._rng, self._work
        is_first = not population.members
        has_disc = not is_first and (not self._discs_tried or rng.random() < _WITH_DISC)
        load(tree, (population.plain if has_disc else population.start).parent)
        if has_disc:
            self._add_first_disc()
            if tree.state["cost"] > _HOPELESS * population.plain.cost:
                return
        yield from self._anneal(min(_FIRST_MOVES, _SLICE / self._n) if is_first else _MOVES, _HEAT)
        member = population.member_of(tree.parent)
        if not has_disc:
            population.plain = member
        population.offer(member)
        end = self._work + _FIRST_KICKS * (self._work - before)
        while self._work < end:
            yield
            member = self._trials(population.plain, 0, int(min(_SLICE, end - self._work + 1)))
            population.offer(member)
        if population.members:
            member = self._trials(population.members[0], _GRAFTS, 0)
        population.admit(member)

    def _add_first_disc(self) -> None:
        """The largest comes first, since it leaves the least to anneal and so suits a short run."""
        share, centres = _LARGEST_DISC, _CENTRES
        if self._discs_tried:
            share, centres = self._rng.uniform(*_FIRST_DISC) ** 2, int(_CENTRES ** self._rng.uniform(0.6, 1))
        self._discs_tried += 1
        centres *= max(1, self._n // 1000)  # on a large network, few nodes can be one
        add_disc(self._tree, self._population.incumbent.instance.source, self._n, int(share * self._n), centres)

    def _anneal(self, moves_per_node: float, heat: float) -> Iterator[None]:
        """The whole tree."""
        tree = self._tree
        slices = max(2, int(moves_per_node * self._n / _SLICE))
        for done in range(slices):
            reach = tree.nodes["reach"]
            busy = self._focus_on((reach > SILENT) | ((tree.parent >= 0) & (reach[tree.parent] <= SMALL)))
            cooling = _COOLING ** (1 / slices)
            anneal(tree, int(moves_per_node * busy / slices), heat * cooling**done, cooling)
            end_trial(tree, True)
            if slices > 2:
                yield

    def _focus_on(self, chosen: Bools) -> int:
        (nodes,), focus = np.nonzero(chosen), self._tree.lists[FOCUS]
        focus[0], focus[1 : 1 + len(nodes)] = len(nodes), nodes
        return len(nodes)

    def _trials(self, donor: Member, grafts: int, work: int) -> Member:
        self._tree.nodes["hint"] = donor.powers
        largest = int(np.clip(1.5 * self._tree.nodes["reach"].max(), _LATER_DISC * self._n, 0.8 * self._n))
        most = int(min(_MOST_MOVES, _MOVES_PER_SECOND * self._population.incumbent.context.time_left()))
        run_trials(self._tree, self._record, self._best, grafts, work, most, max(4, largest))
        return self._population.member_of(self._best)
