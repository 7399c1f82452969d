"""Minimum Power Multicast as a Steiner arborescence problem: section 2.6, and a layered graph with fewer arcs.

Vertices 0 to n - 1 are the nodes. Vertex n + l stands for "level l is paid for".
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mpmbench.problem import Floats, InputError, Instance, Ints
from mpmbench.problem.levels import FREE, Levels, power_levels

if TYPE_CHECKING:
    import networkx as nx

MOST_ARCS = 5_000_000


class Arcs(NamedTuple):
    """Using an arc takes `level` of some node, or nothing if that is FREE."""

    tail: Ints
    head: Ints
    cost: Floats
    level: Ints


def steiner_graph(instance: Instance, *, layered: bool = False) -> "nx.DiGraph[int]":
    """A graph whose cheapest arborescence from graph["root"] to graph["terminals"] costs what the instance does.

    The reference study's construction has O(n^3) arcs, the `layered` one O(n^2). Vertices below n are the nodes. Arcs
    have a `weight`; `steiner_powers` turns an arborescence back into powers.
    """
    import networkx as nx

    check_size(instance, layered)
    levels = power_levels(instance)
    graph: nx.DiGraph[int] = nx.DiGraph(root=instance.source, terminals=instance.destinations.tolist(), n=instance.n)
    graph.add_nodes_from(range(instance.n))
    for tail, head, cost, level in zip(*(part.tolist() for part in arcs_of(instance, levels, layered)), strict=True):
        paid = {} if level == FREE else {"sender": int(levels.node[level]), "power": float(levels.power[level])}
        graph.add_edge(tail, head, weight=cost, **paid)
    return graph


def steiner_powers(graph: "nx.DiGraph[int]", arcs: Iterable[Any]) -> Floats:
    """The powers for some (tail, head) arcs of a `steiner_graph`. They cost no more than the arcs do."""
    powers = np.zeros(graph.graph["n"])
    for tail, head, *_ in getattr(arcs, "edges", arcs):
        if not graph.has_edge(tail, head):
            raise InputError(f"({tail}, {head}) is not an arc of the Steiner graph")
        if "sender" in (arc := graph[tail][head]):
            powers[arc["sender"]] = max(powers[arc["sender"]], arc["power"])
    return powers


def check_size(instance: Instance, layered: bool) -> None:
    if (count := 2 * instance.n**2 if layered else instance.n**3 // 2) > MOST_ARCS:
        hint = "" if layered else "; the layered graph is smaller"
        raise InputError(f"the Steiner graph would have up to {count:,} arcs, and the limit is {MOST_ARCS:,}{hint}")


def arcs_of(instance: Instance, levels: Levels, layered: bool) -> Arcs:
    n, every = instance.n, np.arange(len(levels.power))
    tail, head = levels.links(instance.source)
    level = levels.reaching[tail, head]
    free, lowest = level == FREE, every == levels.first[levels.node]
    parts: list[tuple[Any, ...]] = [(tail[free], head[free], 0.0, FREE)]
    head, level = head[~free], level[~free]
    if layered:
        parts += [
            (np.where(lowest, levels.node, n + every - 1), n + every, levels.steps, every),
            (n + level, head, 0.0, FREE),
        ]
    else:
        direct = lowest & (np.bincount(level, minlength=len(every)) == 1)  # a nearest neighbour needs no new vertex
        target = n + every
        target[level[direct[level]]] = head[direct[level]]
        begin = level + direct[level]
        counts = levels.first[levels.node[level] + 1] - begin  # each link is served by its level and all above
        serving = np.repeat(begin - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        parts += [(levels.node, target, levels.power, every), (n + serving, np.repeat(head, counts), 0.0, FREE)]
    return Arcs(
        *(np.concatenate(column) for column in zip(*(np.broadcast_arrays(*part) for part in parts), strict=True))
    )
