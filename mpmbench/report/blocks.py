"""A report is a list of blocks. All text in them is plain, and each format escapes it in its own way."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Text:
    """`hint` says which command shows more."""

    text: str
    alert: bool = False
    hint: str = ""

    @property
    def with_hint(self) -> str:
        return f"{self.text} {self.hint}" if self.hint else self.text


@dataclass(frozen=True)
class Code:
    text: str


class Bold(str):
    """A cell that stands out."""


def _characters(text: str) -> int:
    return len(printable(text))


@dataclass(frozen=True)
class Table:
    """The columns in `left` hold text, and the others numbers.

    `groups` gives each column a heading that it shares with its neighbours, or "" for the first columns, which describe
    a row. The first `stub` columns name it. `data` has the rows as unrounded numbers, for CSV.
    `hint` says which command shows more, and `room` is the width of the screen that the table was made to fit.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    left: tuple[int, ...] = (0,)
    groups: Sequence[str] = ()
    data: Sequence[Mapping[str, Any]] = ()
    stub: int = 1
    hint: str = ""
    room: int | None = None

    @property
    def note_with_hint(self) -> str:
        return f"{self.note} {self.hint}".strip()

    @property
    def spans(self) -> list[tuple[str, list[int]]]:
        """Each group with its columns."""
        return [(name, list(own)) for name, own in groupby(range(len(self.groups)), self.groups.__getitem__)]

    @property
    def widths(self) -> list[int]:
        """In characters, without the two between columns. A group's first column makes room for its heading."""
        widths = [max(map(_characters, column)) for column in zip(self.header, *self.rows, strict=True)]
        for name, own in self.spans:
            widths[own[0]] += max(0, _characters(name) + 2 - sum(widths[place] + 2 for place in own))
        return widths

    @property
    def width(self) -> int:
        return sum(self.widths) + 2 * (len(self.header) - 1)

    def panels(
        self, room: float, measure: Callable[[str], float] = _characters, gap: float = 2, *, any_columns: bool = False
    ) -> Iterator["Table"]:
        """The table in parts of whole groups, each at most `room` wide if one group fits that.

        With `any_columns`, only the stub is repeated, and what is still too wide is split between its columns.
        """
        widths = [max(map(measure, column)) + gap for column in zip(self.header, *self.rows, strict=True)]
        names = self.groups or [""] * len(widths)

        def fits(places: list[int]) -> bool:
            spans = groupby(places, names.__getitem__)
            return sum(max(measure(name) + gap, sum(widths[k] for k in own)) for name, own in spans) - gap <= room

        stub = self.spans[0][1] if self.groups and not any_columns else list(range(self.stub))
        groups = [list(own) for _, own in groupby(range(len(stub), len(widths)), names.__getitem__)]
        parts = [stub]
        for own in groups:
            pieces = [[place] for place in own] if any_columns and not fits(stub + own) else [own]
            for piece in pieces:
                if parts[-1] != stub and not fits(parts[-1] + piece):
                    parts.append(stub)
                parts[-1] = parts[-1] + piece
        if len(parts) == 1:
            yield self
            return
        for number, part in enumerate(parts, 1):
            panel = replace(self._only(part), title=f"{self.title} ({number} of {len(parts)})")
            yield panel if number == 1 else replace(panel, note="", hint="")

    def _only(self, places: list[int]) -> "Table":
        header, *rows = ([row[place] for place in places] for row in (self.header, *self.rows))
        if self.groups:  # without the rows in which these columns have nothing
            rows = [row for row in rows if any(row[self.stub :])]
        groups = [self.groups[place] for place in places] if self.groups else ()
        left = tuple(new for new, place in enumerate(places) if place in self.left)
        return replace(self, header=header, rows=rows, groups=groups, left=left)


@dataclass(frozen=True)
class Plot:
    """`draw` fills a matplotlib Figure. `name` is ours, never a user's, since it names a file.

    `width` is in inches, for a plot that is printed at its own size.
    """

    name: str
    title: str
    note: str
    draw: Callable[[Any], None]
    width: float | None = None

    @property
    def caption(self) -> Text:
        return Text(f"{self.title}. {self.note}")


Block = Heading | Text | Code | Table | Plot

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """On one line, with control characters spelt out, so that a name cannot move the cursor or break a row."""
    return _UNPRINTABLE.sub(lambda found: repr(found[0])[1:-1], text)


def printable_lines(text: str) -> str:
    return "\n".join(map(printable, text.expandtabs(4).splitlines()))


def percent(value: float) -> str:
    if math.isnan(value):
        return "-"
    if value >= 1000:
        return f"{value:,.0f}%" if value < 1e7 else f"{value:.2g}%"
    return "<0.01%" if 0 < value < 0.005 else f"{value:.2f}%"


def duration(seconds: float) -> str:
    if math.isnan(seconds):
        return "-"
    if seconds < 0.9995:
        return f"{seconds * 1000:.{2 if seconds < 0.001 else 1 if seconds < 0.01 else 0}f} ms"
    return f"{seconds:.{2 if seconds < 10 else 1}f} s"


def amount(value: float) -> str:
    """A cost or a power."""
    return f"{value:,.0f}" if 1e6 <= value < 1e12 else f"{value:,.7g}"


def p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def share(count: float, total: int) -> str:
    """A count of instances, which is fractional where an instance counts for only some of its seeds."""
    return f"{round(count, 2):.10g}/{total}"


def span(counts: Collection[int]) -> str:
    """The least and the greatest, or the one value that all have."""
    low, high = min(counts), max(counts)
    return f"{low}" if low == high else f"{low}-{high}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
