"""Reading results that were computed elsewhere, as CSV or JSON, into typed rows."""

import contextlib
import csv
import io
import json
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple, get_args

from mpmbench.bench.record import Record, Status
from mpmbench.hooks import InputFile
from mpmbench.hooks.input_file import MAX_BYTES
from mpmbench.problem import InputError
from mpmbench.problem.errors import listed

_OTHER_NAMES = {"algo": "algorithm", "time": "seconds", "runtime": "seconds", "bound": "lower_bound"}
_WORKED_OUT_HERE = {field.name for field in fields(Record)} | {"gap_to", "labels", "notes"}
_BLANK = ("", "-", "n/a", "na", "none", "null")


class ResultRow(NamedTuple):
    """`values` has the fields that are not blank. `place` names the file and the line, for messages."""

    place: str
    values: dict[str, Any]


def read_results(path: str | Path) -> tuple[list[ResultRow], list[str]]:
    """The rows, and the names of the columns that mean nothing here."""
    file = InputFile(path)
    file.check_size(MAX_BYTES)
    text = file.text()
    is_json = file.extension in (".json", ".jsonl") or text.lstrip().startswith(("[", "{"))
    rows, columns = [], dict[str, str]()
    for place, cells in _json_rows(file, text) if is_json else _csv_rows(file, text):
        names = [columns.setdefault(column, _field_name(column)) for column, _ in cells]
        for name in _PARSERS.keys() & {name for name in names if names.count(name) > 1}:
            raise InputError(f"{place}: {name} is given twice")
        rows.append(ResultRow(place, dict(_parsed(place, zip(names, (cell for _, cell in cells), strict=True)))))
    if not rows:
        raise file.error("there is no result in it")
    if not {"cost", "powers"} & set(columns.values()):
        raise file.error(f"it has neither cost nor powers, only {listed(list(columns))}; each result needs its own row")
    return rows, [column for column, name in columns.items() if name not in _WORKED_OUT_HERE]


Cells = list[tuple[str, Any]]


def _json_rows(file: InputFile, text: str) -> Iterator[tuple[str, Cells]]:
    """A list of objects, or one object after another."""
    decoder, documents, end = json.JSONDecoder(), [], 0
    try:
        while start := re.compile(r"\S").search(text, end):
            document, end = decoder.raw_decode(text, start.start())
            documents += document if isinstance(document, list) else [document]
    except (ValueError, RecursionError) as error:
        raise file.error(f"this is not valid JSON ({error})") from None
    for number, document in enumerate(documents, 1):
        if not isinstance(document, dict):
            raise file.error(f'result {number} is not an object such as {{"instance": ..., "cost": ...}}')
        yield f"{file.path}, result {number}", list(document.items())


def _csv_rows(file: InputFile, text: str) -> Iterator[tuple[str, Cells]]:
    csv.field_size_limit(MAX_BYTES)
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    lines = (cells for cells in reader if any(map(str.strip, cells)))
    try:
        header = next(lines, [])
        for cells in lines:
            if len(cells) != len(header):
                cause = f"{len(cells)} cells under {len(header)} headings; quote a cell that holds {delimiter!r}"
                raise file.error(cause, reader.line_num)
            texts = (re.sub(r"^'(?=\s*'*[=+\-@])", "", cell.strip()) for cell in cells)  # our guard against formulas
            yield f"{file.path}, line {reader.line_num}", list(zip(header, texts, strict=True))
    except csv.Error as error:
        raise file.error(f"this is not valid CSV ({error})", reader.line_num) from None


def _field_name(column: str) -> str:
    name = re.sub(r"[\s-]+", "_", column.strip().lower())
    return _OTHER_NAMES.get(name, name)


def _parsed(place: str, cells: Iterator[tuple[str, Any]]) -> Iterator[tuple[str, Any]]:
    for name, cell in cells:
        blanks = ("",) if name in ("instance", "algorithm") else _BLANK
        if name in _PARSERS and cell is not None and not (isinstance(cell, str) and cell.lower() in blanks):
            parse, wanted = _PARSERS[name]
            try:
                yield name, parse(cell)
            except (ValueError, TypeError, OverflowError, RecursionError):
                raise InputError(f"{place}: {name} is {cell!r:.40}; it must be {wanted}") from None


def _text(cell: Any) -> str:
    if isinstance(cell, list | dict):
        raise TypeError
    return str(cell)


def _finite(cell: Any) -> float:
    if isinstance(cell, bool) or not math.isfinite(number := float(cell)):
        raise ValueError
    return number


def _amount(cell: Any) -> float:
    if (number := _finite(cell)) < 0:
        raise ValueError
    return number


def _count(cell: Any) -> int:
    if not _amount(cell).is_integer():
        raise ValueError
    with contextlib.suppress(ValueError):
        return int(cell)  # exact, where a float would round a long seed
    return int(float(cell))


def _powers(cell: Any) -> list[float]:
    numbers = re.split(r"[\s,;]+", cell.strip("[] \n")) if isinstance(cell, str) else cell
    if not isinstance(numbers, list):
        raise TypeError
    return [float(number) for number in numbers]


def _status(cell: Any) -> str:
    return get_args(Status)[get_args(Status).index(str(cell).lower())]


def _table(cell: Any) -> dict[str, Any]:
    table = json.loads(cell if isinstance(cell, str) else json.dumps(cell), parse_constant=str)
    if not isinstance(table, dict):
        raise TypeError
    return table


_AMOUNT = "a number that is not negative, with a point for decimals and no separator of thousands"
_PARSERS: dict[str, tuple[Callable[[Any], Any], str]] = {
    **dict.fromkeys(("instance", "algorithm", "digest", "version", "code", "message"), (_text, "text")),
    **dict.fromkeys(("cost", "seconds", "setup_seconds", "cpu_seconds", "time_limit"), (_amount, _AMOUNT)),
    **dict.fromkeys(("seed", "memory_limit"), (_count, "a whole number that is not negative")),
    "lower_bound": (_finite, "a number"),
    "powers": (_powers, "a list of numbers, one for each node"),
    "status": (_status, f"one of {', '.join(get_args(Status))}"),
    "stats": (_table, "a JSON object"),
    "machine": (lambda cell: {key: str(value) for key, value in _table(cell).items()}, "a JSON object"),
}
