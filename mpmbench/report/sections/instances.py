"""The tables that papers print: a row for each instance or size, and a group of columns for each algorithm."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from statistics import fmean, stdev
from typing import NamedTuple

from mpmbench.bench.scoring.comparison import Comparison, goes_on_after_best
from mpmbench.bench.scoring.references import FAILURE_GAP, Case
from mpmbench.bench.scoring.rows import grouped
from mpmbench.bench.scoring.statistics import SHIFT
from mpmbench.problem.solution import exceeds
from mpmbench.report.blocks import Bold, Table, amount, duration, percent, span
from mpmbench.report.columns import Column, table_of

_PROVEN, _FAILED = "*", "†"
_ON_BOLD = "The least verified cost in a row is bold."
_ON_PROVEN = f"{_PROVEN} Proven optimal: under an algorithm, by that algorithm."
_ON_FAILED = f"{_FAILED} Includes runs without a solution, charged {FAILURE_GAP:g}% and the time limit."


class _Entry(NamedTuple):
    """One algorithm in one row. The costs are over the seeds that gave a solution, and NaN if an instance has none."""

    best: float
    mean: float
    sd: float
    gap_percent: float
    seconds: float
    seconds_to_best: float
    seeds: list[int]
    runs: int
    solved: int
    proven: bool
    verified: bool
    is_best: bool = False
    is_best_mean: bool = False


def by_instance(comparison: Comparison, names: Sequence[str], chosen: Sequence[str]) -> Table:
    digests = _in_order(comparison)
    titles = [comparison.cases[digest].name for digest in digests]
    stub = [Column("", "instance", titles, {"instance": titles}, left=True)]
    columns = [*stub, *_columns(comparison, names, [[digest] for digest in digests], chosen)]
    return table_of("Results by instance", columns, chosen)


def by_size(comparison: Comparison, names: Sequence[str], chosen: Sequence[str]) -> Table:
    """Costs of different kappa or radios are in different units, so each gets rows of its own."""

    def size(digest: str) -> tuple[str, int, int]:
        case = comparison.cases[digest]
        return case.cost_model or "unknown", case.nodes, case.destinations

    sizes = grouped(_in_order(comparison), size)
    models, nodes, destinations = zip(*sorted(sizes), strict=True)
    rows = [sizes[each] for each in sorted(sizes)]
    counts = {"n": nodes, "m": destinations, "instances": list(map(len, rows))}
    stub = [Column("", heading, list(map(str, values)), {heading: values}) for heading, values in counts.items()]
    if len(set(models)) > 1:
        stub.insert(0, Column("", "costs", models, {"cost_model": models}, left=True))
    note = (
        "n nodes and m destinations. Each figure is the mean over the instances of that size, geometric and shifted by "
        f"{SHIFT * 1000:g} ms for times; it is left out unless the algorithm ran them all."
    )
    return table_of("Results by size", [*stub, *_columns(comparison, names, rows, chosen)], chosen, [note])


TABLES = {"instances": by_instance, "sizes": by_size}


def _in_order(comparison: Comparison) -> list[str]:
    def place(case: Case) -> tuple[int, int, str]:
        return case.nodes, case.destinations, re.sub(r"\d+", lambda digits: digits[0].zfill(20), case.name)

    return sorted(comparison.cases, key=lambda digest: place(comparison.cases[digest]))


def _columns(
    comparison: Comparison, names: Sequence[str], rows: list[list[str]], chosen: Sequence[str]
) -> Iterator[Column]:
    known = [fmean(comparison.cases[digest].best for digest in digests) for digests in rows]
    proven = [all(comparison.cases[digest].proven for digest in digests) for digests in rows]
    cells = [_PROVEN * is_proven + _cost(cost) for cost, is_proven in zip(known, proven, strict=True)]
    yield Column("best-known", "best known", cells, {"best_known": known, "proven": proven}, [_ON_PROVEN] * any(proven))
    entries = [_entries(comparison, names, digests) for digests in rows]
    repeats = {count for row in entries for entry in row.values() for count in entry.seeds} - {1}
    columns = [
        column
        for name in names
        for column in _group(comparison, name, [row.get(name) for row in entries], repeats_differ=len(repeats) > 1)
    ]
    # A chosen spread that says something of some algorithms is still left out where all seeds agree.
    spreads = {"sd", "mean"} if "best" in chosen else {"sd"}
    telling = {column.name for column in columns if column.usual} & spreads
    yield from (column for column in columns if not chosen or column.usual or column.name not in telling)


def _entries(comparison: Comparison, names: Sequence[str], digests: list[str]) -> dict[str, _Entry]:
    """A mean that leaves out a failed seed is not in the running."""
    entries = {name: entry for name in names if (entry := _entry(comparison, name, digests))}
    best = _least({name: entry.best for name, entry in entries.items() if entry.verified})
    best_mean = _least(
        {name: each.mean for name, each in entries.items() if each.verified and each.solved == each.runs}
    )
    return {name: each._replace(is_best=name in best, is_best_mean=name in best_mean) for name, each in entries.items()}


def _entry(comparison: Comparison, name: str, digests: list[str]) -> _Entry | None:
    if not (standing := comparison.standing(name, digests)) or not standing.complete:
        return None
    trials = [comparison.trials[name][digest] for digest in digests]
    costs = [[run.cost for run in runs if run.solved and run.cost is not None] for runs in trials]
    return _Entry(
        best=fmean(min(own, default=math.nan) for own in costs),
        mean=fmean(fmean(own) if own else math.nan for own in costs),
        sd=fmean(stdev(own) if len(own) > 1 else math.nan for own in costs),
        gap_percent=standing.mean_gap,
        seconds=standing.seconds,
        seconds_to_best=standing.seconds_to_best,
        seeds=list(map(len, trials)),
        runs=sum(map(len, trials)),
        solved=sum(map(len, costs)),
        proven=all(comparison.scores[name][digest].proven for digest in digests),
        verified=standing.verified,
    )


def _group(comparison: Comparison, name: str, entries: list[_Entry | None], repeats_differ: bool) -> Iterator[Column]:
    """One algorithm's columns. `repeats_differ`: not all that ran with several seeds had equally many."""
    if not (present := [entry for entry in entries if entry]):
        return

    def column(key: str, heading: str, cell: Callable[[_Entry], str], fields: str, *notes: str) -> Column:
        figures = {
            f"{name} {field}": [entry and getattr(entry, field) for entry in entries] for field in fields.split()
        }
        return Column(key, heading, [cell(entry) if entry else "" for entry in entries], figures, notes, group=name)

    seeds = {count for entry in present for count in entry.seeds}
    varies = any(exceeds(entry.mean, entry.best) for entry in present)
    is_best_of_several = varies or (repeats_differ and seeds != {1})
    heading = f"best of {span(seeds)}" if is_best_of_several else "cost"
    on_proven = _ON_PROVEN * any(entry.proven for entry in present)
    on_failed = _ON_FAILED * any(entry.solved < entry.runs for entry in present)
    on_seeds = "Gaps and times are means over seeds." * (seeds != {1})
    on_sd = "sd is the sample standard deviation of the cost over seeds."
    on_to_best = "To best is the time until a run had its final cost."

    yield column("best", heading, _best, "best proven verified is_best", _ON_BOLD, on_proven)
    yield replace(column("mean", "mean", _mean, "mean", _ON_BOLD), usual=varies)
    yield replace(column("sd", "sd", _deviation, "sd", on_sd), usual=varies)
    yield replace(column("seeds", "seeds", lambda entry: span(entry.seeds), "runs solved"), usual=len(seeds) > 1)
    yield column("gap", "gap", _gap, "gap_percent", on_seeds, on_failed)
    yield column("time", "time", lambda entry: duration(entry.seconds), "seconds", on_seeds)
    to_best = column("to-best", "to best", lambda entry: duration(entry.seconds_to_best), "seconds_to_best", on_to_best)
    yield replace(to_best, usual=goes_on_after_best(comparison.runs[name]))


def _best(entry: _Entry) -> str:
    text = _PROVEN * entry.proven + _cost(entry.best)
    return Bold(text) if entry.is_best else text


def _mean(entry: _Entry) -> str:
    return Bold(_cost(entry.mean)) if entry.is_best_mean else _cost(entry.mean)


def _deviation(entry: _Entry) -> str:
    return _cost(round(entry.sd) if entry.sd >= 100 else float(f"{entry.sd:.3g}"))


def _gap(entry: _Entry) -> str:
    return _FAILED * (entry.solved < entry.runs) + percent(entry.gap_percent)


def _least(costs: dict[str, float]) -> set[str]:
    """Those that have the least cost, within rounding."""
    known = {name: cost for name, cost in costs.items() if not math.isnan(cost)}
    return {name for name, cost in known.items() if not exceeds(cost, min(known.values()))}


def _cost(value: float) -> str:
    return amount(value) if math.isfinite(value) else "-"
