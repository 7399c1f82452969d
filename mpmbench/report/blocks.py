"""A report is a list of blocks. All text in them is plain, and each format escapes it in its own way."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Text:
    text: str
    alert: bool = False


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Table:
    """The columns in `left` hold text, and the others numbers."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    left: tuple[int, ...] = (0,)


@dataclass(frozen=True)
class Plot:
    """`draw` fills a matplotlib Figure. `name` is ours, never a user's, since it names a file."""

    name: str
    title: str
    note: str
    draw: Callable[[Any], None]


Block = Heading | Text | Code | Table | Plot

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """On one line, with control characters spelt out, so that a name cannot move the cursor or break a row."""
    return _UNPRINTABLE.sub(lambda found: repr(found[0])[1:-1], text)


def printable_lines(text: str) -> str:
    return "\n".join(map(printable, text.expandtabs(4).splitlines()))


def percent(value: float) -> str:
    if value >= 1000:
        return f"{value:,.0f}%" if value < 1e7 else f"{value:.2g}%"
    return "<0.01%" if 0 < value < 0.005 else f"{value:.2f}%"


def duration(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{seconds * 1000:.{2 if seconds < 0.001 else 1 if seconds < 0.01 else 0}f} ms"
    return f"{seconds:.{2 if seconds < 10 else 1}f} s"


def amount(value: float) -> str:
    """A cost or a power."""
    return f"{value:,.0f}" if 1e6 <= value < 1e12 else f"{value:,.7g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
