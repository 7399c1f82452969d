"""Plans of powers or of dBm settings, as JSON or CSV: ours to write, anyone's to read.

A CSV cell that a spreadsheet would run as a formula gets a leading apostrophe. In a plan of dBm, a node is silent if
its value is empty, `off`, null or NaN. The output of `solve --json` is a plan too.
"""

import csv
import json
import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mpmbench.formats.parsing.values import PARSED_MAX_BYTES, load_json
from mpmbench.formats.tables.delimited import delimited_rows
from mpmbench.formats.tables.numbers import is_missing, is_number, numeric_columns
from mpmbench.formats.tables.rows import Row
from mpmbench.hooks import InputFile, ReadOptions
from mpmbench.outputs import save, writing_text
from mpmbench.problem import MAX_NODES, Floats, Instance
from mpmbench.problem.plan import Plan

PLAN_SUFFIXES = (".json", ".csv")
_FORMULA = re.compile(r"\s*'*[=+\-@]|[\t\r]")


class Quantity(NamedTuple):
    """What a plan gives for each node: a power, or a radio's setting."""

    name: str  # of its column, and of its field in JSON
    plural: str  # the name of a JSON list of them
    silent: float | None  # its value for a node that does not send
    hint: str  # for the error in a plan that seems to hold the other quantity

    def admits(self, value: Any) -> bool:
        return type(value) in (int, float) or value is self.silent  # True is an int, but no power

    def is_silence(self, cell: str) -> bool:
        """0 dBm is a setting, so a plan of settings needs another way to say that a node does not send."""
        return self.silent is None and (is_missing(cell) or cell.lower() == "off")


POWER = Quantity("power", "powers", 0.0, " (a plan in dBm needs --radio)")
DBM = Quantity("dbm", "dbm", None, " (with --radio a plan holds settings, not powers)")


def spreadsheet_text(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula; a leading apostrophe keeps it text."""
    return f"'{text}" if _FORMULA.match(text) else text


def plan_rows(plan: Plan, powers: Floats) -> list[dict[str, Any]]:
    """For each node: its label, its role, its power, and the node it hears the message from."""
    instance = plan.instance
    roles = np.where(powers > 0, "relay", "idle").astype(object)
    roles[instance.destinations] = "destination"
    roles[instance.source] = "source"
    senders = [None if parent < 0 else instance.labels[parent] for parent in plan.tree.parent]
    columns = zip(instance.labels, roles, powers.tolist(), senders, strict=True)
    return [dict(zip(("id", "role", "power", "hears"), row, strict=True)) for row in columns]


def write_plan(path: Path, rows: list[dict[str, Any]], facts: dict[str, Any]) -> None:
    """The rows, one for each node. Only JSON has room for the facts."""
    if path.suffix.lower() == ".json":
        document = {"format": "mpm-plan", "version": 1, **facts, "nodes": rows}
        save(path, json.dumps(document, indent=1) + "\n")
        return
    with writing_text(path) as stream:
        writer = csv.DictWriter(stream, rows[0], quoting=csv.QUOTE_NONNUMERIC)
        writer.writeheader()
        for row in rows:
            writer.writerow(row | {key: spreadsheet_text(row[key] or "") for key in ("id", "hears")})


def read_plan(path: str | Path, instance: Instance, quantity: Quantity = POWER) -> list[Any]:
    """The values in node order. In a plan that goes by labels, a node that is left out is silent."""
    file = InputFile(path)
    file.check_size(PARSED_MAX_BYTES)
    if file.extension == ".json" or file.head.lstrip().startswith(("{", "[")):
        return _json_plan(file, instance, quantity)
    return _table_plan(file, instance, quantity)


def _json_plan(file: InputFile, instance: Instance, quantity: Quantity) -> list[Any]:
    """A plan as `write_plan` gives it, an object from labels to values, or a list of values."""
    document = load_json(file, file.text())
    name = quantity.name
    if isinstance(document, dict) and isinstance(nodes := document.get("nodes"), list):
        if not all(isinstance(node, dict) and {"id", name} <= node.keys() for node in nodes):
            raise file.error(f"each entry of nodes needs the fields id and {name}{quantity.hint}")
        return _in_node_order(file, instance, quantity, [(str(node["id"]), node[name], None) for node in nodes])
    values = document.get(quantity.plural, document) if isinstance(document, dict) else document
    if isinstance(values, dict) and not any(isinstance(value, list | dict) for value in values.values()):
        return _in_node_order(file, instance, quantity, [(label, value, None) for label, value in values.items()])
    if not isinstance(values, list) or not all(map(quantity.admits, values)):
        shapes = "a list of numbers in node order, or an object from labels to numbers"
        raise file.error(f"{quantity.plural} must be {shapes}{quantity.hint}")
    return values


def _table_plan(file: InputFile, instance: Instance, quantity: Quantity) -> list[Any]:
    """One column of values in node order, or labels and values. More than two columns need a header."""
    most_rows = MAX_NODES + 1  # with the header
    rows = list(islice(delimited_rows(file, ReadOptions()), most_rows + 1))
    if len(rows) > most_rows:
        raise file.error(f"more rows than the limit of {MAX_NODES:,} nodes", rows[-1].line)
    if not rows:
        raise file.error("the plan is empty")

    width = len(rows[0].cells)
    column = width - 1
    starts_with_a_value = is_number(rows[0].cells[-1]) or quantity.is_silence(rows[0].cells[-1])
    if width > 2 or not starts_with_a_value:
        column = _column_of_values(file, rows.pop(0), quantity)
    for row in rows:
        if len(row.cells) != width:
            raise file.error(f"the row has {len(row.cells)} cells, not {width}", row.line)

    sending = [row for row in rows if not quantity.is_silence(row.cells[column])]
    numbers = iter(numeric_columns(file, sending, {quantity.name: column}, ReadOptions())[:, 0].tolist())
    values = [None if quantity.is_silence(row.cells[column]) else next(numbers) for row in rows]
    if width == 1:
        return values
    label_column = 1 if column == 0 else 0
    entries = [(row.cells[label_column], value, row.line) for row, value in zip(rows, values, strict=True)]
    return _in_node_order(file, instance, quantity, entries)


def _column_of_values(file: InputFile, header: Row, quantity: Quantity) -> int:
    """The column called `power`, or else the one with that in its name."""
    names = [cell.lower() for cell in header.cells]
    exact = [k for k, name in enumerate(names) if name == quantity.name]
    columns = exact or [k for k, name in enumerate(names) if quantity.name in name]
    if len(columns) != 1:
        raise file.error(f"the header needs exactly one column named {quantity.name}{quantity.hint}", header.line)
    return columns[0]


def _in_node_order(
    file: InputFile, instance: Instance, quantity: Quantity, entries: Sequence[tuple[str, Any, int | None]]
) -> list[Any]:
    """The value of each node, from entries of a label, a value and a line."""
    places = {spelling: k for k, label in enumerate(instance.labels) for spelling in (spreadsheet_text(label), label)}
    values: dict[int, Any] = {}
    for label, value, line in entries:
        if label not in places:
            raise file.error(f"the instance has no node {label!r:.40}", line)
        if places[label] in values or not quantity.admits(value):
            raise file.error(f"node {label} is listed twice, or its {quantity.name} is not a number", line)
        values[places[label]] = value
    return [values.get(node, quantity.silent) for node in range(instance.n)]
