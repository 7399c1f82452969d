"""The plots of a report. All lines of a plot cover the same instances, so that like is set beside like."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, zip_longest
from typing import Any

import numpy as np

from mpmbench.bench.record import Record
from mpmbench.bench.scoring.anytime import gaps_at, is_anytime
from mpmbench.bench.scoring.comparison import Comparison, by_proofs, is_heuristic
from mpmbench.bench.scoring.statistics import shifted_geometric_mean
from mpmbench.problem import Floats
from mpmbench.problem.errors import listed
from mpmbench.report.blocks import Block, Plot, counted
from mpmbench.report.figures import MOST_LINES, annotate, label, legend, logarithmic, style

_SMALL_GAP = 0.1  # percent; gap axes are linear below this
_INSTANT = 1e-5  # seconds; where a log axis starts
_STEPS = 400  # along a curve
_MOST_ROWS = 24  # algorithms in a plot that gives each a line or a point
Draw = Callable[[list[str], Any], None]


def plots(comparison: Comparison) -> Iterator[Block]:
    standings, digests = comparison.common_ground()
    digests = [digest for digest in digests if np.isfinite(comparison.cases[digest].best)]
    if not (shown := [each.name for each in standings]) or not digests:
        return
    drawings, absent = _Drawings(comparison, shown, digests), [n for n in comparison.runs if n not in shown]
    timed = [each.name for each in standings if np.isfinite(each.seconds)]
    exact = [each.name for each in by_proofs(standings) if each.name in timed]
    heuristics = [each.name for each in standings if is_heuristic(comparison.runs[each.name])]
    cut_off = [each.name for each in standings if each.proven <= each.solved / 2]
    unproven = list(dict.fromkeys(heuristics + cut_off))[: max(MOST_LINES, len(heuristics))]
    both = [name for name in dict.fromkeys(chain(*zip_longest(exact, heuristics))) if name in timed]

    def plot(name: str, title: str, note: str, draw: Draw, names: list[str], most: int = MOST_LINES) -> Iterator[Plot]:
        if names:
            note += f" Over {counted(len(digests), 'instance')}."
            note += f" Left out: {listed(names[most:] + absent, 12)}." * bool(names[most:] + absent)
            yield Plot(name, title, note, partial(draw, names[:most]))

    yield from plot("proofs", "Time to proof", "The exact methods; upper left is better.", drawings.proofs, exact)
    note = "The methods that seldom or never prove, by the share of runs within each ratio; upper left is better."
    yield from plot("profile", "Profile of cost ratios", note, drawings.profile, unproven)
    note = "Quartiles, the median, the full range, and the mean as a diamond. Failures are charged."
    yield from plot("gaps", "Distribution of gaps", note, drawings.gaps, shown, _MOST_ROWS)
    if len(drawings.sizes) > 1:
        note = "Shifted geometric means; failures count as the limit."
        yield from plot("scaling", "Time against size", note, drawings.scaling, both)
    note = "Lower left is better. The line joins those that no other beats on both counts."
    yield from plot("trade-off", "Quality against time", note, drawings.trade_off, timed, _MOST_ROWS)
    note = "The algorithms that report as they go. Until its first solution a run is charged as in the table."
    anytime = [name for name in shown if is_anytime(comparison, name)]
    yield from plot("convergence", "Convergence", note, drawings.convergence, anytime)


class _Drawings:
    def __init__(self, comparison: Comparison, names: list[str], digests: list[str]) -> None:
        self._comparison, self._names, self._digests = comparison, names, digests
        self._nodes = np.array([comparison.cases[digest].nodes for digest in digests])
        self.sizes = np.unique(self._nodes)
        self._gaps, self._seconds = (
            {name: comparison.column(name, field, digests) for name in names} for field in ("gap", "seconds")
        )

    def proofs(self, names: list[str], figure: Any) -> None:
        def time_to_proof(run: Record) -> float | None:
            return run.seconds if run.status == "optimal" else None

        axes, grid = figure.subplots(), self._moments(names, lambda run: [time_to_proof(run)])
        self._curves(figure, axes, grid, {name: self._shares(name, time_to_proof, grid) for name in names})
        logarithmic(axes, "x")
        axes.set(xlabel="time (s)", ylabel="instances proven optimal (%)", ylim=(-3, 103))

    def profile(self, names: list[str], figure: Any) -> None:
        """The axis is linear up to about the typical gap and logarithmic beyond, and stops short of rare outliers."""
        gaps = [gap for name in names for run in self._runs(name) if (gap := run.gap_percent or 0) > 0] or [1.0]
        knee = 10.0 ** np.clip(np.floor(np.log10(np.median(gaps))), -2, 1)
        end = np.clip(1.3 * np.percentile(gaps, 98), 2 * knee, 1e3)
        grid = np.append(np.linspace(0, knee, _STEPS // 2, endpoint=False), np.geomspace(knee, end, _STEPS // 2))
        axes, shares = (
            figure.subplots(),
            {name: self._shares(name, lambda run: run.gap_percent, grid) for name in names},
        )
        self._curves(figure, axes, grid, shares)
        logarithmic(axes, "x", knee)
        ticks = knee * np.outer(10.0 ** np.arange(6), (1, 2, 5) if end < 100 * knee else (1,)).ravel()
        axes.set_xticks([0, *ticks], [f"{1 + gap / 100:g}" for gap in (0, *ticks)])
        axes.set(xlabel="cost, as a multiple of the best known", ylabel="instances (%)")
        axes.set(xlim=(-knee / 20, end), ylim=(-3, 103))

    def gaps(self, names: list[str], figure: Any) -> None:
        figure.set_figheight(max(2.0, 0.8 + 0.27 * len(names)))
        axes, places, values = figure.subplots(), -np.arange(len(names)), np.array([self._gaps[name] for name in names])
        for place, gaps in zip(places, values, strict=True):
            low, first, median, third, high = np.percentile(gaps, [0, 25, 50, 75, 100])
            axes.plot([low, high], [place, place], color="black", linewidth=0.8, marker="|", zorder=2)
            axes.barh(place, third - first, left=first, height=0.6, color="0.8", edgecolor="black", zorder=3)
            axes.plot([median] * 2, [place - 0.3, place + 0.3], color="black", linewidth=2, zorder=4)
            axes.plot(gaps.mean(), place, "D", color="black", markerfacecolor="white", markersize=5, zorder=5)
        axes.set_yticks(places, list(map(label, names)))
        _gap_axis(axes, "x", "gap (%)", values)

    def scaling(self, names: list[str], figure: Any) -> None:
        axes, lines, names = figure.subplots(), [], sorted(names, key=self._names.index)
        for name in names:
            means = [max(_INSTANT, shifted_geometric_mean(self._seconds[name][self._nodes == n])) for n in self.sizes]
            lines += axes.plot(self.sizes, means, **self._style(name, names))
        logarithmic(axes, "x")
        logarithmic(axes, "y")
        if len(self.sizes) <= 10:
            axes.set_xticks(self.sizes)
        axes.set(xlabel="nodes", ylabel="time (s)")
        legend(figure, lines, names)

    def trade_off(self, names: list[str], figure: Any) -> None:
        """Points are numbered, since there may be more of them than of shapes that can be told apart."""
        axes = figure.subplots()
        seconds = np.array([max(_INSTANT, shifted_geometric_mean(self._seconds[name])) for name in names])
        gaps = np.array([self._gaps[name].mean() for name in names])
        order = np.lexsort((gaps, seconds))
        front = order[np.unique(np.minimum.accumulate(gaps[order]), return_index=True)[1][::-1]]
        axes.plot(seconds[front], gaps[front], color="0.6", linewidth=1, drawstyle="steps-post")
        axes.plot(seconds, gaps, "o", color="#0072b2", markersize=5)
        logarithmic(axes, "x")
        _gap_axis(axes, "y", "mean gap (%)", gaps)
        axes.set_xlabel("time (s, shifted geometric mean)")
        numbers = [str(self._names.index(name) + 1) for name in names]
        keys = axes.plot([], [], linestyle="") * len(names)
        legend(figure, keys, [f"{number}  {name}" for number, name in zip(numbers, names, strict=True)])
        annotate(figure, axes, np.column_stack([seconds, gaps]), numbers)

    def convergence(self, names: list[str], figure: Any) -> None:
        axes, grid = figure.subplots(), self._moments(names, lambda run: [time for time, _, _ in run.trace[:1]])
        curves = {name: gaps_at(self._comparison, name, self._digests, grid) for name in names}
        self._curves(figure, axes, grid, curves)
        logarithmic(axes, "x")
        _gap_axis(axes, "y", "mean gap (%)", np.array(list(curves.values())))
        axes.set_xlabel("time (s)")

    def _runs(self, name: str) -> Iterator[Record]:
        return (run for digest in self._digests for run in self._comparison.trials[name][digest])

    def _moments(self, names: list[str], events: Callable[[Record], Sequence[float | None]]) -> Floats:
        """From just before the first event to just after the longest run."""
        runs = [run for name in names for run in self._runs(name)]
        first = max(_INSTANT, min((time for run in runs for time in events(run) if time), default=0) / 1.3)
        return np.geomspace(first, max(10 * first, 1.3 * max(run.seconds or 0 for run in runs)), _STEPS)

    def _shares(self, name: str, measure: Callable[[Record], float | None], grid: Floats) -> Floats:
        """The percentage of runs whose measure is at most each value; None never is. An instance counts once."""
        values = (np.array(list(map(measure, self._comparison.trials[name][d])), float) for d in self._digests)
        return 100 * np.mean([(own[:, None] <= grid).mean(axis=0) for own in values], axis=0)

    def _curves(self, figure: Any, axes: Any, grid: Floats, curves: dict[str, Floats]) -> None:
        """Markers are staggered, so that curves that coincide still show."""
        lines, names = [], list(curves)
        for place, (name, values) in enumerate(curves.items()):
            marks = (5 + place * 70 // len(curves), 70)
            lines += axes.plot(grid, values, drawstyle="steps-post", markevery=marks, **self._style(name, names))
        legend(figure, lines, names)

    def _style(self, name: str, names: list[str]) -> dict[str, Any]:
        """The same in every plot, if there are styles enough for all."""
        return style((self._names if len(self._names) <= MOST_LINES else names).index(name))


def _gap_axis(axes: Any, which: str, title: str, gaps: Floats) -> None:
    logarithmic(axes, which, _SMALL_GAP)
    limits = min(-_SMALL_GAP / 5, 1.5 * gaps.min()), max(1, 1.5 * gaps.max())
    axes.set(**{f"{which}label": title, f"{which}lim": limits})
