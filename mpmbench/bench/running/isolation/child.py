"""The worker process: it takes jobs from its supervisor one at a time, and passes on what the algorithm claims."""

import contextlib
import ctypes
import faulthandler
import gc
import os
import pickle
import random
import resource
import sys
import threading
import traceback
from dataclasses import replace
from functools import partial
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from mpmbench.bench.job import Job
from mpmbench.bench.running.isolation.claims import Reporter
from mpmbench.bench.running.isolation.clock import RunClock
from mpmbench.bench.running.isolation.constrained import solve_constrained
from mpmbench.bench.running.isolation.messages import Claim, Compiler, End, Idle, Loaded
from mpmbench.bench.running.isolation.set_up import SetUpWatcher
from mpmbench.bench.running.isolation.usage import PeakMemory, descendants
from mpmbench.bench.versions.fingerprint import Fingerprint, OtherCode
from mpmbench.hooks import Algorithm, Skip
from mpmbench.hooks.calling import RunContext
from mpmbench.hooks.solver import Solver
from mpmbench.problem import generate

_C_LIBRARY = ctypes.CDLL(None)
_PR_SET_CHILD_SUBREAPER = 36  # from Linux's prctl.h
_WARM_UP_SECONDS = 0.2
_LONGEST_MESSAGE = 2000  # characters


class Child:
    """The worker, from inside. All its jobs have one code: that of a plugin's algorithm, or that of the built-ins."""

    def __init__(self, connection: Connection, scratch: Path) -> None:
        self._connection = connection
        self._scratch = scratch
        self._send_lock = threading.RLock()
        self._pid = os.getpid()
        self._has_memory_limit = False
        self._memory = PeakMemory()
        self._clock = RunClock(self._send)
        self._fingerprint: Fingerprint | None = None
        self._loaded: dict[str, Algorithm] = {}
        self._callees: dict[str, Algorithm] = {}
        self._warmed: set[str] = set()
        self._has_new_code = True  # since the last collection of garbage

    def serve(self) -> None:
        """Run jobs until the supervisor hangs up."""
        SetUpWatcher(self._clock, self._importing, self._compiling, self._progressing).install()
        with contextlib.suppress(EOFError, ConnectionError):
            while True:
                message = self._connection.recv()
                if not isinstance(message, Idle):
                    self._send(self._run(message))
                elif not self._connection.poll():
                    import_module("numba")

    def _send(self, message: object) -> None:
        if os.getpid() == self._pid:  # a process forked by the algorithm must not talk on our line
            if self._has_memory_limit and isinstance(message, Claim | End):
                message = message._replace(peak_memory=self._memory.read())
            with self._send_lock:
                self._connection.send(message)

    def _importing(self, file: str) -> None:
        self._has_new_code = True
        if self._fingerprint:
            self._fingerprint.confirm([Path(file)])

    def _compiling(self, active: bool) -> None:
        self._has_new_code = True
        self._memory.compiling(active)
        self._send(Compiler(active, self._memory.compiler))

    def _progressing(self, share: float) -> None:
        self._send(Compiler(True, self._memory.compiler, share))

    def _run(self, job: Job) -> End:
        surroundings = _surroundings()
        self._has_memory_limit = job.limits.memory is not None
        self._clock.reset()
        try:
            end = self._timed(self._prepared(job), job)
        except Skip as reason:
            end = End("skipped", self._clock.times(), str(reason), tidy=True)
        except OtherCode as reason:
            end = End("failed", self._clock.times(), str(reason))
        except BaseException as error:
            end = End("failed", self._clock.times(), _describe(error))
            with contextlib.suppress(Exception):
                traceback.print_exception(error, file=sys.__stderr__)
        _C_LIBRARY.fflush(None)  # what native code has printed belongs to this run's output
        is_fit_for_more = end.tidy and _surroundings() == surroundings and not descendants()
        return end._replace(tidy=is_fit_for_more)

    def _prepared(self, job: Job) -> Algorithm:
        """The job's algorithm: loaded, confirmed to be the code that the job names, and warmed up."""
        variant = job.variant
        if variant.name not in self._loaded:
            for each in (variant, *(variant.callees or ())):
                if each.file:
                    each.file.share(self._scratch)
            self._loaded[variant.name], self._callees = variant.load()
        algorithm = self._loaded[variant.name]
        with self._clock.unrecorded():
            if not self._fingerprint:
                self._fingerprint = variant.confirmed(algorithm)
                self._send(Loaded(self._fingerprint.libraries))
            self._fingerprint.confirm(self._fingerprint.read_by_every_run)
        algorithm = _form_for(job, algorithm)
        if algorithm.warm_up and variant.label not in self._warmed:
            self._warmed.add(variant.label)
            with contextlib.suppress(Skip), self._clock.rehearsing():
                tiny = generate(8, 4)
                context = RunContext(tiny, self._callees, time_limit=_WARM_UP_SECONDS, clock=self._clock)
                algorithm.function(tiny, context, **variant.arguments)
        return algorithm

    def _collect_garbage(self) -> None:
        """No run pays for freeing what an earlier one left. Loaded code is set aside, or this would take 50 ms."""
        gc.collect()
        if self._has_new_code:
            gc.freeze()
        self._has_new_code = False

    def _timed(self, algorithm: Algorithm, job: Job) -> End:
        """Call the algorithm on the clock, under the same conditions as every other."""
        with self._clock.unrecorded():
            self._collect_garbage()
        if self._has_memory_limit:
            self._memory.reset()
        instance, start = job.problem.instance, job.extras.start
        with self._clock.unrecorded():
            _ = instance.power  # built for every algorithm alike
        seed = job.rng_seed
        random.seed(seed)
        np.random.seed(seed)
        reporter = Reporter(self._send, self._clock, instance.n)
        context = RunContext(
            instance,
            self._callees,
            partial(self._memory.left, job.limits.memory),
            seed=seed,
            time_limit=job.limits.seconds,
            start=start,
            on_report=reporter.report,
            clock=self._clock,
        )
        function = partial(algorithm.function, **job.variant.arguments)
        with self._clock.running():
            if start is not None:
                reporter.report(start)
            if job.problem.constraints:
                solution = solve_constrained(job, function, context, self._clock, reporter)
            else:
                solution = function(instance, context)
        times = self._clock.times()
        if solution is not None:
            reporter.report(solution, final=True)
        return End("returned", times, tidy=True)


def _form_for(job: Job, algorithm: Algorithm) -> Algorithm:
    """The algorithm itself, or the form of a solver that the job's extras ask for."""
    if not isinstance(algorithm, Solver):
        return algorithm
    if job.extras.draft_folder:
        return replace(algorithm, function=partial(algorithm.certifying, job.extras.draft_folder))
    if job.extras.avoid_compiling:
        may_compile = not job.problem.has_own_search
        if uncompiled := algorithm.uncompiled(job.problem.instance, may_compile):
            return replace(algorithm, function=uncompiled, warm_up=False)
        return replace(algorithm, warm_up=False)  # the tiny instance would need kernels that this one may not
    return algorithm


def _describe(error: BaseException) -> str:
    """The message for the record of a run that raised this."""
    if isinstance(error, SystemExit):
        return f"the algorithm called sys.exit({error.code!r})"
    kind = "out of memory" if isinstance(error, MemoryError) else type(error).__name__
    described = f"{kind}: {error}"[:_LONGEST_MESSAGE].removesuffix(": ")
    if isinstance(error, pickle.PicklingError) and "__main__" in described:
        return f"{described}; multiprocessing needs its functions in a module or a plugin file, not in the script"
    return described


def _surroundings() -> tuple[Any, ...]:
    """What a run may not leave changed, or else the next job gets a new process."""
    try:
        folder = os.getcwd()  # noqa: PTH109, since a Path costs a tenth of a quick job
        return folder, sys.stdout, sys.stderr, sys.stdout.closed, sys.stderr.closed, threading.active_count()
    except (OSError, AttributeError):
        return ()


def main(descriptor: int, scratch: Path) -> None:
    """Serve on the connection that has this file descriptor."""
    faulthandler.enable()  # a crash then prints a traceback
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if sys.platform == "linux":  # a process whose parent ends becomes our child, so it is still counted and killed
        _C_LIBRARY.prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    os.set_inheritable(descriptor, False)
    Child(Connection(descriptor), scratch).serve()


if __name__ == "__main__":
    main(int(sys.argv[1]), Path(sys.argv[2]))
