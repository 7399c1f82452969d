"""What the columns of imported results are called, and what each may hold."""

import contextlib
import json
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import fields
from typing import Any, get_args

from mpmbench.bench.record import Record, Status, TracePoint
from mpmbench.formats.tables.numbers import is_missing
from mpmbench.problem import InputError

KNOWN = {field.name for field in fields(Record)} | {"gap_to", "seconds_to_best", "labels", "notes"}
"""Those that are not read are worked out here."""

_OTHER_NAMES = {
    "algo": "algorithm",
    "time": "seconds",
    "runtime": "seconds",
    "bound": "lower_bound",
    "time_to_best": "seconds_to_best",
}
_IN_SECONDS = re.compile(r" ?[(\[](s|sec|seconds)[)\]]$")
_AMOUNTS = ("cost", "seconds", "seconds_to_best", "setup_seconds", "cpu_seconds", "time_limit")
_COUNTS = ("seed", "rng_seed", "memory_limit")
NUMBERS = (*_AMOUNTS, *_COUNTS, "lower_bound")


def field_name(column: str) -> str:
    name = re.sub(r"[\s-]+", "_", _IN_SECONDS.sub("", column.strip().lower()))
    return _OTHER_NAMES.get(name, name)


def is_blank(cell: Any) -> bool:
    """NaN is not: it is what a program prints when something has gone wrong."""
    return cell is None or (isinstance(cell, str) and is_missing(cell) and "nan" not in cell.lower())


def typed(place: str, cells: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """The values of the fields that are read and not blank."""
    values, seen = {}, set()
    for column, cell in cells:
        if (name := field_name(column)) not in _PARSERS:
            continue
        if name in seen:
            raise InputError(f"{place}: {name} is given twice")
        seen.add(name)
        is_a_name = name in ("instance", "algorithm") and cell not in (None, "")  # even if it is "NA"
        if is_a_name or not is_blank(cell):
            parse, wanted = _PARSERS[name]
            try:
                values[name] = parse(cell)
            except (ValueError, TypeError, OverflowError, RecursionError):
                raise InputError(f"{place}: {name} is {cell!r:.40}; it must be {wanted}") from None
    return values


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
    if isinstance(cell, list):
        return list(map(float, cell))
    text = cell.strip("[] \n") if isinstance(cell, str) else None
    if text is None:
        raise TypeError
    words = re.split(r"[\s;]+", text)
    has_decimal_commas = len(words) > 1 and all(re.fullmatch(r"\d+(,\d+)?([eE][-+]?\d+)?", word) for word in words)
    numbers = [word.replace(",", ".") for word in words] if has_decimal_commas else re.split(r"[\s,;]+", text)
    return list(map(float, numbers))


def _status(cell: Any) -> str:
    if (status := str(cell).lower()) not in get_args(Status):
        raise ValueError
    return status


def _json(cell: Any, kind: type) -> Any:
    value = json.loads(cell if isinstance(cell, str) else json.dumps(cell), parse_constant=str)
    if not isinstance(value, kind):
        raise TypeError
    return value


def _texts(cell: Any) -> dict[str, str]:
    return {key: str(value) for key, value in _json(cell, dict).items()}


def _trace(cell: Any) -> list[TracePoint]:
    points = []
    for point in _json(cell, list):
        if not isinstance(point, list):
            raise TypeError
        seconds, cost, bound = [*point, None] if len(point) == 2 else point
        points.append((_amount(seconds), _amount(cost), None if bound is None else _finite(bound)))
    return sorted(points, key=lambda point: point[0])


_PARSERS: dict[str, tuple[Callable[[Any], Any], str]] = {
    **dict.fromkeys(("instance", "algorithm", "digest", "version", "code", "message", "output"), (_text, "text")),
    **dict.fromkeys(_AMOUNTS, (_amount, "a number that is not negative")),
    **dict.fromkeys(_COUNTS, (_count, "a whole number that is not negative")),
    **dict.fromkeys(("machine", "parameters", "libraries"), (_texts, "a JSON object")),
    "lower_bound": (_finite, "a number"),
    "powers": (_powers, "a list of numbers, one for each node"),
    "status": (_status, f"one of {', '.join(get_args(Status))}"),
    "stats": (lambda cell: _json(cell, dict), "a JSON object"),
    "trace": (_trace, "a JSON list of [seconds, cost] or [seconds, cost, bound]"),
}
