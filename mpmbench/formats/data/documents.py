"""Finding the nodes or links in nested data, as JSON, .npz and .mat files hold it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from mpmbench.formats.data.grids import is_grid, is_vector, read_grid
from mpmbench.formats.data.nodelink import is_node_link, keyed_nodes, read_node_link
from mpmbench.formats.parsing.values import DEEPEST, pick, too_many_nodes
from mpmbench.formats.site import Site
from mpmbench.formats.tables import read_table
from mpmbench.formats.tables.columns import ENDS, has_pair, requested, role_of, word
from mpmbench.formats.tables.points import in_degrees, is_point_name, point_in
from mpmbench.formats.tables.records import field_meanings, flatten, node_table, record_table
from mpmbench.hooks import InputFile, ReadOptions
from mpmbench.problem import MAX_NODES
from mpmbench.problem.errors import listed

_MOST_BRANCHES = 200
_LONE_NODES = ("gateway", "sink", "base", "basestation", "source", "root", "coordinator")
_SETTINGS = ("source", "destinations", "kappa", "max_power")
Path = tuple[str, ...]


class _Find(NamedTuple):
    path: Path
    read: Callable[[], Site]
    fields: tuple[str, ...] = ()  # those that it uses, if it uses only some of an object's


def read_document(file: InputFile, document: Any, options: ReadOptions) -> Site:
    """The one part that holds nodes with positions, links or a matrix. What lies beside it is named in a note."""
    top = document if isinstance(document, dict) else {}
    is_geographic = in_degrees(file, str(top.get("spatialReference") or top.get("crs")))  # refuses Mercator
    finds = {".".join(find.path): find for find in _Search(file, options).within(document, ())}
    if not finds:
        cause = "found no nodes with positions, no links and no matrix"
        raise file.error(f"{cause}; --columns x=NAME,y=NAME names fields, and docs/formats.md shows what is read")
    find = finds[pick(file, "part", list(finds), options)]
    if find.path:
        file.note("part", ".".join(find.path))
    used = set(find.path[:1] or find.fields or top)
    others = {key: part for key, part in top.items() if key not in used and key != "graph"}
    if large := [key for key, part in others.items() if isinstance(part, dict | list | np.ndarray)]:
        file.note("not used", listed(large))
    site = find.read()
    points = site.instance.coordinates
    if is_geographic and "spatialReference" in top and points is not None and not options.columns:  # Esri: x is east
        file.note("distances", "great-circle metres, since the spatialReference is in degrees")
        site = replace(site, instance=site.instance.replace(coordinates=points[:, :2], geographic=True))
    for name in _SETTINGS:  # a `source` in words, which is no label, says where the data comes from
        value = others.get(name)
        is_meant = value in site.instance.labels if isinstance(value, str) else not isinstance(value, dict | None)
        if is_meant and getattr(options, name) is None:
            raise file.error(f"only the native format can set {name}; give it as --{name.replace('_', '-')}")
    return site


class _Search:
    def __init__(self, file: InputFile, options: ReadOptions) -> None:
        self._file, self._options = file, options
        self._flagged = {name.casefold(): role for role, name in requested(options).items()}

    def within(self, value: Any, path: Path, beside: Mapping[str, Any] | None = None) -> list[_Find]:
        if len(path) > DEEPEST:
            raise self._file.error("the data is nested too deeply")
        if isinstance(value, np.ndarray) and value.dtype.names:
            value = {name: value[name].ravel() for name in value.dtype.names}
        if is_grid(value):
            return [_Find(path, partial(read_grid, self._file, value, "".join(path[-1:]), beside or {}, self._options))]
        if isinstance(value, dict):
            return self._in_object(value, path, beside or {})
        if isinstance(value, list) and self._are_records(value):
            return [_Find(path, partial(self._read_records, value))]
        items = value[:_MOST_BRANCHES] if isinstance(value, list) else []
        return [find for k, item in enumerate(items) for find in self.within(item, (*path, str(k)))]

    def _in_object(self, value: dict[str, Any], path: Path, beside: Mapping[str, Any]) -> list[_Find]:
        if fields := is_node_link(value):
            graph = {key: beside[key] for key in ("directed",) if key in beside} | value  # where Cytoscape has it
            return [_Find(path, partial(read_node_link, self._file, graph, self._options), fields)]
        columns = _columns(value)
        if self._name_a_pair(list(columns)):
            longest = max(map(len, columns.values()))
            used = (*(key for key in columns if len(columns[key]) == longest), "columns", "index", "data")
            return [_Find(path, lambda: self._read_records(_by_rows(self._file, columns)), used)]
        nodes = {node_id for node_id, item in islice(value.items(), MAX_NODES + 1) if self._is_node(item)}
        if len(nodes) > MAX_NODES:
            raise too_many_nodes(self._file)
        branches = islice((key for key in value if key not in nodes or len(nodes) == 1), _MOST_BRANCHES)
        finds = [find for key in branches for find in self.within(value[key], (*path, key), value)]
        if len(nodes) > 1 and not finds:
            return [_Find(path, lambda: self._read_records(keyed_nodes(value)))]
        lone = sorted(key for key in nodes if word(key) in _LONE_NODES)
        return finds + [
            _Find((*path, key), partial(self._read_records, keyed_nodes({key: value[key]}))) for key in lone
        ]

    def _is_node(self, item: Any) -> bool:
        return self._are_records([item if isinstance(item, dict) else {"pos": item}])

    def _are_records(self, items: list[Any]) -> bool:
        if not all(isinstance(item, dict) for item in items):
            return False
        cells = {name: cell for item in items[: MAX_NODES + 1] for name, cell in flatten(item).items() if cell}
        has_points = any(is_point_name(name.rpartition(".")[2]) and point_in(cell) for name, cell in cells.items())
        return has_points or self._name_a_pair(list(cells))

    def _name_a_pair(self, names: list[str]) -> bool:
        meanings = field_meanings(names)
        flagged = {self._flagged.get(name.casefold()) for name in (*meanings, *meanings.values())}
        return has_pair(flagged | set(map(role_of, meanings.values())))

    def _read_records(self, records: list[Any]) -> Site:
        if set(ENDS) <= {*map(role_of, field_meanings(flatten(records[0])).values()), *self._flagged.values()}:
            return read_table(record_table(self._file.counting("link"), enumerate(records, 1), self._options))
        given = {}
        if "network_address" in records[0]:  # IoT-LAB, where `uid` is not unique and each site has its own origin
            given["id"] = "network_address"
            if len(sites := {str(record.get("site")) for record in records}) > 1:
                self._file.note("sites", f"{listed(sorted(sites))} are taken to share one coordinate system")
        return read_table(node_table(self._file.counting("node"), enumerate(records, 1), self._options, given))


def _columns(value: dict[str, Any]) -> dict[str, Any]:
    """The fields that are columns: lists, or one of the ways in which pandas writes them."""
    if isinstance(names := value.get("columns"), list) and is_grid(value.get("data")):
        return dict(zip(map(str, names), map(list, zip(*value["data"], strict=False)), strict=False))
    cells = {key: list(item.values()) if isinstance(item, dict) else item for key, item in value.items()}
    return {key: value[key] for key in islice(value, _MOST_BRANCHES) if is_vector(cells[key]) and len(cells[key])}


def _by_rows(file: InputFile, columns: dict[str, Any]) -> list[dict[str, Any]]:
    lengths = {key: len(column) for key, column in columns.items() if role_of(key)}
    if len(set(lengths.values())) > 1:
        raise file.error(f"the lists differ in length: {listed([f'{key} has {n}' for key, n in lengths.items()])}")
    if (longest := max(lengths.values(), default=0)) > MAX_NODES and not set(ENDS) <= set(map(role_of, lengths)):
        raise too_many_nodes(file, count=longest)
    rows: dict[Any, dict[str, Any]] = {}
    for key, column in columns.items():
        if len(column) == longest or not lengths:
            for index, cell in column.items() if isinstance(column, dict) else enumerate(column):
                rows.setdefault(index, {})[key] = cell
    return [row | {"index": index} if isinstance(index, str) else row for index, row in rows.items()]
