"""The hardware and software that a result was measured on."""

import contextlib
import os
import platform
import subprocess
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from pathlib import Path

import psutil

PACKAGES = ("mpmbench", "numpy", "scipy", "numba", "mip", "cbcbox")
_CONTROL_GROUPS = Path("/sys/fs/cgroup")


@cache
def this_machine() -> dict[str, str]:
    described = {
        "cpu": _processor(),
        "cores": str(os.cpu_count()),
        "memory": f"{psutil.virtual_memory().total / 2**30:.0f} GiB",
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
    }
    for package in PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            described[package] = metadata.version(package)
    return described


def usable_cores() -> int:
    """The cores that this process may keep busy: those it may run on, within any container's quota."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, int(min([allowed, *_quotas()])))


def _quotas() -> Iterator[float]:
    """In cores, from Linux's control groups: ours and those above it in version 2, the container's in version 1."""
    with contextlib.suppress(OSError):
        own = Path(Path("/proc/self/cgroup").read_text().rpartition("0::/")[2].partition("\n")[0])
        files = [[group / "cpu.max"] for group in (own, *own.parents)]
        for names in [*files, [Path("cpu/cpu.cfs_quota_us"), Path("cpu/cpu.cfs_period_us")]]:
            with contextlib.suppress(OSError, ValueError):  # no such file, or the quota is "max"
                quota, period = map(int, " ".join((_CONTROL_GROUPS / name).read_text() for name in names).split())
                if quota > 0:
                    yield quota / period


def _processor() -> str:
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        if platform.system() == "Darwin":
            return subprocess.check_output(["sysctl", "-n", "machdep.cpu.brand_string"], text=True).strip()
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
