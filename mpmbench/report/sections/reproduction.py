"""The reference study's tables, with its figures beside ours."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean, median, stdev

from mpmbench.bench.record import Record
from mpmbench.report.blocks import Block, Table, Text
from mpmbench.report.sections.notices import provenance
from mpmbench.suites import published
from mpmbench.suites.published import FULL, METHOD_I, METHOD_II, Size

OURS = {FULL: "setcover-full", METHOD_I: "setcover1", METHOD_II: "setcover2[separation=study,preprocess=true]"}
_RELAXATIONS = ("lp[model=incremental]", "lp[model=setcover]")
_OPTIMUM = "bnc"
TABLES = ("2.1", *published.TIMINGS)
Runs = dict[tuple[str, Size], list[Record]]


def experiment(table: str) -> tuple[list[Size], list[str]]:
    """A table's sizes and algorithms."""
    if table == "2.1":
        return list(published.LP_GAPS), [_OPTIMUM, *_RELAXATIONS]
    return list(published.TIMINGS[table]), [OURS[method] for method in published.METHODS[table]]


def reproduction(tables: Sequence[str], records: Sequence[Record]) -> Iterator[Block]:
    runs: Runs = defaultdict(list)
    for record in records:
        runs[record.algorithm, (record.nodes, record.destinations)].append(record)
    yield Text(
        "The study's instances were not published, so ours are other draws from the same distribution. Its times come "
        "from C and CPLEX 9.1 on a 3.2 GHz Xeon with a limit of 3,600 s: they are context, never a speed-up."
    )
    for table in tables:
        if table == "2.1":
            yield from _lp_gaps(runs)
        for place, method in enumerate(published.METHODS.get(table, ())):
            yield from _timings(runs, table, place, method)
    if records:
        yield from provenance(records)


def _lp_gaps(runs: Runs) -> Iterator[Block]:
    rows, pairs = [], []
    for size, theirs in published.LP_GAPS.items():
        optima = {run.digest: run.cost or 0.0 for run in runs[_OPTIMUM, size] if run.status == "optimal"}
        gaps = [
            [
                max(0, optima[r.digest] / r.lower_bound - 1)
                for r in runs[name, size]
                if r.digest in optima and r.lower_bound and r.stats.get("converged")
            ]
            for name in _RELAXATIONS
        ]
        if all(gaps):
            pairs.append([(fmean(own), other) for own, other in zip(gaps, theirs, strict=True)])
            cells = [f"{value:.5f}" for pair in pairs[-1] for value in pair]
            rows.append([*map(str, size), str(min(map(len, gaps))), *cells])
    if rows:
        header = ["n", "m", "instances", "incremental", "published", "set cover", "published"]
        yield Table("Table 2.1: LP gaps", header, rows, "The mean of (OPT - LB) / LB.", left=())
        for model, own in zip(("incremental", "set-cover"), zip(*pairs, strict=True), strict=True):
            ours, theirs_mean = (fmean(column) for column in zip(*own, strict=True))
            widest = max(range(len(own)), key=lambda row: abs(own[row][0] - own[row][1]))
            (n, m, *_), (ours_there, theirs_there) = rows[widest], own[widest]
            yield Text(
                f"Over these sizes the {model} gap averages {ours:.4f}, against the published {theirs_mean:.4f}. They "
                f"differ most at n={n}, m={m}: {ours_there:.4f} against {theirs_there:.4f}."
            )


def _timings(runs: Runs, table: str, place: int, method: str) -> Iterator[Block]:
    rows, ratios, unsolved = [], [], []
    for size, timings in published.TIMINGS[table].items():
        if own := runs[OURS[method], size]:
            theirs, seconds = timings[place], [(r.seconds or 0) if r.status == "optimal" else r.time_limit for r in own]
            iterations = fmean(run.stats.get("iterations", 0) for run in own)
            share = 100 * fmean(run.status != "optimal" for run in own)
            spread = f"{stdev(seconds):.3f}" if len(own) > 1 else "-"
            their_iterations = f"{theirs.iterations:.1f}" if theirs.iterations else "-"
            ours = [f"{fmean(seconds):.3f}", spread, f"{iterations:.1f}", f"{share:.0f}%"]
            rows.append(
                [
                    *map(str, size),
                    *ours,
                    f"{theirs.seconds:g}",
                    f"{theirs.deviation:g}",
                    their_iterations,
                    f"{theirs.unsolved}%",
                ]
            )
            ratios += [iterations / theirs.iterations] if theirs.iterations and not share else []
            unsolved += [f"n={size[0]}, m={size[1]}"] if round(share) != theirs.unsolved else []
            count, limit = len(own), own[0].time_limit
    if rows:
        header = ["n", "m", "T", "sd", "It", "NS", "pub. T", "pub. sd", "pub. It", "pub. NS"]
        note = (
            f"{OURS[method]}, {count} instances a size. T is the mean time in seconds and sd its standard deviation, "
            f"It the mean number of solves, and NS the share not proven in {limit:g} s, which count at that time."
        )
        yield Table(f"Table {table}: {method}", header, rows, note, left=())
        if ratios:
            yield Text(
                f"Where all are solved, our iterations are {median(ratios):.2f} times the published ones (median)."
            )
        if unsolved:
            yield Text(
                f"The share unsolved differs from the published one, whose limit was 3,600 s, at {'; '.join(unsolved)}."
            )
