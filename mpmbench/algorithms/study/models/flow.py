"""The compact model: flows from the source to the destinations, on the arcs that y switches on."""

import numpy as np

from mpmbench.algorithms.study.models.variables import PowerModel
from mpmbench.hooks import Skip
from mpmbench.problem import Floats, Instance
from mpmbench.problem.levels import Levels

MOST_VARIABLES = 300_000


class Flow(PowerModel):
    incremental = True

    def __init__(self, instance: Instance, levels: Levels, *, single: bool = False) -> None:
        super().__init__(instance, levels)
        commodities = [instance.destinations] if single else instance.destinations[:, None]
        if (count := len(commodities) * len(self.tail)) > MOST_VARIABLES:
            raise Skip(f"the flow model would have {count:,} variables; the limit is {MOST_VARIABLES:,}")
        for number, sinks in enumerate(commodities):
            f = self.add_arc_variables(f"f{number}", binary=False)
            for arc in self.paid_arcs:
                self.model.require([f[arc]], "<", 0, minus=[self.level[arc]], times=len(sinks))
            for node in np.delete(np.arange(instance.n), instance.source):
                self.model.require(f[self.head == node], "=", int(node in sinks), minus=f[self.tail == node])

    def add_cuts(self, x: Floats) -> int:
        return 0
