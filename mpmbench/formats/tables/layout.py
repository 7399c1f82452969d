"""Finding the header and the first data row, under any title, without ever dropping a row of data."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from mpmbench.formats.tables.columns import Header, requested, role_of
from mpmbench.formats.tables.delimited import split
from mpmbench.formats.tables.numbers import is_number
from mpmbench.formats.tables.rows import Row, peek
from mpmbench.hooks import InputFile, ReadOptions

_PAIRS = ({"x", "y"}, {"lat", "lon"}, {"from", "to"})


def find_table(file: InputFile, rows: Iterator[Row], options: ReadOptions) -> tuple[Header, Iterator[Row]]:
    """The header (with empty names if there is none), and the data rows, each as wide as it."""
    sample, rows = peek(rows)
    widths = Counter(row.width for row in sample if not row.remark and count_numbers(row))
    if not widths:
        raise file.error("found no rows of numbers; docs/formats.md lists what can be read, and --format names it")
    width = max(widths, key=lambda each: (widths[each], each))
    start, names = _named_header(sample, width, options) or _unnamed_header(sample, width)
    for row in sample[: start - bool(names)]:
        _check_title(file, row, width, below_a_header=bool(names))
    if skipped := [str(row.line) for row in sample[: start - bool(names)] if not row.remark]:
        file.note("title", f"line {', '.join(skipped)} skipped")
    header = Header(file, names or [""] * width, options, sample[start - 1 if names else start].line)
    return header, _even(file, (row for row in islice(rows, start, None) if not row.remark), header)


def count_numbers(row: Row) -> int:
    return sum(map(is_number, row.cells))


def _named_header(sample: list[Row], width: int, options: ReadOptions) -> tuple[int, list[str]] | None:
    """The row that names a pair of roles, and where the data starts. A real row goes before a comment."""
    flagged = {name.casefold(): role for role, name in requested(options).items()}
    found = None
    for place, row in enumerate(sample):
        for names in _spellings(row, width):
            roles = {flagged.get(name.casefold()) or role_of(name) for name in names if not is_number(name)}
            if any(pair <= roles for pair in _PAIRS) and (len(names) >= width or not row.remark):
                if not row.remark and (len(names) >= width or _is_followed_by_data(sample, place)):
                    return place + 1, names
                found = (place + 1, names) if row.remark and len(names) == width else found
    return found if found and _is_followed_by_data(sample, found[0] - 1) else None


def _is_followed_by_data(sample: list[Row], place: int) -> bool:
    return any(map(count_numbers, islice((row for row in sample[place + 1 :] if not row.remark), 1)))


def _spellings(row: Row, width: int) -> Iterator[list[str]]:
    """A header may be typed with another separator than its rows."""
    if row.width == 1 and width > 1:
        yield from (cells for each in "\t;, " if len(cells := split(row.cells[0].strip("()"), each)) == width)
    else:
        cells = row.cells[: max(row.width, min(width, len(row.cells)))]
        if cells and re.fullmatch(r"\([^)]*", cells[0]):
            cells = [cell.strip("()") for cell in cells]
        yield cells


def _unnamed_header(sample: list[Row], width: int) -> tuple[int, list[str]]:
    """Data starts at the first full row with a number. A full row of words just above it is a header."""
    rows = [(place, row) for place, row in enumerate(sample) if not row.remark]
    first = next(k for k, (_, row) in enumerate(rows) if count_numbers(row) and row.width == width)
    above = rows[first - 1][1] if first else None
    if above and not count_numbers(above) and above.width >= width:
        return rows[first - 1][0] + 1, above.cells[: above.width]
    return rows[first][0], []


def _check_title(file: InputFile, row: Row, width: int, *, below_a_header: bool) -> None:
    numbers, filled = count_numbers(row), sum(map(bool, row.cells))
    like_data = (numbers >= 2 and row.width == width) if below_a_header else (numbers and 2 * numbers >= filled)
    if like_data and not row.remark:
        cause = f"this may be a title or a broken row of data ({row.width} cells; the rows below have {width})"
        raise file.error(f"{cause}; --skip-rows {row.line} skips it", row.line)


def _even(file: InputFile, rows: Iterator[Row], header: Header) -> Iterator[Row]:
    """Spreadsheets leave out empty cells at the end. Elsewhere a short row has lost a cell, who knows which."""
    width = len(header.names)
    may_be_short = "separator" not in file.notes
    for row in rows:
        if len(row.cells) != width:
            optional = all(role_of(name) == "role" for name in header.names[len(row.cells) :])
            if row.width > width or (len(row.cells) < width and not may_be_short and not optional):
                found = row.width if row.width > width else len(row.cells)
                cause = f"the row has {found} cells where the table has {width} columns"
                raise file.error(f"{cause}; is a cell missing, or a separator inside one?", row.line)
            row = Row(row.line, (row.cells + [""] * width)[:width])
        yield row
