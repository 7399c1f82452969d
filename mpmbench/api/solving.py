"""One algorithm on one site: what the `solve` command and the `solve` function share."""

from dataclasses import replace

from mpmbench.algorithms import uncompiled
from mpmbench.bench.running.machine import usable_cores
from mpmbench.bench.variant import Choice, Variant, variants
from mpmbench.hooks import Algorithm
from mpmbench.hooks.registry import Registry
from mpmbench.hooks.scheduler import connect
from mpmbench.problem import InputError, Instance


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


def _with_parameter(variant: Variant, name: str, value: int | str, flag: str) -> Variant:
    if name not in variant.parameters:
        raise InputError(f"{flag} sets the parameter {name}, which {variant.name} does not have; auto and bnc do")
    if variant.arguments.get(name, value) != value:
        raise InputError(f"{flag} {value} contradicts {variant.label}")
    return replace(
        variant, arguments=variant.arguments | {name: value}, parameters=variant.parameters | {name: str(value)}
    )
