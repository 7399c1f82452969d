"""The keys of an experiment file and their types. docs/experiments.md describes the format.

A file without `file-version` is of version 1, and always will be. A later version may add keys freely. One that changes
what a key means must raise FILE_VERSION, and translate the older files here.
"""

import contextlib
import os
import tomllib
import typing
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from mpmbench.hooks import InputFile
from mpmbench.problem.errors import InputError, unknown
from mpmbench.radios.options import SiteOptions

FILE_VERSION = 1

_TEXTS = str | list[str]
READING = {name.replace("_", "-"): kind for name, kind in typing.get_type_hints(SiteOptions).items()}
_KEYS = {
    "file-version": int,
    "instances": _TEXTS,
    "algorithms": dict | _TEXTS,
    "plugins": _TEXTS,
    "time-limit": float,
    "memory-limit": str | float,
    "seed": int,
    "repeats": int,
    "jobs": int,
    "scheduler": str,
    "store": str,
    "force": bool,
    "output": list[dict],
    **READING,
}
_OUTPUT_KEYS = {
    "file": str,
    "table": str,
    "columns": _TEXTS,
    "at": float | str | list[float],
    "plot": str,
    "width": float | str,
    "algorithms": _TEXTS,
    "instances": _TEXTS,
    "seed": int,
    "repeats": int,
}
_FLAGS = {"algos": "algorithms", "plugin": "plugins"}
_LISTS = ("instances", "plugins", "algorithms")  # one text stands for a list of it
_PATHS = ("instances", "plugins", "store", "file")
_IN_WORDS = {str: "text in quotes", int: "a whole number", float: "a number", bool: "true or false", dict: "a table"}


def read_settings(path: Path) -> dict[str, Any]:
    """What the file says, once every key is known and every value is of the right type."""
    file = InputFile(path)
    file.check_size(2**24)
    text = file.text()
    with naming(str(path)):
        try:
            given = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"an experiment file must be TOML: {error}") from None
        if (version := given.get("file-version", 1)) not in range(1, FILE_VERSION + 1):
            raise InputError(f"file-version is {version!r}, but this mpmbench reads only {FILE_VERSION}; upgrade it")
        if isinstance(given.get("output"), dict | str):
            raise InputError('output: begin each with [[output]], in double brackets, and give its file = "NAME"')
        settings = _checked(given, _KEYS)
        outputs = settings["output"] = list(settings.get("output", ()))
        for place, output in enumerate(outputs):
            with naming(f"output {place + 1}"):
                outputs[place] = _checked(output, _OUTPUT_KEYS)
                if "file" not in output:
                    raise InputError('it needs a file, as in file = "results.tex"')
    return settings


@contextlib.contextmanager
def naming(place: str) -> Iterator[None]:
    """Say where in the file a mistake is."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def check_place(file: Path) -> None:
    """Refuse a file that could not be made, with its folder, once the runs are over."""
    folder = next(each for each in file.absolute().parents if each.exists())
    if file.is_dir() or not folder.is_dir():
        raise InputError(f"cannot write {file}: it is a folder, or its folder is a file")
    if not file.exists() and not os.access(folder, os.W_OK):
        raise InputError(f"cannot write {file}: {folder} is read-only")


def misplaced(key: str) -> str:
    """TOML gives a key to the last heading above it."""
    return f"; a setting such as {key} must stand above the first heading in brackets" * (key in _KEYS)


def _checked(given: Mapping[str, Any], kinds: Mapping[str, Any]) -> dict[str, Any]:
    checked = {}
    for written, value in given.items():
        key = _FLAGS.get(written, written)
        if key not in kinds:
            raise InputError(f"{unknown('key', written, kinds)}{misplaced(key)}")
        if key in checked:
            raise InputError(f"{key} is given twice, the second time as {written}")
        if not _is_a(value, kinds[key]):
            raise InputError(f"{written} is {value!r:.60}; it must be {_in_words(kinds[key])}")
        if value in ("", [], {}) and key not in ("plugins", "output"):
            raise InputError(f"{written} is empty")
        if key in _PATHS:
            value = _at_home(value)
        checked[key] = [value] if key in _LISTS and isinstance(value, str) else value
    return checked


def _at_home(paths: str | list[str]) -> Any:
    """No shell has seen them, so ~ is still to be expanded."""
    return list(map(_at_home, paths)) if isinstance(paths, list) else os.path.expanduser(paths)  # noqa: PTH111


def _is_a(value: Any, kind: Any) -> bool:
    if typing.get_origin(kind) in (list, Iterable):
        return isinstance(value, list) and all(_is_a(item, typing.get_args(kind)[0]) for item in value)
    if options := typing.get_args(kind):
        return any(_is_a(value, option) for option in options)
    return type(value) is kind or (kind is float and type(value) is int)


def _in_words(kind: Any) -> str:
    if typing.get_origin(kind) in (list, Iterable):
        return f"a list, each {_in_words(typing.get_args(kind)[0])}"
    return " or ".join(filter(None, map(_in_words, typing.get_args(kind)))) or _IN_WORDS.get(kind, "")
