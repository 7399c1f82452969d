"""From what a user names to a Plan."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from mpmbench.bench.entrant import Entrant
from mpmbench.bench.job import Limits, Plan
from mpmbench.formats.reading import adjusted, instance_files, read_instance
from mpmbench.hooks import ReadOptions, Suite
from mpmbench.hooks.registry import Registry
from mpmbench.problem import InputError, Instance
from mpmbench.problem.errors import unknown
from mpmbench.suites.best_known import known_values

Source = Instance | str | Path
Sources = Source | Iterable[Source]


def read_options(given: dict[str, Any]) -> ReadOptions:
    names = [field.name for field in fields(ReadOptions)]
    for name in given.keys() - names:
        raise unknown("reading option", name, names)
    return ReadOptions(**given)


def resolve_instances(sources: Sources, options: ReadOptions, registry: Registry) -> list[Instance]:
    """A file goes before a suite of the same name, and a suite before a folder: write ./NAME for that."""
    found: list[Instance] = []
    for source in [sources] if isinstance(sources, Source) else sources:
        if isinstance(source, Instance):
            found.append(source)
        elif not isinstance(source, str | Path):
            raise InputError(f"{source!r:.60} is neither an Instance, a path nor a suite's name")
        elif source in registry.suites and not Path(source).is_file():
            members = _loaded(registry.suites[str(source)])
            found += members if options == ReadOptions() else [adjusted(each, options, {}) for each in members]
        elif Path(source).is_dir():
            if not (files := instance_files(Path(source), registry.formats)):
                raise InputError(f"the folder {source} holds no file of a known format")
            found += [read_instance(file, options, registry.formats) for file in files]
        elif re.fullmatch(r"[\w-]+", str(source)) and not Path(source).exists():
            raise unknown("suite or file", str(source), registry.suites)
        else:
            found.append(read_instance(source, options, registry.formats))
    if not found:
        raise InputError("no instance was given")
    return found


def make_plan(
    instances: Sequence[Instance],
    entrants: Sequence[Entrant],
    time_limit: float,
    memory_limit: str | float | None = None,
    seed: int = 0,
    repeats: int = 1,
) -> Plan:
    return Plan(instances, entrants, Limits(time_limit, _bytes(memory_limit)), seed, repeats, known_values())


def _bytes(size: str | float | None) -> int | None:
    if size is None:
        return None
    if not (match := re.fullmatch(r"(\d{1,12}(?:\.\d*)?)\s*(?:([MGT])i?B?)?", str(size).strip(), re.IGNORECASE)):
        raise InputError(f"the memory limit is {size!r}; write megabytes, or a size such as 500M or 2G")
    return int(float(match[1]) * 1024 ** (2 + "MGT".index((match[2] or "M").upper())))


def _loaded(suite: Suite) -> list[Instance]:
    try:
        members = list(suite.load())
    except Exception as error:
        raise InputError(f"the suite {suite.name} failed to load: {type(error).__name__}: {error}") from error
    if not all(isinstance(member, Instance) for member in members):
        raise InputError(f"the suite {suite.name} holds something that is not an Instance")
    return members
