"""Who competes: which records share a row, and what the row is called."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from mpmbench.bench.record import Record
from mpmbench.bench.versions.current import is_versioned

Item = TypeVar("Item")


class _Settings(NamedTuple):
    """What can set two rows of one label apart, as their names say it."""

    time_limit: str
    memory_limit: str
    version: str
    code: str
    parameters: str


def rows_of(records: Iterable[Record]) -> dict[str, list[Record]]:
    """The runs of each row. Where one label ran with different settings, each row is named by what sets it apart."""
    variants: dict[tuple[str, str], dict[_Settings, list[Record]]] = defaultdict(dict)
    for (_, origin, settings), runs in grouped(records, _identity).items():
        # `bip` and `bip[sweep=false]` reuse each other's results, so either label stands for them all.
        for label in dict.fromkeys(run.algorithm for run in runs):
            relabelled = (run if run.algorithm == label else replace(run, algorithm=label) for run in runs)
            variants[label, origin][settings] = _once_each(relabelled)
    rows = {}
    for (label, origin), found in variants.items():
        differing = [place for place, values in enumerate(zip(*found, strict=True)) if len(set(values)) > 1]
        also_ran_here = (label, "") in variants
        mark = origin if origin == "unverified" or also_ran_here else ""
        for settings, own in found.items():
            remarks = [mark, *(settings[place] for place in differing), "outdated" * (own[0].current is False)]
            rows[f"{label} ({', '.join(filter(None, remarks))})" if any(remarks) else label] = own
    return rows


def grouped(items: Iterable[Item], key: Callable[[Item], Any]) -> dict[Any, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def _identity(record: Record) -> tuple[str, str, _Settings]:
    origin = "imported" * bool(record.imported) if record.verified else "unverified"
    settings = _Settings(
        f"{record.time_limit:.12g} s" if record.time_limit else "no stated limit",
        f"{record.memory_limit / 2**20:.12g} MB" if record.memory_limit else "any memory",
        f"version {record.version}" if record.version else "",
        f"code {record.code[:7]}",
        "" if record.imported else ",".join(f"{key}={value}" for key, value in record.parameters.items()),
    )
    return record.name if is_versioned(record) else record.algorithm, origin, settings


def _once_each(runs: Iterable[Record]) -> list[Record]:
    """The latest run for each instance and seed. Files that were imported apart may each be numbered from 0."""
    jobs = grouped(runs, lambda run: (run.digest, run.seed, run.imported and (run.imported, run.cost)))
    return [max(reversed(repeated), key=lambda run: run.finished) for repeated in jobs.values()]
