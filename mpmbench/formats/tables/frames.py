"""Where a matrix would lie in a table: its titles, its labels along the top and the side, and its values."""

from collections.abc import Iterator
from typing import NamedTuple

from mpmbench.formats.parsing.labels import likeness
from mpmbench.formats.tables.columns import is_placeholder, role_of
from mpmbench.formats.tables.layout import is_numbering
from mpmbench.formats.tables.numbers import counts_rows, is_infinite, is_missing, is_number, value_of, whole_numbers
from mpmbench.formats.tables.rows import SAMPLE, Row
from mpmbench.hooks import InputFile

MOST_AXES = 3  # a matrix that is no wider may be positions as well
_NO_LINK = {"-", "na", "n/a", "null", "none"}


class Frame(NamedTuple):
    above: list[Row]
    body: list[Row]
    n: int
    top: list[str] | None
    side: bool
    mirrored: bool = False

    def diagonal(self) -> set[str]:
        return {"".join(row.cells[k + self.side : k + self.side + 1]) for k, row in enumerate(self.body[: self.n])}

    def is_hollow(self) -> bool:
        return all(is_missing(cell) or is_no_link(cell) or value_of(cell) == 0 for cell in self.diagonal())

    def is_symmetric(self) -> bool:
        corner = [tuple(row.cells[self.side : self.side + min(self.n, SAMPLE)]) for row in self.body[:SAMPLE]]
        return corner == list(zip(*corner, strict=False))

    def is_unlike_positions(self) -> bool:
        """Whether its diagonal is blank, and it is symmetric or has no zero elsewhere."""
        cells = [cell for row in self.body[:SAMPLE] for cell in row.cells[self.side : self.side + SAMPLE]]
        zeros = sum(value_of(cell) == 0 for cell in cells)
        return self.is_hollow() and (self.is_symmetric() or 1 < self.n == len(self.body) == zeros)

    def has_telling_labels(self) -> bool:
        """Row and column numbers mirror each other in any table from pandas, so they need a plain diagonal too."""
        are_numbers = all(map(is_placeholder, self.top or ()))
        return self.mirrored and (not are_numbers or self.is_hollow() or len(self.diagonal()) == 1)

    def has_telling_diagonal(self) -> bool:
        """Small tables of positions have zeros too, but hardly on the diagonal alone."""
        if self.n > MOST_AXES:
            return self.is_hollow() or len(self.diagonal()) == 1
        zeros = sum(value_of(cell) == 0 for row in self.body for cell in row.cells[self.side :])
        return self.is_hollow() and zeros <= self.n == MOST_AXES and (self.top is not None or not self.side)

    def starts_with_values(self) -> bool:
        return all(is_value(cell) or not cell for cell in self.body[0].cells[self.side :])


def is_no_link(cell: str) -> bool:
    return cell.lower() in _NO_LINK or is_infinite(cell) or is_infinite(cell, "-")


def is_value(cell: str) -> bool:
    return is_number(cell) or is_no_link(cell) or cell.lower() == "nan"


def frames(file: InputFile, rows: list[Row]) -> Iterator[Frame]:
    """The ways to see a matrix in these rows, the plainest first."""
    if any(len({role_of(cell) for cell in row.cells[:SAMPLE]} - {None}) > 1 for row in rows[:10]):
        return
    start = next((k for k, row in enumerate(rows[:SAMPLE]) if _holds_values(row)), None)
    if start is None:
        return
    if mirrors := [place for place in range(start + 1) if _mirrors(file, rows, place)]:
        top = _top_labels(rows, mirrors[0])
        yield Frame(rows[: mirrors[0]], rows[mirrors[0] + 1 :], len(top), top, side=True, mirrored=True)
        return
    first = rows[start].cells[: rows[start].width]
    is_numbered = any(is_numbering(first[corner:], base) for corner in (0, 1) for base in (0, 1))
    for place in range(start, min(start + 1 + (is_numbered or _could_be_ids(first)), len(rows))):
        firsts = [row.cells[0] for row in rows[place:]]
        has_names = all(cell and not is_value(cell) for cell in firsts)
        for side in (False, True) if _could_be_ids(firsts) else (has_names,):
            frame = _frame(rows[:place], rows[place:], side=side)
            usual_top = place == start or is_numbered
            usual_side = side == has_names or (len(firsts) >= MOST_AXES and counts_rows(firsts))
            # Other numbers pass for labels only beside what can hardly be anything but a matrix
            if (usual_top and usual_side) or ((usual_top or frame.top) and frame.is_unlike_positions()):
                yield frame


def _could_be_ids(cells: list[str]) -> bool:
    return len(set(whole_numbers(cells) or ())) == len(cells)


def _frame(above: list[Row], body: list[Row], *, side: bool) -> Frame:
    n = max(row.width for row in body) - side
    if n + 1 == len(body) and (body[-1].aligned or len(body[-1].cells) > n + side):
        n += 1  # the last column is blank
    top = above[-1].cells[: above[-1].width] if above else []
    if n > 1 and len(top) in (n, n + side) and len(set(top[-n:]) - {""}) == n:
        return Frame(above[:-1], body, n, top[-n:], side)
    return Frame(above, body, n, None, side)


def _holds_values(row: Row) -> bool:
    start = row.cells[:4]
    is_sparse = all(not cell or is_value(cell) for cell in start[1:]) and any(map(is_value, row.cells[1:]))
    return sum(map(is_value, start)) >= 2 or (len(row.cells) > 2 and is_sparse)


def _top_labels(rows: list[Row], place: int) -> list[str]:
    """A row's cells without the corner, which tables with spaces leave out."""
    row, below = rows[place], rows[place + 1 : place + SAMPLE]
    has_corner = not row.cells[0] or row.width >= max(each.width for each in below)
    return row.cells[has_corner : row.width]


def _mirrors(file: InputFile, rows: list[Row], place: int) -> bool:
    """Whether this row lists the labels that start the rows below, and is not itself the first row of values."""
    if place + 2 >= len(rows):
        return False
    top = _top_labels(rows, place)
    keys, side = list(map(likeness, top)), [likeness(row.cells[0]) for row in rows[place + 1 : place + len(top) + 2]]
    shared = min(len(keys), len(side))
    same = keys[:shared] == side[:shared] or sorted(keys) == sorted(side)
    if shared < 2 or not same or len(set(top)) < len(top):
        return False
    corner, below = rows[place].cells[0], rows[place + 1].cells
    if len(top) == rows[place].width or not all(is_value(cell) or not cell for cell in top):
        return True
    if is_number(corner):  # a filler, if the diagonal is unlike it or the labels start with it again
        diagonal = "".join(below[1:2])
        is_hollow = is_no_link(diagonal) or (diagonal == "0" and below != rows[place].cells)
        return (is_numbering(top) and is_hollow) or (is_numbering(top, 1) and is_no_link(diagonal))
    if corner not in below[1:2]:
        return True
    # A symmetric matrix mirrors itself, and here the corner is what stands on the diagonal
    numbers = [int(cell[:20]) for cell in top] if all(map(str.isdecimal, top)) else None
    if numbers and not counts_rows(top) and not is_infinite(corner) and (corner or numbers != sorted(numbers)):
        cause = "the first row and column may be labels or weights"
        raise file.error(f"{cause}; write a word in the corner for labels, or 0 for weights", rows[place].line)
    return bool(numbers) and not is_infinite(corner)
