"""Which levels are still possible, what they cost under the LP's duals, and which columns the LP works on."""

import numpy as np

from mpmbench.algorithms.branch_and_cut.lp import editing, program, simplex
from mpmbench.algorithms.branch_and_cut.lp.graph import Graph
from mpmbench.algorithms.branch_and_cut.lp.pricing import Prices, best_columns, safe_bound
from mpmbench.algorithms.branch_and_cut.lp.program import CORE, ROWS, Program
from mpmbench.problem import Bools, Ints

_CORE_PER_NODE = 7  # a larger core makes pivots slower, and pricing rarer
_KEPT_PER_NODE = 5  # of the old core, when a new one is chosen
_NEW_PER_NODE = 3  # in one pricing
_MOST_PER_NODE = 9  # that pricing keeps
_MOST_DISTINCT = 0.25  # with at most this share of distinct costs, the levels count as full of ties
_SHAKE = 1e-6  # the share by which such costs are lowered to break ties; a bound loses as much at most


class Columns:
    def __init__(self, graph: Graph) -> None:
        self._graph, self._n = graph, len(graph.reach)
        self.ranks = np.arange(len(graph.cost)) - graph.first[graph.node]
        self.live: Bools = np.ones(len(graph.cost), dtype=bool)
        self.allowed: Bools = np.empty((0, 0), dtype=bool)
        """By level and parent; empty while parents are left open."""
        self.bound, self.prices = 0.0, Prices(graph.cost.copy(), np.full(len(graph.cost), self._n))
        """These two always come from the same duals."""
        self.tied = len(np.unique(graph.cost)) <= _MOST_DISTINCT * len(graph.cost)
        self.shake = _SHAKE * self.tied

    def evaluate(self, lp: Program) -> float:
        """Price every live level under the rows' duals, and return their bound."""
        self.bound = safe_bound(lp, self._graph, self.live, self.allowed, self.prices)
        return self.bound

    def bound_only(self, lp: Program) -> float:
        """The same bound, with the prices left as they are."""
        scratch = Prices(np.empty_like(self.prices.reduced), np.empty_like(self.prices.parent))
        return safe_bound(lp, self._graph, self.live, self.allowed, scratch)

    def ban(self, lp: Program, levels: Bools) -> None:
        self.live &= ~levels
        editing.ban_dead(lp, self._graph, self.live)

    def widen(self, lp: Program) -> None:
        """Take in columns with a negative reduced cost, unless the core has them."""
        wanted = best_columns(self._graph, self.prices, -simplex.DUAL_TOLERANCE, _NEW_PER_NODE)
        core = lp.core.key[: lp.size[CORE]]
        new = wanted[core.searchsorted(wanted) == core.searchsorted(wanted, side="right")]
        if len(new):
            self._work_on(lp, new, self._cheapest_of_core(lp, _MOST_PER_NODE))

    def narrow(self, lp: Program) -> None:
        """Work on the likeliest live columns: the cheapest levels, and the cheapest of the present core."""
        reduced = np.where(self.live, self.prices.reduced, np.inf)
        levels = _least(reduced, _CORE_PER_NODE * self._n)
        keys = program.keys_of(self._graph, levels, self.prices.parent)
        self._work_on(lp, keys, self._cheapest_of_core(lp, _KEPT_PER_NODE))

    def restore(self, lp: Program, keys: Ints, shake: float) -> None:
        """Give an empty LP a core that was saved."""
        self.shake = shake
        editing.set_core(lp, self._graph, self.live, keys, self.shake)

    def _cheapest_of_core(self, lp: Program, per_node: int) -> Ints:
        core, columns = lp.core, lp.size[CORE]
        live = self.live[self._graph.first[core.node[:columns]] + core.rank[:columns]]
        return core.key[_least(np.where(live, lp.places.reduced[:columns], np.inf), per_node * self._n)]

    def _work_on(self, lp: Program, *keys: Ints) -> None:
        """The basic columns stay, and so do the duals."""
        basic = lp.basis.basic[: lp.size[ROWS]]
        joined = np.sort(np.concatenate([*keys, lp.core.key[basic[basic >= 0]], [-1]]))
        simplex.publish_duals(lp)
        editing.set_core(lp, self._graph, self.live, joined[1:][joined[1:] > joined[:-1]], self.shake)
        simplex.refresh_costs(lp)


def _least(values: np.ndarray, most: int) -> Ints:
    """The places of the least finite values."""
    if len(values) <= most:
        return np.flatnonzero(values < np.inf)
    places = np.argpartition(values, most)[:most]
    return places[values[places] < np.inf]
