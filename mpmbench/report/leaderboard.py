"""The tables that rank and break down. One function a section."""

from collections.abc import Callable, Collection, Iterator

import numpy as np

from mpmbench.bench.comparison import FAILURE_GAP, Comparison, Standing
from mpmbench.bench.statistics import SHIFT, confidence_interval
from mpmbench.report.blocks import Block, Table, amount, counted, duration, percent

_SIZE_GROUPS = 5
_MOST_OPEN = 200


def leaderboard(comparison: Comparison, *, intervals: bool = False) -> Iterator[Block]:
    if not comparison.cases:
        return
    title = f"Leaderboard: {counted(len(comparison.cases), 'instance')}"
    yield _ranking(comparison, comparison.cases, title, _method(comparison, intervals), intervals)
    shared = comparison.shared(comparison.scores)
    if 0 < len(shared) < len(comparison.cases):
        yield _ranking(comparison, shared, f"On the {counted(len(shared), 'instance')} that all ran", "", intervals)


def breakdown(comparison: Comparison, *, proofs: bool = False) -> Iterator[Block]:
    if not (groups := _groups(comparison)):
        return
    measures: dict[str, Callable[[Standing], str]] = {
        "Mean gap": lambda standing: percent(standing.gaps.mean()),
        "Time": lambda standing: duration(standing.seconds),
    }
    if proofs and any(standing.proven for standing in comparison.standings()):
        measures["Proofs"] = lambda standing: _share(standing.proven, len(standing.gaps))
    columns = [{each.name: each for each in comparison.standings(digests)} for digests in groups.values()]
    note = (
        "* over only some of the group's instances." if any(not s.complete for c in columns for s in c.values()) else ""
    )
    for measure, show in measures.items():
        rows = [
            [name, *(show(own[name]) + "*" * (not own[name].complete) if name in own else "-" for own in columns)]
            for name, *_ in comparison.standings()
        ]
        yield Table(f"{measure} by nodes and kind", ["algorithm", *groups], rows, note)


def open_instances(comparison: Comparison) -> Iterator[Block]:
    cases = [
        case for case in comparison.cases.values() if not case.proven and case.bound > 0 and np.isfinite(case.best)
    ]
    rows = [
        [c.name, amount(c.best), amount(c.bound), percent(100 * (1 - c.bound / c.best))] for c in cases[:_MOST_OPEN]
    ]
    if rows:
        note = "The gap is (cost - bound) / cost, from these runs and the best-known table together."
        note += f" The first {_MOST_OPEN} of {len(cases)} are shown." if len(cases) > _MOST_OPEN else ""
        yield Table("Instances still open", ["instance", "best cost", "best bound", "remaining gap"], rows, note)


def _ranking(comparison: Comparison, digests: Collection[str], title: str, note: str, intervals: bool) -> Table:
    header = ["#", "algorithm", "solved", "proven", "mean gap", *["95% interval"] * intervals, "worst gap", "time"]
    rows = [
        [
            str(rank) if each.complete else "-",
            each.name,
            _share(each.solved, len(each.gaps)),
            _share(each.proven, len(each.gaps)),
            percent(each.gaps.mean()),
            *([_interval(each)] if intervals else []),
            percent(each.gaps.max()),
            duration(each.seconds),
        ]
        for rank, each in enumerate(comparison.standings(digests), 1)
    ]
    return Table(title, header, rows, note, left=(1,))


def _method(comparison: Comparison, intervals: bool) -> str:
    unproven, standings = sum(not case.proven for case in comparison.cases.values()), comparison.standings()
    sentences = [
        "Gaps are to proven optima."
        if not unproven
        else "Gaps are to the best known costs; no optimum is proven."
        if unproven == len(comparison.cases)
        else f"Gaps are to proven optima, but to the best known cost on {counted(unproven, 'instance')} without one.",
        f"Time is the geometric mean, shifted by {SHIFT * 1000:g} ms.",
    ]
    if any(each.solved < len(each.gaps) for each in standings):
        charge = f"the time limit and a gap of {FAILURE_GAP:g}%, or the worst gap on that instance if that is more"
        sentences.append(f"A run without a solution is charged {charge}.")
    if any(len({run.seed for run in runs}) > 1 for runs in comparison.runs.values()):
        sentences.append("An instance counts once, as the mean over its seeds.")
    if not all(each.complete for each in standings):
        sentences.append("Rows without a rank ran on only some instances, so their means do not compare.")
    return " ".join(sentences + ["Intervals are bootstrapped over instances."] * intervals)


def _share(count: float, total: int) -> str:
    return f"{round(count, 2):g}/{total}"


def _interval(standing: Standing) -> str:
    interval = confidence_interval(standing.gaps)
    return "-" if interval is None else f"{percent(interval[0])[:-1]} to {percent(interval[1])}"


def _groups(comparison: Comparison) -> dict[str, list[str]]:
    """Only the splits that tell something apart."""
    cases, groups = comparison.cases.items(), {}
    sizes = sorted({case.nodes for _, case in cases})
    for part in np.array_split(sizes, min(len(sizes), _SIZE_GROUPS)) if len(sizes) > 1 else ():
        name = f"n={part[0]}" + (f"-{part[-1]}" if len(part) > 1 else "")
        groups[name] = [digest for digest, case in cases if part[0] <= case.nodes <= part[-1]]
    if len({case.is_broadcast for _, case in cases}) > 1:
        groups["broadcast"] = [digest for digest, case in cases if case.is_broadcast]
        groups["multicast"] = [digest for digest, case in cases if not case.is_broadcast]
    return groups
