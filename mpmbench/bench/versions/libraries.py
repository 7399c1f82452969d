"""The installed libraries that an algorithm uses, and their versions."""

import contextlib
import hashlib
import platform
import re
from collections.abc import Iterable
from importlib import metadata
from importlib.metadata import Distribution
from pathlib import Path

OF_EVERY_ALGORITHM = ("mpmbench", "numpy")
OF_BUILT_INS = (*OF_EVERY_ALGORITHM, "scipy", "numba", "llvmlite", "mip", "cbcbox", "highspy")


def versions(names: Iterable[str]) -> dict[str, str]:
    """Python's version, and those of the named libraries that are installed."""
    return {"python": platform.python_version()} | {name: each.version for name in names for each in _named(name)}


def providers(module: str, folder: Path) -> list[Distribution]:
    """The libraries that were installed into `folder` with this top-level module. None if it is the user's own."""
    listed = re.compile(rf"^{re.escape(module)}(?:[/.]|$)", re.MULTILINE)
    lists = ("RECORD", "top_level.txt") if folder.name.endswith("-packages") else ("RECORD",)
    for name in (module, None):  # most have the module's name, which spares reading every library's list of files
        candidates = metadata.distributions(name=name, path=[str(folder)])
        if found := [each for each in candidates if any(listed.search(each.read_text(file) or "") for file in lists)]:
            return found
    return []


def with_requirements(libraries: Iterable[Distribution]) -> dict[str, str]:
    """The versions of these libraries, and of all that they require."""
    found: dict[str, str] = {}
    waiting = list(libraries)
    while waiting:
        library = waiting.pop(0)
        about = library.metadata
        if (name := re.sub(r"[-_.]+", "-", about["Name"]).lower()) not in (*found, *OF_EVERY_ALGORITHM):
            found[name] = about["Version"] + _build(library)
            needed = [line for line in about.get_all("Requires-Dist") or () if not re.search(r";.*\bextra\b", line)]
            waiting += [each for line in needed for each in _named(re.split(r"[^\w.-]", line)[0])]
    return found


def _named(name: str) -> list[Distribution]:
    with contextlib.suppress(metadata.PackageNotFoundError):
        return [metadata.distribution(name)]
    return []


def _build(library: Distribution) -> str:
    """One installed from a folder or a repository can change without a new version, so its files' hashes count."""
    if not library.read_text("direct_url.json"):
        return ""
    lines = (library.read_text("RECORD") or "").splitlines()
    own = sorted(line for line in lines if not re.search(r"^\.\.|\.dist-info/|__pycache__/", line))
    return "+" + hashlib.sha256("".join(own).encode()).hexdigest()[:8]
