"""Following one run from outside, and holding it to its limits."""

import math
import threading
import time
from collections.abc import Callable

from mpmbench.bench.job import Limits
from mpmbench.bench.running.isolation.judge import HAND_IN, Judge
from mpmbench.bench.running.isolation.messages import Claim, Clock, Compiler, End, Loaded, Times
from mpmbench.bench.running.isolation.process import WorkerProcess

GRACE = 1.0
"""Seconds past the time limit at which the worker is killed."""

SET_UP_LIMIT = 600.0
"""Seconds that one run may spend off the clock, in imports and compilation."""

_LOOK_EVERY = 0.02
_LAST_MESSAGES = 100  # still read after an interrupt, since they may be on their way
_LONG_GAP = 1.0  # so many seconds between two looks are no longer a busy machine


class Watch:
    """No limit is charged with time in which we could not look, since the run may have ended meanwhile."""

    def __init__(
        self, worker: WorkerProcess, limits: Limits, judge: Judge, on_compiling: Callable[[bool], None]
    ) -> None:
        self._worker, self._limits, self._judge, self._on_compiling = worker, limits, judge, on_compiling
        self._clock = Clock(Times(), running=False)
        self._now = self._clock_read = self._memory_read = time.monotonic()
        self._thread_cpu, self._process_cpu = time.thread_time(), time.process_time()
        self._blind = 0.0
        self._suspended = {True: 0.0, False: 0.0}  # by whether the clock was running

    def until_the_end(self, cancelled: threading.Event) -> End:
        try:
            while not cancelled.is_set():
                if end := self._hear(self._worker.receive(_LOOK_EVERY)) or self._enforce():
                    return end
            for _ in range(_LAST_MESSAGES):
                if end := self._hear(self._worker.receive(0)):
                    return end
            return End("interrupted", self._times_with_cpu(), "interrupted")
        except EOFError:
            self._look_at_the_time()
            return End("failed", self._times(), self._worker.cause_of_death())
        finally:
            if self._worker.compiler.active:
                self._on_compiling(False)

    def spoilt(self, end: End) -> bool:
        """Whether a suspension may have changed the result. A worker that worked on through it has the CPU time."""
        if not any(self._suspended.values()) or end.how == "interrupted":
            return False
        seconds, set_up, cpu = end.times
        if cpu is None or seconds > self._limits.seconds + HAND_IN:
            return True
        return 0 < self._suspended[False] < 2 * set_up or sum(self._suspended.values()) < 2 * (seconds - cpu)

    def _look_at_the_time(self) -> None:
        """A long gap is a suspension, as by Ctrl-Z, unless other threads of ours were at work in it."""
        now, thread_cpu, process_cpu = time.monotonic(), time.thread_time(), time.process_time()
        if (blind := now - self._now - (thread_cpu - self._thread_cpu)) > _LONG_GAP:
            self._blind += blind
        if (idle := now - self._now - (process_cpu - self._process_cpu)) > _LONG_GAP:
            self._suspended[self._clock.running] += idle
        self._now, self._thread_cpu, self._process_cpu = now, thread_cpu, process_cpu

    def _hear(self, message: object) -> End | None:
        self._look_at_the_time()
        if isinstance(message, Claim | End) and message.peak_memory > (self._limits.memory or math.inf):
            return self._out_of_memory()
        match message:
            case Clock():
                self._clock, self._clock_read = message, self._now
            case Claim():
                self._judge.hear(message)
            case Compiler():
                self._worker.compiler = message
                self._on_compiling(message.active)
            case Loaded():
                self._worker.libraries = message.libraries
            case End():
                return message
        return None

    def _enforce(self) -> End | None:
        times, limits, compiler = self._times(), self._limits, self._worker.compiler
        if times.seconds - self._blind > limits.seconds + GRACE:
            return End("out of time", self._times_with_cpu(), f"killed {GRACE:g} s after the time limit")
        if times.set_up - self._blind > SET_UP_LIMIT:
            return End("failed", times, f"imports and compilation took more than {SET_UP_LIMIT:g} s")
        if limits.memory and not compiler.active and self._now - self._memory_read > _LOOK_EVERY:
            self._memory_read = self._now
            if self._worker.memory() - compiler.memory > limits.memory:
                return self._out_of_memory()
        return None

    def _times(self) -> Times:
        (seconds, set_up, cpu), since = self._clock.times, self._now - self._clock_read
        return Times(seconds + since, set_up, None) if self._clock.running else Times(seconds, set_up + since, cpu)

    def _times_with_cpu(self) -> Times:
        if not self._clock.running:
            return self._times()
        since = max(0.0, self._worker.cpu() - self._clock.lifetime_cpu)
        return self._times()._replace(cpu=(self._clock.times.cpu or 0.0) + since)

    def _out_of_memory(self) -> End:
        limit = f"{(self._limits.memory or 0) / 2**20:.0f} MB"
        return End("out of memory", self._times_with_cpu(), f"out of memory: stopped at the memory limit of {limit}")
