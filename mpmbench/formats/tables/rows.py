"""A table is a stream of rows, so that a limit is met before the rest of the file is read."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple, TypeVar

SAMPLE = 60
Item = TypeVar("Item")


class Row(NamedTuple):
    """Stripped cells, and the line where they stand. A `remark` is a comment that might be the header."""

    line: int
    cells: list[str]
    remark: bool = False

    @property
    def width(self) -> int:
        """The number of cells, less the empty ones at the end."""
        width = len(self.cells)
        while width and not self.cells[width - 1]:
            width -= 1
        return width


def peek(items: Iterator[Item], count: int = SAMPLE) -> tuple[list[Item], Iterator[Item]]:
    """The first items, and the whole stream again."""
    first = list(islice(items, count))
    return first, chain(first, items)
