"""One algorithm on one site: what the `solve` command and the `solve` function share."""

from dataclasses import dataclass, fields, replace
from typing import Any

from mpmbench.algorithms import uncompiled
from mpmbench.bench.record import Record
from mpmbench.bench.running.machine import usable_cores
from mpmbench.bench.variant import Choice, Variant, variants
from mpmbench.hooks import Algorithm
from mpmbench.hooks.registry import Registry
from mpmbench.hooks.scheduler import connect
from mpmbench.problem import InputError, Instance
from mpmbench.radios.instance import RadioInstance
from mpmbench.radios.plan import RadioPlan, full_power_draw

_FOR_LIFETIME = ("lifetime", "first_to_die")


@dataclass(frozen=True, slots=True)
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


def solver(choice: Choice, instance: Instance, registry: Registry, jobs: int | None, scheduler: str | None) -> Variant:
    """The algorithm with its workers set. A built-in one gets all cores unless told otherwise."""
    variant, *others = variants(choice, registry)
    if others:
        raise InputError("solve takes one algorithm; `mpmbench run` compares several")
    if jobs is not None:
        if not isinstance(jobs, int) or jobs < 1:
            raise InputError(f"jobs is {jobs!r}; it must be a whole number, at least 1")
        variant = _with_parameter(variant, "workers", jobs, "--jobs")
    elif variant.built_in and "workers" in variant.parameters.keys() - variant.arguments:
        variant = _with_parameter(variant, "workers", usable_cores(), "--jobs")
    if scheduler is not None:
        variant = _with_parameter(variant, "scheduler", scheduler, "--scheduler")
        with connect(scheduler):  # a wrong address is bad input, even where the site is solved before it is needed
            return variant
    if variant.built_in and variant.name == "auto" and uncompiled.is_quicker(instance):
        (stand_in,) = variants(Algorithm("auto", uncompiled.first_answer), registry)
        kept = ("label", "arguments", "parameters", "version")
        return replace(stand_in, **{name: getattr(variant, name) for name in kept})
    return variant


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


def _with_parameter(variant: Variant, name: str, value: int | str, flag: str) -> Variant:
    if name not in variant.parameters:
        raise InputError(f"{flag} sets the parameter {name}, which {variant.name} does not have; auto and bnc do")
    if variant.arguments.get(name, value) != value:
        raise InputError(f"{flag} {value} contradicts {variant.label}")
    return replace(
        variant, arguments=variant.arguments | {name: value}, parameters=variant.parameters | {name: str(value)}
    )
