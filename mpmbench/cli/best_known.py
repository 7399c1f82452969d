from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from mpmbench.algorithms import mpmbench_algorithms
from mpmbench.bench.storage.store import DEFAULT_STORE, Store
from mpmbench.cli import screen
from mpmbench.report.blocks import counted
from mpmbench.suites.best_known import TABLE, update_table


def best_known(
    store: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help=f"A result store; repeatable. Default: {DEFAULT_STORE}.")
    ] = None,
    table: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The table to write. Default: the bundled one.")
    ] = None,
    trust: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Take this plugin's bounds too; repeatable.")
    ] = None,
) -> None:
    """Update the best-known table from stores."""
    trusted = {algorithm.name for algorithm in mpmbench_algorithms()} | set(trust or ())
    with ExitStack() as stack:
        stores = [stack.enter_context(Store(path, create=False)) for path in store or [DEFAULT_STORE]]
        changes = update_table(table or TABLE, (record for each in stores for record in each.history()), trusted)
    for change in changes:
        screen.say(change)
    screen.say(f"{counted(len(changes), 'change')} to {table or TABLE}.")
