"""Power plans as JSON or CSV: ours to write, anyone's to read."""

import csv
import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from mpmbench.formats.common import load_json
from mpmbench.formats.tables.delimited import delimited_rows
from mpmbench.formats.tables.numbers import is_number, numeric_columns
from mpmbench.hooks import InputFile, ReadOptions
from mpmbench.problem import MAX_NODES, Floats, Instance
from mpmbench.problem.verification import parents

PLAN_SUFFIXES = (".json", ".csv")
_FORMULA = re.compile(r"\s*'*[=+\-@]|[\t\r]")


def spreadsheet_text(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula; a leading apostrophe keeps it text."""
    return f"'{text}" if _FORMULA.match(text) else text


def plan_rows(instance: Instance, powers: Floats) -> list[dict[str, Any]]:
    """For each node: its label, its role, its power, and the node it hears the message from."""
    roles = np.where(powers > 0, "relay", "idle").astype(object)
    roles[instance.destinations], roles[instance.source] = "destination", "source"
    senders = [None if parent < 0 else instance.labels[parent] for parent in parents(instance, powers)]
    columns = zip(instance.labels, roles, powers.tolist(), senders, strict=True)
    return [dict(zip(("id", "role", "power", "hears"), row, strict=True)) for row in columns]


def write_plan(path: Path, instance: Instance, powers: Floats, facts: dict[str, Any]) -> None:
    rows = plan_rows(instance, powers)
    if path.suffix.lower() == ".json":
        document = {"format": "mpm-plan", "version": 1, **facts, "powers": powers.tolist(), "nodes": rows}
        path.write_text(json.dumps(document, indent=1) + "\n", encoding="utf-8")
        return
    with path.open("w", newline="", encoding="utf-8", errors="replace") as stream:
        writer = csv.DictWriter(stream, rows[0], quoting=csv.QUOTE_NONNUMERIC)
        writer.writeheader()
        for row in rows:
            writer.writerow(row | {key: spreadsheet_text(row[key] or "") for key in ("id", "hears")})


def read_plan(path: str | Path, instance: Instance) -> Any:
    """The powers in node order. In a plan that goes by labels, a node that is left out is silent."""
    file = InputFile(path)
    file.check_size(2**27)
    is_json = file.extension == ".json" or file.head.lstrip().startswith(("{", "["))
    return _json_plan(file, instance) if is_json else _table_plan(file, instance)


def _json_plan(file: InputFile, instance: Instance) -> Any:
    document = load_json(file, file.text())
    if isinstance(document, dict) and isinstance(nodes := document.get("nodes"), list):
        if not all(isinstance(node, dict) and {"id", "power"} <= node.keys() for node in nodes):
            raise file.error("each entry of nodes needs an id and a power")
        return _in_node_order(file, instance, [(str(node["id"]), node["power"], None) for node in nodes])
    powers = document.get("powers", document) if isinstance(document, dict) else document
    if isinstance(powers, dict):
        return _in_node_order(file, instance, [(label, power, None) for label, power in powers.items()])
    if not isinstance(powers, list) or not all(type(power) in (int, float) for power in powers):
        raise file.error("powers must be a list of numbers in node order, or an object from labels to numbers")
    return powers


def _table_plan(file: InputFile, instance: Instance) -> Any:
    rows = []
    for row in delimited_rows(file, ReadOptions()):
        rows.append(row)
        if len(rows) > MAX_NODES + 1:
            raise file.error(f"more rows than the limit of {MAX_NODES:,} nodes", row.line)
    if not rows:
        raise file.error("the plan is empty")
    column, width = len(rows[0].cells) - 1, len(rows[0].cells)
    if not is_number(rows[0].cells[-1]) or width > 2:
        named = [k for k, name in enumerate(rows[0].cells) if "power" in name.lower()]
        if len(named) != 1:
            raise file.error("the header needs exactly one column named power", rows[0].line)
        column, rows = named[0], rows[1:]
    for row in rows:
        if len(row.cells) != width:
            raise file.error(f"the row has {len(row.cells)} cells, not {width}", row.line)
    powers = numeric_columns(file, rows, {"power": column}, ReadOptions())[:, 0].tolist()
    if width == 1:
        return powers
    labels = [row.cells[0 if column else 1] for row in rows]
    return _in_node_order(file, instance, list(zip(labels, powers, (row.line for row in rows), strict=True)))


def _in_node_order(file: InputFile, instance: Instance, entries: list[tuple[str, Any, int | None]]) -> list[Any]:
    places = {spelling: k for k, label in enumerate(instance.labels) for spelling in (spreadsheet_text(label), label)}
    powers: dict[int, Any] = {}
    for label, power, line in entries:
        if label not in places:
            raise file.error(f"the instance has no node {label!r:.40}", line)
        if places[label] in powers or type(power) not in (int, float):
            raise file.error(f"node {label} is listed twice, or its power is not a number", line)
        powers[places[label]] = power
    return [powers.get(node, 0.0) for node in range(instance.n)]
