"""Tables with a row for each node and its position, on a plane or in degrees.

- A row may end before columns that are not used. It is refused if a column that is used could have slid.
- Numbers under `x` and `y`, or under no header, are a plane even if they look like degrees. A note says so.
- A point may be one cell, `POINT (3 4)` or `(3, 4)`. If it looks like degrees, it needs `SRID=4326;` or `--columns`.
- Failing other positions, LEACH's `xd` and `yd` are x and y, and Meshtastic's `latitudeI` and `longitudeI` are degrees
  times 10^7.
- Sites that a column `site` or `testbed` names are refused if they lie over each other, since each then seems to have
  its own origin. `--columns x=NAME,y=NAME` says that they share one.
- A node without a position is left out, and so is one at latitude and longitude 0, 0 if the others lie far from there.
  Having one coordinate of two is an error, and so is a position in other columns than the rest have.
"""

import re
from collections import Counter
from collections.abc import Mapping
from functools import partial
from itertools import compress, islice
from typing import Any

import numpy as np

from mpmbench.formats.parsing.values import too_many_nodes
from mpmbench.formats.site import Site
from mpmbench.formats.tables.choice import Reading
from mpmbench.formats.tables.columns import (
    AXES,
    ENDS,
    LINK_ROLES,
    METRES,
    PLANE,
    SPHERE,
    is_placeholder,
    requested,
    role_of,
    usual_name,
)
from mpmbench.formats.tables.degrees import (
    check_degrees,
    could_be_degrees,
    in_decimal_degrees,
    lacks_a_fix,
    steps_per_degree,
)
from mpmbench.formats.tables.figures import why_unusable
from mpmbench.formats.tables.headerless import position_layouts
from mpmbench.formats.tables.measures import WEIGHT_FLAGS
from mpmbench.formats.tables.nodes import Nodes
from mpmbench.formats.tables.numbers import is_missing, is_number, numeric_columns
from mpmbench.formats.tables.points import is_point_name, point_in
from mpmbench.formats.tables.rows import Row
from mpmbench.formats.tables.table import Table
from mpmbench.problem import MAX_NODES, Floats
from mpmbench.problem.errors import InputError, listed

_TESTBED_HOST = re.compile(r"[a-z][\w-]*-\d+\.([a-z]+)\..+")  # m3-1.lille.iot-lab.info
_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)


def position_readings(table: Table) -> list[Reading]:
    """Positions by the header's names or the flags. Without either, every way to explain all columns of numbers."""
    header = table.header
    names_links = header.offers(*ENDS) or "from" in header.roles
    if names_links and not header.has_any(*AXES):  # the x and y of `from,to,power,x,y` are one end's
        return []
    if has_positions(table):
        return [Reading("positions", "", partial(read_positions, table), certain=True)]

    # Columns are guessed only if nothing has been said about them. `id,p,q` may hold anything; `mote,V1,V2` may not.
    numeric = table.numeric_columns()
    named = [k for k in numeric if not is_placeholder(header.names[k])]
    only_ids_are_named = named == numeric[:1] and len(numeric) > 1
    if header.has_any(*AXES, *LINK_ROLES) or (named and not only_ids_are_named):
        raise _no_coordinates(table)
    layouts = [] if table.options.values else position_layouts(table, numeric)  # --values is about links
    if not layouts:
        cause = f"no header names the columns, and {len(numeric)} of them hold numbers"
        examples = "--columns id,x,y or --columns x,y,z or --columns from,to,power (or distance, rssi, snr, pdr)"
        raise table.file.error(f"{cause}; name them in order, as in {examples}", header.line)
    return [
        Reading(f"positions as {', '.join(roles)}", header.flag(roles), partial(read_positions, table, roles))
        for roles in layouts
    ]


def has_positions(table: Table) -> bool:
    return table.header.offers(*PLANE) or table.header.offers(*SPHERE)


def read_positions(table: Table, roles: dict[str, int] | None = None) -> Site:
    """The nodes that have a position. `roles` are columns that were guessed, in addition to those that are named."""
    file, header = table.file, table.header
    header.roles |= roles or {}
    axes = _choose_axes(table)
    rows = _node_rows(table, axes)
    placed = [k for k, row in enumerate(rows) if _has_position(table, row, axes)]
    if not placed:
        raise file.error("no node has a position", header.line)

    placed_rows = [rows[k] for k in placed]
    if axes == SPHERE:
        points = _coordinates(table, [in_decimal_degrees(table, row) for row in placed_rows], axes)
        points /= [steps_per_degree(header.names[header.roles[axis]]) for axis in axes]
        check_degrees(table, placed_rows, points)
        has_a_fix = ~lacks_a_fix(points)
        placed = list(compress(placed, has_a_fix))
        points = points[has_a_fix]
        metres = 1.0
    else:
        points = _coordinates(table, placed_rows, axes)
        _refuse_several_origins(table, placed_rows, points)
        metres = _plane_unit(table, axes, points)

    nodes = Nodes(table, rows, left_out=frozenset(range(len(rows))) - set(placed))
    file.note("columns", header.describe())
    return nodes.with_positions(points, metres, geographic=axes == SPHERE)


def testbed_site(node: Mapping[str, Any]) -> str:
    """The site of a node of IoT-LAB, whose x and y start from that site's own origin. Empty for any other node."""
    if "x" not in node:
        return ""
    if "site" in node and node.keys() & {"network_address", "archi"}:
        return str(node["site"])
    hosts = (str(value) for key, value in node.items() if key == "network_address" or ".iot-lab.info" in str(value))
    host = _TESTBED_HOST.fullmatch(next(hosts, ""))
    return host[1] if host else ""


def _no_coordinates(table: Table) -> InputError:
    names = table.header.titles(range(len(table.header.names)))
    advice = "name them with --columns x=NAME,y=NAME"
    if cause := why_unusable(table.header):
        advice += f". If these are links: {cause}"
    else:
        advice += f", or a list of links with --columns from=NAME,to=NAME and {WEIGHT_FLAGS}"
    return table.file.error(f"cannot tell the coordinates among {names}; {advice}", table.header.line)


def _choose_axes(table: Table) -> tuple[str, ...]:
    header = table.header
    axes = header.choose(PLANE, SPHERE)
    if axes is None:
        raise _no_coordinates(table)
    if axes == SPHERE:
        return SPHERE
    if {header.unit(axis) for axis in axes} == {"deg"}:  # `x (deg),y (deg)`
        header.roles["lon"] = header.roles.pop("x")
        header.roles["lat"] = header.roles.pop("y")
        return SPHERE
    header.adopt("z")
    if "z" in header.roles and all(map(is_missing, table.column(header.roles["z"]))):
        del header.roles["z"]
    return (*PLANE, "z") if "z" in header.roles else PLANE


def _node_rows(table: Table, axes: tuple[str, ...]) -> list[Row]:
    rows = list(islice(table.rows(*axes), MAX_NODES + 1))
    if len(rows) > MAX_NODES:
        raise too_many_nodes(table.file, rows[-1].line)
    if not rows:
        raise table.file.error("there are no rows under the header", table.header.line)
    return rows


def _has_position(table: Table, row: Row, axes: tuple[str, ...]) -> bool:
    """Whether the row has a coordinate. If not, it must have none in other columns, unless the user chose the axes.

    Under `id,x,y,lat,lon`, the node `b,,,52,9` does have a position, and leaving it out would change the answer.
    """
    header = table.header
    if not all(is_missing(row.cells[header.roles[axis]]) for axis in axes[:2]):
        return True
    if axes[0] in requested(table.options):
        return False
    for k in header.free():
        name, cell = usual_name(header.meanings[k]), row.cells[k]
        is_coordinate = role_of(name) in (*PLANE, *SPHERE) and is_number(cell)
        is_point = is_point_name(name) and point_in(cell)
        if is_coordinate or is_point:
            flag = ",".join(f"{axis}={header.title(header.roles[axis])}" for axis in axes)
            cause = f"this node has its position under {header.title(k)}, unlike the others"
            raise table.file.error(f"{cause}; give all in one way, or leave it out with --columns {flag}", row.line)
    return False


def _coordinates(table: Table, rows: list[Row], axes: tuple[str, ...]) -> Floats:
    """A row of coordinates for each node. A spreadsheet's last row `Total,4,5` is refused if it holds their sums."""
    header = table.header
    columns = {header.title(header.roles[axis]): header.roles[axis] for axis in axes}
    points = numeric_columns(table.file, rows, columns, table.options)
    if any(map(_TOTAL.fullmatch, rows[-1].cells)) and np.allclose(points[:-1].sum(axis=0), points[-1], rtol=1e-3):
        raise table.file.error("this row holds the sums of the columns and is no node; delete it", rows[-1].line)
    return points


def _refuse_several_origins(table: Table, rows: list[Row], points: Floats) -> None:
    """Refuse the nodes of several sites that each measure from their own corner, and so only seem to be neighbours.

    IoT-LAB's sites are known to do so. Others, in a column `site` or `testbed`, show it by lying over each other.
    """
    if "x" in requested(table.options):
        return
    sites = {testbed_site(dict(zip(table.header.meanings, row.cells, strict=True))) for row in rows}
    columns = table.header.called("site") + table.header.called("testbed")
    if len(sites) == 1 and columns:
        sites = _overlapping([row.cells[columns[0]] for row in rows], points)
    if len(sites) > 1:
        cause = f"the sites {listed(sorted(sites))} seem each to have their own origin"
        raise table.file.error(f"{cause}; keep the nodes of one, or give --columns x=NAME,y=NAME if they share it")


def _overlapping(site_of_node: list[str], points: Floats) -> set[str]:
    """The named sites of three nodes or more whose bounding box meets another's."""
    sites = [name for name, count in Counter(site_of_node).items() if name and count > 2]
    names = np.array(site_of_node)
    lows = np.array([points[names == site].min(axis=0) for site in sites])
    highs = np.array([points[names == site].max(axis=0) for site in sites])

    def boxes_met(k: int) -> int:
        return int(((lows <= highs[k]) & (lows[k] <= highs)).all(axis=1).sum())

    return {site for k, site in enumerate(sites) if boxes_met(k) > 1}  # each meets itself


def _plane_unit(table: Table, axes: tuple[str, ...], points: Floats) -> float:
    """The coordinates' unit in metres."""
    units = {table.header.unit(axis) for axis in axes} - {""}
    if len(units) > 1:
        cause = f"the coordinates have different units ({listed(sorted(units))}); convert them"
        raise table.file.error(cause, table.header.line)
    if units:
        return METRES.get(units.pop(), 1.0)
    if "x" not in requested(table.options) and could_be_degrees(points):
        _warn_of_degrees(table, points)
    return 1.0


def _warn_of_degrees(table: Table, points: Floats) -> None:
    """`X,Y / 9.8627,52.6487` is a plane, with a note. Whole points mostly come from a GIS, so there it is refused."""
    header = table.header

    def name_for_flag(axis: str) -> str:
        column = header.roles[axis]
        return str(column + 1) if is_placeholder(header.names[column]) else header.names[column]

    x, y = map(name_for_flag, PLANE)
    advice = f"--columns lon={x},lat={y} (or the reverse) reads them as longitude and latitude"
    if header.spread and could_be_degrees(points, clearance=5):
        plane = f"--columns x={x},y={y} as a plane"
        raise table.file.error(f"the points look like degrees, but do not say so; {advice}, and {plane}")
    table.file.note("distances", f"measured on a plane, though the coordinates look like degrees; {advice}")
