"""Bounds that hold for any duals at all, and the columns that would lower them."""

from typing import NamedTuple

import numpy as np

from mpmbench.algorithms.branch_and_cut.lp.graph import NEVER, Graph
from mpmbench.algorithms.branch_and_cut.lp.program import ROWS, Program, key_of
from mpmbench.algorithms.branch_and_cut.lp.rows import LIMIT, demand_of
from mpmbench.algorithms.kernels.compiling import compiled, tight
from mpmbench.certificates import MOST_DUALS
from mpmbench.problem import Bools, Floats, Ints

_ROUNDING = 1e-13  # of the sum of the duals, for each node with a negative reduced cost and once more


class Prices(NamedTuple):
    """By level: its least reduced cost under any parent, and that parent. A level that is not live costs infinity."""

    reduced: Floats
    parent: Ints


@compiled
def safe_bound(lp: Program, graph: Graph, live: Bools, allowed: Bools, prices: Prices) -> float:
    """The Lagrangian bound of the rows' duals over every live level. `allowed` is empty while parents are left open.

    Each node takes one column at most, so it lowers the sum of the duals by its most negative reduced cost at most.
    """
    rows, paying = lp.rows, np.empty(lp.size[ROWS], np.int64)
    total, count = 0.0, 0
    for row in rows.numbers[: lp.size[ROWS]]:
        if 0 < rows.dual[row] < np.inf:
            total += rows.dual[row] * demand_of(rows.table[row])
            paying[count] = row
            count += 1
    if len(allowed):
        _pay_by_parent(lp, paying[:count], graph, live, allowed, prices)
    else:
        _pay(lp, paying[:count], graph, prices)
    bound = total * (1 - _ROUNDING)
    for node in range(len(graph.reach)):
        least = 0.0
        for level in range(np.uint32(graph.first[node]), np.uint32(graph.first[node + 1])):
            prices.reduced[level] = graph.cost[level] - prices.reduced[level] if live[level] else np.inf
            least = min(least, prices.reduced[level])
        bound += least - (total * _ROUNDING if least < 0 else 0.0)
    has_gone_wrong = not (total <= MOST_DUALS and bound >= -MOST_DUALS)
    return 0.0 if has_gone_wrong else bound


@compiled
def best_columns(graph: Graph, prices: Prices, below: float, most_per_node: int) -> Ints:
    """The keys of each node's cheapest levels, among those with a reduced cost below `below`."""
    keys, count = np.empty(most_per_node * len(graph.reach), np.int64), 0
    left = prices.reduced.copy()
    for node in range(len(graph.reach)):
        for _ in range(most_per_node):
            best, least = -1, below
            for level in range(graph.first[node], graph.first[node + 1]):
                if left[level] < least:
                    best, least = level, left[level]
            if best < 0:
                break
            left[best] = np.inf
            keys[count] = key_of(node, prices.parent[best], best - graph.first[node])
            count += 1
    return keys[:count]


@compiled
def _pay(lp: Program, paying: Ints, graph: Graph, prices: Prices) -> None:
    """Write what the rows pay each level in place of its reduced cost."""
    paid, n = prices.reduced, len(graph.reach)
    paid[:], prices.parent[:] = 0.0, n
    for row in paying:
        table, dual = lp.rows.table[row], lp.rows.dual[row]
        for layer in range(demand_of(table)):
            for node in range(n):
                if table[node, layer] < NEVER:
                    paid[np.uint32(graph.first[node] + table[node, layer])] += dual
    for node in range(n):
        for level in range(np.uint32(graph.first[node] + 1), np.uint32(graph.first[node + 1])):
            paid[level] += paid[level - 1]


@compiled
def _pay_by_parent(lp: Program, paying: Ints, graph: Graph, live: Bools, allowed: Bools, prices: Prices) -> None:
    """Like `_pay`, with each level under the parent that earns it most. A parent needs a live level that reaches it."""
    n, most_ranks = len(graph.reach), 0
    ranks, limits = np.zeros(n, np.int16), np.empty((len(paying), LIMIT, n), np.int16)
    for node in range(n):
        for level in range(graph.first[node], graph.first[node + 1]):
            ranks[node] = level - graph.first[node] + 1 if live[level] else ranks[node]
        most_ranks = max(most_ranks, ranks[node])
    for place, row in enumerate(paying):
        for layer in range(demand_of(lp.rows.table[row])):
            for node in range(n):
                limits[place, layer, node] = lp.rows.table[row, node, LIMIT + layer]
    steps, paid = np.empty((most_ranks, n)), np.empty(n)
    for node in range(n):
        gates = graph.reach[node, :n]
        steps[: ranks[node]], paid[:] = 0.0, 0.0
        for place, row in enumerate(paying):
            for layer in range(LIMIT):
                threshold = lp.rows.table[row, node, layer]
                if threshold >= ranks[node]:
                    break
                _add_where_below(steps[threshold], lp.rows.dual[row], gates, limits[place, layer])
        for rank in range(ranks[node]):
            level, best, most = graph.first[node] + rank, 0, -np.inf
            for parent in range(n):
                paid[parent] += steps[rank, parent]
            for parent in range(n if live[level] else 0):
                if paid[parent] > most and allowed[level, parent] and gates[parent] < ranks[parent]:
                    best, most = parent, paid[parent]
            prices.reduced[level], prices.parent[level] = most, best


@tight
def _add_where_below(sums: Floats, amount: float, gates: Ints, limits: Ints) -> None:
    for parent in range(len(sums)):
        sums[parent] += amount if gates[parent] < limits[parent] else 0.0
