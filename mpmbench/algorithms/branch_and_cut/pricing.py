"""Bounds that hold for any duals at all, and the levels that such a bound rules out."""

import numpy as np

from mpmbench.algorithms.branch_and_cut.program import ROWS, Program
from mpmbench.algorithms.branch_and_cut.simplex import DUAL_TOLERANCE
from mpmbench.algorithms.compiling import compiled
from mpmbench.problem import Bools, Floats, Ints
from mpmbench.problem.levels import FREE

_ROUNDING = 1e-13  # of the sum of the duals, for each node with a negative reduced cost and once more


@compiled
def safe_bound(lp: Program, reduced: Floats) -> float:
    """The Lagrangian bound of `lp.dual` over every live level, whose reduced costs go to `reduced`.

    Each node takes one level at most, so it lowers the sum of the duals by its most negative reduced cost at most.
    """
    reduced[:] = 0.0
    total = 0.0
    for row in lp.numbers[: lp.size[ROWS]]:
        dual = lp.dual[row]
        if 0 < dual < np.inf:
            total += dual * lp.demand[row]
            for layer in range(int(lp.demand[row])):
                for node in range(len(lp.first) - 1):
                    if lp.threshold[row, node, layer] < lp.first[node + 1]:
                        reduced[np.uint32(lp.threshold[row, node, layer])] += dual
    bound = total * (1 - _ROUNDING)
    for node in range(len(lp.first) - 1):
        paid, least = 0.0, 0.0
        for level in range(np.uint32(lp.first[node]), np.uint32(lp.first[node + 1])):
            paid += reduced[level]
            reduced[level] = lp.cost[level] - paid if lp.live[level] else np.inf
            least = min(least, reduced[level])
        bound += least - (total * _ROUNDING if least < 0 else 0.0)
    return bound if np.isfinite(bound) else 0.0


@compiled
def promising(first: Ints, reduced: Floats, core: Bools) -> int:
    """Add to the core each node's level with the most negative reduced cost. Returns how many were added."""
    added = 0
    for node in range(len(first) - 1):
        best, least = -1, -DUAL_TOLERANCE
        for level in range(first[node], first[node + 1]):
            if reduced[level] < least and not core[level]:
                best, least = level, reduced[level]
        if best >= 0:
            core[best] = True
            added += 1
    return added


@compiled
def rule_out(reached_by: Ints, node: Ints, price: Floats, room: float, source: int, destinations: Ints) -> Bools:
    """The levels that no lean solution uses if the prices of its levels add up to less than `room`.

    A sender lies on a path from the source, and its farthest listener on a path to a destination.
    """
    before = _distances(reached_by.T, node, price, np.full(1, source), True)
    after = _distances(reached_by, node, price, destinations, False)
    onward = np.full(len(price), np.inf)
    for listener in range(len(reached_by)):
        for sender in range(len(reached_by)):
            level = reached_by[listener, sender]
            if 0 <= level < len(price) and node[level] == sender:
                onward[level] = min(onward[level], after[listener])
    out = np.empty(len(price), dtype=np.bool_)
    for level in range(len(price)):
        out[level] = not before[node[level]] + max(price[level], 0.0) + onward[level] < room
    return out


@compiled
def _distances(levels: Ints, node: Ints, price: Floats, starts: Ints, outward: bool) -> Floats:
    """Dijkstra's algorithm, where a link costs the least price of a level that includes it."""
    link_price = np.maximum(price, 0.0)
    for level in range(len(price) - 2, -1, -1):
        if node[level] == node[level + 1]:
            link_price[level] = min(link_price[level], link_price[level + 1])
    distance, done = np.full(len(levels), np.inf), np.zeros(len(levels), dtype=np.bool_)
    for start in starts:
        distance[start] = 0.0
    here = starts[0]
    while here >= 0:
        done[here], nearest = True, -1
        for there in range(len(levels)):
            if not done[there]:
                level = levels[here, there]
                if level == FREE:
                    distance[there] = min(distance[there], distance[here])
                elif level < len(price) and node[level] == (here if outward else there):
                    distance[there] = min(distance[there], distance[here] + link_price[level])
                if nearest < 0 or distance[there] < distance[nearest]:
                    nearest = there
        here = nearest
    return distance
