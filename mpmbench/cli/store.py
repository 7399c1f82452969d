from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from mpmbench.api.result_store import ResultStore, instances_beside
from mpmbench.bench.selection import Selection
from mpmbench.bench.storage import changes
from mpmbench.bench.storage.contents import Entry, selected, to_remove
from mpmbench.bench.storage.store import DEFAULT_STORE, Store
from mpmbench.cli import options, screen
from mpmbench.cli.flags import Commands
from mpmbench.cli.selecting import with_selection
from mpmbench.hooks import ReadOptions
from mpmbench.importing.records import import_results
from mpmbench.problem import InputError
from mpmbench.problem.errors import listed
from mpmbench.report.blocks import Table, counted

app = Commands(help="Look after a store: list, remove, merge or import results.")

_MOST_REMARKS = 10


@app.command("list")
@with_selection
def contents(
    store: options.StoreFile = DEFAULT_STORE, as_json: options.AsJson = False, *, selection: Selection
) -> None:
    """Show what a store holds, by algorithm, version and limits."""
    with Store(store, create=False) as opened:
        entries = selected(opened, selection).entries
    if as_json:
        screen.print_json_list(map(asdict, entries))
    elif entries:
        screen.show([_table(f"{store} holds", entries)])
    else:
        screen.say(f"There is no such result in {store}.")


@app.command()
@with_selection
def remove(
    store: options.StoreFile = DEFAULT_STORE,
    outdated: Annotated[bool, typer.Option("--outdated", help="Only results of code that was edited since.")] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
    *,
    selection: Selection,
) -> None:
    """Show the results that meet all the conditions, ask, keep a backup, and remove them."""
    with Store(store, create=False) as opened:
        keys, entries = to_remove(opened, selection, outdated)
    if not keys:
        return screen.say(f"There is no such result in {store}.")
    screen.show([_table(f"To be removed from {store}:", entries)])
    if not yes and not _agreed(f"Remove {counted(len(keys), 'result')}?"):
        return screen.say("Nothing was removed.")
    backup = changes.remove(store, keys)
    screen.say(f"Removed {counted(len(keys), 'result')}. The backup is {backup}; merging it brings them back.")


@app.command()
def merge(
    others: Annotated[list[Path], typer.Argument(metavar="OTHER...", help="The stores to take results from.")],
    store: Annotated[Path, typer.Option(metavar="FILE", help="The store that gets them.")] = DEFAULT_STORE,
) -> None:
    """Take in the results of other stores, each once."""
    screen.say(_outcome(ResultStore(store).merge(*others), store))


@app.command("import")
@options.with_reading_options
def import_(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table or JSON: instance, algorithm, cost or powers.")],
    instances: Annotated[
        list[str] | None, typer.Argument(help="Files or folders, for instances that are in no suite.")
    ] = None,
    *,
    algo: Annotated[str | None, typer.Option(metavar="NAME", help="The algorithm of rows that name none.")] = None,
    store: options.StoreFile = DEFAULT_STORE,
    plugins: options.Plugins = None,
    reading: ReadOptions,
) -> None:
    """Add results that were computed elsewhere. Those without powers are marked as unverified."""
    registry = screen.load_plugins(plugins)
    given = instances_beside(instances or (), reading, registry)
    done = import_results(store, file, given, registry, algo, reading, screen.command_line())
    for remark in done.remarks[:_MOST_REMARKS]:
        screen.complain("warning", remark)
    if (more := len(done.remarks) - _MOST_REMARKS) > 0:
        screen.complain("warning", f"... and {more:,} more")
    solutions = f"{done.verified:,} verified, {done.unverified:,} unverified, {done.invalid:,} invalid"
    screen.say(f"{file}: {solutions}, {done.unsolved:,} without a solution.")
    screen.say(_outcome(done.added, store))
    raise typer.Exit(int(done.invalid > 0))


def _agreed(question: str) -> bool:
    try:
        return input(f"{question} [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        print()
        raise InputError("nothing was removed, since there was no answer; --yes removes without asking") from None


def _outcome(added: changes.Added, store: Path) -> str:
    return f"{store}: {counted(added.new, 'new result')}, {added.updated:,} updated, {added.present:,} there already."


def _table(title: str, entries: list[Entry]) -> Table:
    header = ["algorithm", "code", "limits", "instances", "results", "solved", "last", ""]
    names = sorted({name for each in entries for name in each.instances})
    total = counted(sum(each.results for each in entries), "result")
    return Table(
        f"{title} {total}", header, list(map(_cells, entries)), f"Instances: {listed(names)}.", (0, 1, 2, 6, 7)
    )


def _cells(entry: Entry) -> list[str]:
    seconds, memory = entry.time_limit, entry.memory_limit
    limits = [f"{seconds:g} s" if seconds else "", f"{memory / 2**20:g} MB" if memory else ""]
    doubt = "outdated?" if entry.outdated else "current?"
    remarks = ["outdated" * entry.outdated if entry.certain else doubt, "unverified" * (not entry.verified)]
    return [
        entry.algorithm,
        f"{entry.version} {entry.code[:7]}".strip(),
        ", ".join(filter(None, limits)),
        *(f"{count:,}" for count in (len(entry.instances), entry.results, entry.solved)),
        entry.finished[:10],
        ", ".join(filter(None, [*remarks, entry.imported and f"from {entry.imported}"])),
    ]
