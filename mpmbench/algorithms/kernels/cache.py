"""Where the machine code of a file's kernels is kept. Nothing here imports numba.

A kernel's machine code holds the kernels and constants that it uses, but numba watches only the kernel's own file. So
each file gets a folder named by a hash of its text and of all that it imports from its project, directly or not. After
an edit the name is new, and there is no stale code to find.

The name does not cover numba's own settings, so `NUMBA_BOUNDSCHECK=1` needs a `NUMBA_CACHE_DIR` of its own.
"""

import ast
import fcntl
import hashlib
import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

_SECONDS_KEPT = 24 * 3600  # code for another text of a file stays this long, so that undoing an edit costs nothing
_FIRST_DEFINITION = re.compile(rb"(?m)^(?:@|def |class )")
_EVERYTHING = "*"  # in the place of a name, when a whole module is imported


class _Import(NamedTuple):
    """What `from <origin> import <name> as <alias>` says."""

    origin: Path
    name: str
    alias: str


class Entry(NamedTuple):
    """A kernel's place in the cache."""

    file: Path
    name: str

    @property
    def folder(self) -> Path | None:
        return writable_folder(self.file) if self.file.is_file() else None

    def has_machine_code(self) -> bool:
        """Whether there is any. It may still be for another processor, and then numba compiles the kernel again."""
        return self.folder is not None and any(self.folder.glob(f"*/{self.file.stem}.{self.name}-*.nbc"))

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Wait until no other process has the kernel, and keep them out. However a process ends, that frees its locks.

        numba replaces each file at once, but two writers could give one file name to different code. Locks nest as the
        kernels call each other, so there is no deadlock.
        """
        with ExitStack() as held:
            with suppress(OSError):  # some network file systems have no locks
                self._lock(held, fcntl.LOCK_EX)
            yield

    def is_locked(self) -> bool:
        with ExitStack() as held:
            try:
                self._lock(held, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                return isinstance(error, BlockingIOError)
        return False

    def _lock(self, held: ExitStack, operation: int) -> None:
        if self.folder:
            fcntl.flock(held.enter_context((self.folder / f"{self.name}.lock").open("a")), operation)


@cache
def writable_folder(file: Path) -> Path | None:
    """The folder for the file's kernels, made if need be. None if no place can be written to.

    numba reads only a cache that it can write to. So it gets a copy of one that is read-only, as in an image.
    """
    read_only: list[Path] = []
    for folder in _folders(file):
        with suppress(OSError):
            if not folder.is_dir():
                folder.mkdir(parents=True, exist_ok=True)
                _remove_old(folder.parent)
            if os.access(folder, os.W_OK):
                for other in read_only:
                    _copy_machine_code(other, folder)
                return folder
            read_only.append(folder)
    return None


def _copy_machine_code(origin: Path, folder: Path) -> None:
    """All files appear at once, so that no other process finds a part of them."""
    for kernels in origin.glob("*/"):
        if kernels.is_dir() and not (folder / kernels.name).exists():
            with suppress(OSError), tempfile.TemporaryDirectory(dir=folder) as scratch:
                copy = Path(scratch, kernels.name)
                copy.mkdir()
                for file in kernels.iterdir():
                    shutil.copyfile(file, copy / file.name)
                copy.rename(folder / kernels.name)


def _folders(file: Path) -> Iterator[Path]:
    """In numba's order: the folder that the user names, the one beside the source, the user's cache."""
    texts = sorted(_text(source) for source in sources(file))
    version = _hash(_compiler() + b"".join(texts))
    shared = Path("mpmbench", f"{file.stem}-{_hash(bytes(file))}", version)  # several installs may use one cache
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute() / shared
    yield file.parent / "__pycache__" / f"{file.stem}.kernels" / version
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111 - never raises
    if home.is_absolute():
        yield home / shared


@cache
def _compiler() -> bytes:
    return f"{sys.implementation.cache_tag} {metadata.version('numba')}".encode()


def _remove_old(versions: Path) -> None:
    for folder in versions.iterdir():
        if folder.stat().st_mtime < time.time() - _SECONDS_KEPT:
            shutil.rmtree(folder, ignore_errors=True)


def sources(file: Path) -> set[Path]:
    """The file, and the files of its project that it imports at its top, directly or not."""
    found: set[tuple[Path, str]] = set()
    waiting = [(file, _EVERYTHING)]  # a file, and the name that is taken from it
    while waiting:
        source, name = waiting.pop()
        if (source, name) in found:
            continue
        found.add((source, name))
        imports = _imports(source)
        # A name that a file only passes on, as a package does, depends on none of that file's other imports.
        passed_on = [each for each in imports if each.alias == name]
        waiting += [(each.origin, each.name) for each in passed_on or imports]
    return {source for source, _ in found}


@cache
def _imports(file: Path) -> list[_Import]:
    """What the file imports from its own project, above its first definition."""
    project = _project(file)
    found = []
    for statement in ast.walk(_parsed_head(file)):
        if isinstance(statement, ast.Import):
            for alias in statement.names:
                if origin := _module(project.parent, alias.name):
                    found.append(_Import(origin, _EVERYTHING, alias=""))
        elif isinstance(statement, ast.ImportFrom):
            base = file.parents[statement.level - 1] if statement.level else project.parent
            module = statement.module or ""
            for alias in statement.names:
                if submodule := _module(base, f"{module}.{alias.name}"):
                    found.append(_Import(submodule, _EVERYTHING, alias.asname or alias.name))
                elif origin := _module(base, module):
                    found.append(_Import(origin, alias.name, alias.asname or alias.name))
    return [each for each in found if each.origin.is_relative_to(project)]


def _parsed_head(file: Path) -> ast.Module:
    """The file up to its first definition, since every process that loads kernels would wait for the rest."""
    try:
        return ast.parse(_FIRST_DEFINITION.split(_text(file), maxsplit=1)[0])
    except SyntaxError:  # the cut fell inside a string
        return ast.parse(_text(file))


@cache
def _module(base: Path, name: str) -> Path | None:
    """The file of a dotted name below `base`, if there is one."""
    path = base.joinpath(*name.split("."))
    return next((file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file()), None)


def _project(file: Path) -> Path:
    """The outermost package that holds the file."""
    folder = file.parent
    while (folder.parent / "__init__.py").exists():
        folder = folder.parent
    return folder


@cache
def _text(file: Path) -> bytes:
    """Read once, as the import is: a later edit must not name the code that this process compiles."""
    return file.read_bytes()


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
