"""A run's record, with its solution as the settings of a radio."""

from dataclasses import dataclass, fields
from typing import Any

from mpmbench.bench.record import Record
from mpmbench.problem import Instance
from mpmbench.radios.instance import RadioInstance
from mpmbench.radios.plan import RadioPlan, full_power_draw

_FOR_LIFETIME = ("lifetime", "first_to_die")


@dataclass(frozen=True, slots=True, repr=False)
class RadioRecord(Record):
    """The record of a site with a radio; docs/radios.md describes the added fields."""

    radio: str = ""
    objective: str = "draw"
    dbm: list[float | None] | None = None
    draw: float | None = None
    full_power_draw: float | None = None
    lifetime: float | None = None
    first_to_die: str | None = None

    def to_dict(self) -> dict[str, Any]:
        unused = () if self.objective == "lifetime" else _FOR_LIFETIME
        return {name: value for name, value in Record.to_dict(self).items() if name not in unused}


def with_settings(record: Record, instance: Instance) -> Record:
    """For a site with a radio, the record with its solution as settings, checked again from the link budget."""
    if not isinstance(instance, RadioInstance):
        return record
    found: dict[str, Any] = {field.name: getattr(record, field.name) for field in fields(record)}
    if record.solved:
        verdict = RadioPlan.from_powers(instance, record.powers).verdict()
        assert verdict, verdict.reason
        found |= {name: getattr(verdict, name) for name in ("dbm", "draw", *_FOR_LIFETIME)}
    objective = "draw" if instance.budget.batteries is None else "lifetime"
    return RadioRecord(
        **found, radio=instance.budget.radio.name, objective=objective, full_power_draw=full_power_draw(instance)
    )
