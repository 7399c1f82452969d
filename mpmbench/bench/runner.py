"""Carries out plans: reuse what the store has, run the rest, save each record as it arrives."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace

from mpmbench.bench.cluster import run_on_cluster
from mpmbench.bench.job import Job, Plan
from mpmbench.bench.local import run_locally
from mpmbench.bench.record import Record, audited
from mpmbench.bench.store import Store
from mpmbench.problem import InputError

_PENDING, _RAN, _REUSED = range(3)


class Run:
    """The jobs of some plans. Iterating gives the records so far, read from the store in plan order."""

    def __init__(self, plans: Sequence[Plan], store: Store, command: str = "") -> None:
        self._plans, self._store, self._command = plans, store, command
        self._states = bytearray(sum(map(len, plans)))
        self._running: dict[str, list[int]] = {}  # a key's places in the plan; twins wait for the first

    @property
    def total(self) -> int:
        return len(self._states)

    @property
    def reused(self) -> int:
        return self._states.count(_REUSED)

    def execute(
        self,
        *,
        jobs: int = 1,
        scheduler: str | None = None,
        force: bool = False,
        on_done: Callable[[], object] = lambda: None,
    ) -> None:
        if jobs < 1:
            raise InputError(f"jobs is {jobs}; it must be at least 1")
        pending = self._pending(force, on_done)
        finished = run_on_cluster(pending, address=scheduler) if scheduler else run_locally(pending, slots=jobs)
        with closing(finished):
            for job, record in finished:
                self._store.add(job.key, replace(record, command=self._command))
                for place in self._running.pop(job.key):
                    self._states[place] = _RAN
                    on_done()

    def __iter__(self) -> Iterator[Record]:
        for job, state in zip(self._jobs(), self._states, strict=True):
            if state != _PENDING and (record := self._store.find(job.key)):
                yield audited(replace(record, reused=state == _REUSED, **job.names), None)

    def _jobs(self) -> Iterator[Job]:
        return (job for plan in self._plans for job in plan)

    def _pending(self, force: bool, on_done: Callable[[], object]) -> Iterator[Job]:
        for place, job in enumerate(self._jobs()):
            if job.key in self._running:
                self._running[job.key].append(place)
            elif not force and (stored := self._store.find(job.key)) and stored.status != "error":
                self._states[place] = _REUSED
                on_done()
            else:
                self._running[job.key] = [place]
                yield job


def run_unstored(plan: Plan, command: str = "", execute: Callable[[Run], object] = Run.execute) -> list[Record]:
    """The records of a plan that is run afresh and leaves no store behind."""
    with Store(None) as store:
        execute(run := Run([plan], store, command))
        return list(run)
