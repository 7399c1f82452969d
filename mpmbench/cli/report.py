from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

import typer

from mpmbench.bench.record import Record
from mpmbench.bench.scoring.rows import Keep, everything, matching
from mpmbench.bench.storage.store import DEFAULT_STORE
from mpmbench.cli import screen
from mpmbench.problem import InputError
from mpmbench.report import TABLES, Request, write_report
from mpmbench.report.blocks import Block, Code, Heading, Text
from mpmbench.report.sections import notices
from mpmbench.report.stores import Stores


def report(
    store: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help=f"A result store; repeatable. Default: {DEFAULT_STORE}.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write .md, .html, .tex or .csv. Default: the screen.")
    ] = None,
    algos: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Only these algorithms; * matches anything.")
    ] = None,
    instances: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Only these instances, as in 'uniform-n50-*'.")
    ] = None,
    table: Annotated[str | None, typer.Option(metavar="NAME", help=f"Only one table: {', '.join(TABLES)}.")] = None,
    at: Annotated[
        list[str] | None, typer.Option(metavar="S,S", help="The moments, in seconds, at which to show gaps.")
    ] = None,
    all_versions: Annotated[
        bool, typer.Option("--all-versions", help="Also show older versions of an algorithm's code.")
    ] = False,
    logs: Annotated[bool, typer.Option("--logs", help="Show failures, tracebacks and what the runs printed.")] = False,
) -> None:
    """Report on the results in one store or several."""
    records = Stores(store or [DEFAULT_STORE])
    request = Request(_filter(records, algos, instances), all_versions, table, _moments(at or []))
    if output:
        comparison = write_report(records, output, request)
        if table:  # a file of one table has no room for these
            screen.show(notices.conditions(comparison))
        screen.say(f"Wrote {output}.")
    if logs:
        screen.show(list(_logs(filter(request.keep, records))) or [Text("No run failed or printed anything.")])
    elif not output:
        comparison = request.compare(records)
        screen.show([*request.blocks(comparison), *(notices.conditions(comparison) if table else ())])


def _filter(records: Iterable[Record], algos: list[str] | None, instances: list[str] | None) -> Keep:
    if not algos and not instances:
        return everything
    names = {(record.algorithm, record.instance) for record in records}
    algorithms = matching("algorithm", algos or ["*"], {algorithm for algorithm, _ in names})
    cases = matching("instance", instances or ["*"], {instance for _, instance in names})
    return lambda record: record.algorithm in algorithms and record.instance in cases


def _moments(lists: list[str]) -> list[float]:
    try:
        return [float(moment) for text in lists for moment in text.split(",")]
    except ValueError:
        raise InputError(f"--at is {','.join(lists)!r}; write seconds, as in 0.1,1,10") from None


def _logs(records: Iterable[Record]) -> Iterator[Block]:
    for record in records:
        if record.failed or record.output:
            name = record.algorithm + " (unverified)" * (not record.verified)
            yield Heading(f"{name} on {record.instance}, seed {record.seed}: {record.status}")
            yield from (kind(text) for kind, text in ((Text, record.message), (Code, record.output)) if text)
