"""Fitting a table to a page without making its type smaller: long names are broken, and the rest is split."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from mpmbench.report.blocks import Bold, Table, printable

_GAP = 6  # points between columns, at the least
_LONGEST_LINE = 36  # characters in a line of a name
_SHORTER_LINES = (24, 16)  # the same, if that spares a split
_LINES_PER_PAGE = 36
_POINTS = {**dict.fromkeys(" .,:;'!()[]ijlf-", 2.9), **dict.fromkeys("%mwMW=+<>≈", 7.2), **dict.fromkeys("rst", 3.4)}


class Lines(str):
    """A name that is broken at its line ends."""


def panels(table: Table, room: float) -> list[Table]:
    """As few parts as fit side by side into so many points. Without groups they are made about equally wide."""

    def split(folded: Table, room: float) -> list[Table]:
        return list(folded.panels(room, _points, _GAP, any_columns=True))

    ways = (_folded(table, length) for length in (_LONGEST_LINE, *_SHORTER_LINES))
    folded = min(ways, key=lambda way: len(split(way, room)))
    parts = split(folded, room)
    if len(parts) > 1 and not table.groups:
        for less in range(int(room), 0, -_GAP):
            if len(narrower := split(folded, less)) > len(parts):
                break
            parts = narrower
    return parts


def pages(table: Table) -> Iterator[Table]:
    """The rows in parts that each fit on a page."""
    rows: list[Sequence[str]] = []
    lines = 0
    for row in table.rows:
        height = 1 + max(cell.count("\n") for cell in row)
        if rows and lines + height > _LINES_PER_PAGE:
            yield replace(table, rows=rows)
            rows, lines = [], 0
        rows.append(row)
        lines += height
    yield replace(table, rows=rows)


def _folded(table: Table, length: int) -> Table:
    """The rows of a table with groups are many, so only its longest names are broken."""
    in_rows = _LONGEST_LINE if table.groups else length
    rows = [[_broken(cell, in_rows) if k in table.left else cell for k, cell in enumerate(row)] for row in table.rows]
    widths = [max(map(_points, column)) + _GAP for column in zip(table.header, *rows, strict=True)]
    crowded = {name for name, own in table.spans if _points(name) > sum(widths[place] for place in own)}
    groups = [_broken(name, length if name in crowded else _LONGEST_LINE) for name in table.groups]
    return replace(table, rows=rows, groups=groups)


def _broken(name: str, length: int) -> str:
    """After a comma, a space, a bracket or a stroke, if there is one."""
    if len(text := printable(name)) <= length:
        return name
    rest, to_a_break, word = rf".{{1,{length}}}$", rf".{{2,{length}}}[, \[/_-]", rf"[^, ]{{1,{_LONGEST_LINE}}}[, ]?"
    return Lines("\n".join(line.strip() for line in re.findall(f"{rest}|{to_a_break}|{word}|.", text)))


def _points(text: str) -> float:
    """The width in Computer Modern at 8 pt, estimated a little high. Times and Libertine are narrower."""
    lines = text.split("\n") if isinstance(text, Lines) else [printable(text)]
    width = max(sum(_POINTS.get(char, 6.6 if char.isupper() else 4.4) for char in line) for line in lines)
    return width * 1.14 if isinstance(text, Bold) else width
