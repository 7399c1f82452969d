"""Who competes: which records count, and which of them share a row."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import Any

from mpmbench.bench.record import Record
from mpmbench.hooks.parameters import grid_labels, split_list
from mpmbench.problem.errors import unknown

Keep = Callable[[Record], bool]


def everything(_: Record) -> bool:
    return True


def matching(kind: str, patterns: Iterable[str], names: Collection[str]) -> set[str]:
    """The names that lists such as 'bip,mip*' match. Square brackets are part of names, so only * and ? are wild.

    A bare name that is not there itself stands for its variants with parameters.
    """
    matched: set[str] = set()
    for text in patterns:
        entries = [text] if text in names else split_list(text)
        for pattern in (each for entry in entries for each in _spelled_out(entry, names)):
            expression = re.compile(re.escape(pattern).replace(r"\*", ".*").replace(r"\?", "."), re.DOTALL)
            found = set(filter(expression.fullmatch, names)) or {n for n in names if n.startswith(f"{pattern}[")}
            if not found and names:
                raise unknown(f"{kind} in the store", pattern, names)
            matched |= found
    return matched


def version_of(record: Record) -> tuple[str, str, str]:
    """The algorithm's name without its parameters, its version, and the hash of its code."""
    return record.algorithm.partition("[")[0].strip(), record.version, record.code


def latest_versions(records: Iterable[Record]) -> Keep:
    """Tells whether a record is of its algorithm's version that was last run or reused. Unknown code always is."""
    latest: dict[str, Record] = {}
    for record in filter(_is_versioned, records):
        name = version_of(record)[0]
        if name not in latest or _last_asked_for(record) >= _last_asked_for(latest[name]):
            latest[name] = record
    versions = set(map(version_of, latest.values()))
    return lambda record: not _is_versioned(record) or version_of(record) in versions


def rows_of(records: Iterable[Record], keep: Keep = everything) -> dict[str, list[Record]]:
    """The runs of each row. Where one label ran with different settings, each row is named by what sets it apart."""
    variants: dict[tuple[str, str], dict[tuple[str, ...], list[Record]]] = defaultdict(dict)
    for (_, origin, settings), runs in grouped(records, _identity).items():
        # `bip` and `bip[sweep=false]` reuse each other's results, so either label stands for them all.
        for label in dict.fromkeys(run.algorithm for run in runs):
            relabelled = (run if run.algorithm == label else replace(run, algorithm=label) for run in runs)
            if own := _once_each(filter(keep, relabelled)):
                variants[label, origin][settings] = own
    rows = {}
    for (label, origin), found in variants.items():
        differing = [place for place, values in enumerate(zip(*found, strict=True)) if len(set(values)) > 1]
        mark = origin if origin == "unverified" or (label, "") in variants else ""
        for settings, own in found.items():
            remarks = ", ".join(filter(None, [mark, *(settings[place] for place in differing)]))
            rows[f"{label} ({remarks})" if remarks else label] = own
    return rows


def grouped(records: Iterable[Record], key: Callable[[Record], Any]) -> dict[Any, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[key(record)].append(record)
    return dict(groups)


def _spelled_out(entry: str, names: Collection[str]) -> list[str]:
    """A grid stands for its variants, unless it is a name itself."""
    return grid_labels(entry, {}, {}) if "[" in entry and entry not in names else [entry]


def _is_versioned(record: Record) -> bool:
    return record.verified and bool(record.code)


def _last_asked_for(record: Record) -> str:
    """After an edit is undone, the results from before it are reused, and are the latest again."""
    return max(record.finished, record.last_used)


def _identity(record: Record) -> tuple[str, str, tuple[str, ...]]:
    origin = "imported" * bool(record.imported) if record.verified else "unverified"
    settings = (
        f"{record.time_limit:.12g} s" if record.time_limit else "no stated limit",
        f"{record.memory_limit / 2**20:.12g} MB" if record.memory_limit else "any memory",
        f"version {record.version}" if record.version else "",
        f"code {record.code[:7]}",
        ",".join(f"{key}={value}" for key, value in record.parameters.items()),
    )
    return version_of(record)[0] if _is_versioned(record) else record.algorithm, origin, settings


def _once_each(runs: Iterable[Record]) -> list[Record]:
    """The latest run for each instance and seed."""
    jobs = grouped(runs, lambda run: (run.digest, run.seed))
    return [max(reversed(repeated), key=lambda run: run.finished) for repeated in jobs.values()]
