"""The table that ranks."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import fmean

from mpmbench.bench.scoring.comparison import Comparison, Standing, cores_used, goes_on_after_best, time_off_the_clock
from mpmbench.bench.scoring.references import FAILURE_GAP
from mpmbench.bench.scoring.statistics import SHIFT, confidence_interval
from mpmbench.report.blocks import Table, amount, counted, duration, percent, share, span
from mpmbench.report.columns import Column, Figures, table_of
from mpmbench.suites.best_known import certified_optima

_CLOSE = "≈ next"
_SPARE = ("interval", "to-best", "median", "cost", "worst", "at-best")  # the first to go where a screen is narrow


def leaderboard(
    comparison: Comparison, chosen: Sequence[str] = (), *, intervals: bool = False, room: int | None = None
) -> Iterator[Table]:
    """With `room`, and no columns chosen, as many as fit into so many characters."""
    if not comparison.cases:
        return
    columns = list(_columns(comparison, comparison.cases, intervals))
    title = f"Leaderboard: {counted(len(comparison.cases), 'instance')}"
    yield _fitted(title, columns, chosen, list(_method(comparison)), room)
    shared = comparison.shared(comparison.scores)
    if 0 < len(shared) < len(comparison.cases):
        said = {note for column in columns if column.usual for note in column.notes}
        columns = [
            replace(column, notes=[note for note in column.notes if note not in said])
            for column in _columns(comparison, shared, intervals)
        ]
        yield _fitted(f"On the {counted(len(shared), 'instance')} that all ran", columns, chosen, [], room)


def _fitted(title: str, columns: list[Column], chosen: Sequence[str], notes: list[str], room: int | None) -> Table:
    """Where all solved everything, a sentence can say so in place of the column."""
    table = table_of(title, columns, chosen, notes)
    shown = {column.name: column for column in columns if column.usual}
    all_solved = all(count == total for count, total in (cell.split("/") for cell in shown["solved"].cells))
    left_out = []
    for name in ["solved"] * all_solved + list(_SPARE):
        if room and not chosen and name in shown and table.width > room:
            left_out.append(name)
            table = table_of(title, [each for each in columns if each.name not in left_out], (), notes)
    hints = ["Every run gave a solution."] * ("solved" in left_out)
    if missed := [name for name in left_out if name != "solved"]:
        hints.append(f"No room for {', '.join(missed)}.")
    return replace(table, hint=" ".join(hints), room=room)


def _columns(comparison: Comparison, digests: Collection[str], intervals: bool) -> Iterator[Column]:
    standings = comparison.standings(digests)
    names = [each.name for each in standings]
    ranks = [rank if each.ranked else None for rank, each in enumerate(standings, 1)]
    yield Column("", "#", [str(rank or "-") for rank in ranks], {"rank": ranks})
    figures: Figures = {"algorithm": names, "instances": [each.instances for each in standings]}
    yield Column("", "algorithm", names, figures, left=True)

    def measure(name: str, heading: str, field: str, note: str = "", usual: bool = True) -> Column:
        values = [getattr(each, field) for each in standings]
        if field.endswith("gap"):
            return Column(name, heading, list(map(percent, values)), {f"{field}_percent": values}, [note], usual)
        return Column(name, heading, list(map(duration, values)), {field: values}, [note], usual)

    for field in ("solved", "proven", "at_best"):
        counts = [getattr(each, field) for each in standings]
        cells = [share(count, each.instances) for count, each in zip(counts, standings, strict=True)]
        yield Column(
            field.replace("_", "-"),
            field.replace("_", " "),
            cells,
            {field: counts},
            usual=field != "proven" or any(counts),
        )
    costs = [_mean_cost(comparison, name, digests) for name in names]
    cells = ["-" if math.isnan(cost) else amount(cost) for cost in costs]
    yield Column("cost", "cost", cells, {"mean_cost": costs}, usual=len(comparison.cases) == 1)
    yield measure("gap", "mean gap", "mean_gap")
    if intervals:
        yield _intervals(standings)
    seeds = [[len(runs) for digest, runs in comparison.trials[name].items() if digest in digests] for name in names]
    is_seeded = max(map(max, seeds)) > 1
    says_more = len(comparison.cases) > 1
    yield measure("median", "median", "median_gap", usual=says_more)
    yield measure(
        "worst", "worst", "worst_gap", "The worst gap is that of one run." * is_seeded, says_more or is_seeded
    )
    mean = f"the geometric mean, shifted by {SHIFT * 1000:g} ms"
    yield measure("time", "time", "seconds", f"Time is {mean}.")
    goes_on = any(goes_on_after_best(comparison.runs[name]) for name in names)
    yield measure("to-best", "to best", "seconds_to_best", "To best: the time until a run had its final cost.", goes_on)
    differ = len({count for own in seeds for count in own}) > 1
    yield Column("seeds", "seeds", list(map(span, seeds)), {"seeds": list(map(fmean, seeds))}, usual=differ)
    yield _remarks(comparison, digests, standings)


def _mean_cost(comparison: Comparison, name: str, digests: Collection[str]) -> float:
    """NaN unless every run gave a solution, and all the costs are of one kind."""
    trials = {digest: runs for digest, runs in comparison.trials[name].items() if digest in digests}
    if len({comparison.cases[digest].cost_model for digest in trials}) > 1:
        return math.nan
    return fmean(fmean((run.cost or 0.0) if run.solved else math.nan for run in runs) for runs in trials.values())


def _intervals(standings: list[Standing]) -> Column:
    found = [confidence_interval(each.gaps) or (math.nan, math.nan) for each in standings]
    cells = ["-" if math.isnan(low) else f"{percent(low)[:-1]} to {percent(high)}" for low, high in found]
    lows, highs = zip(*found, strict=True)
    figures = {"interval_low_percent": lows, "interval_high_percent": highs}
    notes = ["Intervals are bootstrapped over instances."]
    return Column("interval", "95% interval", cells, figures, notes, usual=set(cells) != {"-"})


def _remarks(comparison: Comparison, digests: Collection[str], standings: list[Standing]) -> Column:
    duels = comparison.duels("gap", digests)
    close = [other.ranked and duels[one.name, other.name].close for one, other in pairwise(standings)] + [False]
    rows = [comparison.runs[each.name] for each in standings]
    cores, set_up = list(map(cores_used, rows)), list(map(time_off_the_clock, rows))
    cells = []
    for is_close, busy, seconds in zip(close, cores, set_up, strict=True):
        remarks = [_CLOSE] * is_close
        remarks += [f"{busy:.1f} cores"] if busy else []
        remarks += [f"{seconds:.1f} s set-up"] if seconds else []
        cells.append(", ".join(remarks))
    current = [comparison.is_current(runs[0]) for runs in rows]
    figures: Figures = {"close_to_next": close, "cores": cores, "setup_seconds": set_up, "current": current}
    notes = [f"{_CLOSE}: the paired test cannot tell the row's gaps from the next row's."] * any(close)
    return Column("notes", "notes", cells, figures, notes, usual=any(cells), left=True)


def _certified(comparison: Comparison) -> int:
    optima = certified_optima()
    return sum(digest in optima and not case.gap(optima[digest]) for digest, case in comparison.cases.items())


def _method(comparison: Comparison) -> Iterator[str]:
    unproven, standings = sum(not case.proven for case in comparison.cases.values()), comparison.standings()
    if not unproven:
        yield "Gaps are to proven optima."
    elif unproven == len(comparison.cases):
        yield "Gaps are to the best known costs; no optimum is proven."
    else:
        yield f"Gaps are to proven optima, but to the best known cost on {counted(unproven, 'instance')} without one."
    if certified := _certified(comparison):
        count = "All" if certified == len(comparison.cases) else f"{certified:,} of the"
        verb = "is" if count == "1 of the" else "are"
        yield f"{count} optima {verb} certified: a separate checker confirmed the proofs in exact arithmetic."
    if any(each.solved < each.instances for each in standings):
        yield (
            f"A run without a solution is charged the time limit and a gap of {FAILURE_GAP:g}%, and ranks go first by "
            "instances solved."
        )
    if (seeds := {len(runs) for own in comparison.trials.values() for runs in own.values()}) != {1}:
        yield f"An instance counts once, as the mean over its {span(seeds)} seeds."
    if not all(each.complete for each in standings):
        yield "A row that covers only some instances has no rank, and its means do not compare."
    if not all(each.verified for each in standings):
        yield "Unverified rows have no rank."
