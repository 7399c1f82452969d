"""A plan of dBm settings, checked and priced from the link budget itself and never from the power matrix."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mpmbench.problem import Floats, Ints, Verdict
from mpmbench.problem.errors import listed
from mpmbench.problem.hops import Tree, too_deep
from mpmbench.radios.budget import ROUNDING_DB
from mpmbench.radios.instance import RadioInstance
from mpmbench.radios.routes import best_routes


@dataclass(frozen=True)
class RadioVerdict(Verdict):
    """For a valid plan also its settings, its total draw in mW, and with batteries its hours and who ends them.

    The fields from `delivery` on say how it will fare; docs/delivery.md describes them.
    """

    dbm: list[float | None] | None = None
    draw: float | None = None
    lifetime: float | None = None
    first_to_die: str | None = None
    delivery: float | None = None
    delivery_interval: list[float] | None = None
    most_missed: str | None = None
    hops: int | None = None
    critical_relay: str | None = None
    cut_off: int | None = None
    warnings: list[str] | None = None


@dataclass(frozen=True, eq=False)
class RadioPlan:
    """`dbm` holds one of the radio's settings for each sender, and minus infinity for the other nodes."""

    instance: RadioInstance
    dbm: Floats
    max_hops: int | None = None

    @staticmethod
    def from_settings(instance: RadioInstance, dbm: Any, max_hops: int | None = None) -> "RadioPlan":
        return RadioPlan(instance, np.array([-np.inf if level is None else level for level in dbm], float), max_hops)

    @cached_property
    def tree(self) -> Tree:
        return self.instance.tree(self.dbm)

    @cached_property
    def parent(self) -> Ints:
        """Who serves each destination and each sender; -1 for the source, for sleepers and for those cut off.

        A sender is served along its safest route, and any other destination by the sender that it hears best. Under
        a limit on hops, all are served by the fewest hops.
        """
        instance, needed, sends = self.instance, self.instance.budget.needed, np.isfinite(self.dbm)
        if self.max_hops:
            return np.where(sends | instance.is_destination, self.tree.parent, -1)
        routes = best_routes(instance.n, instance.source, lambda node: self.dbm[node] - needed[node])
        reached = routes.worst >= -ROUNDING_DB
        parent = np.where(reached & sends, routes.parent, -1)
        for node in instance.destinations[(reached & ~sends)[instance.destinations]]:
            parent[node] = np.where(reached, self.dbm - needed[:, node], -np.inf).argmax()
        return parent

    @cached_property
    def draws(self) -> Floats:
        return self.instance.draws(self.dbm)

    @cached_property
    def hours(self) -> Floats:
        """How long each node's battery lasts; infinite on mains and asleep."""
        batteries = self.instance.budget.batteries
        with np.errstate(divide="ignore"):
            return np.divide(np.inf if batteries is None else batteries, self.draws)

    def spare(self, sender: int) -> float | None:
        """The dB beyond the margin on the weakest link that the sender serves."""
        needed = self.instance.budget.needed[sender, self.parent == sender]
        return max(0.0, float(self.dbm[sender] - needed.max())) if needed.size else None

    def verdict(self) -> RadioVerdict:
        instance = self.instance
        if (missed := instance.destinations[self.parent[instance.destinations] < 0]).size:
            names = listed([instance.labels[node] for node in missed])
            who = f"destination {names} is" if missed.size == 1 else f"destinations {names} are"
            reason = f"{who} not reached: {instance.short_links(self.dbm, missed)}"
            return RadioVerdict(None, reason, tuple(missed.tolist()))
        late, who = too_deep(instance, self.tree, self.max_hops)
        if late.size:
            reason = f"{who}; its depth is {self.tree.depth(instance.destinations)}"
            return RadioVerdict(None, reason, tuple(late.tolist()))
        draw, first = _tidy(math.fsum(self.draws)), int(self.hours.argmin())
        mortal = np.isfinite(self.hours[first])
        return RadioVerdict(
            _tidy(draw - instance.fixed_draw),
            dbm=self._plain_dbm(),
            draw=draw,
            lifetime=float(self.hours[first]) if mortal else None,
            first_to_die=instance.labels[first] if mortal else None,
        )

    def rows(self) -> list[dict[str, Any]]:
        """What a plan file says on each node."""
        instance = self.instance
        roles = dict.fromkeys(instance.destinations.tolist(), "destination") | {instance.source: "source"}
        return [
            {
                "id": instance.labels[node],
                "role": roles.get(node, "idle" if dbm is None else "relay"),
                "dbm": dbm,
                "draw": _tidy(self.draws[node]),
                "hears": None if self.parent[node] < 0 else instance.labels[self.parent[node]],
                "spare_db": None if dbm is None or (spare := self.spare(node)) is None else round(spare, 2),
            }
            for node, dbm in enumerate(self._plain_dbm())
        ]

    def _plain_dbm(self) -> list[float | None]:
        return [None if math.isinf(x) else int(x) if x.is_integer() else x for x in self.dbm.tolist()]


def full_power_draw(instance: RadioInstance) -> float:
    """The total draw when every node repeats the message at its strongest setting."""
    return _tidy(math.fsum(instance.draws(instance.full_power)))


def verify_settings(instance: RadioInstance, dbm: Any, max_hops: int | None = None) -> RadioVerdict:
    """Check anyone's plan: for each node a setting of the radio, or None."""
    budget = instance.budget
    try:
        levels = np.array([-np.inf if level is None else level for level in dbm])
        if levels.dtype.kind not in "iuf" or levels.ndim != 1:
            raise TypeError
    except (TypeError, ValueError):
        return RadioVerdict(None, "the settings are not a list of numbers")
    if len(levels) != instance.n:
        return RadioVerdict(None, f"there are {len(levels)} settings, but the site has {instance.n} nodes")
    for label, level, cap in zip(instance.labels, levels, budget.caps, strict=True):
        if level != -np.inf and level not in budget.levels:
            offered = listed([f"{each:g}" for each in budget.levels[::-1]], 20)
            return RadioVerdict(None, f"{label} is set to {level:g} dBm, but {budget.radio.name} has only {offered}")
        if level > cap:
            return RadioVerdict(None, f"{label} is set to {level:g} dBm, above its max_dbm of {cap:g}")
    if (barred := np.isfinite(levels) & np.isinf(instance.full_power)).any():
        return RadioVerdict(None, f"{instance.labels[barred.argmax()]} transmits, but its relay is no")
    return RadioPlan(instance, levels.astype(float), max_hops).verdict()


def _tidy(milliwatts: float) -> float:
    """Without the last digits, which summing decimal fractions spoils."""
    return float(f"{milliwatts:.13g}")
