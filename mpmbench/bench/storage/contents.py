"""What a store holds, in brief, and the choice of some of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mpmbench.bench.record import Record, brief
from mpmbench.bench.scoring.rows import grouped, latest_versions, matching
from mpmbench.bench.storage.store import Store
from mpmbench.problem import InputError


@dataclass(frozen=True)
class Holding:
    """The results of one algorithm with one code and one pair of limits. `imported` names the file they came from."""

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


class Selection(NamedTuple):
    keys: list[str]
    holdings: list[Holding]


def selected(
    store: Store, algorithms: Sequence[str] = (), instances: Sequence[str] = (), outdated: bool = False
) -> Selection:
    """The jobs that meet all the conditions given. Patterns are those of a report."""
    records = {row.key: brief(row.record) for row in store.latest_rows()}
    is_latest = latest_versions(store.last_of_each_version())
    labels = matching("algorithm", algorithms or ["*"], {record.algorithm for record in records.values()})
    names = matching("instance", instances or ["*"], {record.instance for record in records.values()})
    chosen = {
        key: record
        for key, record in records.items()
        if record.algorithm in labels and record.instance in names and not (outdated and is_latest(record))
    }
    groups = grouped(chosen.values(), _settings)
    holdings = [_holding(own, outdated=not is_latest(own[0])) for own in groups.values()]
    return Selection(list(chosen), sorted(holdings, key=lambda each: (each.algorithm.partition("[")[0], each.finished)))


def to_remove(store: Store, algorithms: Sequence[str], instances: Sequence[str], outdated: bool) -> Selection:
    if not (algorithms or instances or outdated):
        raise InputError("say what to remove: some algorithms, some instances, or the results of outdated code")
    return selected(store, algorithms, instances, outdated)


def _settings(record: Record) -> tuple[str, str, str, float, int | None, str, bool]:
    limits = record.time_limit, record.memory_limit
    return record.algorithm, record.version, record.code, *limits, record.imported, record.verified


def _holding(records: list[Record], outdated: bool) -> Holding:
    return Holding(
        *_settings(records[0]),
        outdated=outdated,
        results=len(records),
        solved=sum(record.solved for record in records),
        instances=tuple({record.digest: record.instance for record in records}.values()),
        finished=max(record.finished for record in records),
    )
