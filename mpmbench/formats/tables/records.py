"""Tables from records: the nodes and links of formats that name their fields."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from itertools import islice
from typing import Any

import numpy as np

from mpmbench.formats.parsing.values import DEEPEST, too_many_nodes
from mpmbench.formats.tables.columns import AXES, MEASURES, ROLES, requested, role_of
from mpmbench.formats.tables.rows import Row, peek
from mpmbench.formats.tables.table import Table
from mpmbench.hooks import InputFile, ReadOptions
from mpmbench.problem import MAX_NODES

Record = tuple[int, Mapping[str, Any]]
"""Fields, which may be nested, and their line or place in the file."""

_LISTS = (list, tuple, np.ndarray)
_MOST_FIELDS = 200  # fields beyond these are kept only if their names mean something


def node_table(
    file: InputFile, records: Iterable[Record], options: ReadOptions, given: Mapping[str, str] | None = None
) -> Table:
    """As `record_table`, but too many nodes are refused before the rest is read."""
    first = list(islice(records, MAX_NODES + 1))
    if len(first) > MAX_NODES:
        raise too_many_nodes(file, first[-1][0])
    if not first:
        raise file.error("there are no nodes in it")
    return record_table(file, first, options, given)


def places_table(file: InputFile, records: Iterable[Record], options: ReadOptions) -> Table:
    """Marks on a map, with a `name`, `lon` and `lat`. Their names are captions: labels only if each has its own."""
    first = list(islice(records, MAX_NODES + 1))
    names = {cell_text(fields["name"]) for _, fields in first} - {""}
    given = {"lon": "lon", "lat": "lat"} | ({"id": "none"} if 0 < len(names) < len(first) else {})
    return node_table(file, first, options, given)


def record_table(
    file: InputFile,
    records: Iterable[Record],
    options: ReadOptions,
    given: Mapping[str, str] | None = None,
    roles: Collection[str] = ROLES,
) -> Table:
    """`given` names the columns that the format vouches for, by role. The flags overrule it, for these `roles`."""
    head, flat = peek(((place, flatten(record)) for place, record in records), MAX_NODES + 1)
    flags = {role: name for role, name in requested(options).items() if role in roles}
    meanings = field_meanings(dict.fromkeys(name for _, fields in head for name in fields))
    wanted = {role: name for role, name in (given or {}).items() if name in meanings or name == "none"}
    for rivals in (AXES, MEASURES):
        if flags.keys() & set(rivals):
            wanted = {role: name for role, name in wanted.items() if role not in rivals}
    wanted = {role: name for role, name in wanted.items() if name not in flags.values()} | flags
    telling = [name for name in list(meanings)[_MOST_FIELDS:] if name in wanted.values() or role_of(meanings[name])]
    names = list(meanings)[:_MOST_FIELDS] + telling[:_MOST_FIELDS]
    rows = (Row(place, [fields.get(name, "") for name in names]) for place, fields in flat)
    return Table(file, options, names, rows, wanted=wanted, meanings=[meanings[name] for name in names])


def flatten(record: Mapping[str, Any], prefix: str = "", depth: int = 0) -> dict[str, str]:
    """Cells by dotted names. Of lists, only those as short as a point are kept."""
    cells: dict[str, str] = {}
    for key, value in record.items():
        if isinstance(value, dict) and str(value.get("type")) == "Point" and "crs" not in value:  # GeoJSON, so degrees
            cells[f"{prefix}{key}"] = "SRID=4326;POINT " + cell_text(value.get("coordinates")).replace(",", "")
        elif isinstance(value, dict):
            cells |= flatten(value, f"{prefix}{key}.", depth + 1) if depth < DEEPEST else {}
        elif value is not None and (not isinstance(value, _LISTS) or len(value) in (2, 3)):
            cells[f"{prefix}{key}"] = cell_text(value)
    return cells | _first_antenna(record, cells, prefix, depth)


def _first_antenna(record: Mapping[str, Any], cells: Mapping[str, str], prefix: str, depth: int) -> dict[str, str]:
    """The Things Stack gives a gateway no position of its own, but a list of antennas that have one."""
    antennas = record.get("antennas")
    if not isinstance(antennas, list) or depth >= DEEPEST:
        return {}
    if any(role_of(name.rpartition(".")[2]) in AXES for name in cells):
        return {}
    places = [each["location"] for each in antennas if isinstance(each, dict) and each.get("location")]
    return flatten({"location": places[0]}, f"{prefix}antennas.", depth + 1) if places else {}


def cell_text(value: Any) -> str:
    if isinstance(value, _LISTS):
        parts = ["..." if isinstance(part, (*_LISTS, dict)) else cell_text(part) for part in value[:4]]
        return f"({', '.join(parts)})" if any(parts) else ""
    value = value.item() if isinstance(value, np.generic) else value
    return "" if value is None else (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()


def field_meanings(names: Collection[str]) -> dict[str, str]:
    """A nested field means what its own name says, unless its object shares a name with another: speed.x, place.x."""
    paths = {name: name.rpartition(".") for name in names}
    uses = Counter(leaf for _, _, leaf in paths.values() if role_of(leaf) or leaf == "id")
    shared = {parent for parent, _, leaf in paths.values() if uses[leaf] > 1 and (leaf != "id" or role_of(parent))}
    return {
        name: f"{parent.rpartition('.')[2]} {leaf}".strip() if parent in shared else leaf
        for name, (parent, _, leaf) in paths.items()
    }
