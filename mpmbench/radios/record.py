"""A run's record, with its solution as the settings of a radio."""

from dataclasses import dataclass
from typing import Any

from mpmbench.bench.record import Record
from mpmbench.radios.instance import RadioInstance
from mpmbench.radios.outlook import Outlook
from mpmbench.radios.plan import full_power_draw

_FOR_LIFETIME = ("lifetime", "first_to_die")
_FOR_DELIVERY = ("delivery_target", "lossless_draw", "flooding_delivery")


@dataclass(frozen=True, slots=True, repr=False)
class RadioRecord(Record):
    """The record of a site with a radio; docs/radios.md and docs/delivery.md describe the added fields."""

    radio: str = ""
    objective: str = "draw"
    dbm: list[float | None] | None = None
    draw: float | None = None
    full_power_draw: float | None = None
    lifetime: float | None = None
    first_to_die: str | None = None
    delivery: float | None = None
    delivery_interval: list[float] | None = None
    most_missed: str | None = None
    hops: int | None = None
    max_hops: int | None = None
    critical_relay: str | None = None
    cut_off: int | None = None
    warnings: list[str] | None = None
    delivery_target: float | None = None
    lossless_draw: float | None = None
    flooding_delivery: float | None = None

    def to_dict(self) -> dict[str, Any]:
        unused = _FOR_LIFETIME * (self.objective != "lifetime") + _FOR_DELIVERY * (self.delivery_target is None)
        return {name: value for name, value in Record.to_dict(self).items() if name not in unused}


def with_settings(record: Record, instance: RadioInstance, outlook: Outlook | None, **more: Any) -> RadioRecord:
    """The record with the settings of its plan, if it has one, checked again from the link budget."""
    found: dict[str, Any] = Record.to_dict(record) | {"warnings": list(instance.budget.doubts), **more}
    if outlook:
        verdict = outlook.plan.verdict()
        assert verdict, verdict.reason
        found |= {name: getattr(verdict, name) for name in ("dbm", "draw", *_FOR_LIFETIME)} | outlook.facts()
    objective = "draw" if instance.budget.batteries is None else "lifetime"
    return RadioRecord(
        **found, radio=instance.budget.radio.name, objective=objective, full_power_draw=full_power_draw(instance)
    )
