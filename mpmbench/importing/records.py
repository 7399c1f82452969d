"""From rows that were computed elsewhere to records. Only what can be verified here is believed."""

import contextlib
import hashlib
import json
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from mpmbench.bench.record import Record, audited, timestamp
from mpmbench.bench.storage.changes import Added, add_imported
from mpmbench.bench.storage.store import Store
from mpmbench.hooks.registry import Registry
from mpmbench.importing.files import ResultRow, read_results
from mpmbench.problem import InputError, Instance, verify
from mpmbench.problem.errors import listed, unknown
from mpmbench.problem.solution import COARSE_ROUNDING, exceeds
from mpmbench.problem.verification import why_infeasible
from mpmbench.suites.best_known import known_values

_KEPT_AS_GIVEN = ("seconds", "setup_seconds", "cpu_seconds", "time_limit", "memory_limit", "stats", "machine")
_FAILURES = ("timeout", "skipped", "invalid", "error")


class Imported(NamedTuple):
    """What the store gained, what was amiss, and how many of the file's rows are of each kind."""

    added: Added
    remarks: list[str]
    verified: int = 0
    unverified: int = 0
    invalid: int = 0
    unsolved: int = 0


class Subject(NamedTuple):
    """An instance that a row may name. Of one that only a store has seen, the content is not at hand."""

    name: str
    digest: str
    nodes: int
    destinations: int
    instance: Instance | None = None

    @classmethod
    def of(cls, each: Instance | Record) -> "Subject":
        if isinstance(each, Record):
            return cls(each.instance, each.digest, each.nodes, each.destinations)
        return cls(each.name, each.digest, each.n, len(each.destinations), each)


class Subjects:
    """Finds a row's instance in the first of some sources that has its name. A source is read only if needed."""

    def __init__(self, *sources: Callable[[], Iterable[Instance | Record]]) -> None:
        self._sources = sources
        self._index = cache(_indexed)

    def find(self, row: ResultRow) -> Subject:
        name, digest = row.values.get("instance", ""), row.values.get("digest")
        if not name and not digest:
            raise InputError(f"{row.place}: the instance is not named")
        if not (found := next(filter(None, self._matches(digest or name)), None)):
            names = {key for source in self._sources for key, same in self._index(source).items() if key not in same}
            cause = f"no instance has the digest {digest}" if digest else unknown("instance", name, names)
            raise InputError(f"{row.place}: {cause} (an instance that is in no suite needs its file named too)")
        if len(found) > 1:
            raise InputError(f"{row.place}: {len(found)} different instances are called {name!r}; name the right file")
        (subject,) = found.values()
        if "powers" in row.values and not subject.instance:
            at_hand = (each for same in self._matches(subject.digest) for each in same.values() if each.instance)
            if not (whole := next(at_hand, None)):
                raise InputError(f"{row.place}: to verify the powers, name the file of {subject.name} too")
            return subject._replace(instance=whole.instance)
        return subject

    def _matches(self, name_or_digest: str) -> Iterable[dict[str, Subject]]:
        return (self._index(source).get(name_or_digest, {}) for source in self._sources)


def _indexed(source: Callable[[], Iterable[Instance | Record]]) -> dict[str, dict[str, Subject]]:
    """By name and by digest, and then by digest."""
    index: dict[str, dict[str, Subject]] = defaultdict(dict)
    for subject in map(Subject.of, source()):
        index[subject.name][subject.digest] = index[subject.digest][subject.digest] = subject
    return index


def import_results(
    store: Path, file: Path, instances: Sequence[Instance], registry: Registry, algorithm: str | None, command: str
) -> Imported:
    """A row's instance is looked for among `instances`, then in the store, then in the suites. A bad row stops all."""

    def in_the_store() -> Iterator[Record]:
        if store.exists():
            with Store(store, create=False) as opened:
                yield from opened.records()

    def in_suites() -> Iterator[Instance]:
        for suite in registry.suites.values():
            with contextlib.suppress(Exception):  # a plugin's broken suite says so when it is named
                yield from suite.load()

    rows, ignored = read_results(file)
    if algorithm:
        rows = [row._replace(values={"algorithm": algorithm} | row.values) for row in rows]
    subjects = Subjects(lambda: instances, in_the_store, in_suites)
    records = _records(rows, subjects, imported=file.name, command=command)
    with Store(store) as opened:
        added = add_imported(opened, records)
    remarks = [f"{file}: left out the columns {listed(ignored)}"] if ignored else []
    for row, record in zip(rows, records.values(), strict=True):
        if "powers" in row.values and record.message:
            remarks.append(f"{row.place}: {record.message}")
    kinds = Counter(map(_kind, records.values()))
    return Imported(added, remarks, **kinds)


def _kind(record: Record) -> str:
    if record.solved:
        return "verified" if record.verified else "unverified"
    return "invalid" if record.status == "invalid" else "unsolved"


def _records(rows: Sequence[ResultRow], subjects: Subjects, **shared: Any) -> dict[str, Record]:
    """By their keys, which no job has, so that an imported result never stands in for a run."""
    with_powers = {row.values.get("algorithm") for row in rows if "powers" in row.values}
    records: dict[str, Record] = {}
    places: dict[str, str] = {}
    repeats: Counter[str] = Counter()
    for row in rows:
        if "algorithm" not in row.values:
            raise InputError(f"{row.place}: the algorithm is not named; add that column, or name it with --algo")
        record = _judged(row.values, subjects.find(row), row.values["algorithm"] in with_powers, shared)
        if "seed" not in row.values:  # the rows of one job are then its repeats
            record = replace(record, seed=repeats[first := _key(record)])
            repeats[first] += 1
        if (key := _key(record)) in records:
            raise InputError(f"{row.place}: the same algorithm, instance and seed as {places[key]}")
        records[key], places[key] = record, row.place
    return records


def _judged(values: dict[str, Any], subject: Subject, has_solutions: bool, shared: dict[str, Any]) -> Record:
    """A failure claims nothing. It goes with its algorithm's verified rows if there are any, and is charged there."""
    best_known, best_bound = known_values().get(subject.digest, (None, None))
    record = Record(
        instance=subject.name,
        algorithm=values["algorithm"],
        seed=values.get("seed", 0),
        status="feasible",
        nodes=subject.nodes,
        destinations=subject.destinations,
        digest=subject.digest,
        best_known=best_known,
        best_bound=best_bound,
        version=f"{values.get('version', '')} {values.get('code', '')[:7]}".strip(),
        finished=timestamp(),
        **{name: values[name] for name in _KEPT_AS_GIVEN if name in values},
        **shared,
    )
    if subject.instance and (reason := why_infeasible(subject.instance)):
        return replace(record, status="infeasible", message=reason)
    if subject.instance and "powers" in values:
        return _verified(record, subject.instance, values)
    status = values.get("status")
    if "cost" in values and status not in _FAILURES:
        return replace(record, cost=values["cost"], verified=False, message="unverified: imported without powers")
    message = values.get("message", "imported without a solution")
    return replace(record, status=status if status in _FAILURES else "timeout", message=message, verified=has_solutions)


def _verified(record: Record, instance: Instance, values: dict[str, Any]) -> Record:
    verdict = verify(instance, values["powers"])
    if (cost := verdict.cost) is None:
        return replace(record, status="invalid", message=verdict.reason or "")
    stated, bound = values.get("cost", cost), values.get("lower_bound")
    agrees = math.isclose(stated, cost, rel_tol=COARSE_ROUNDING)
    record = replace(
        record,
        status="optimal" if bound is not None and not exceeds(cost, bound) else "feasible",
        cost=cost,
        lower_bound=bound,
        powers=values["powers"],
        message="" if agrees else f"the file gives the cost as {stated:.12g}, but the powers add up to {cost:.12g}",
    )
    return audited(record, None)


def _key(record: Record) -> str:
    job = (record.digest, record.algorithm, record.version, record.seed, record.time_limit, record.memory_limit)
    return "imported-" + hashlib.sha256(json.dumps([*job, record.verified]).encode()).hexdigest()[:32]
