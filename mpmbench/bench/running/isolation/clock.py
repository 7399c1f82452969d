"""A run's clock, which stands still during set-up."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mpmbench.bench.running.isolation.messages import Clock, Times
from mpmbench.bench.running.isolation.usage import own_cpu


class _Stopwatch:
    def __init__(self, source: Callable[[], float]) -> None:
        self._source = source
        self._state: tuple[float, float | None] = (0.0, None)  # one value, since any thread may read it

    def read(self) -> float:
        counted, since = self._state
        return counted if since is None else counted + self._source() - since

    def run(self, running: bool) -> None:
        if running != (self._state[1] is not None):
            self._state = (self.read(), self._source() if running else None)


class RunClock:
    """Call it for the seconds charged to the current run. Every start and stop is passed to `announce`."""

    def __init__(self, announce: Callable[[Clock], None]) -> None:
        self._announce = announce
        self._pauses = 0
        self.reset()

    def __call__(self) -> float:
        return self._seconds.read()

    def reset(self) -> None:
        """A new job. Until the clock starts, its time is set-up."""
        self._began = time.perf_counter()
        self._zero()

    def times(self) -> Times:
        seconds = self()
        return Times(seconds, time.perf_counter() - self._began - seconds, max(0.0, self._cpu.read()))

    @contextmanager
    def running(self) -> Iterator[None]:
        self._started = True
        self._run(True)
        try:
            yield
        finally:
            self._started = False
            self._seconds.run(False)
            self._cpu.run(False)

    @contextmanager
    def rehearsing(self) -> Iterator[None]:
        """The clock runs for an algorithm to read, but the time counts as set-up."""
        self._announced = False
        try:
            with self.running():
                yield
        finally:
            self._zero()

    @contextmanager
    def unrecorded(self) -> Iterator[None]:
        """The harness's own work before a run, which is not even set-up."""
        began = time.perf_counter()
        yield
        self._began += time.perf_counter() - began

    def pause(self) -> None:
        """Only the main thread stops the clock: while another one waits for set-up, the algorithm can go on working."""
        if threading.current_thread() is threading.main_thread():
            self._pauses += 1
            if self._pauses == 1 and self._started:
                self._run(False)

    def resume(self) -> None:
        if threading.current_thread() is threading.main_thread():
            self._pauses -= 1
            if self._pauses == 0 and self._started:
                self._run(True)

    def _zero(self) -> None:
        self._seconds, self._cpu = _Stopwatch(time.perf_counter), _Stopwatch(own_cpu)
        self._started, self._announced = False, True

    def _run(self, running: bool) -> None:
        """Announcing is itself off the clock."""
        self._seconds.run(False)
        self._cpu.run(False)
        if self._announced:
            self._announce(Clock(self.times(), running, own_cpu()))
        self._cpu.run(running)
        self._seconds.run(running)
