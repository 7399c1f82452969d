"""Nodes that a document holds outside the part that was read."""

import re
from typing import Any

import numpy as np

from mpmbench.formats.data.nodelink import keyed_nodes
from mpmbench.formats.data.parts import Search
from mpmbench.formats.tables.columns import role_of, word
from mpmbench.formats.tables.records import flatten
from mpmbench.hooks import InputFile, ReadOptions
from mpmbench.problem import Instance

_LONE_NODE = re.compile("(?:gateway|gw|sink|bs|base|basestation|source|root|coordinator)(?:pos|position|location)?")
_NODE_LIST = re.compile(".*(?:node|sensor|mote|device|gateway|station|host|router|sink|relay)s")


def holder_of_more_nodes(file: InputFile, beside: dict[str, Any], instance: Instance) -> str | None:
    """The first of these fields that shows the instance to lack a node."""
    by_word = {word(key): value for key, value in beside.items()}
    for key, value in beside.items():
        name = word(key)
        twin = by_word.get(name.replace("x", "y")) if "x" in name else None
        if twin is not None and _LONE_NODE.fullmatch(name.replace("x", "")):  # sink_x and sink_y
            holds_more = _stands_apart(file, {"x": value, "y": twin}, instance)
        elif _LONE_NODE.fullmatch(name):
            holds_more = _stands_apart(file, value, instance)
        elif isinstance(value, list | dict | np.ndarray):
            is_longer = len(value) > instance.n and "left out" not in file.notes
            is_named = bool(_NODE_LIST.fullmatch(name))
            is_placed = _has_coordinates(value) or (twin is not None and len(name) <= 2)  # XR and YR
            holds_more = (is_named and is_placed) or (is_longer and (is_named or is_placed))
        else:
            continue
        if holds_more:
            return key
    return None


def _stands_apart(file: InputFile, node: Any, instance: Instance) -> bool:
    """Whether it has a position, and no node of the instance stands there."""
    search = Search(InputFile(file.path), ReadOptions())  # on a file of its own, so that it leaves no notes
    if not search.is_node(node):
        return False
    own = search.read_records(keyed_nodes({"node": node})).instance.coordinates
    places = [] if instance.coordinates is None else instance.coordinates[:, :2].tolist()
    return own is not None and own[0, :2].tolist() not in places


def _has_coordinates(items: Any) -> bool:
    """Whether its first object has a latitude, or twin fields such as px and py."""
    first = next(iter(items.values() if isinstance(items, dict) else items), None)
    names = {word(name.rpartition(".")[2]) for name in flatten(first)} if isinstance(first, dict) else set()
    return any(role_of(name) == "lat" or ("x" in name and name.replace("x", "y") in names) for name in names)
