"""The tables that rank and break down. One function a section."""

from collections.abc import Callable, Collection, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from mpmbench.bench.scoring.comparison import Comparison, Standing, cores_used, time_off_the_clock
from mpmbench.bench.scoring.references import FAILURE_GAP
from mpmbench.bench.scoring.statistics import SHIFT, confidence_interval
from mpmbench.report.blocks import Block, Table, amount, counted, duration, percent, share

_CLOSE = "≈ next"
_SIZE_GROUPS = 5
_MOST_OPEN = 200


def leaderboard(comparison: Comparison, *, intervals: bool = False) -> Iterator[Table]:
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
        "Mean gap": lambda standing: percent(standing.mean_gap),
        "Time": lambda standing: duration(standing.seconds),
    }
    if proofs and any(standing.proven for standing in comparison.standings()):
        measures["Proofs"] = lambda standing: share(standing.proven, standing.instances)
    columns = [{each.name: each for each in comparison.standings(digests)} for digests in groups.values()]
    note = (
        "* over only some of the group's instances." if any(not s.complete for c in columns for s in c.values()) else ""
    )
    for measure, show in measures.items():
        rows = [
            [name, *(show(own[name]) + "*" * (not own[name].complete) if name in own else "-" for own in columns)]
            for name, *_ in comparison.standings()
            if measure != "Proofs" or any(score.proven for score in comparison.scores[name].values())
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
    standings, duels = comparison.standings(digests), comparison.duels("cost", digests)
    close = {one.name for one, other in pairwise(standings) if other.ranked and duels[one.name, other.name].close}
    data = [_figures(comparison, each, rank, each.name in close) for rank, each in enumerate(standings, 1)]
    notes = list(map(_notes, data))
    header = ["#", "algorithm", "solved", "proven", "at best", "mean gap", *["95% interval"] * intervals]
    header += ["median", "worst", "time", *["notes"] * any(notes)]
    rows = [
        [
            str(rank) if each.ranked else "-",
            each.name,
            *(share(count, each.instances) for count in (each.solved, each.proven, each.at_best)),
            percent(each.mean_gap),
            *([_interval(each)] if intervals else []),
            percent(each.median_gap),
            percent(each.worst_gap),
            duration(each.seconds),
            *[remarks] * any(notes),
        ]
        for rank, (each, remarks) in enumerate(zip(standings, notes, strict=True), 1)
    ]
    note += f" {_CLOSE}: the paired test cannot tell the row's costs from the next row's." * bool(close)
    return Table(title, header, rows, note.strip(), left=(1, len(header) - 1) if any(notes) else (1,), data=data)


def _figures(comparison: Comparison, standing: Standing, rank: int, close: bool) -> dict[str, Any]:
    return {
        "rank": rank if standing.ranked else None,
        "algorithm": standing.name,
        **{name: getattr(standing, name) for name in ("instances", "solved", "proven", "at_best")},
        **{f"{name}_percent": getattr(standing, name) for name in ("mean_gap", "median_gap", "worst_gap")},
        "seconds": standing.seconds,
        "close_to_next": close,
        "cores": cores_used(comparison.runs[standing.name]),
        "setup_seconds": time_off_the_clock(comparison.runs[standing.name]),
    }


def _notes(figures: dict[str, Any]) -> str:
    notes = [_CLOSE] * figures["close_to_next"]
    if figures["cores"]:
        notes.append(f"{figures['cores']:.1f} cores")
    if figures["setup_seconds"]:
        notes.append(f"{figures['setup_seconds']:.1f} s set-up")
    return ", ".join(notes)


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
    if any(each.solved < each.instances for each in standings):
        sentences.append(
            f"A run without a solution is charged the time limit and a gap of {FAILURE_GAP:g}%, and ranks go first by "
            "instances solved."
        )
    if any(len(runs) > 1 for own in comparison.trials.values() for runs in own.values()):
        sentences.append("An instance counts once, as the mean over its seeds; the worst gap is that of one run.")
    if not all(each.complete for each in standings):
        sentences.append("A row that covers only some instances has no rank, and its means do not compare.")
    if not all(each.verified for each in standings):
        sentences.append("Unverified rows have no rank.")
    return " ".join(sentences + ["Intervals are bootstrapped over instances."] * intervals)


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
