"""A hash of an algorithm's code, so that a stored result is never reused after an edit."""

import ast
import hashlib
import inspect
import sys
import sysconfig
from collections.abc import Iterable
from functools import partial
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType

from mpmbench.hooks import Algorithm
from mpmbench.hooks.registry import BUILT_IN, Origin
from mpmbench.problem import InputError

_PACKAGE = Path(__file__).parents[1]
_INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")})


def fingerprint(algorithm: Algorithm, origin: Origin | None, payload: bytes) -> str:
    """Hash the bytes that travel to the worker, the source files behind the algorithm and the files it declares."""
    digest = hashlib.sha256(payload)
    for file in (*_sources(origin, algorithm), *map(Path, algorithm.files)):
        try:
            digest.update(hashlib.sha256(file.read_bytes()).digest())
        except OSError as error:
            raise InputError(f"algorithm {algorithm.name}: cannot read {file}: {error.strerror}") from None
    return digest.hexdigest()[:12]


def _sources(origin: Origin | None, algorithm: Algorithm) -> list[Path]:
    """The files of the plugin's package, and of the user's own modules that it imports, directly or not."""
    if origin and origin.name == BUILT_IN:
        return _code_in(_PACKAGE / "algorithms", _PACKAGE / "problem")
    function = algorithm.function.func if isinstance(algorithm.function, partial) else algorithm.function
    roots = [inspect.getmodule(function), sys.modules.get(((origin and origin.module) or "").partition(":")[0])]
    files: set[Path] = set()
    for module in filter(None, roots):
        if (top := module.__name__.partition(".")[0]) not in ("mpmbench", "__main__") and top in sys.modules:
            files.update(_module_files(sys.modules[top]))
    if origin and origin.file:
        files.add(origin.file.path)
    waiting = list(files)
    while waiting:
        imported = set(_imported_files(waiting.pop())) - files
        files |= imported
        waiting += imported
    return sorted(files)


def _module_files(module: ModuleType) -> list[Path]:
    if folders := getattr(module, "__path__", None):
        return _code_in(*map(Path, folders))
    return [Path(file)] if (file := getattr(module, "__file__", None)) else []


def _imported_files(file: Path) -> Iterable[Path]:
    """The files behind a source file's import statements, lazy ones too, leaving out installed libraries."""
    try:
        tree = ast.parse(file.read_bytes()) if file.suffix == ".py" else ast.parse("")
    except (OSError, SyntaxError, ValueError):
        return
    names = {alias.name for node in ast.walk(tree) if isinstance(node, ast.Import) for alias in node.names}
    names |= {node.module or "" for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and not node.level}
    for top in {name.partition(".")[0] for name in names} - {"mpmbench", *sys.stdlib_module_names}:
        if spec := PathFinder.find_spec(top):
            places = list(spec.submodule_search_locations or [spec.origin or ""])
            if not places[0].startswith(_INSTALLED) and "site-packages" not in places[0]:
                yield from _code_in(*map(Path, places)) if spec.submodule_search_locations else [Path(places[0])]


def _code_in(*folders: Path) -> list[Path]:
    return sorted(file for folder in folders for file in folder.rglob("*") if file.suffix in (".py", ".so", ".dylib"))
