"""Whether a stored result may stand for a job, and what the user should know if it does."""

from dataclasses import replace
from functools import cached_property

from mpmbench.bench.job import Job
from mpmbench.bench.record import Record, timestamp
from mpmbench.bench.running.observer import Observer
from mpmbench.bench.scoring.rows import Keep, latest_versions
from mpmbench.bench.storage.store import Store


class Reuse:
    """The job's key covers the code. Libraries are compared here, since a record has those of the worker's machine."""

    def __init__(self, store: Store, observer: Observer) -> None:
        self._store, self._observer = store, observer
        self._said: set[str] = set()
        self._reused: set[str] = set()

    def accepts(self, job: Job) -> bool:
        stored = self._store.find(job.key)
        if not stored or stored.status == "error":
            return False
        if changes := _changes(stored.libraries, job.variant.libraries):
            if changes not in self._said:
                self._said.add(changes)
                self._observer.note(f"results that were measured with other libraries are run again: {changes}")
            return False
        if job.variant.name not in self._reused:
            self._reused.add(job.variant.name)
            self._first_reuse(job, stored)
        return True

    def _first_reuse(self, job: Job, stored: Record) -> None:
        if unwatched := job.variant.unwatched:
            self._observer.warn(
                f"results of {job.variant.name} are reused, but a change would go unnoticed in "
                f"{' or in '.join(unwatched)}. Declare such files with files=, or force a new run"
            )
        if not self._is_latest(stored):  # an edit was undone, so reports must show this version again
            self._store.add(job.key, replace(stored, last_used=timestamp()))

    @cached_property
    def _is_latest(self) -> Keep:
        return latest_versions(self._store.last_of_each_version())


def _changes(then: dict[str, str], now: dict[str, str]) -> str:
    changed = sorted(now.items() - then.items())
    return ", ".join(f"{name} {version} (was {then.get(name, 'absent')})" for name, version in changed)
