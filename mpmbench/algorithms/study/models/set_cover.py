"""(2.24)-(2.26): for every cut, some node on the source's side transmits far enough to cross it."""

import numpy as np

from mpmbench.algorithms.study import dominance
from mpmbench.algorithms.study.models.logic import add_logic_inequalities
from mpmbench.algorithms.study.models.variables import PowerModel
from mpmbench.problem import Bools, Instance, Ints
from mpmbench.problem.levels import FREE, Levels


class SetCover(PowerModel):
    """A row is known by its thresholds: for each node, the lowest level that counts in it."""

    def __init__(self, instance: Instance, levels: Levels, *, logic: bool = False, preprocess: bool = False) -> None:
        super().__init__(instance, levels)
        self._logic, self._preprocess = logic, preprocess
        self._thresholds, self._numbers = np.empty((0, instance.n), dtype=np.int64), np.empty(0, dtype=np.int64)
        if logic:
            add_logic_inequalities(self)

    def thresholds(self, side: Bools) -> Ints:
        return np.where(side, self.levels.first[1:], self.levels.reaching[:, side].min(axis=1))

    def add_rows(self, thresholds: Ints) -> Bools:
        """Add the rows that no free link satisfies. Returns which of all the rows given are left out or dominated."""
        numbers = np.full(len(thresholds), -1)
        for index in np.flatnonzero((thresholds != FREE).all(axis=1)):
            numbers[index] = len(self.model.rows)
            counted = np.arange(len(self.levels.node)) >= thresholds[index][self.levels.node]
            self.model.require(np.flatnonzero(counted), ">", 1)  # (2.25)
        if self._preprocess:
            self._erase_dominated(thresholds[numbers >= 0], numbers[numbers >= 0])
        return (numbers < 0) | np.isin(numbers, list(self.model.idle_rows))

    def _erase_dominated(self, thresholds: Ints, numbers: Ints) -> None:
        """A dominated row stays so. Columns are judged afresh each time, since new rows can give them a use."""
        old = len(self._numbers)
        thresholds, numbers = np.vstack([self._thresholds, thresholds]), np.append(self._numbers, numbers)
        erased = dominance.dominated_rows(thresholds, old)
        self.model.idle_rows.update(numbers[erased].tolist())
        self._thresholds, self._numbers = thresholds[~erased], numbers[~erased]
        if not self._logic:  # the logic rows tell apart columns that the cover rows do not
            idle = dominance.dominated_columns(self._thresholds, self.levels)
            self.model.idle_variables = set(np.flatnonzero(idle).tolist())
