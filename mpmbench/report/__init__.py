"""From records to a report: on the screen, or in a file.

The records are arranged as a Comparison. `sections/` make blocks of that, as a Request asks, and one of the `writers/`
turns the blocks into its format.
"""

import io
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from mpmbench.bench.record import Record, brief
from mpmbench.bench.scoring.comparison import Comparison
from mpmbench.outputs import check_output, save
from mpmbench.problem.errors import InputError
from mpmbench.report.blocks import Block, Plot, Table, Text
from mpmbench.report.figures import rendered
from mpmbench.report.request import PICTURES, Request
from mpmbench.report.sections import breakdown, instances, leaderboard, notices, pairs
from mpmbench.report.sections.findings import findings
from mpmbench.report.sections.plots import plots
from mpmbench.report.writers import html, latex, markdown, spreadsheet

WRITERS = {".md": markdown.write_markdown, ".html": html.write_html, ".tex": latex.write_latex}
SCREEN = 80  # characters across, unless a terminal says otherwise

_TITLE = "Minimum Power Multicast benchmark"
_MOST_INSTANCES = 40  # in a full report; with more, its table has a row for each size
_MOST_ALGORITHMS = 4  # in that table
_PLOT_NEEDS = {
    "proofs": "an algorithm that proves an optimum",
    "profile": "an algorithm that seldom or never proves an optimum",
    "gaps": "solutions",
    "scaling": "times on instances of several sizes",
    "trade-off": "times",
    "convergence": "an algorithm that reports solutions as it goes",
}


def compare(records: Iterable[Record], request: Request) -> Comparison:
    """The records, arranged for the request, without the bulky fields that no report shows."""
    light = (replace(record, powers=None, output="") for record in records)
    comparison = Comparison(light, all_versions=request.all_versions)
    if not comparison.records and not comparison.hidden:
        raise InputError("there are no results to report; check the store and any filters")
    return comparison


def blocks_of(comparison: Comparison, request: Request) -> list[Block]:
    """The one table or plot that is asked for, or else the full report."""
    if not comparison.records:
        raise InputError("only older versions have such results; --all-versions shows them")
    if request.table:
        return [replace(_one_table(comparison, request), caption=request.caption, label=request.label)]
    if request.plot:
        plot = _one_plot(comparison, request.plot, request)
        return [replace(plot, width=request.width, caption=request.caption, label=request.label)]
    return list(_full_report(comparison, request))


def summary(comparison: Comparison, room: int | None = SCREEN) -> Iterator[Block]:
    """What a terminal shows after a run."""
    yield from leaderboard.leaderboard(comparison, room=room)
    yield from filter(_has_several_rows, breakdown.by_kind(comparison, room=room))
    yield from notices.notices(comparison)


def write_report(records: Iterable[Record], path: Path, request: Request) -> list[Block]:
    """Write the file, and return what the reader should know and the file has no room for.

    `records` is read twice for a CSV of them all, so that a large store is never held whole.
    """
    request.check_file(path)
    suffix = check_output(path, [path.suffix.lower()])
    comparison = compare(records, request)
    if suffix == ".csv" and not request.table:
        marked = (replace(record, current=comparison.is_current(record)) for record in records)
        spreadsheet.write_records(map(comparison.references.measured, marked), path)
        return []

    blocks = blocks_of(comparison, request)
    is_full_report = not request.table and not request.plot
    left_out = [] if is_full_report else list(notices.conditions(comparison))
    match blocks:
        case [Table() as table] if suffix == ".csv":
            spreadsheet.write_table(table, path)
            notes = notices.constraints_note(comparison), notices.time_caveat(comparison)
            left_out[:0] = [Text(note) for note in notes if note]
        case [Plot() as plot] if suffix in PICTURES:
            save(path, rendered(plot.draw, suffix.removeprefix("."), plot.width))
            left_out.insert(0, Text(f"A caption for it: {plot.title}. {plot.note}"))
        case _:
            WRITERS[suffix](_TITLE, blocks, path)
    return left_out


def as_text(records: Iterable[Record]) -> str:
    """The summary, as `print` shows it."""
    from rich.console import Console

    from mpmbench.report.writers.terminal import show

    text = io.StringIO()
    show(summary(Comparison(map(brief, records))), Console(file=text, width=120, force_jupyter=False))
    return text.getvalue().strip("\n")


def as_html(records: Iterable[Record]) -> str:
    """The summary, as a notebook shows it."""
    return html.fragment(summary(Comparison(map(brief, records)), room=None))


def _full_report(comparison: Comparison, request: Request) -> Iterator[Block]:
    yield from findings(comparison)
    yield from leaderboard.leaderboard(comparison, intervals=True, room=request.room)
    yield from notices.notices(comparison)
    yield from filter(_has_several_rows, breakdown.by_kind(comparison, proofs=True, room=request.room))
    if comparison.runs and _has_several_rows(leaders := _leaders_in_detail(comparison)):
        yield leaders
    yield from breakdown.open_instances(comparison)
    yield from pairs.head_to_head(comparison)
    over_time = breakdown.over_time(comparison, request.moments)
    if over_time and (request.moments or _has_several_rows(over_time)):
        yield over_time
    yield from plots(comparison, request.labels)
    yield from notices.provenance(comparison.records)


def _has_several_rows(table: Table) -> bool:
    """A table of one row compares nothing."""
    return len(table.rows) > 1


def _leaders_in_detail(comparison: Comparison) -> Table:
    names = [row.name for row in comparison.leaderboard()]
    kind = "instances" if len(comparison.cases) <= _MOST_INSTANCES else "sizes"
    table = instances.TABLES[kind](comparison, names[:_MOST_ALGORITHMS], ())
    if len(names) <= _MOST_ALGORITHMS:
        return table
    note = f"Only the best {_MOST_ALGORITHMS} algorithms are shown. {table.note}"
    return replace(table, note=note, hint=f"mpmbench report --table {kind} shows them all.")


def _one_table(comparison: Comparison, request: Request) -> Table:
    if not comparison.runs:
        raise InputError("there are no results on a feasible instance to make a table of")
    if request.table == "leaderboard":
        return next(leaderboard.leaderboard(comparison, request.columns, intervals=True, room=request.room))
    if request.table == "head-to-head":
        table = pairs.every_pair(comparison, request.columns)
        if not table.rows:
            raise InputError("head to head needs two algorithms that ran on the same instances")
        return table
    if request.table in instances.TABLES:
        names = [row.name for row in comparison.leaderboard()]
        if request.as_listed:
            names.sort(key=lambda name: request.labels.index(comparison.runs[name][0].algorithm))
        return instances.TABLES[request.table](comparison, names, request.columns)
    over_time = breakdown.over_time(comparison, request.moments, request.columns)
    if not over_time:
        raise InputError("no algorithm here reports solutions as it goes, so there are no gaps over time")
    return over_time


def _one_plot(comparison: Comparison, name: str, request: Request) -> Plot:
    plot = next(plots(comparison, request.labels, only=name), None)
    if not plot:
        raise InputError(f"the plot {name} needs {_PLOT_NEEDS[name]}, on shared instances")
    return plot
