"""What a store holds, in brief, and the choice of some of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from mpmbench.bench.record import Record, brief
from mpmbench.bench.scoring.rows import grouped
from mpmbench.bench.selection import Selection
from mpmbench.bench.storage.store import Store
from mpmbench.bench.versions.current import current_versions, is_versioned, version_of
from mpmbench.problem import InputError


@dataclass(frozen=True)
class Entry:
    """The results of one algorithm with one code and one pair of limits. `imported` names the file they came from.

    Where the store cannot tell which version is current, `outdated` is a guess from finishing times, and not `certain`.
    """

    algorithm: str
    version: str
    code: str
    time_limit: float
    memory_limit: int | None
    imported: str
    verified: bool
    outdated: bool
    results: int
    solved: int
    instances: tuple[str, ...]
    finished: str
    certain: bool = True


class Contents(NamedTuple):
    """Some jobs of a store, by their keys and in brief."""

    keys: list[str]
    entries: list[Entry]


def selected(store: Store, selection: Selection, *, only_outdated: bool = False) -> Contents:
    marked = list(store.versions())
    is_current = current_versions(marked)
    versions = grouped(set(map(version_of, marked)), lambda version: version.name)
    in_doubt = {version_of(each) for each in marked if each.current is None and len(versions[each.name]) > 1}
    records = {row.key: replace(brief(row.record), current=is_current(row.record)) for row in store.latest_rows()}
    keeps = selection.among(records.values()).keeps

    def is_certain(record: Record) -> bool:
        return not is_versioned(record) or version_of(record) not in in_doubt

    chosen = {key: record for key, record in records.items() if keeps(record)}
    if only_outdated:
        if doubtful := [record.name for record in chosen.values() if not is_certain(record)]:
            raise InputError(" ".join(_which_version(doubtful[0], list(records.values()))))
        chosen = {key: record for key, record in chosen.items() if not record.current}
    entries = [_entry(own, is_certain(own[0])) for own in grouped(chosen.values(), _settings).values()]
    entries.sort(key=lambda entry: (entry.algorithm.partition("[")[0], entry.finished))
    return Contents(list(chosen), entries)


def to_remove(store: Store, selection: Selection, outdated: bool) -> Contents:
    if selection.is_everything and not outdated:
        raise InputError("say what to remove: some algorithms, instances, limits, seeds or versions, or --outdated")
    return selected(store, selection, only_outdated=outdated)


def _which_version(name: str, records: list[Record]) -> Iterator[str]:
    own = (record for record in records if is_versioned(record) and record.name == name)
    versions = [
        f"{runs[0].code[:7]} ({len(runs):,}, the last on {max(run.finished for run in runs)[:10]})"
        for runs in grouped(own, version_of).values()
    ]
    yield f"nothing was removed: this store did not see in which order the versions of {name} were run, so it cannot"
    yield f"tell which is outdated. It has results of {', '.join(versions)}."
    yield f"In place of --outdated, name the version to remove, as in --algos {name} --version CODE,"
    yield "or first run the current code with this store"


def _settings(record: Record) -> tuple[str, str, str, float, int | None, str, bool]:
    limits = record.time_limit, record.memory_limit
    return record.algorithm, record.version, record.code, *limits, record.imported, record.verified


def _entry(records: list[Record], certain: bool) -> Entry:
    return Entry(
        *_settings(records[0]),
        outdated=not records[0].current,
        results=len(records),
        solved=sum(record.solved for record in records),
        instances=tuple({record.digest: record.instance for record in records}.values()),
        finished=max(record.finished for record in records),
        certain=certain,
    )
