"""Node-link data, as networkx, NetJSON, d3 and meshviewer write it."""

from typing import Any

from mpmbench.formats.site import Site
from mpmbench.formats.tables.graph import read_graph
from mpmbench.hooks import InputFile, ReadOptions

_LINKS = ("links", "edges", "adjacency")


def is_node_link(value: dict[str, Any]) -> tuple[str, ...]:
    """The fields that make the object a graph, if it is one."""
    links = [key for key in _LINKS if isinstance(value.get(key), list)]
    return ("nodes", *links[:1], "directed", "type") if links and isinstance(value.get("nodes"), list | dict) else ()


def keyed_nodes(value: dict[str, Any]) -> list[dict[str, Any]]:
    """An object from ids to nodes, or to points, as a list of nodes."""
    return [{"id": key} | (item if isinstance(item, dict) else {"pos": item}) for key, item in value.items()]


def read_node_link(file: InputFile, value: dict[str, Any], options: ReadOptions) -> Site:
    """A link between a `source` and a `target` works both ways unless the graph is `directed`, as in networkx."""
    nodes = keyed_nodes(value["nodes"]) if isinstance(value["nodes"], dict) else value["nodes"]
    nodes = [node if isinstance(node, dict) else {"pos" if _is_point(node) else "id": node} for node in nodes]
    kind = is_node_link(value)[1]
    links = value[kind]
    if kind == "adjacency":
        if not all(isinstance(near, list) and all(isinstance(each, dict) for each in near) for near in links):
            raise file.error("adjacency must hold a list of objects for each node; a matrix needs another name")
        pairs = ((node, each) for node, near in zip(nodes, links, strict=False) for each in near)
        links = [each | {"source": node.get("id"), "target": each.get("id")} for node, each in pairs]
    links = [_named(link) if isinstance(link, list) else link for link in links]
    if not all(isinstance(link, dict) for link in links):
        raise file.error(f"each of the {kind} must be an object with a source and a target")
    directed = value.get("directed", not any("target" in link for link in links[:1]))
    return read_graph(file, nodes, links, options, undirected=not directed)


def _is_point(node: Any) -> bool:
    return isinstance(node, list) and all(isinstance(part, int | float) for part in node)


def _named(link: list[Any]) -> dict[str, Any]:
    """[a, b, 7] and [a, b, {"weight": 7}], which is how networkx lists edges."""
    fields = dict(zip(("source", "target", "weight"), link, strict=False))
    own = fields.pop("weight") if isinstance(fields.get("weight"), dict) else {}
    return fields | own
