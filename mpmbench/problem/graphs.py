"""Exchange with networkx."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mpmbench.problem.errors import InputError
from mpmbench.problem.instance import MAX_NODES, Instance
from mpmbench.problem.verification import parents, verify

if TYPE_CHECKING:
    import networkx as nx


def from_networkx(graph: Any, source: Any, destinations: Any, weight: str, position: str, **fields: Any) -> Instance:
    if not 1 <= len(graph) <= MAX_NODES:
        raise InputError(f"the graph has {len(graph):,} nodes; an instance has 1 to {MAX_NODES:,}")
    places = {node: place for place, node in enumerate(graph)}

    def place_of(node: Any) -> int:
        if node not in places:
            raise InputError(f"{node!r} is not a node of the graph")
        return places[node]

    fields["source"] = 0 if source is None else place_of(source)
    fields["destinations"] = None if destinations is None else [place_of(node) for node in destinations]
    fields = {"name": graph.name or "unnamed", "labels": [str(node) for node in graph]} | fields
    if graph.number_of_edges() == 0 and all(position in data for _, data in graph.nodes(data=True)):
        return Instance(coordinates=[point for _, point in graph.nodes(data=position)], **fields)
    power = np.full((len(graph), len(graph)), np.inf)
    for tail, head, value in graph.edges(data=weight):
        if not isinstance(value, int | float | np.number) or not value >= 0:
            raise InputError(f"the edge ({tail!r}, {head!r}) has {weight}={value!r}; it must be a non-negative number")
        for i, j in [(places[tail], places[head])] + [(places[head], places[tail])] * (not graph.is_directed()):
            power[i, j] = min(power[i, j], value)
    return Instance(power=power, **fields)


def solution_tree(instance: Instance, powers: Any) -> "nx.DiGraph[str]":
    """The tree along which the message travels, on the labels of the nodes that hear it.

    Nodes have `power`, `role` and, with coordinates, `pos`. Edges have `power`, which is what that link needs.
    """
    import networkx as nx

    if not (verdict := verify(instance, powers)):
        raise InputError(f"these powers are no solution: {verdict.reason}")
    parent = parents(instance, np.asarray(powers, dtype=float))
    roles = dict.fromkeys(instance.destinations.tolist(), "destination") | {instance.source: "source"}
    tree: nx.DiGraph[str] = nx.DiGraph(name=instance.name, cost=verdict.cost)
    for node in [instance.source, *np.flatnonzero(parent >= 0).tolist()]:
        label = instance.labels[node]
        tree.add_node(label, power=float(powers[node]), role=roles.get(node, "relay"))
        if instance.coordinates is not None:
            tree.nodes[label]["pos"] = tuple(instance.coordinates[node].tolist())
        if node != instance.source:
            link = instance.power_between(parent[[node]], np.array([node])).item()
            tree.add_edge(instance.labels[parent[node]], label, power=link)
    return tree
