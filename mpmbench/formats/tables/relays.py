"""The column `relay`, which says of each node whether it may repeat the message."""

from collections.abc import Sequence

import numpy as np

from mpmbench.formats.tables.numbers import is_missing
from mpmbench.formats.tables.rows import Row
from mpmbench.formats.tables.table import Table
from mpmbench.problem import Floats

YES, NO = ("yes", "y", "true", "t", "1", "1.0"), ("no", "n", "false", "f", "0", "0.0")
_NAMES = ("relay", "canrelay", "mayrelay")


def choose_relay_column(table: Table) -> None:
    """The name is not enough, since a column `relay` may hold labels or counts. Half of its cells say yes or no."""
    header = table.header
    if "relay" in header.roles or "relay" in header.refused:
        return
    for column in (column for name in _NAMES for column in header.called(name)):
        cells = [cell.casefold() for cell in table.column(column) if not is_missing(cell)]
        answers = [cell for cell in cells if cell in YES + NO]
        are_numbers = all(map(str.isdecimal, cells)) and len(answers) < len(cells)
        if answers and 2 * len(answers) >= len(cells) and not are_numbers:
            header.roles["relay"] = column
            return


def may_relay(table: Table, rows: Sequence[Row]) -> Floats:
    """1 for each row that says yes or nothing, and 0 for each that says no."""
    column = table.header.roles["relay"]
    for row in rows:
        cell = row.cells[column]
        if cell.casefold() not in YES + NO and not is_missing(cell):
            cause = f"{cell!r:.40} in {table.header.title(column)} is not yes, no or empty"
            raise table.file.error(f"{cause}; --columns relay=none ignores the column", row.line)
    return np.array([row.cells[column].casefold() not in NO for row in rows], dtype=float)
