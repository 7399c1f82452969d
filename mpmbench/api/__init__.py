"""The functions that scripts and notebooks call. The commands are built from the same parts."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mpmbench.api.planning import Source, Sources, make_plan, read_options, resolve_instances
from mpmbench.api.results import Results
from mpmbench.bench.entrant import Choice, entrants
from mpmbench.bench.job import DEFAULT_TIME_LIMIT
from mpmbench.bench.record import Record
from mpmbench.bench.runner import Run, run_unstored
from mpmbench.bench.store import Store
from mpmbench.formats.reading import read_instance
from mpmbench.hooks.registry import Registry, discover
from mpmbench.problem import InputError, Instance
from mpmbench.problem.errors import unknown
from mpmbench.suites.conformance import conformance

__all__ = ["Results", "check_algorithm", "read", "run", "solve", "suite"]

Plugins = str | Path | Iterable[str | Path]


def read(path: str | Path, *, plugins: Plugins = (), **options: Any) -> Instance:
    """Read a file of any known format. The options are the reading flags, such as `source="7"` or `kappa=3`."""
    return read_instance(path, read_options(options), _registry(plugins).formats)


def suite(name: str, *, plugins: Plugins = ()) -> list[Instance]:
    """The instances of a suite."""
    suites = _registry(plugins).suites
    if name not in suites:
        raise unknown("suite", name, suites)
    return list(suites[name].load())


def solve(
    instance: Source,
    algorithm: Choice = "auto",
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    memory_limit: str | float | None = None,
    seed: int = 0,
    plugins: Plugins = (),
) -> Record:
    """Run one algorithm on an Instance or a file, in a worker process, and return the verified record."""
    registry = _registry(plugins)
    if not isinstance(instance, Instance):
        instance = read_instance(instance, read_options({}), registry.formats)
    if len(chosen := entrants(algorithm, registry)) > 1:
        raise InputError("solve takes one algorithm; run takes several")
    return run_unstored(make_plan([instance], chosen, time_limit, memory_limit, seed), "mpmbench.solve(...)")[0]


def run(
    algorithms: Choice | Iterable[Choice],
    instances: Sources = "quick",
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    memory_limit: str | float | None = None,
    seed: int = 0,
    repeats: int = 1,
    jobs: int = 1,
    store: str | Path | None = None,
    force: bool = False,
    plugins: Plugins = (),
    scheduler: str | None = None,
) -> Results:
    """Run algorithms (names, Algorithms or plain functions) on instances (Instances, files, folders or suite names).

    With a `store`, results are saved as they arrive and reused by later calls.
    """
    registry = _registry(plugins)
    chosen = entrants(algorithms, registry)
    plan = make_plan(
        resolve_instances(instances, read_options({}), registry), chosen, time_limit, memory_limit, seed, repeats
    )
    command = f"mpmbench.run({[each.label for each in chosen]}, ..., {time_limit=}, {seed=}, {repeats=}, {jobs=})"
    with Store(store) as opened:
        work = Run([plan], opened, command)
        work.execute(jobs=jobs, scheduler=scheduler, force=force)
        return Results(work)


def check_algorithm(algorithm: Choice, *, plugins: Plugins = ()) -> list[str]:
    """Run the conformance checks of `mpmbench plugin test`, and return the faults found: none, if all is well."""
    found = (conformance(entrant) for entrant in entrants(algorithm, _registry(plugins)))
    return [f"{check.name}: {fault}" for checks in found for check in checks for fault in check.faults]


def _registry(plugins: Plugins) -> Registry:
    registry = discover([plugins] if isinstance(plugins, str | Path) else plugins)
    for problem in registry.problems:
        warnings.warn(problem, stacklevel=3)
    return registry
