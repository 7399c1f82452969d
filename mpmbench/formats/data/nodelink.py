"""Node-link data, as networkx, NetJSON, d3 and meshviewer write it."""

from typing import Any

from mpmbench.formats.site import Site
from mpmbench.formats.tables.graph import read_graph
from mpmbench.hooks import InputFile, ReadOptions

_LINKS = ("links", "edges", "adjacency")


def is_node_link(value: dict[str, Any]) -> tuple[str, ...]:
    """The fields that make the object a graph, if it is one."""
    links = [key for key in _LINKS if isinstance(value.get(key), list)]
    if not links or not isinstance(value.get("nodes"), list | dict):
        return ()
    links.sort(key=lambda key: not value[key])  # an empty list goes last
    return ("nodes", links[0], "directed", "type")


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
        are_objects = all(isinstance(near, list) and all(isinstance(each, dict) for each in near) for near in links)
        if not are_objects or len(links) > len(nodes):
            raise file.error("adjacency must hold a list of objects for each node; a matrix needs another name")
        pairs = ((node, each) for node, near in zip(nodes, links, strict=False) for each in near)
        links = [each | {"source": node.get("id"), "target": each.get("id")} for node, each in pairs]
    links = [_named(link) if isinstance(link, list) else link for link in links]
    if not all(isinstance(link, dict) for link in links):
        raise file.error(f"each of the {kind} must be an object with a source and a target")
    directed = value.get("directed", not any("target" in link for link in links[:1]))
    return read_graph(file, nodes, _by_main_addresses(nodes, links), options, undirected=not directed)


def _by_main_addresses(nodes: list[dict[str, Any]], links: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A link of NetJSON may name a node by one of its `local_addresses`, if no other node has that address."""
    owners: dict[str, set[str]] = {}
    for node in nodes:
        addresses = node.get("local_addresses")
        for address in addresses if isinstance(addresses, list) else ():
            owners.setdefault(str(address), set()).add(str(node.get("id")))
    ids = {str(node.get("id")) for node in nodes}
    main = {address: min(own) for address, own in owners.items() if len(own) == 1 and address not in ids}

    def renamed(link: dict[str, Any]) -> dict[str, Any]:
        return link | {end: main.get(str(link[end]), link[end]) for end in ("source", "target") if end in link}

    return list(map(renamed, links)) if main else links


def _is_point(node: Any) -> bool:
    return isinstance(node, list) and all(isinstance(part, int | float) for part in node)


def _named(link: list[Any]) -> dict[str, Any]:
    """[a, b, 7] and [a, b, {"weight": 7}], which is how networkx lists edges."""
    fields = dict(zip(("source", "target", "weight"), link, strict=False))
    own = fields.pop("weight") if isinstance(fields.get("weight"), dict) else {}
    return fields | own
