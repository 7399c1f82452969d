"""The terminal: results go to standard output, and everything else to standard error."""

import json
import shlex
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

from mpmbench.bench.job import Plan
from mpmbench.bench.record import Record
from mpmbench.bench.runner import Run, run_unstored
from mpmbench.hooks.registry import Registry, discover
from mpmbench.problem import Instance
from mpmbench.report import terminal
from mpmbench.report.blocks import Block, printable

INTERRUPTED = 130


def show(blocks: Iterable[Block], *, aside: bool = False) -> None:
    console = Console(stderr=aside, highlight=False)
    if not console.is_terminal:
        console.width = max(console.width, 160)
    terminal.show(blocks, console)


def say(text: str, *, aside: bool = False) -> None:
    print(printable(text), file=sys.stderr if aside else sys.stdout, flush=True)


def complain(kind: str, text: str) -> None:
    Console(stderr=True).print(Text.assemble((f"{kind}: ", "bold red"), printable(text)), soft_wrap=True)


def print_json(document: Any) -> None:
    print(json.dumps(document))


def print_json_list(documents: Iterable[Any]) -> None:
    """One at a time, so that memory stays flat."""
    print("[", end="")
    for place, document in enumerate(documents):
        print("," * bool(place), json.dumps(document), sep="\n", end="")
    print("\n]")


def describe(instance: Instance, *, aside: bool = False) -> None:
    """What was read and assumed."""
    say(f"{instance.name}: {instance.n:,} nodes", aside=aside)
    for note in instance.notes:
        say(f"  {note}", aside=aside)


def load_plugins(files: Iterable[Path] | None) -> Registry:
    registry = discover(files or ())
    for problem in registry.problems:
        complain("warning", problem)
    return registry


def command_line() -> str:
    return shlex.join(["mpmbench", *sys.argv[1:]])


def execute(run: Run, **options: Any) -> bool:
    """Carry out a run behind a progress bar. Returns False if it was interrupted."""
    try:
        with _progress() as bar:
            task = bar.add_task("", total=run.total)
            run.execute(on_done=lambda: bar.advance(task), **options)
    except KeyboardInterrupt:
        return False
    return True


def records_of(plan: Plan) -> list[Record]:
    """Run a plan behind a progress bar, without a store. An interrupt ends the command."""

    def to_the_end(run: Run) -> None:
        if not execute(run):
            raise typer.Exit(INTERRUPTED)

    return run_unstored(plan, command_line(), to_the_end)


@contextmanager
def _progress() -> Iterator[Progress]:
    console = Console(stderr=True)
    hint = TextColumn("[dim]the first use of an algorithm compiles it, off the clock")
    columns = SpinnerColumn(), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), hint
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal, refresh_per_second=4
    ) as bar:
        yield bar
