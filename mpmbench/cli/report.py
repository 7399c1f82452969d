import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

import typer

from mpmbench.bench.record import Record, brief
from mpmbench.bench.store import DEFAULT_STORE, Store
from mpmbench.cli import options, screen
from mpmbench.hooks.parameters import split_list
from mpmbench.problem.errors import unknown
from mpmbench.report import compared, full_report, write_report
from mpmbench.report.blocks import Block, Code, Heading, Text


def report(
    store: options.StoreFile = DEFAULT_STORE,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write .md, .html, .tex or .csv. Default: the screen.")
    ] = None,
    algos: Annotated[str, typer.Option(metavar="A,B", help="Only these algorithms; * matches anything.")] = "*",
    instances: Annotated[str, typer.Option(metavar="A,B", help="Only these instances, as in 'uniform-n50-*'.")] = "*",
    logs: Annotated[bool, typer.Option("--logs", help="Show failures, tracebacks and what the runs printed.")] = False,
) -> None:
    """Report on the results in a store."""
    with Store(store, create=False) as opened:
        names = [(record.algorithm, record.instance) for record in opened.records()]
        algorithms = _matching("algorithm", algos, {algorithm for algorithm, _ in names})
        cases = _matching("instance", instances, {instance for _, instance in names})

        def keep(record: Record) -> bool:
            return record.algorithm in algorithms and record.instance in cases

        if output:
            write_report(opened.records, output, keep)
            screen.say(f"Wrote {output}.")
        if logs:
            screen.show(list(_logs(filter(keep, opened.records()))) or [Text("No run failed or printed anything.")])
        elif not output:
            screen.show(full_report(compared(map(brief, opened.records()), keep), wide=False))


def _matching(kind: str, patterns: str, names: set[str]) -> set[str]:
    """Square brackets are part of algorithms' names, so only * and ? are wild."""
    matched: set[str] = set()
    for pattern in [patterns] if patterns in names else split_list(patterns):
        expression = re.compile(re.escape(pattern).replace(r"\*", ".*").replace(r"\?", "."), re.DOTALL)
        if not (found := set(filter(expression.fullmatch, names))) and names:
            raise unknown(f"{kind} in the store", pattern, names)
        matched |= found
    return matched


def _logs(records: Iterable[Record]) -> Iterator[Block]:
    for record in records:
        if record.failed or record.output:
            yield Heading(f"{record.algorithm} on {record.instance}, seed {record.seed}: {record.status}")
            yield from (kind(text) for kind, text in ((Text, record.message), (Code, record.output)) if text)
