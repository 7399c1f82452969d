"""The work on the graph of discs, from the first flow to the levels that survive.

A *round* improves the flow, prices all arcs for a bound, and brings in the overloaded ones. Once the flow has taken
shape, rounds also split vertices and lend the flow to the local search, and the penalty shrinks so that all settles.
When the gap is nearly closed, a discount on the unused levels rules them out.
"""

import math
from collections.abc import Callable
from contextlib import closing

import numpy as np

from mpmbench.algorithms.discs.discount import Discount
from mpmbench.algorithms.discs.flow import Flow
from mpmbench.algorithms.discs.graph import GRAINS, DiscGraph
from mpmbench.algorithms.discs.lanes import table
from mpmbench.algorithms.discs.pricing import Duals, price_arcs
from mpmbench.algorithms.discs.splitting import split_where_flows_merge
from mpmbench.algorithms.discs.team import Team
from mpmbench.algorithms.local_search import LocalSearch
from mpmbench.algorithms.tools.incumbent import Incumbent
from mpmbench.certificates.draft import Draft, most_vertices
from mpmbench.hooks.calling import memory_left
from mpmbench.problem import Bools, Floats
from mpmbench.problem.levels import Levels

_COPIES_PER_NODE = 50  # at most; 200 nodes take 15 to 40
_ROWS_PER_VERTEX = 25  # of flows and potentials, each with a number for every destination

# The iteration. Penalties are shares of the cost for each destination, which is the size of a potential at the root.
_MOST_SWEEPS = 6  # in a round; the first rounds have fewer, since their working sets lack too much
_FIRST_PENALTY = 0.9
_LAST_PENALTY = 0.08
_HOT_ROUNDS = 50  # with the first penalty
_COOLING = 0.96  # of the penalty, in each round after those
_SHAPING_ROUNDS = 30  # before the first split
_SPLITS = 100  # at most, in every second round
_FEW_SPLITS = 5  # with fewer, the graph counts as grown to its full size

# New copies overload arcs, so the bound is poor while the graph grows. The last rounds before the time limit mend that.
_CLOSING_ROUNDS = 25
_CLOSING_COOLING = 0.88
_POTENTIALS_PER_SECOND = 3e6  # that are written to a certificate

# Solutions
_ROUNDING_RANGE = (0.3, 0.6)  # the flow is rounded at a random point of it, so that the starts differ
_ROUNDS_PER_WALK = 2  # of the local search, from the rounded flow
_CLOSING_MOVES = 6e-4  # in a closing round, for each working arc and destination: about a quarter of its time
_FIRST_TREE_ROUND = 60  # a small tree searches the flow's support then, and again whenever the rounds ...
_TREE_INTERVAL = 1.3  # ... have grown by this factor
_SUPPORT = 0.01  # the use of a level from which it belongs to the support

# The end, once the gap is below the discount
_FEW_LEVELS = 1.5  # for each node; with more survivors, the rounds go on ...
_COVERED_ROUNDS = 15  # ... this many times, since a smaller gap rules out cheaper levels too


def has_room(incumbent: Incumbent, levels: Levels) -> bool:
    """Whether the graph fits in a certificate and in the memory limit, with half as many copies as there are levels."""
    instance, vertices = incumbent.instance, 1.5 * len(levels.power)
    row_bytes = table(1, len(instance.destinations), np.float32).nbytes
    needed = vertices * (_ROWS_PER_VERTEX * row_bytes + vertices / 8)  # and a bit for each pair of vertices
    return vertices < most_vertices(instance.n) and needed < memory_left(incumbent.context)


class DiscStage:
    """Raises an incumbent's bound on the graph of discs, and improves its solution on the way.

    Parameters
    ----------
    levels
        They include all levels of every optimal solution, if that beats the incumbent. None costs more than `scale`.
    scale
        The cost of a good solution.
    search_among
        Looks briefly for a better solution among the few levels that it is given.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        levels: Levels,
        scale: float,
        search: LocalSearch,
        search_among: Callable[[Levels], None],
        workers: int,
    ) -> None:
        self.bound = 0.0
        """What has been shown: no solution beats both this and the incumbent."""
        self._incumbent = incumbent
        self._levels = levels
        self._search = search
        self._search_among = search_among
        self._team = Team(workers)
        n = incumbent.instance.n
        capacity = min(len(levels.power) + 1 + _COPIES_PER_NODE * n, most_vertices(n))
        self._graph = DiscGraph(incumbent.instance, levels, scale, capacity)
        self._flow = Flow(self._graph, incumbent.context.rng, self._team)

        self._round = 0
        self._round_seconds = 0.0
        self._penalty = _FIRST_PENALTY
        self._is_closing = False
        self._next_tree_round = float(_FIRST_TREE_ROUND)
        self._discount = Discount(self._graph.cost, gap=1 - (incumbent.bound or 0.0) / incumbent.cost)
        self._covered_rounds = 0

    def run(self, to_beat: float = 0.0) -> Levels:
        """Work until few levels survive, the bound stalls, or time or memory runs out. Returns the survivors.

        It gives up early if the LP without copies is worth less than `to_beat`, the bound of a cheaper method.
        """
        with closing(self._team):
            duals = self._best_duals(to_beat / self._graph.grain)
        if duals.bound <= 0:
            return self._levels
        if certificate := self._incumbent.certificate:
            self._write(certificate, duals)
        self._report(duals)
        return self._levels.only(duals.survivors(self._cutoff))

    def _best_duals(self, to_beat: float) -> Duals:
        """The rounds. Returns the duals that leave few levels, or else those with the best bound."""
        graph, context = self._graph, self._incumbent.context
        self._team.share(lambda part: graph.connect(np.arange(part, graph.size, self._team.size)))
        best = None
        while True:
            time_left = context.time_left()
            duals = self._iterate()
            if time_left < math.inf:
                self._round_seconds = time_left - context.time_left()
            if self._leaves_few_levels(duals):
                return duals
            if best is None or duals.bound > best.bound:
                best = duals
                if not self._incumbent.certificate:  # which would need all the potentials for each report
                    self._report(best)
            is_proven = self._incumbent.proven or best.bound >= self._cutoff
            is_weak = self._round == _SHAPING_ROUNDS and duals.objective < to_beat
            if is_proven or is_weak or self._discount.is_hopeless:
                return best
            self._cool()
            if self._round > _SHAPING_ROUNDS:
                usage = self._flow.usage()
                self._seek_solutions(usage, duals)
                has_grown = self._split() >= _FEW_SPLITS
                self._discount.follow_bound(self._gap(best.bound), self._gap(duals.objective), has_grown)
                self._discount.follow_flow(usage, self._in_incumbent())
            if self._rounds_left() < 1 or self._is_short_of_memory():
                return best

    def _iterate(self) -> Duals:
        """The part of a round that solves the LP."""
        flow, price = self._flow, self._discount.prices(self._cutoff)
        penalty = self._penalty * GRAINS / len(self._graph.destinations)
        flow.improve(price, penalty, sweeps=min(1 + self._round // 2, _MOST_SWEEPS))
        flow.drop_idle_arcs()
        pricing = price_arcs(self._graph, flow.multipliers, price, flow.arcs, self._team)
        flow.add_arcs(pricing.tails, pricing.heads)
        self._round += 1
        self._incumbent.counts["disc_rounds"] += 1
        return pricing.duals

    def _cool(self) -> None:
        if self._rounds_left() < _CLOSING_ROUNDS and self._round > _MOST_SWEEPS:
            self._is_closing = True
        if self._is_closing:
            self._penalty = max(self._penalty * _CLOSING_COOLING, _LAST_PENALTY)
        elif self._round > _HOT_ROUNDS:
            self._penalty = max(self._penalty * _COOLING, _LAST_PENALTY)

    def _split(self) -> int:
        """Returns the number of new copies."""
        if self._round % 2 or self._is_closing:
            return 0
        copies = split_where_flows_merge(self._graph, self._flow, _SPLITS)
        self._incumbent.counts["disc_copies"] += copies
        return copies

    def _seek_solutions(self, usage: Floats, duals: Duals) -> None:
        incumbent, levels = self._incumbent, self._levels
        rounded = levels.powers(levels.at_least(usage) > incumbent.context.rng.uniform(*_ROUNDING_RANGE))
        incumbent.offer(rounded)
        if self._round % _ROUNDS_PER_WALK == 0:
            self._search.step_from(rounded)
        if self._is_closing:  # no proof will bring the optimum, so the search gets a share of its own
            moves = _CLOSING_MOVES * len(self._flow.arcs) * len(self._graph.destinations)
            self._search.run(moves=incumbent.counts["moves"] + moves)
        may_be_too_dear = self._gap(duals.objective) > self._discount.first / 2
        has_time = self._rounds_left() > _CLOSING_ROUNDS / 2
        if may_be_too_dear and has_time and self._round >= self._next_tree_round:
            self._next_tree_round = _TREE_INTERVAL * self._round
            self._search_among(levels.only((usage > _SUPPORT) | self._in_incumbent()))

    def _leaves_few_levels(self, duals: Duals) -> bool:
        """Whether the survivors are few, or about as few as the discount can make them."""
        if self._gap(duals.bound) > self._discount.present:
            return False
        self._covered_rounds += 1
        survivors = int(duals.survivors(self._cutoff).sum())
        return survivors <= _FEW_LEVELS * self._incumbent.instance.n or self._covered_rounds > _COVERED_ROUNDS

    def _rounds_left(self) -> float:
        """Before the time limit, with time kept back for writing a certificate."""
        seconds = self._incumbent.context.time_left()
        if self._incumbent.certificate:
            seconds -= self._graph.size * len(self._graph.destinations) / _POTENTIALS_PER_SECOND
        if seconds <= 0:
            return 0.0
        return seconds / self._round_seconds if self._round_seconds else math.inf

    def _is_short_of_memory(self) -> bool:
        """Whether the next round could pass the limit. At worst it moves the flows to a table of thrice the size."""
        return memory_left(self._incumbent.context) < 3 * self._flow.flows.nbytes

    def _in_incumbent(self) -> Bools:
        return self._levels.power == self._incumbent.powers[self._levels.node]

    @property
    def _cutoff(self) -> float:
        """In grains."""
        return self._incumbent.cutoff / self._graph.grain

    def _gap(self, grains: float) -> float:
        return 1 - grains / self._cutoff

    def _report(self, duals: Duals) -> None:
        self.bound = max(self.bound, min(duals.bound * self._graph.grain, self._incumbent.cost))
        self._incumbent.raise_bound(self.bound)

    def _write(self, certificate: Draft, duals: Duals) -> None:
        """Write the graph as it was when these duals were found. The certificate lists the root first."""
        graph, size = self._graph, len(duals.potentials)
        listed = np.array([graph.root, *range(graph.root), *range(graph.root + 1, size)])
        levels = graph.level[listed[1:]]
        tails = np.argsort(listed)[graph.split_tails[: size - graph.root - 1]]
        potentials = duals.potentials[listed, : len(graph.destinations)]
        certificate.lower_target(self._incumbent.cutoff)
        nodes, powers = self._levels.node[levels], self._levels.power[levels]
        certificate.discs(nodes, powers, tails.tolist(), potentials, graph.grain, duals.bound * graph.grain)
        certificate.checkpoint()
