"""The CPU time and memory that a worker uses."""

import contextlib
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
    """psutil reads the whole process table, so the system is first asked whether there is any child at all."""
    if hasattr(os, "waitid"):
        try:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return []
    return psutil.Process().children(recursive=True)


class PeakMemory:
    """The most that this process has held in a run, less the compiler's share. It catches spikes between looks."""

    def __init__(self) -> None:
        self.compiler = 0
        self._peak = 0
        self._before_compiling: int | None = None
        self._spoilt = False  # the system's mark holds the compiler's peak, and cannot be reset

    def read(self) -> int:
        if self._before_compiling is None and not self._spoilt:
            self._peak = max(self._peak, _high_water_mark() - self.compiler)
        return self._peak

    def reset(self) -> None:
        self._peak = 0
        _reset_high_water_mark()

    def compiling(self, active: bool) -> None:
        resident = psutil.Process().memory_info().rss
        if active:
            self.read()
            self._before_compiling = resident
        else:
            self.compiler = max(0, self.compiler + resident - (self._before_compiling or resident))
            self._before_compiling, self._spoilt = None, not _reset_high_water_mark()


def _high_water_mark() -> int:
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    with contextlib.suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    return 0


def _reset_high_water_mark() -> bool:
    try:
        return bool(Path("/proc/self/clear_refs").write_text("5"))
    except OSError:
        return False
