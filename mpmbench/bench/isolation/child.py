"""The worker process: it takes jobs from its supervisor one at a time, and passes on what the algorithm claims."""

import contextlib
import ctypes
import faulthandler
import json
import math
import os
import random
import resource
import sys
import threading
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from mpmbench.bench.entrant import Entrant
from mpmbench.bench.isolation.clock import RunClock
from mpmbench.bench.isolation.messages import Claim, End
from mpmbench.bench.job import Job
from mpmbench.hooks import Algorithm, Context, Skip
from mpmbench.problem import Solution, generate

_C_LIBRARY = ctypes.CDLL(None)


class Reporter:
    """Sends a run's claims, leaving out those that are plainly no news, so that reporting in a tight loop is cheap."""

    def __init__(self, send: Callable[[object], None], clock: RunClock, n: int) -> None:
        self._send, self._clock, self._n = send, clock, n
        self._cost, self._bound = math.inf, -math.inf

    def report(self, solution: Solution) -> None:
        claim = _claim(solution, self._clock())
        if not claim.fault and claim.powers.shape == (self._n,) and claim.powers.min() >= 0:
            cost, bound = claim.powers.sum(), -math.inf if claim.bound is None else claim.bound
            if self._cost <= cost < math.inf and bound <= self._bound:
                return
            self._cost, self._bound = min(cost, self._cost), max(bound, self._bound)
        self._send(claim)


class Child:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._lock = threading.RLock()
        self._pid = os.getpid()
        self._metered = False
        self._clock = RunClock(self._send)
        self._loaded: dict[tuple[str, str], Algorithm] = {}
        self._warmed: set[str] = set()

    def serve(self) -> None:
        with contextlib.suppress(EOFError, ConnectionError):
            while True:
                self._send(self._run(self._connection.recv()))

    def _send(self, message: object) -> None:
        if os.getpid() == self._pid:  # a process forked by the algorithm must not talk on our line
            if self._metered and isinstance(message, Claim | End):
                message = message._replace(peak_memory=_peak_memory())
            with self._lock:
                self._connection.send(message)

    def _run(self, job: Job) -> End:
        surroundings, self._metered = _surroundings(), job.limits.memory is not None
        try:
            end = self._timed(self._prepared(job.entrant), job)
        except Skip as reason:
            end = End("skipped", self._clock.stop(), str(reason), tidy=True)
        except BaseException as error:
            end = End("failed", self._clock.stop(), _describe(error))
            with contextlib.suppress(Exception):
                traceback.print_exception(error, file=sys.__stderr__)
        _C_LIBRARY.fflush(None)
        return end._replace(tidy=end.tidy and _surroundings() == surroundings)

    def _prepared(self, entrant: Entrant) -> Algorithm:
        if (entrant.name, entrant.code) not in self._loaded:
            self._loaded[entrant.name, entrant.code] = entrant.load()
        algorithm = self._loaded[entrant.name, entrant.code]
        if algorithm.warm_up and entrant.label not in self._warmed:
            self._warmed.add(entrant.label)
            with contextlib.suppress(Skip):
                context = Context(time_limit=0.2, clock=self._clock)
                self._clock.start(announced=False)
                algorithm.function(generate(8, 4), context, **entrant.arguments)
            self._clock.stop()
        return algorithm

    def _timed(self, algorithm: Algorithm, job: Job) -> End:
        if job.limits.memory:
            _reset_peak_memory()
        _ = job.instance.power  # built before the clock starts, for every algorithm alike
        random.seed(job.seed)
        np.random.seed(job.seed % 2**32)
        reporter = Reporter(self._send, self._clock, job.instance.n)
        context = Context(seed=job.seed, time_limit=job.limits.seconds, on_report=reporter.report, clock=self._clock)
        self._clock.start()
        solution = algorithm.function(job.instance, context, **job.entrant.arguments)
        seconds = self._clock.stop()
        if solution is not None:
            self._send(_claim(solution, seconds))
        return End("returned", seconds, tidy=True)


def _claim(solution: Any, seconds: float) -> Claim:
    """A snapshot in plain values, since the algorithm may go on changing its arrays."""
    if not isinstance(solution, Solution):
        return Claim(seconds, None, fault=f"expected a Solution, got {type(solution).__name__}")
    try:
        powers = np.array(solution.powers, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        return Claim(seconds, None, fault="the powers are not a list of numbers")
    try:
        bound = None if solution.lower_bound is None else float(solution.lower_bound)
    except (TypeError, ValueError, OverflowError):
        return Claim(seconds, None, fault="the lower bound is not a number")
    stats = json.dumps(dict(solution.stats), skipkeys=True, default=_plain)
    return Claim(seconds, powers, bound, json.loads(stats, parse_constant=str))


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else repr(value)


def _describe(error: BaseException) -> str:
    if isinstance(error, SystemExit):
        return f"the algorithm called sys.exit({error.code!r})"
    kind = "out of memory" if isinstance(error, MemoryError) else type(error).__name__
    return f"{kind}: {error}"[:2000].removesuffix(": ")


def _surroundings() -> tuple[Any, ...]:
    """What a run may not leave changed, or else the next job gets a new process."""
    try:
        return Path.cwd(), sys.stdout, sys.stderr, sys.stdout.closed, sys.stderr.closed, threading.active_count()
    except (OSError, AttributeError):
        return ()


def _reset_peak_memory() -> None:
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def _peak_memory() -> int:
    """Catches a spike between two of the supervisor's looks."""
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    with contextlib.suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    return 0


if __name__ == "__main__":
    faulthandler.enable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    os.set_inheritable(int(sys.argv[1]), False)
    Child(Connection(int(sys.argv[1]))).serve()
