"""Reports. Sections turn a Comparison into blocks, and each format writes blocks."""

import io
import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path

from mpmbench.bench.record import Record, brief
from mpmbench.bench.scoring.comparison import Comparison
from mpmbench.bench.scoring.rows import Keep, everything
from mpmbench.problem.errors import InputError, unknown
from mpmbench.report.blocks import Block, Table
from mpmbench.report.sections import instances, leaderboard, notices
from mpmbench.report.sections.findings import findings
from mpmbench.report.sections.pairs import head_to_head
from mpmbench.report.sections.plots import plots
from mpmbench.report.sections.progress import progress
from mpmbench.report.writers import html, latex, markdown, spreadsheet

WRITERS = {".md": markdown.write_markdown, ".html": html.write_html, ".tex": latex.write_latex}
SUFFIXES = (*WRITERS, ".csv")
TABLES = ("leaderboard", "instances", "sizes", "anytime")

_MOST_INSTANCES = 40  # in a full report; with more, its table has a row for each size
_MOST_GROUPS = 4  # algorithms in that table


@dataclass(frozen=True)
class Request:
    """What a reader asks for: which records, and the full report or one of TABLES."""

    keep: Keep = everything
    all_versions: bool = False
    table: str | None = None
    moments: Sequence[float] = ()

    def __post_init__(self) -> None:
        if self.table is not None and self.table not in TABLES:
            raise unknown("table", self.table, TABLES)
        for moment in self.moments:
            if not isinstance(moment, Real) or not 0 < float(moment) < math.inf:
                raise InputError(f"a moment is {moment!r}; it must be a positive number of seconds")
        if self.moments and self.table not in (None, "anytime"):
            raise InputError(f"moments belong to the table 'anytime', not to {self.table!r}")

    def compare(self, records: Iterable[Record]) -> Comparison:
        light = (replace(record, powers=None, output="") for record in records)
        comparison = Comparison(light, self.keep, all_versions=self.all_versions)
        if not comparison.records and not comparison.hidden:
            raise InputError("there are no results to report; check the store and any filters")
        return comparison

    def blocks(self, comparison: Comparison) -> list[Block]:
        if not comparison.records:
            raise InputError("only older versions have such results; --all-versions shows them")
        return [self.one_table(comparison)] if self.table else list(_full_report(comparison, self.moments))

    def one_table(self, comparison: Comparison) -> Table:
        if not (names := [each.name for each in comparison.standings()]):
            raise InputError("there are no results on a feasible instance to make a table of")
        if self.table == "leaderboard":
            return next(leaderboard.leaderboard(comparison, intervals=True))
        if self.table != "anytime":
            return (instances.by_size if self.table == "sizes" else instances.by_instance)(comparison, names)
        if not (table := next(progress(comparison, self.moments), None)):
            raise InputError("no algorithm here reports solutions as it goes, so there are no gaps over time")
        return table


def summary(comparison: Comparison) -> Iterator[Block]:
    """What a terminal shows after a run."""
    yield from leaderboard.leaderboard(comparison)
    yield from leaderboard.breakdown(comparison)
    yield from notices.notices(comparison)


def _full_report(comparison: Comparison, moments: Sequence[float]) -> Iterator[Block]:
    yield from findings(comparison)
    yield from leaderboard.leaderboard(comparison, intervals=True)
    yield from notices.notices(comparison)
    yield from leaderboard.breakdown(comparison, proofs=True)
    if names := [each.name for each in comparison.standings()]:
        few = len(comparison.cases) <= _MOST_INSTANCES
        remark = f"The first {_MOST_GROUPS} algorithms; report --table {'instances' if few else 'sizes'} has all."
        table = instances.by_instance if few else instances.by_size
        yield table(comparison, names[:_MOST_GROUPS], remark * (len(names) > _MOST_GROUPS))
    yield from leaderboard.open_instances(comparison)
    yield from head_to_head(comparison)
    yield from progress(comparison, moments)
    yield from plots(comparison)
    yield from notices.provenance(comparison.records)


def write_report(records: Iterable[Record], path: Path, request: Request) -> Comparison:
    """`records` is read twice for a CSV of them all, so that a large store is never held whole."""
    suffix, comparison = check_output(path, SUFFIXES), request.compare(records)
    if suffix != ".csv":
        WRITERS[suffix]("Minimum Power Multicast benchmark", request.blocks(comparison), path)
    elif request.table:
        spreadsheet.write_table(request.one_table(comparison), path)
    else:
        spreadsheet.write_records(map(comparison.references.measured, filter(request.keep, records)), path)
    return comparison


def check_output(path: Path, suffixes: Collection[str]) -> str:
    """The extension, once it is clear that the file can be written. Call it before any long work."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the extension must be one of {', '.join(suffixes)}")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(
            f"cannot write {path}: " + ("it is a folder" if path.is_dir() else "its folder does not exist")
        )
    return path.suffix.lower()


def as_text(records: Iterable[Record]) -> str:
    from rich.console import Console

    from mpmbench.report.writers.terminal import show

    show(
        summary(Comparison(map(brief, records))), Console(file=(text := io.StringIO()), width=120, force_jupyter=False)
    )
    return text.getvalue().strip("\n")


def as_html(records: Iterable[Record]) -> str:
    return html.fragment(summary(Comparison(map(brief, records))))
