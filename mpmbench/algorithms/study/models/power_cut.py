"""(2.15)-(2.18): whole powers alone. In a cut, a level counts once for every node it reaches on the far side."""

import numpy as np

from mpmbench.algorithms.study.models.variables import PowerModel
from mpmbench.problem import Bools, Instance
from mpmbench.problem.levels import Levels


class PowerCut(PowerModel):
    def __init__(self, instance: Instance, levels: Levels) -> None:
        super().__init__(instance, levels)
        for node in range(instance.n):
            self.model.require(np.arange(levels.first[node], levels.first[node + 1]), "<", 1)  # (2.17)

    def add_cut(self, side: Bools) -> None:
        crossing = [self.from_level(level) for level in self.level[self.arcs_into(side)]]
        self.model.require(np.concatenate(crossing), ">", 1)  # (2.16)
