"""Runs jobs in worker processes and holds them to their limits."""

import threading
import time
from concurrent.futures import CancelledError
from datetime import UTC, datetime
from typing import Any

from mpmbench.bench.isolation.judge import Judge
from mpmbench.bench.isolation.messages import Claim, Clock, End
from mpmbench.bench.isolation.process import WorkerProcess
from mpmbench.bench.job import Job
from mpmbench.bench.machine import this_machine
from mpmbench.bench.record import Record
from mpmbench.problem.verification import why_infeasible

GRACE = 1.0
"""Seconds past the time limit at which the worker is killed."""

SET_UP_LIMIT = 600.0
"""Seconds that one run may spend off the clock, in imports and compilation."""

_LOOK_EVERY = 0.02


class Supervisor:
    """Runs one job at a time. Workers are kept between jobs, one a plugin algorithm and one for the built-ins."""

    def __init__(self, cancelled: threading.Event | None = None) -> None:
        self._workers: dict[object, WorkerProcess] = {}
        self._cancelled = cancelled or threading.Event()
        self._last_checked: tuple[object, str | None] = (None, None)

    def run(self, job: Job) -> Record:
        if reason := self._why_infeasible(job):
            return job.record("infeasible", message=reason, **_stamp())
        # Under a memory limit no algorithm may be charged for the libraries that another one loaded.
        owner = None if job.entrant.built_in and not job.limits.memory else (job.entrant.name, job.entrant.code)
        if owner in self._workers and not self._workers[owner].alive:
            self._workers.pop(owner).kill()
        if owner not in self._workers:
            self._workers[owner] = WorkerProcess()
        worker, judge = self._workers[owner], Judge(job)
        worker.send(job)
        end = self._watch(worker, job, judge)
        if not end.tidy:
            self._workers.pop(owner).kill()
        return judge.record(end, output=worker.take_output(), **_stamp())

    def close(self) -> None:
        while self._workers:
            self._workers.popitem()[1].kill()

    def _why_infeasible(self, job: Job) -> str | None:
        identity = (job.instance.digest, job.instance.labels)
        if self._last_checked[0] != identity:
            self._last_checked = (identity, why_infeasible(job.instance))
        return self._last_checked[1]

    def _watch(self, worker: WorkerProcess, job: Job, judge: Judge) -> End:
        clock, seconds, limits = Clock(0.0, running=False), 0.0, job.limits
        started = clock_read = memory_read = time.monotonic()
        while not self._cancelled.is_set():
            try:
                message = worker.receive(_LOOK_EVERY)
            except EOFError:
                return End("failed", seconds, worker.cause_of_death())
            now = time.monotonic()
            if isinstance(message, Clock):
                clock, clock_read = message, now
            seconds = clock.seconds + clock.running * (now - clock_read)
            if limits.memory and isinstance(message, Claim | End) and message.peak_memory > limits.memory:
                return _out_of_memory(seconds, limits.memory)
            if isinstance(message, Claim):
                judge.hear(message)
            if isinstance(message, End):
                return message
            if seconds > limits.seconds + GRACE:
                return End("out of time", seconds, f"killed {GRACE:g} s after the time limit")
            if now - started - seconds > SET_UP_LIMIT:
                return End("failed", seconds, f"imports and compilation took more than {SET_UP_LIMIT:g} s")
            if limits.memory and now - memory_read > _LOOK_EVERY:
                memory_read = now
                if worker.memory() > limits.memory:
                    return _out_of_memory(seconds, limits.memory)
        raise CancelledError


def _out_of_memory(seconds: float, limit: int) -> End:
    return End("out of memory", seconds, f"out of memory: stopped at the memory limit of {limit / 2**20:.0f} MB")


def _stamp() -> dict[str, Any]:
    return {"machine": this_machine(), "finished": datetime.now(UTC).isoformat(timespec="seconds")}
