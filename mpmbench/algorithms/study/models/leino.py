"""(2.2)-(2.5): incremental costs, and some arc across every cut."""

from mpmbench.algorithms.study.models.variables import PowerModel
from mpmbench.problem import Bools


class Leino(PowerModel):
    incremental = True

    def add_cut(self, side: Bools) -> None:
        self.model.require(self.level[self.arcs_into(side)], ">", 1)  # (2.3)
