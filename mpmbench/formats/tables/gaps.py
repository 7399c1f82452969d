"""Short rows between spaces. Spaces mark no empty cell, so the cells after one slide into the columns to their left."""

from collections.abc import Callable, Iterator
from functools import cache

from mpmbench.formats.tables.columns import Header, role_of
from mpmbench.formats.tables.numbers import is_missing
from mpmbench.formats.tables.points import is_datum
from mpmbench.formats.tables.rows import SAMPLE, Row
from mpmbench.hooks import InputFile


class Gaps:
    """Keeps the cells that may belong to each column. The doubt is an error only for a column that is used."""

    def __init__(self, file: InputFile, header: Header, rows: list[Row], width: int) -> None:
        self._file, self._header, self._rows, self._width = file, header, rows, width
        self._doubts: dict[int, dict[str, int]] = {}  # by column, the cells and their first lines
        self._kinds = cache(self._kinds_in)

    def record(self, row: Row, needed: list[int]) -> None:
        for column, cell in self._other_places(row.cells[:SAMPLE], self._width - len(row.cells), needed):
            self._doubts.setdefault(column, {}).setdefault(cell, row.line)
        for column in needed:
            self.check(column)

    def check(self, column: int, could_belong: Callable[[str], bool] = bool) -> None:
        for cell, line in self._doubts.get(column, {}).items():
            if could_belong(cell):
                cause = f"the row is short, and spaces do not show whether {self._header.title(column)} is {cell!r:.40}"
                raise self._file.error(f"{cause}; write - in each empty cell, or separate the cells by commas", line)

    def _other_places(self, cells: list[str], lacking: int, needed: list[int]) -> Iterator[tuple[int, str]]:
        """Tries a gap before each cell from the last, for as long as the cells fit the columns that they move to."""
        first = 0 if role_of(self._header.meanings[0]) else 1  # a first column without a role holds the ids
        for shift in {1, lacking}:
            moved = []
            for gap in reversed(range(first, len(cells))):
                if not is_missing(cells[gap]) and is_datum(cells[gap]) not in self._kinds(gap + shift):
                    break
                moved += [(gap, cells[gap]), (gap + shift, cells[gap])]
                if not any(gap <= column < gap + shift for column in needed):
                    yield from moved
                    moved = []

    def _kinds_in(self, column: int) -> set[bool]:
        """True if the column may hold numbers, and False if words, to go by the full rows or else by its name."""
        cells = [row.cells[column] for row in self._rows if len(row.cells) == self._width]
        kinds = {is_datum(cell) for cell in cells if not is_missing(cell)}
        return kinds or ({True, False} if role_of(self._header.meanings[column]) else set())
