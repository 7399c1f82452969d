"""Reports. Sections turn a Comparison into blocks, and each format writes blocks."""

import io
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from mpmbench.bench.comparison import Comparison
from mpmbench.bench.record import Record, brief
from mpmbench.problem import InputError
from mpmbench.report import findings, html, latex, leaderboard, markdown, pairs, plots, spreadsheet
from mpmbench.report.blocks import Block

WRITERS = {".md": markdown.write_markdown, ".html": html.write_html, ".tex": latex.write_latex}
SUFFIXES = (*WRITERS, ".csv")


def summary(comparison: Comparison) -> Iterator[Block]:
    """What a terminal shows after a run."""
    yield from leaderboard.leaderboard(comparison)
    yield from leaderboard.breakdown(comparison)
    for section in (findings.conditions, findings.news, findings.troubles):
        yield from section(comparison)


def full_report(comparison: Comparison, *, wide: bool) -> Iterator[Block]:
    """`wide` allows a table with a column for every algorithm."""
    yield from leaderboard.leaderboard(comparison, intervals=True)
    for section in (findings.conditions, findings.news, findings.troubles):
        yield from section(comparison)
    yield from leaderboard.breakdown(comparison, proofs=True)
    yield from leaderboard.open_instances(comparison)
    yield from pairs.head_to_head(comparison, matrix=wide)
    yield from plots.plots(comparison)
    yield from findings.provenance(comparison.records)


def write_report(
    records: Callable[[], Iterable[Record]], path: Path, keep: Callable[[Record], bool] = lambda _: True
) -> None:
    """`records` is called for each pass, so that a large store is never held whole."""
    suffix = check_output(path, SUFFIXES)
    comparison = compared((replace(record, powers=None, output="") for record in records()), keep)
    if suffix == ".csv":
        spreadsheet.write_csv(filter(keep, records()), comparison, path)
    else:
        WRITERS[suffix]("Minimum Power Multicast benchmark", full_report(comparison, wide=suffix != ".tex"), path)


def compared(records: Iterable[Record], keep: Callable[[Record], bool]) -> Comparison:
    if not (comparison := Comparison(records, keep)).records:
        raise InputError("there are no results to report; check the store and any filters")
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

    from mpmbench.report.terminal import show

    show(
        summary(Comparison(map(brief, records))), Console(file=(text := io.StringIO()), width=120, force_jupyter=False)
    )
    return text.getvalue().strip("\n")


def as_html(records: Iterable[Record]) -> str:
    return html.fragment(summary(Comparison(map(brief, records))))
