"""An algorithm made of any program that reads an instance and prints solutions."""

import contextlib
import inspect
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mpmbench.hooks.algorithm import Algorithm, Context, Skip
from mpmbench.hooks.parameters import spell
from mpmbench.problem import InputError, Instance, Solution
from mpmbench.problem.document import to_document

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_TAKEN = ("instance", "seed", "time_limit")


def executable(
    name: str,
    command: str | Sequence[str | Path],
    *,
    parameters: Mapping[str, bool | int | float | str] | None = None,
    description: str = "",
    version: str = "",
    files: Iterable[str | Path] = (),
) -> Algorithm:
    """An Algorithm that runs `command`, with the instance's JSON on its standard input.

    The program prints {"powers": [...], "lower_bound": ...} whenever it has something better, or {"skip": "why"} to
    decline the instance; other output is kept as its log. In the arguments, {instance}, {seed}, {time_limit} and each
    of the `parameters`, which are given with their defaults, are filled in.

    A relative path that leads nowhere from the working folder is looked for beside the file that calls this. Editing
    the program, a file among its arguments, a module that a Python script among them imports, or one of `files` makes
    stored results stale.
    """
    words = shlex.split(command) if isinstance(command, str) else list(map(str, command))
    first, *arguments = words or [""]
    folder = Path(sys._getframe(1).f_globals.get("__file__") or "notebook").absolute().parent
    if not (program := shutil.which(first) or shutil.which(folder / first)):
        raise InputError(f"algorithm {name}: {first!r} is not an executable file, here or in {folder}")
    arguments = [_found(argument, folder) for argument in arguments]
    declared = [_found(str(file), folder) for file in ([files] if isinstance(files, str | Path) else files)]
    defaults = dict(parameters or {})
    _check_parameters(name, defaults, arguments)
    return Algorithm(
        name,
        Program((str(program), *arguments), tuple(defaults.items())),
        description=description or f"Runs {Path(program).name}.",
        version=version,
        files=(str(program), *filter(os.path.isfile, arguments), *declared),
    )


@dataclass(frozen=True)
class Program:
    """An algorithm's function, whose keyword-only arguments are the program's parameters."""

    words: tuple[str, ...]
    defaults: tuple[tuple[str, Any], ...]

    @property
    def __signature__(self) -> inspect.Signature:
        keyword = inspect.Parameter.KEYWORD_ONLY
        return inspect.Signature([inspect.Parameter(key, keyword, default=value) for key, value in self.defaults])

    def __call__(self, instance: Instance, context: Context, /, **arguments: Any) -> None:
        reasons_to_skip = []
        with tempfile.TemporaryFile("w+") as given:
            json.dump(to_document(instance), given)
            given.seek(0)
            words = self._filled(context, arguments)
            with subprocess.Popen(words, stdin=given, stdout=subprocess.PIPE, text=True, errors="replace") as process:
                for document in _documents(process.stdout or ()):
                    if "powers" in document:
                        context.report(Solution(document["powers"], document.get("lower_bound")))
                    else:
                        reasons_to_skip.append(document["skip"])
        for reason in reasons_to_skip:
            raise Skip(reason if isinstance(reason, str) else "the program declined the instance")
        if code := process.returncode:
            ending = f"signal {-code}" if code < 0 else f"exit code {code}"
            raise RuntimeError(f"{Path(words[0]).name} ended with {ending}")

    def _filled(self, context: Context, arguments: dict[str, Any]) -> list[str]:
        """In one pass, so that braces within a value stay as they are."""
        values = {key: spell(value) for key, value in (dict(self.defaults) | arguments).items()}
        values |= {"instance": "/dev/stdin", "seed": str(context.seed), "time_limit": f"{context.time_left():.3f}"}
        return [_PLACEHOLDER.sub(lambda found: values.get(found[1], found[0]), word) for word in self.words]


def _found(word: str, folder: Path) -> str:
    """The path of a file that is only in the folder, and any other word as it is."""
    with contextlib.suppress(OSError, ValueError):  # the word cannot be a path
        if (folder / word).is_file() and not Path(word).exists():
            return str(folder / word)
    return word


def _check_parameters(name: str, defaults: dict[str, Any], arguments: list[str]) -> None:
    used = {key for argument in arguments for key in _PLACEHOLDER.findall(argument)}
    for key, default in defaults.items():
        try:
            inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY)
        except (TypeError, ValueError):
            raise InputError(f"algorithm {name}: {key!r} cannot name a parameter, as it cannot in Python") from None
        if key in _TAKEN:
            raise InputError(f"algorithm {name}: {{{key}}} is filled in already, so it cannot be a parameter")
        if key not in used:
            raise InputError(f"algorithm {name}: no argument holds {{{key}}}, so the parameter would do nothing")
        if not isinstance(default, bool | int | float | str):
            raise InputError(f"algorithm {name}: the default of {key} must be one number, truth value or text")


def _documents(lines: Iterable[str]) -> Iterator[dict[str, Any]]:
    """The solutions and skips among the lines. One starts at a line's first column, and may go on over several."""
    pending = ""
    for line in lines:
        if line.startswith("{") or not pending:
            print(pending, end="")
            pending = ""
        pending += line
        try:
            document = json.loads(pending) if line.rstrip().endswith("}") else None
        except ValueError:
            document = None
        if isinstance(document, dict) and ("powers" in document or _is_skip(document)):
            yield document
            pending = ""
        elif not pending.lstrip().startswith("{"):
            print(pending, end="")
            pending = ""
    print(pending, end="")


def _is_skip(document: dict[str, Any]) -> bool:
    """A line of a program's log, such as {"skip": 3}, is none."""
    return document.get("skip") is True or isinstance(document.get("skip"), str)
