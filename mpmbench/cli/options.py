"""The options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import typer

from mpmbench.hooks import ReadOptions

InstanceFile = Annotated[Path, typer.Argument(metavar="FILE", help="An instance, in any format that can be read.")]
TimeLimit = Annotated[float, typer.Option(metavar="S", help="Seconds for each run.")]
MemoryLimit = Annotated[str | None, typer.Option(metavar="SIZE", help="For each run: megabytes, or as in 2G.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The seed.")]
Jobs = Annotated[int, typer.Option(metavar="N", help="Runs at a time.")]
StoreFile = Annotated[Path, typer.Option(metavar="FILE", help="The result store.")]
Force = Annotated[bool, typer.Option("--force", help="Run again what the store already has.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this dask.distributed scheduler.")]
Plugins = Annotated[list[Path] | None, typer.Option("--plugin", metavar="FILE.py", help="A plugin file; repeatable.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]

_READING = {
    "source": ("LABEL", "The source. Default: the file's, or else the first node."),
    "destinations": ("all|A,B,C", "The destinations. Default: the file's, or else all."),
    "kappa": ("K", "Power is distance to this exponent. Default: the file's, or else 2."),
    "max_power": ("P", "No node may transmit with more."),
    "format": ("NAME", "The file format, if it is not recognised."),
    "id_column": ("NAME", "The column of labels, or none."),
    "columns": ("ROLES", "What the columns hold, as in x=East,y=North or id,x,y,-."),
    "values": ("KIND", "What a matrix holds: power, distance or rssi."),
    "symmetric": (None, "A link that is listed one way works both ways."),
    "sensitivity": ("DBM", "The weakest signal that a receiver hears."),
    "transmit_power": ("DBM", "The power at which signal strengths were measured."),
    "encoding": ("NAME", "The text encoding, if it is not recognised."),
    "decimal": ("MARK", "The decimal mark: . or ,"),
    "comment": ("MARK", "What starts a comment line, or none."),
    "skip_rows": ("N", "Lines to skip at the top of a table."),
    "sheet": ("NAME", "The sheet of a workbook."),
}


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command one flag for each field of ReadOptions, in place of its `reading` argument."""
    parameters = [each for each in inspect.signature(command).parameters.values() if each.name != "reading"]
    for field in fields(ReadOptions):
        metavar, text = _READING[field.name]
        kind: Any = str | None if field.name in ("source", "destinations") else field.type
        option = typer.Option(f"--{field.name.replace('_', '-')}", metavar=metavar, help=text)
        annotation = Annotated[kind, option]
        parameters.append(
            inspect.Parameter(field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=annotation)
        )

    @functools.wraps(command)
    def wrapped(**arguments: Any) -> None:
        reading = ReadOptions(**{name: arguments.pop(name) for name in _READING})
        command(**arguments, reading=reading)

    wrapped.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapped.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapped
