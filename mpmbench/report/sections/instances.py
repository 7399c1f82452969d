"""The tables that papers print: a row for each instance or size, and a group of columns for each algorithm."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean, stdev
from typing import Any, NamedTuple

from mpmbench.bench.scoring.comparison import Comparison
from mpmbench.bench.scoring.references import FAILURE_GAP, Case
from mpmbench.bench.scoring.statistics import SHIFT
from mpmbench.problem.solution import exceeds
from mpmbench.report.blocks import Bold, Table, amount, duration, percent

_PROVEN, _FAILED = "*", "†"


class _Entry(NamedTuple):
    """One algorithm in one row. The costs are over the seeds that gave a solution, and NaN if an instance has none."""

    best: float
    mean: float
    sd: float
    gap_percent: float
    seconds: float
    runs: int
    solved: int
    proven: bool
    verified: bool


class _Row(NamedTuple):
    stub: dict[str, Any]
    digests: list[str]


def by_instance(comparison: Comparison, names: Sequence[str], remark: str = "") -> Table:
    rows = [_Row({"instance": case.name}, [digest]) for digest, case in _in_order(comparison)]
    return _table(comparison, names, rows, "Results by instance", remark)


def by_size(comparison: Comparison, names: Sequence[str], remark: str = "") -> Table:
    sizes = defaultdict(list)
    for digest, case in _in_order(comparison):
        sizes[case.nodes, case.destinations].append(digest)
    rows = [_Row({"n": n, "m": m, "instances": len(digests)}, digests) for (n, m), digests in sizes.items()]
    note = (
        "n nodes and m destinations. Each figure is the mean over the instances of that size, geometric and shifted by "
        f"{SHIFT * 1000:g} ms for times; it is left out unless the algorithm ran them all."
    )
    return _table(comparison, names, rows, "Results by size", f"{remark} {note}")


def _in_order(comparison: Comparison) -> list[tuple[str, Case]]:
    def place(case: Case) -> tuple[int, int, str]:
        return case.nodes, case.destinations, re.sub(r"\d+", lambda digits: digits[0].zfill(20), case.name)

    return sorted(comparison.cases.items(), key=lambda item: place(item[1]))


def _table(comparison: Comparison, names: Sequence[str], rows: list[_Row], title: str, note: str) -> Table:
    seeded = {name: any(len(runs) > 1 for runs in comparison.trials[name].values()) for name in names}
    columns = [("", heading) for heading in (*rows[0].stub, "best known")]
    for name in names:
        columns += [(name, each) for each in (*(("best", "mean", "sd") if seeded[name] else ("cost",)), "gap", "time")]
    cells, data = [], []
    for stub, digests in rows:
        known = fmean(comparison.cases[digest].best for digest in digests)
        proven = all(comparison.cases[digest].proven for digest in digests)
        cells.append([*map(str, stub.values()), _PROVEN * proven + _cost(known)])
        data.append({**stub, "best_known": known, "proven": proven})
        entries = {name: entry for name in names if (entry := _entry(comparison, name, digests))}
        verified = [entry for entry in entries.values() if entry.verified]
        least = _least([entry.best for entry in verified]), _least([e.mean for e in verified if e.solved == e.runs])
        for name in names:
            cells[-1] += _cells(entries.get(name), seeded[name], *least)
        for name, entry in entries.items():
            figures = entry._asdict() | {"is_best": entry.verified and _reaches(entry.best, least[0])}
            data[-1] |= {f"{name} {field}": value for field, value in figures.items()}
    groups, header = zip(*columns, strict=True)
    note = " ".join(filter(None, [note.strip(), *_legend(any(seeded.values()), cells)]))
    return Table(title, header, cells, note, (0,) if "instance" in header else (), groups, data)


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
        runs=sum(map(len, trials)),
        solved=sum(map(len, costs)),
        proven=all(comparison.scores[name][digest].proven for digest in digests),
        verified=standing.verified,
    )


def _cells(entry: _Entry | None, seeded: bool, least: float, least_mean: float) -> Iterator[str]:
    if not entry:
        yield from [""] * (5 if seeded else 3)
        return
    yield (Bold if entry.verified and _reaches(entry.best, least) else str)(_PROVEN * entry.proven + _cost(entry.best))
    if seeded:
        counts = entry.verified and entry.solved == entry.runs
        yield (Bold if counts and _reaches(entry.mean, least_mean) else str)(_cost(entry.mean))
        yield _cost(round(entry.sd) if entry.sd >= 100 else float(f"{entry.sd:.3g}"))
    yield _FAILED * (entry.solved < entry.runs) + percent(entry.gap_percent)
    yield duration(entry.seconds)


def _legend(seeded: bool, cells: list[list[str]]) -> Iterator[str]:
    marks = {cell[:1] for row in cells for cell in row}
    if seeded:
        yield "Best, mean and sample standard deviation of the cost over seeds; gap and time are means."
    yield "The least verified cost in a row is bold."
    if _PROVEN in marks:
        yield f"{_PROVEN} Proven optimal: under an algorithm, by that algorithm."
    if _FAILED in marks:
        yield f"{_FAILED} Includes runs without a solution, charged {FAILURE_GAP:g}% and the time limit."


def _least(costs: list[float]) -> float:
    return min((cost for cost in costs if not math.isnan(cost)), default=math.nan)


def _reaches(cost: float, least: float) -> bool:
    return not math.isnan(cost + least) and not exceeds(cost, least)


def _cost(value: float) -> str:
    return amount(value) if math.isfinite(value) else "-"
