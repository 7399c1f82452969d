"""GraphML and GML, through networkx."""

import re
import warnings
from collections.abc import Callable
from itertools import islice
from typing import Any

from mpmbench.formats.parsing.markup import DECLARATION, elements, has_root
from mpmbench.formats.parsing.values import PARSED_MAX_BYTES, too_many_nodes
from mpmbench.formats.site import Site, SiteReader
from mpmbench.formats.tables.graph import read_graph
from mpmbench.hooks import Format, InputFile, ReadOptions
from mpmbench.problem import MAX_NODES

_GML_NODE = re.compile(r"\bnode\s*\[")
_GML_START = re.compile(r'(?:\s|#[^\n]*|(?!graph\b)\w+[ \t]+(?:"[^"]*"|[\d.]+))*+graph\s*\[')


def read_graphml(file: InputFile, options: ReadOptions) -> Site:
    import networkx as nx

    ids: set[str | None] = set()
    for line, _, node in elements(file, "node"):  # networkx has no limits, and merges or drops these without a word
        if node.get("id") in ids or node.find("graph") is not None:
            raise file.error(f"the node {node.get('id')!r:.40} is repeated, or holds a graph of its own", line)
        ids.add(node.get("id"))
        if len(ids) > MAX_NODES:
            raise too_many_nodes(file, line)
    text = DECLARATION.sub("", file.text())
    graph = _parsed(file, "GraphML", lambda: nx.parse_graphml(text, force_multigraph=True))
    if not ids <= set(graph) or len(graph) > len(ids):
        raise file.error("the file holds several graphs, or an edge to a node that it does not list")
    return _site(file, graph, "id", options)


def read_gml(file: InputFile, options: ReadOptions) -> Site:
    import networkx as nx

    text = file.text()
    if next(islice(_GML_NODE.finditer(text), MAX_NODES, None), None):
        raise too_many_nodes(file)
    if "multigraph" not in text and (start := _GML_START.match(text)):  # others do not declare parallel edges
        text = f"{start[0]} multigraph 1 {text[start.end() :]}"
    graph = _parsed(file, "GML", lambda: nx.parse_gml(text, label=None))
    labels = {str(label) for _, label in graph.nodes(data="label") if label not in (None, "")}
    return _site(file, graph, "label" if len(labels) == len(graph) else "id", options)


def _parsed(file: InputFile, kind: str, parse: Callable[[], Any]) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about ports and keys without a type
            return parse()
    except RecursionError:
        raise file.error(f"the {kind} is nested too deeply") from None
    except Exception as error:  # networkx lets the errors of XML and of its conversions through
        raise file.error(f"not readable as {kind}: {error!s:.200}") from None


def _site(file: InputFile, graph: Any, label: str, options: ReadOptions) -> Site:
    usual_node, usual_edge = (_object(graph.graph.get(name)) for name in ("node_default", "edge_default"))
    nodes = [usual_node | fields | {"id": node} for node, fields in graph.nodes(data=True)]
    links = (usual_edge | fields | {"source": a, "target": b} for a, b, fields in graph.edges(data=True))
    return read_graph(file, nodes, links, options, label=label, undirected=not graph.is_directed())


def _object(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


FORMATS = [
    Format(name, SiteReader(read), (f".{name}",), recognizes=start.match, max_bytes=PARSED_MAX_BYTES)
    for name, read, start in (("graphml", read_graphml, has_root("graphml")), ("gml", read_gml, _GML_START))
]
