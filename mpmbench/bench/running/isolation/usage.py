"""The CPU time and memory that a worker uses."""

import contextlib
import math
import os
import resource
import sys
import time
from collections.abc import Iterable
from pathlib import Path

import psutil


def cpu_of(processes: Iterable[psutil.Process]) -> float:
    """The CPU seconds of these processes, and of the children that they have waited for."""
    total = 0.0
    for process in processes:
        with contextlib.suppress(psutil.Error):
            used = process.cpu_times()
            total += used.user + used.system + used.children_user + used.children_system
    return total


def own_cpu() -> float:
    """The CPU seconds of this process and of all that it has started, ended or not."""
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + ended.ru_utime + ended.ru_stime + cpu_of(descendants())


def descendants() -> list[psutil.Process]:
    """All that this process has started, directly or not."""
    if hasattr(os, "waitid"):  # psutil reads the whole process table, so first ask whether there is any child at all
        try:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return []
    return psutil.Process().children(recursive=True)


class PeakMemory:
    """The most bytes that this process has held in a run, less the compiler's share.

    It goes by the system's high-water mark, and so catches spikes between the supervisor's samples. `compiler` is what
    the process has grown by while it compiled.
    """

    def __init__(self) -> None:
        self.compiler = 0
        self._peak = 0
        self._before_compiling: int | None = None  # the resident bytes; None unless it is compiling
        self._mark_is_usable = True  # not if it holds the compiler's peak, and the system cannot reset it

    def read(self) -> int:
        if self._before_compiling is None and self._mark_is_usable:
            self._peak = max(self._peak, _high_water_mark() - self.compiler)
        return self._peak

    def left(self, limit: int | None) -> float:
        """The bytes that this process may take on top of what it holds now."""
        return limit + self.compiler - psutil.Process().memory_info().rss if limit else math.inf

    def reset(self) -> None:
        self._peak = 0
        _reset_high_water_mark()

    def compiling(self, active: bool) -> None:
        """Note that the compiler has started or finished."""
        resident = psutil.Process().memory_info().rss
        if active:
            self.read()
            self._before_compiling = resident
        else:
            growth = resident - (self._before_compiling or resident)
            self.compiler = max(0, self.compiler + growth)
            self._before_compiling = None
            self._mark_is_usable = _reset_high_water_mark()


def _high_water_mark() -> int:
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    with contextlib.suppress(OSError, IndexError):
        kibibytes = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
        return int(kibibytes) * 1024
    return 0


def _reset_high_water_mark() -> bool:
    """Returns whether the system can do it."""
    try:
        Path("/proc/self/clear_refs").write_text("5")  # Linux's code for just this
    except OSError:
        return False
    return True
