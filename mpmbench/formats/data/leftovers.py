"""Nodes that a document holds outside the part that was read."""

import re
from typing import Any

import numpy as np

from mpmbench.formats.data.grids import is_vector
from mpmbench.formats.data.nodelink import keyed_nodes
from mpmbench.formats.data.parts import Search
from mpmbench.formats.tables.columns import word
from mpmbench.formats.tables.points import is_point_name
from mpmbench.hooks import InputFile, ReadOptions
from mpmbench.problem import InputError, Instance

_LONE_NODE = re.compile("(?:gateway|gw|sink|bs|base|basestation|source|root|coordinator)(?:pos|position|location)?")
_NODE_LIST = re.compile("(?:node|sensor|mote|device|gateway|station|host|router|sink|relay)s$")


def holder_of_more_nodes(file: InputFile, beside: dict[str, Any], instance: Instance) -> str | None:
    """The first of these fields that shows the instance to lack a node.

    It is named like nodes or is longer than the instance, and has a position at which no node of the instance stands.
    """
    search = Search(InputFile(file.path), ReadOptions(id_column="none"))  # a file of its own keeps its notes apart
    by_word = {word(key): value for key, value in beside.items()}
    for key in beside:
        name, items = _items(word(key), by_word)
        is_named = _LONE_NODE.fullmatch(name) or _NODE_LIST.search(name)
        is_longer = len(items) > instance.n and "left out" not in file.notes
        if not len(items) or not (is_named or is_longer):
            continue
        # Rows of numbers may be links or readings, so only their name makes them points
        may_be_nodes = not search.is_link(items[0]) if isinstance(items[0], dict) else is_named or is_point_name(name)
        if not (may_be_nodes and search.is_node(items[0])):
            if is_longer and _NODE_LIST.match(name):  # their names alone
                return key
        elif _any_apart(search, items, instance):
            return key
    return None


def _items(name: str, fields: dict[str, Any]) -> tuple[str, Any]:
    """A field's name and what it lists. Twins such as `sinkx` and `sinky`, or `xr` and `yr`, list points together."""
    value, stem = fields[name], name.replace("x", "")
    twin: Any = fields.get(name.replace("x", "y")) if "x" in name else None
    if is_vector(value) and is_vector(twin):
        return stem, [{"x": x, "y": y} for x, y in zip(value, twin, strict=False)]
    if _LONE_NODE.fullmatch(stem):
        return stem, [value if twin is None else {"x": value, "y": twin}]
    if isinstance(value, dict):
        return name, list(value.values())
    return name, value if isinstance(value, list | np.ndarray) else []


def _any_apart(search: Search, nodes: Any, instance: Instance) -> bool:
    try:
        own = search.read_records(keyed_nodes({str(k): node for k, node in enumerate(nodes)})).instance.coordinates
    except InputError:  # they have positions, but not ones that can be compared
        return True
    if own is None or instance.coordinates is None:
        return own is not None
    return not set(map(tuple, own[:, :2])) <= set(map(tuple, instance.coordinates[:, :2]))
