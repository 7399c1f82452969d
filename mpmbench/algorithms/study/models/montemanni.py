"""(2.6)-(2.10): incremental costs, with an arborescence z on the arcs that y switches on."""

from mpmbench.algorithms.study.models.variables import PowerModel
from mpmbench.problem import Bools, Instance
from mpmbench.problem.levels import Levels


class Montemanni(PowerModel):
    incremental = True

    def __init__(self, instance: Instance, levels: Levels) -> None:
        super().__init__(instance, levels)
        self.z = self.add_arc_variables("z")
        for arc in self.paid_arcs:
            self.model.require([self.z[arc]], "<", 0, minus=[self.level[arc]])  # (2.9)

    def add_cut(self, side: Bools) -> None:
        self.model.require(self.z[self.arcs_into(side)], ">", 1)  # (2.7)
