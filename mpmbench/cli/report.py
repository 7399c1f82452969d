from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from mpmbench.api.stores import StoredResults
from mpmbench.bench.record import Record
from mpmbench.bench.selection import Selection
from mpmbench.bench.storage.store import DEFAULT_STORE
from mpmbench.cli import screen
from mpmbench.cli.selecting import with_selection
from mpmbench.report import blocks_of, compare, write_report
from mpmbench.report.blocks import Block, Code, Heading, Text
from mpmbench.report.request import PLOTS, TABLES, requested
from mpmbench.report.sections import notices


@with_selection
def report(
    store: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help=f"A result store; repeatable. Default: {DEFAULT_STORE}.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help=".md, .html, .tex, .csv, or a plot's .pdf, .png, .svg. Default: the screen."),
    ] = None,
    table: Annotated[str | None, typer.Option(metavar="NAME", help=f"Only one table: {', '.join(TABLES)}.")] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="That table's columns, as in gap,time.", rich_help_panel="Output"),
    ] = None,
    plot: Annotated[str | None, typer.Option(metavar="NAME", help=f"Only one plot: {', '.join(PLOTS)}.")] = None,
    width: Annotated[
        str | None, typer.Option(metavar="CM", help="That plot's width, or as in 3.3in. Default: 8, a column.")
    ] = None,
    caption: Annotated[
        str | None, typer.Option(metavar="TEXT", help="That table's or plot's caption.", rich_help_panel="Output")
    ] = None,
    label: Annotated[
        str | None, typer.Option(metavar="NAME", help="Its label, as in tab:results.", rich_help_panel="Output")
    ] = None,
    at: Annotated[
        list[str] | None, typer.Option(metavar="S,S", help="The moments, in seconds, at which to show gaps.")
    ] = None,
    all_versions: Annotated[
        bool, typer.Option("--all-versions", help="Also show older versions of code.", rich_help_panel="Which results")
    ] = False,
    logs: Annotated[bool, typer.Option("--logs", help="Show failures, tracebacks and what the runs printed.")] = False,
    *,
    selection: Selection,
) -> None:
    """Report on the results in one store or several."""
    request = requested(
        table=table,
        plot=plot,
        columns=columns or (),
        at=at or (),
        width=width,
        all_versions=all_versions or bool(selection.versions),
        caption=caption,
        label=label,
    )
    request.check_file(output)
    records = StoredResults(store or [DEFAULT_STORE], selection)
    if output:
        notes = write_report(records, output, replace(request, labels=records.labels))
        screen.say(f"Wrote {output}.")
        screen.show(notes)
    if logs:
        screen.show(list(_logs(records)) or [Text("No run failed or printed anything.")])
    elif not output:
        comparison = compare(records, request)
        screen.show(blocks_of(comparison, replace(request, room=screen.room())))
        if table:
            screen.show(notices.conditions(comparison))


def _logs(records: Iterable[Record]) -> Iterator[Block]:
    for record in records:
        if record.failed or record.output:
            name = record.algorithm if record.verified else f"{record.algorithm} (unverified)"
            problem = f"{record.instance} ({record.constraints})" if record.constraints else record.instance
            yield Heading(f"{name} on {problem}, seed {record.seed}: {record.status}")
            if record.message:
                yield Text(record.message)
            if record.output:
                yield Code(record.output)
