"""What one explorer does, as the steps of a certificate. Only the duals that decide something are written down."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpmbench.algorithms.branch_and_cut.lp.graph import NEVER, Graph
from mpmbench.algorithms.branch_and_cut.lp.program import ROWS, Program
from mpmbench.algorithms.branch_and_cut.lp.rows import LIMIT, entering_rows, group_row
from mpmbench.algorithms.tools.incumbent import Incumbent
from mpmbench.certificates.draft import Draft, Row, sets_as_words
from mpmbench.problem import Floats, Ints
from mpmbench.problem.levels import Levels

_MOST_ORIGINS = 30_000  # then all go but those of the pool

Origins = dict[int, Row]
"""How rows came about, by the hashes of their tables."""


class Case(NamedTuple):
    """A subproblem's number in the certificate, and the hashes of the rows of the groups that it must use."""

    number: int = 0
    groups: tuple[int, ...] = ()


class Duals(NamedTuple):
    """The rows that pay, what they pay, and the bound that this shows. Both are shares of the scale."""

    tables: Ints
    values: Floats
    bound: float
    by_parents: bool


class Log:
    """This one writes nothing."""

    case = Case()

    def enter(self, case: Case) -> None:
        """Work on a subproblem begins."""

    def priced(self, lp: Program, bound: float, by_parents: bool) -> None:
        """All live levels were priced under the LP's duals."""

    def eliminated(self) -> None:
        """Levels were banned by the last prices."""

    def refuted(self, group: Ints, upward: bool, lp: Program, bound: float, by_parents: bool) -> None:
        """The LP's duals rule out one branch, and work goes on in the other."""

    def split(self, group: Ints) -> tuple[Case, Case]:
        """The subproblem gives way to its downward and its upward branch."""
        return self.case, self.case

    def closed(self) -> None:
        """The subproblem's best bound has reached the cutoff."""

    def settle(self) -> None:
        """Write the subproblem's best bound so far."""

    def halved(self, cuts: Ints, pool: Ints, parts: Ints) -> None:
        """Each cut is half the sum of three entries of the pool."""

    def origins(self, lp: Program) -> Origins:
        """For another explorer that is given the LP's rows."""
        return {}

    def adopt(self, origins: Origins, pooled: Callable[[], Ints]) -> None:
        """The LP has new rows. No others are in use, but for the pool's."""


class DraftLog(Log):
    def __init__(self, draft: Draft, incumbent: Incumbent, levels: Levels, graph: Graph, scale: float) -> None:
        self._draft, self._incumbent, self._graph, self._scale = draft, incumbent, graph, scale
        self._origins: Origins = {}
        self._latest: Duals | None = None
        self._best: Duals | None = None
        # The certificate names a level by a listener whose link has just that power.
        self._listener = np.zeros(len(levels.power), dtype=int)
        for node, links in enumerate(incumbent.instance.power):
            own, nearest = slice(*levels.first[node : node + 2]), np.argsort(links)
            self._listener[own] = nearest[np.searchsorted(links[nearest], levels.power[own])]

    def enter(self, case: Case) -> None:
        self.case, self._latest, self._best = case, None, None

    def priced(self, lp: Program, bound: float, by_parents: bool) -> None:
        self._latest = duals = _duals_of(lp, bound, by_parents)
        if not self._best or duals.bound > self._best.bound:
            self._best = duals
        if self._draft.is_due:
            self.settle()
            self._draft.checkpoint()

    def eliminated(self) -> None:
        assert self._latest
        self._write(self.case, self._latest)

    def refuted(self, group: Ints, upward: bool, lp: Program, bound: float, by_parents: bool) -> None:
        cases = self.split(group)
        self._write(cases[upward], _duals_of(lp, bound, by_parents))
        self._draft.close(cases[upward].number)
        self.enter(cases[not upward])

    def split(self, group: Ints) -> tuple[Case, Case]:
        self.settle()
        down, up = self._draft.split(self.case.number, self._named(group, np.flatnonzero(group < NEVER)))
        return Case(down, self.case.groups), Case(up, (*self.case.groups, *_hashes(group_row(group))))

    def closed(self) -> None:
        self.settle()
        self._draft.close(self.case.number)

    def settle(self) -> None:
        self._draft.lower_target(self._incumbent.cutoff)
        if self._best and self._best.bound * self._scale > self._draft.bound_of(self.case.number):
            self._write(self.case, self._best)
        self._best = None

    def halved(self, cuts: Ints, pool: Ints, parts: Ints) -> None:
        rows = self._rows(pool[parts.ravel()])
        for place, key in enumerate(_hashes(cuts)):
            if key not in self._origins:
                self._origins[key] = Row(halved=rows[3 * place : 3 * place + 3])

    def origins(self, lp: Program) -> Origins:
        keys = _hashes(lp.rows.table[lp.rows.numbers[: lp.size[ROWS]]])
        return {key: self._origins[key] for key in keys if key in self._origins}

    def adopt(self, origins: Origins, pooled: Callable[[], Ints]) -> None:
        if len(self._origins) > _MOST_ORIGINS:
            self._origins = {key: self._origins[key] for key in _hashes(pooled()) if key in self._origins}
        for key, row in origins.items():
            self._origins.setdefault(key, row)

    def _write(self, case: Case, duals: Duals) -> None:
        demands, first_limits = duals.tables[:, -1, 0], duals.tables[:, :, LIMIT]
        is_group = (demands == 1) & (first_limits == NEVER).all(axis=1)
        rows: list[Row | int] = [case.groups.index(key) for key in _hashes(duals.tables[is_group])]
        rows += self._rows(duals.tables[~is_group])
        values = np.concatenate([duals.values[is_group], duals.values[~is_group]]) * self._scale
        self._draft.lower_target(self._incumbent.cutoff)
        self._draft.bound(case.number, rows, values, duals.bound * self._scale, duals.by_parents)

    def _rows(self, tables: Ints) -> list[Row]:
        """A row that is not known is no zero-half cut, so its table says all: its side, and its lowered limits."""
        keys = _hashes(tables)
        if new := [place for place, key in enumerate(keys) if key not in self._origins]:
            thresholds, limits = tables[new, :-1, 0], tables[new, :-1, LIMIT]
            sides = (thresholds == NEVER) & (limits == 0)
            words = sets_as_words(sides)
            lowered = limits < entering_rows(self._graph, sides)[:, :-1, LIMIT]
            for row in np.flatnonzero(lowered.any(axis=1)):
                words[row] += self._named(limits[row], np.flatnonzero(lowered[row]))
            self._origins |= {keys[place]: Row(text) for place, text in zip(new, words, strict=True)}
        return [self._origins[key] for key in keys]

    def _named(self, ranks: Ints, nodes: Ints) -> str:
        """The levels of these nodes. A rank above a node's highest is no level, and is left out."""
        levels = self._graph.first[nodes] + ranks[nodes]
        exists = levels < self._graph.first[nodes + 1]
        pairs = zip(nodes[exists].tolist(), self._listener[levels[exists]].tolist(), strict=True)
        return "".join([f" {node}:{listener}" for node, listener in pairs])


def _duals_of(lp: Program, bound: float, by_parents: bool) -> Duals:
    """A bound of 0 stands for duals that were unfit, and is shown by none."""
    rows = lp.rows.numbers[: lp.size[ROWS] if bound else 0]
    duals = lp.rows.dual[rows]
    paying = (duals > 0) & (duals < np.inf)
    return Duals(lp.rows.table[rows[paying]], duals[paying], bound, by_parents)


def _hashes(tables: Ints) -> list[int]:
    return [hash(table.tobytes()) for table in tables]
