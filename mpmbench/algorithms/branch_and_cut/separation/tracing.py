"""Rows found by tracing flow from parent to child.

In a cut set's plain row, a sender at half power can pass on messages that arrive from opposite sides. But each column
has one parent, so it should carry only what that parent sends. The support graph says so. Its vertices are the levels
in use, and the source. A column is an arc, with the column's value as its capacity, to its level from the parent's
lowest level that reaches the node. A level also leads to the one below it, without limit. Every sink must be able to
draw a unit of flow from the source through the levels that reach it.

A cut of less capacity becomes a row. Its limits say from which rank on each node is on the sink's side.

On distances these rows cost more than they save, because a cheap relay can merge two directions. With a radio's few
settings they still pay beside the graph of discs.
"""

from typing import NamedTuple

import numpy as np

from mpmbench.algorithms.branch_and_cut.lp.graph import Graph
from mpmbench.algorithms.branch_and_cut.lp.program import bisect_left, parts_of
from mpmbench.algorithms.branch_and_cut.lp.rows import LIMIT, blank_rows
from mpmbench.algorithms.kernels.compiling import kernel
from mpmbench.algorithms.tools.cuts.flow import EMPTY, VIOLATION, ResidualGraph, residual_graph
from mpmbench.problem import Bools, Floats, Ints

_AMPLE = 1e4  # more than all sinks together can draw
_NOWHERE = -1


class SupportGraph(NamedTuple):
    """The graph of a point. Its vertices are the levels in use, in rising order, and then the source."""

    level: Ints
    """By vertex."""
    begin: Ints
    """Node i has the vertices begin[i] to begin[i + 1] - 1."""
    tail: Ints
    """By column; _NOWHERE if the parent does not transmit that far."""
    head: Ints


class TracingState(NamedTuple):
    """A breadth-first search backward from a sink, and the flow that earlier sinks have left. All are by vertex."""

    queue: Ints
    onward: Ints
    """The arc toward the sink; _NOWHERE for a vertex that the sink hears."""
    seen: Bools
    excess: Floats
    """Flow that has reached a vertex and gone no further. What one sink leaves serves the next."""


@kernel
def traced_rows(graph: Graph, keys: Ints, x: Floats, levels: Ints, sinks: Ints, required_flow: float) -> Ints:
    """A row for each sink that draws less than the required flow. `levels` are those of the keys, once each."""
    support = _support_graph(graph, keys, levels)
    network = _residual_network(support, x)
    source, size = len(levels), len(levels) + 1
    state = TracingState(np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.bool_), np.zeros(size))
    state.excess[source] = _AMPLE
    rows = blank_rows(len(sinks), len(graph.reach))
    found = 0
    for sink in sinks:
        if not _can_supply(graph, support, network, state, sink, required_flow):
            _set_limits(graph, keys, support, state.seen, sink, rows[found])
            _set_thresholds(graph, rows[found])
            found += 1
    return rows[:found]


@kernel
def _support_graph(graph: Graph, keys: Ints, levels: Ints) -> SupportGraph:
    begin, tail, head = np.empty_like(graph.first), np.empty_like(keys), np.empty_like(keys)
    source = len(levels)
    for node in range(len(begin)):
        begin[node] = bisect_left(levels, graph.first[node])
    for column, key in enumerate(keys):
        node, parent, rank = parts_of(key)
        head[column] = bisect_left(levels, graph.first[node] + rank)
        parent_rank = graph.reach[node, parent]
        if parent_rank < 0:  # the node hears the source without any power
            tail[column] = source
        else:
            vertex = bisect_left(levels, graph.first[parent] + parent_rank)
            tail[column] = vertex if vertex < begin[parent + 1] else _NOWHERE
    return SupportGraph(levels, begin, tail, head)


@kernel
def _residual_network(support: SupportGraph, x: Floats) -> ResidualGraph:
    most_arcs = len(x) + len(support.level)
    tail, head, capacity = np.empty(most_arcs, np.int64), np.empty(most_arcs, np.int64), np.empty(most_arcs)
    count = 0
    for column in range(len(x)):
        if support.tail[column] != _NOWHERE:
            tail[count], head[count], capacity[count] = support.tail[column], support.head[column], x[column]
            count += 1
    for node in range(len(support.begin) - 1):
        for vertex in range(support.begin[node] + 1, support.begin[node + 1]):
            tail[count], head[count], capacity[count] = vertex, vertex - 1, _AMPLE
            count += 1
    return residual_graph(tail[:count], head[:count], capacity[:count], len(support.level) + 1)


@kernel(allocates=False, fastmath=True, internal=True)
def _can_supply(
    graph: Graph, support: SupportGraph, network: ResidualGraph, state: TracingState, sink: int, missing: float
) -> bool:
    """Whether the missing flow can reach the sink. If not, `state.seen` is the sink's side of a minimum cut."""
    heard = 0  # the vertices that reach the sink, which every search starts from
    for node in range(len(graph.reach)):
        if graph.reach[sink, node] < 0:
            return True
        for vertex in range(support.begin[node], support.begin[node + 1]):
            if support.level[vertex] >= graph.first[node] + graph.reach[sink, node]:
                state.queue[heard] = vertex
                state.onward[vertex] = _NOWHERE
                missing -= state.excess[vertex]
                heard += 1
    while missing > VIOLATION:
        sent = _draw_flow(network, state, heard, missing)
        if sent == 0:
            return False
        missing -= sent
    return True


@kernel(allocates=False, fastmath=True, internal=True)
def _draw_flow(network: ResidualGraph, state: TracingState, queued: int, wanted: float) -> float:
    """One search from the first `queued` vertices of the queue. It draws on each excess met, and returns the sum."""
    queue, onward, seen, excess = state
    seen[:] = False
    for index in range(queued):
        seen[queue[index]] = True
    index, sent = 0, 0.0
    while index < queued and wanted - sent > VIOLATION:
        for arc in range(network.begin[queue[index]], network.begin[queue[index] + 1]):
            vertex = network.tail[arc]
            if network.residual[arc] > EMPTY and not seen[vertex]:
                onward[vertex] = arc
                if excess[vertex] > EMPTY:
                    sent += _augment(network, state, vertex, min(excess[vertex], wanted - sent))
                if network.residual[arc] > EMPTY:
                    queue[queued], seen[vertex] = vertex, True
                    queued += 1
        index += 1
    return sent


@kernel(allocates=False, fastmath=True, internal=True)
def _augment(network: ResidualGraph, state: TracingState, start: int, amount: float) -> float:
    """Move up to `amount` of a vertex's excess along the search tree. Returns how much was moved."""
    vertex = start
    while state.onward[vertex] != _NOWHERE:
        arc = state.onward[vertex]
        amount = min(amount, network.residual[arc])
        vertex = network.tail[network.reverse[arc]]
    if amount <= 0:
        return 0.0
    state.excess[start] -= amount
    state.excess[vertex] += amount
    vertex = start
    while state.onward[vertex] != _NOWHERE:
        arc = state.onward[vertex]
        network.residual[arc] -= amount
        network.residual[network.reverse[arc]] += amount
        vertex = network.tail[network.reverse[arc]]
    return amount


@kernel
def _set_limits(graph: Graph, keys: Ints, support: SupportGraph, inside: Bools, sink: int, row: Ints) -> None:
    """Turn a cut into a row's limits. `inside` marks the vertices on the sink's side.

    Any limits make a valid row, so long as nobody reaches the sink below its limit. These keep the cut's value.
    """
    n = len(graph.reach)
    is_fed_from_inside = np.zeros(n, np.bool_)  # it has a level inside, and no arc of the cut leads to any such
    lowest_limit = np.zeros(n, np.int16)  # a lower one would put a vertex from outside in, and raise the cut's value

    # A node's limit is its lowest rank that reaches the sink or is inside.
    for node in range(n):
        row[node, LIMIT] = graph.reach[sink, node]
        for vertex in range(support.begin[node], support.begin[node + 1]):
            rank = support.level[vertex] - graph.first[node]
            if inside[vertex]:
                row[node, LIMIT] = min(row[node, LIMIT], rank)
                is_fed_from_inside[node] = True
            else:
                lowest_limit[node] = rank + 1

    # A column inside that is no arc of the cut must not count, so its parent's limit comes down to it.
    for column in range(len(keys)):
        if inside[support.head[column]]:
            node, parent, _ = parts_of(keys[column])
            if support.tail[column] == _NOWHERE or inside[support.tail[column]]:
                row[parent, LIMIT] = min(row[parent, LIMIT], graph.reach[node, parent])
            else:
                is_fed_from_inside[node] = False

    # Senders that only the inside feeds are treated like the sink, or the LP would just give them other parents.
    for member in range(n):
        if is_fed_from_inside[member]:
            for node in range(n):
                row[node, LIMIT] = min(row[node, LIMIT], max(graph.reach[member, node], lowest_limit[node]))


@kernel(allocates=False, fastmath=True, internal=True)
def _set_thresholds(graph: Graph, row: Ints) -> None:
    """Complete a row: in every solution some sender is the first to reach its limit, so the limit is its threshold.

    A node that nobody reaches below a limit cannot be that first one, and goes into the cut set.
    """
    n = len(graph.reach)
    for node in range(n):
        can_be_first = False
        for parent in range(n):
            can_be_first |= graph.reach[node, parent] < row[parent, LIMIT]
        if not can_be_first:
            row[node, LIMIT] = 0
        elif graph.first[node] + row[node, LIMIT] < graph.first[node + 1]:
            row[node, 0] = row[node, LIMIT]
