"""An LP put aside: small enough to keep by the thousand, and to send to another machine."""

from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from mpmbench.algorithms.branch_and_cut.lp import editing, simplex
from mpmbench.algorithms.branch_and_cut.lp.program import ROWS, TIGHT, Program
from mpmbench.algorithms.branch_and_cut.lp.rows import PackedRows
from mpmbench.problem import Bools, Ints


class Parents(Enum):
    """How much the LP knows of who hears whom. Each is stronger and slower than the one before."""

    OPEN = 0
    """A column is a level."""
    NAMED = 1
    """A column is a level under one parent. Rows are still found as if parents were open."""
    TRACED = 2
    """Rows are also found by tracing flow from parent to child."""


class SavedRows(NamedTuple):
    """The tight rows, then the other lasting ones."""

    layers: PackedRows
    lasting: Bools
    tight: int
    basis: Ints
    """As many columns as there are tight rows."""


class Subproblem(NamedTuple):
    parents: Parents
    live: np.ndarray
    """As bits."""
    core: Ints
    shake: float
    rows: SavedRows
    sinks: Ints
    origins: dict[int, Any]
    """Of the rows, for a certificate."""

    @property
    def bytes(self) -> int:
        return sum(part.nbytes for part in (*self, *self.rows, *self.rows.layers) if isinstance(part, np.ndarray))


def save_rows(lp: Program) -> SavedRows:
    basic = lp.basis.basic[: lp.size[ROWS]]
    loose = -1 - basic[basic < 0]  # see `row_of`
    numbers = np.concatenate([lp.basis.tight[: lp.size[TIGHT]], loose[lp.rows.lasting[loose]]])
    columns = basic[basic >= 0]
    columns = columns[np.argsort(lp.core.cost[columns])]  # the cheap ones are sparse, and keep the inverse so
    return SavedRows(PackedRows.of(lp.rows.table[numbers]), lp.rows.lasting[numbers], int(lp.size[TIGHT]), columns)


def restore_rows(lp: Program, saved: SavedRows) -> Ints:
    """Into an LP with the same core and no rows. The basis is inverted afresh, so rounding errors do not pile up."""
    tables = saved.layers.unpacked()
    editing.add_rows(lp, tables[: saved.tight], True)
    simplex.force_into_basis(lp, saved.basis, saved.tight)
    editing.add_rows(lp, tables[saved.tight :], True)
    lp.rows.lasting[lp.rows.numbers[: len(tables)]] = saved.lasting
    simplex.refresh_duals(lp)
    simplex.refresh_costs(lp)
    return tables
