"""Nodes that must not repeat, as an ordinary power matrix in which they have no links."""

from typing import Any

import numpy as np

from mpmbench.problem.arrays import Bools
from mpmbench.problem.instance import Instance

KEPT = ("name", "source", "destinations", "labels", "notes")
"""What a power matrix that is derived from a site takes over from it."""


class RelayInstance(Instance):
    """`site` is the instance as it was read, with its coordinates. The source sends even if it is `barred`."""

    site: Instance
    barred: Bools

    def __init__(self, site: Instance, barred: Bools) -> None:
        vars(self).update(site=site, barred=barred)
        power = site.power_between(np.arange(site.n), np.arange(site.n))
        power[barred & (np.arange(site.n) != site.source)] = np.inf
        super().__init__(power=power, max_power=site.max_power, **{name: getattr(site, name) for name in KEPT})
        vars(self).update(shortfall="the column relay bars some nodes from repeating")

    def replace(self, **changes: Any) -> Instance:
        if changes.keys() & {"power", "coordinates"}:
            return super().replace(**changes)
        return RelayInstance(self.site.replace(**changes), self.barred)

    def barred_sender(self, powers: Any) -> str | None:
        """Why these powers break the rule, if they do."""
        sends = self.barred & (np.asarray(powers, dtype=float) > 0) & (np.arange(self.n) != self.source)
        return f"{self.labels[sends.argmax()]} transmits, but its relay is no" if sends.any() else None
