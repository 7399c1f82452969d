"""Bounds that hold for any duals at all, and the columns that would lower them."""

from typing import NamedTuple

import numpy as np

from mpmbench.algorithms.branch_and_cut.lp.graph import NEVER, Graph
from mpmbench.algorithms.branch_and_cut.lp.program import ROWS, Program, key_of
from mpmbench.algorithms.branch_and_cut.lp.rows import LIMIT, demand_of
from mpmbench.algorithms.kernels.compiling import compiled, inlined, lean, ordered, tight, unordered
from mpmbench.certificates import MOST_DUALS
from mpmbench.problem import Bools, Floats, Ints

_ROUNDING = 1e-13  # of the sum of the duals, for each node with a negative reduced cost and once more


class Prices(NamedTuple):
    """By level: its least reduced cost under any parent, and that parent. A level that is not live costs infinity."""

    reduced: Floats
    parent: Ints


class Layers(NamedTuple):
    ranks: Ints
    gates: Ints
    duals: Floats
    thresholds: Ints
    limits: Ints
    met: Ints
    paid: Floats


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
    n = len(graph.reach)
    width, layers = (n + 15) // 16 * 16, LIMIT * len(paying)  # whole vectors
    work = Layers(
        np.zeros(width, np.int16),
        np.full(width, NEVER, np.int16),
        np.empty(layers),
        np.empty((n, layers), np.int16),
        np.zeros((layers, width), np.int16),
        np.empty(layers, np.uint32),
        np.empty((n, width)),
    )
    count = _spread(lp, paying, graph, live, work)
    for node in range(n):
        _pay_node(work, count, node, graph, live, allowed, prices)


@tight
def _spread(lp: Program, paying: Ints, graph: Graph, live: Bools, work: Layers) -> int:
    n, count = len(graph.reach), 0
    for node in range(n):
        for level in range(graph.first[node], graph.first[node + 1]):
            work.ranks[node] = level - graph.first[node] + 1 if live[level] else work.ranks[node]
    for row in paying:
        table = lp.rows.table[row]
        for layer in range(demand_of(table)):
            for node in range(n):
                work.thresholds[node, count], work.limits[count, node] = table[node, layer], table[node, LIMIT + layer]
            work.duals[count] = lp.rows.dual[row]
            count += 1
    return count


@lean
def _pay_node(work: Layers, layers: int, node: int, graph: Graph, live: Bools, allowed: Bools, prices: Prices) -> None:
    n, ranks, thresholds, gates = len(graph.reach), work.ranks[node], work.thresholds[node], work.gates
    count = np.uint64(0)
    for layer in range(layers):
        work.met[count] = layer
        count += np.uint64(thresholds[layer] < ranks)
    for parent in range(n):
        gates[parent] = graph.reach[node, parent]
    for rank in range(ranks):
        for parent in range(len(gates)):
            work.paid[rank, parent] = 0.0
    for layer in work.met[:count]:
        steps, limits, dual = work.paid[thresholds[layer]], work.limits[layer], work.duals[layer]
        for parent in range(len(gates)):
            steps[parent] += dual if gates[parent] < limits[parent] else 0.0
    paid = work.paid[0]
    for rank in range(ranks):
        level, steps = graph.first[node] + rank, work.paid[rank]
        for parent in range(len(gates) if rank else 0):
            paid[parent] += steps[parent]
        if live[level]:
            prices.reduced[level], prices.parent[level] = _best_parent(paid, allowed[level], gates, work.ranks)


@inlined
def _best_parent(paid: Floats, allowed: Bools, gates: Ints, ranks: Ints) -> tuple[float, int]:
    most, best = -1, len(allowed)
    for parent in range(len(allowed)):
        pay, is_possible = ordered(paid[parent]), allowed[parent] & (gates[parent] < ranks[parent])
        most = max(most, pay if is_possible else -1)
    if most < 0:
        return -np.inf, 0
    for parent in range(len(allowed)):
        pay, is_possible = ordered(paid[parent]), allowed[parent] & (gates[parent] < ranks[parent])
        best = min(best, parent if is_possible & (pay == most) else len(allowed))
    return unordered(most), best
