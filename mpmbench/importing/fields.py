"""The columns of imported results: what they are called, and what each may hold.

Every field of Record is a column, and is parsed by its type. So a new field is imported as it is given, unless it is
named in `WORKED_OUT`.

An empty cell, a dash, NA and NaN all mean that there is no value. Half a unit of its last digit is taken off a lower
bound, unless it equals the cost. A trace is kept if it never rises and never falls below the cost.
"""

import contextlib
import json
import math
import re
import typing
import unicodedata
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any, NamedTuple, Self

from mpmbench.bench.record import DERIVED, FIELD_TYPES, Status, TracePoint
from mpmbench.formats.tables.numbers import is_missing
from mpmbench.problem import InputError

Cells = Iterable[tuple[str, Any]]
"""One row: each heading with its cell, which is text, or a value from JSON."""

_NAMING_THE_PROBLEM = (
    *("instance", "digest", "instance_digest"),
    *("max_hops", "two_way", "delivery_target", "redundant", "left_out", "jitter", "airtime"),
)
_DESCRIBING_THE_PROBLEM = (
    *("nodes", "destinations", "cost_model", "constraints", "barred_relays"),
    *("radio", "objective", "full_power_draw", "flooding_delivery"),
)
OF_THE_PROBLEM = (*_NAMING_THE_PROBLEM, *_DESCRIBING_THE_PROBLEM)
"""The fields that all records of one problem share."""

WORKED_OUT = {
    *DERIVED,
    *("command", "finished", "imported", "last_used", "verified"),  # of the import
    *_DESCRIBING_THE_PROBLEM,
    *("best_known", "best_bound"),
    *("hops", "dbm", "draw", "lifetime", "first_to_die"),  # of the verified powers
    *("delivery", "delivery_interval", "most_missed", "critical_relay", "cut_off", "warnings"),  # of their simulation
    *("jitter_needed", "ttl", "delivery_3db_less"),
}
"""The fields that are never taken from a file."""

_ALSO_EXPORTED = {"name", "gap_to", "seconds_to_best", "labels", "notes"}  # by rows(), the CSV and `solve --json`
KNOWN = FIELD_TYPES.keys() | _ALSO_EXPORTED

_OTHER_NAMES = {
    "algo": "algorithm",
    "time": "seconds",
    "runtime": "seconds",
    "bound": "lower_bound",
    "time_to_best": "seconds_to_best",
}
_UNIT_OF_SECONDS = re.compile(r" ?[(\[](s|sec|seconds)[)\]]$")
_DECIMAL_COMMA = re.compile(r"\d+(,\d+)?([eE][-+]?\d+)?")


class Printed(float):
    """A number that remembers its text in the file, and so how many digits it was given with."""

    text: str

    @classmethod
    def of(cls, text: str, value: float | None = None) -> Self:
        number = cls(text if value is None else value)
        number.text = text
        return number


def field_name(column: str) -> str:
    """The field that a heading stands for: "Lower bound" is lower_bound, and "Time (s)" is seconds."""
    name = re.sub(r"[\s-]+", "_", _UNIT_OF_SECONDS.sub("", column.strip().lower()))
    return _OTHER_NAMES.get(name, name)


def is_blank(cell: Any) -> bool:
    """Whether the cell says "no value" in one of the usual ways, such as an empty text, a dash, NA or NaN."""
    if isinstance(cell, float):
        return math.isnan(cell)
    return cell is None or (isinstance(cell, str) and is_missing(cell))


def holds_a_number(column: str) -> bool:
    parser = _PARSERS.get(field_name(column))
    return parser in (_NUMBER, _AMOUNT, _COUNT)


def parsed(place: str, cells: Cells) -> dict[str, Any]:
    """The values of the fields that are read and not blank. `place` names the row in errors."""
    values, seen = {}, set()
    for column, cell in cells:
        name = field_name(column)
        if name not in _PARSERS:
            continue
        if name in seen:
            raise InputError(f"{place}: {name} is given twice")
        seen.add(name)
        is_a_name = name in ("instance", "algorithm") and isinstance(cell, str) and cell != ""  # even if it is "NA"
        if is_a_name or not is_blank(cell):
            try:
                values[name] = _PARSERS[name].parse(cell)
            except (ValueError, TypeError, OverflowError, RecursionError):
                raise InputError(f"{place}: {name} is {cell!r:.40}; it must be {_PARSERS[name].wanted}") from None
    return values


def precisions(cells: Cells) -> dict[str, float]:
    """For the cost and the lower bound of a parsed row: half a unit of the last digit, as 5 for 1.23e3.

    A file with a column cost_precision, such as our own, has its numbers exact unless it says otherwise there.
    """
    by_name = {field_name(column): cell for column, cell in cells}
    if "cost_precision" in by_name:
        return {}
    return {name: _precision(by_name[name]) for name in ("cost", "lower_bound") if not is_blank(by_name.get(name))}


def _precision(cell: Any) -> float:
    """It goes by the number of significant digits, which is the same under any decimal mark and grouping."""
    text = unicodedata.normalize("NFKC", cell.text if isinstance(cell, Printed) else str(cell))
    mantissa = re.split("[eEdD]", text)[0]
    significant = re.sub(r"\D", "", mantissa).lstrip("0")
    if not significant:
        return 0.0
    last_place = Decimal(repr(float(cell))).adjusted() - len(significant) + 1
    return float(f"5e{last_place - 1}")


def _text(cell: Any) -> str:
    if isinstance(cell, list | dict):
        raise TypeError
    return str(cell)


def _truth(cell: Any) -> bool:
    if (text := str(cell).lower()) not in ("true", "yes", "1", "false", "no", "0"):
        raise ValueError
    return text in ("true", "yes", "1")


def _number(cell: Any) -> float:
    if isinstance(cell, bool) or not math.isfinite(number := float(cell)):
        raise ValueError
    return number


def _amount(cell: Any) -> float:
    if (number := _number(cell)) < 0:
        raise ValueError
    return number


def _count(cell: Any) -> int:
    if not _amount(cell).is_integer():
        raise ValueError
    with contextlib.suppress(ValueError):
        return int(cell)  # exact, where a float would round a long seed
    return int(float(cell))


def _powers(cell: Any) -> list[float]:
    """A JSON list, or text such as "[1, 0, 4]", "1 0 4" or, with decimal commas, "1,5; 0; 4"."""
    if isinstance(cell, list):
        return list(map(float, cell))
    if not isinstance(cell, str):
        raise TypeError
    text = cell.strip("[] \n")
    words = re.split(r"[\s;]+", text)
    if len(words) > 1 and all(map(_DECIMAL_COMMA.fullmatch, words)):
        return [float(word.replace(",", ".")) for word in words]
    return list(map(float, re.split(r"[\s,;]+", text)))


def _status(cell: Any) -> str:
    if (status := str(cell).lower()) not in typing.get_args(Status):
        raise ValueError
    return status


def _json(cell: Any, kind: type) -> Any:
    """A table holds JSON as text. NaN and Infinity become text too, since they are not valid in the JSON we write."""
    value = json.loads(cell if isinstance(cell, str) else json.dumps(cell), parse_constant=str)
    if not isinstance(value, kind):
        raise TypeError
    return value


def _texts_by_name(cell: Any) -> dict[str, str]:
    return {key: str(value) for key, value in _json(cell, dict).items()}


def _trace(cell: Any) -> list[TracePoint]:
    points = []
    for point in _json(cell, list):
        if not isinstance(point, list):
            raise TypeError
        seconds, cost, bound = [*point, None] if len(point) == 2 else point
        points.append((_amount(seconds), _amount(cost), None if bound is None else _number(bound)))
    return sorted(points, key=lambda point: point[0])


class _Parser(NamedTuple):
    """`parse` raises ValueError or TypeError for a cell that is not what `wanted` says."""

    parse: Callable[[Any], Any]
    wanted: str


_NUMBER = _Parser(_number, "a number")
_AMOUNT = _Parser(_amount, "a number that is not negative")
_COUNT = _Parser(_count, "a whole number that is not negative")

_BY_TYPE: dict[Any, _Parser] = {
    str: _Parser(_text, "text"),
    bool: _Parser(_truth, "true or false"),
    int: _COUNT,
    float: _NUMBER,
    Status: _Parser(_status, f"one of {', '.join(typing.get_args(Status))}"),
    dict[str, str]: _Parser(_texts_by_name, "a JSON object"),
    dict: _Parser(lambda cell: _json(cell, dict), "a JSON object"),
    list: _Parser(lambda cell: _json(cell, list), "a JSON list"),
}
_BY_NAME = {
    **dict.fromkeys(("cost", "cost_precision", "time_limit"), _AMOUNT),
    **dict.fromkeys(("seconds", "seconds_to_best", "setup_seconds", "cpu_seconds"), _AMOUNT),
    "powers": _Parser(_powers, "a list of numbers, one for each node"),
    "trace": _Parser(_trace, "a JSON list of [seconds, cost] or [seconds, cost, bound]"),
}
"""The fields that need more than their type says."""


def _parser_for(kind: Any) -> _Parser:
    return _BY_TYPE.get(kind) or _BY_TYPE[typing.get_origin(kind)]


_PARSERS = {name: _parser_for(kind) for name, kind in FIELD_TYPES.items() if name not in WORKED_OUT} | _BY_NAME
