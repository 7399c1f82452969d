"""Dual ascent (after Wong, 1984): a quick dual solution, whose rows are a good start for the LP.

A destination's side is the set of nodes that reach it by levels that are already paid off. The smallest side that the
source is not yet in raises its dual until another level is paid off.
"""

from typing import NamedTuple

import numpy as np

from mpmbench.algorithms.branch_and_cut.lp.graph import Graph
from mpmbench.algorithms.kernels.compiling import compiled, inlined, tight
from mpmbench.problem import Bools, Floats, Ints

_DONE = 1 << 30  # the size of a side that is finished with
_HOPELESS = 2.0  # the dual of a side that nothing enters: more than any solution costs


class Ascent(NamedTuple):
    reduced: Floats
    paid: Ints
    """For each node, one more than its highest rank with a reduced cost of 0."""
    sides: Bools
    entry: Ints
    """entry[d, i] is the lowest rank of i that enters the side of destination d."""
    size: Ints


def start_ascent(graph: Graph, destinations: Ints) -> Ascent:
    n = len(graph.reach)
    sides = np.arange(n) == destinations[:, None]
    return Ascent(graph.cost.copy(), np.zeros(n, int), sides, graph.reach[destinations], np.ones(len(sides), int))


@compiled
def ascend(graph: Graph, state: Ascent, source: int, steps: int) -> tuple[Bools, Floats]:
    """Raise up to `steps` rows. Returns their sides and their duals; none once the ascent is over."""
    rows, duals, count = np.empty((steps, len(state.paid)), dtype=np.bool_), np.empty(steps), 0
    while count < steps and state.size.min() < _DONE:
        own = int(state.size.argmin())
        if _grow(graph, state, own, source):
            continue
        duals[count] = _raise(graph, state, own)
        for node in range(len(state.paid)):
            rows[count, node] = state.sides[own, node]
        count += 1
    return rows[:count], duals[:count]


@tight
def _grow(graph: Graph, state: Ascent, own: int, source: int) -> bool:
    """Take in the nodes with a paid level into the side. A side that takes in the source is done."""
    side, entry, before = state.sides[own], state.entry[own], state.size[own]
    for node in range(len(side)):
        if not side[node] and entry[node] < state.paid[node]:
            side[node], state.size[own] = True, state.size[own] + 1
            for other in range(len(side)):
                entry[other] = min(entry[other], graph.reach[node, other])
    if side[source]:
        state.size[own] = _DONE
    return state.size[own] != before


@tight
def _raise(graph: Graph, state: Ascent, own: int) -> float:
    side, entry = state.sides[own], state.entry[own]
    rise = _HOPELESS
    for node in range(len(side)):
        levels = state.reduced[_first_entering(graph, state, own, node) : graph.first[node + 1]]
        for place in range(len(levels)):
            rise = levels[place] if levels[place] < rise else rise
    for node in range(len(side)):
        levels = state.reduced[_first_entering(graph, state, own, node) : graph.first[node + 1]]
        for place in range(len(levels)):
            levels[place] -= rise
            if levels[place] <= 0:
                state.paid[node] = entry[node] + place + 1
    if rise == _HOPELESS:
        state.size[own] = _DONE
    return rise


@inlined
def _first_entering(graph: Graph, state: Ascent, own: int, node: int) -> int:
    """The node's lowest level that enters the side, or else the end of its levels."""
    end = graph.first[node + 1]
    return end if state.sides[own, node] else min(graph.first[node] + state.entry[own, node], end)
