"""How each plot is drawn."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from mpmbench.bench.record import Record
from mpmbench.bench.scoring.anytime import gaps_at
from mpmbench.bench.scoring.comparison import Comparison
from mpmbench.bench.scoring.statistics import shifted_geometric_mean
from mpmbench.problem import Floats
from mpmbench.report.figures import annotate, is_narrow, label, legend, logarithmic

_SMALL_GAP = 0.1  # percent; gap axes are linear below this
_INSTANT = 1e-5  # seconds; where a log axis starts
_STEPS = 400  # along a curve


class Drawings:
    """Each method draws some of the rows into a figure. `names` are all the rows, by rank."""

    def __init__(self, comparison: Comparison, names: list[str], digests: list[str], styles: dict[str, Any]) -> None:
        self._comparison, self._names, self._digests, self._styles = comparison, names, digests, styles
        self._nodes = np.array([comparison.cases[digest].nodes for digest in digests])
        self.sizes = np.unique(self._nodes)
        self._gaps, self._seconds = (
            {name: comparison.column(name, field, digests) for name in names} for field in ("gap", "seconds")
        )

    def proofs(self, names: list[str], figure: Any) -> None:
        def time_to_proof(run: Record) -> float | None:
            if run.status != "optimal" or run.seconds is None:
                return None
            return min(run.seconds, run.time_limit or run.seconds)  # one may be handed in just after the limit

        axes, grid = figure.subplots(), self._moments(names, lambda run: [time_to_proof(run)])
        self._curves(figure, axes, grid, {name: self._shares(name, time_to_proof, grid) for name in names})
        logarithmic(axes, "x")
        axes.set(xlabel="time (s)", ylabel="instances proven (%)", xlim=(grid[0], grid[-1]), ylim=(-3, 103))

    def profile(self, names: list[str], figure: Any) -> None:
        """The axis is linear up to about the typical gap and logarithmic beyond, and stops short of rare outliers."""
        gaps = [gap for name in names for run in self._runs(name) if (gap := run.gap_percent or 0) > 0] or [1.0]
        knee = 10.0 ** np.clip(np.floor(np.log10(np.median(gaps))), -2, 1)
        end = np.clip(1.3 * np.percentile(gaps, 98), 2 * knee, 1e3)
        grid = np.append(np.linspace(0, knee, _STEPS // 2, endpoint=False), np.geomspace(knee, end, _STEPS // 2))
        axes = figure.subplots()
        shares = {name: self._shares(name, lambda run: run.gap_percent, grid) for name in names}
        self._curves(figure, axes, grid, shares)
        logarithmic(axes, "x", knee)
        steps = (1, 2, 5) if end < (10 if is_narrow(figure) else 100) * knee else (1,)
        ticks = knee * np.outer(10.0 ** np.arange(6), steps).ravel()
        axes.set_xticks([0, *ticks], [f"{1 + gap / 100:g}" for gap in (0, *ticks)])
        axes.set(xlabel="cost, as a multiple of the best known", ylabel="instances (%)")
        axes.set(xlim=(-knee / 20, end), ylim=(-3, 103))

    def gaps(self, names: list[str], figure: Any) -> None:
        titles = [textwrap.fill(label(name), 21 if is_narrow(figure) else 50) for name in names]
        figure.set_figheight(max(1.4, 0.7 + 0.27 * len(names)))
        axes, places, values = figure.subplots(), -np.arange(len(names)), np.array([self._gaps[name] for name in names])
        for place, gaps in zip(places, values, strict=True):
            low, first, median, third, high = np.percentile(gaps, [0, 25, 50, 75, 100])
            axes.plot([low, high], [place, place], color="black", linewidth=0.8, marker="|", zorder=2)
            axes.barh(place, third - first, left=first, height=0.6, color="0.8", edgecolor="black", zorder=3)
            axes.plot([median] * 2, [place - 0.3, place + 0.3], color="black", linewidth=2, zorder=4)
            axes.plot(gaps.mean(), place, "D", color="black", markerfacecolor="white", markersize=5, zorder=5)
        axes.set_yticks(places, titles)
        _gap_axis(axes, "x", "gap (%)", values)

    def scaling(self, names: list[str], figure: Any) -> None:
        axes, lines, names = figure.subplots(), [], sorted(names, key=self._names.index)
        for name in names:
            means = [max(_INSTANT, shifted_geometric_mean(self._seconds[name][self._nodes == n])) for n in self.sizes]
            lines += axes.plot(self.sizes, means, **self._styles[name])
        logarithmic(axes, "x")
        logarithmic(axes, "y")
        if len(self.sizes) <= (5 if is_narrow(figure) else 10):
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
        keys = []
        for name, time, gap in zip(names, seconds, gaps, strict=True):
            keys += axes.plot(time, gap, **self._styles[name] | {"linestyle": ""})
        logarithmic(axes, "x")
        _gap_axis(axes, "y", "mean gap (%)", gaps)
        axes.set_xlabel("time (s, shifted geometric mean)")
        numbers = [str(self._names.index(name) + 1) for name in names]
        legend(figure, keys, [f"{number}  {name}" for number, name in zip(numbers, names, strict=True)])
        annotate(figure, axes, np.column_stack([seconds, gaps]), numbers)

    def convergence(self, names: list[str], figure: Any) -> None:
        axes, grid = figure.subplots(), self._moments(names, lambda run: [time for time, _, _ in run.trace[:1]])
        curves = {name: gaps_at(self._comparison, name, self._digests, grid) for name in names}
        self._curves(figure, axes, grid, curves)
        logarithmic(axes, "x")
        _gap_axis(axes, "y", "mean gap (%)", np.array(list(curves.values())))
        axes.set(xlabel="time (s)", xlim=(grid[0], grid[-1]))

    def _runs(self, name: str) -> Iterator[Record]:
        return (run for digest in self._digests for run in self._comparison.trials[name][digest])

    def _moments(self, names: list[str], events: Callable[[Record], Sequence[float | None]]) -> Floats:
        """From just before the first event to just after the longest run, but never past the time limit."""
        runs = [run for name in names for run in self._runs(name)]
        first = max(_INSTANT, min((time for run in runs for time in events(run) if time), default=0) / 1.3)
        limit = max(run.time_limit or np.inf for run in runs)
        last = min(limit, max(10 * first, 1.3 * max(run.seconds or 0 for run in runs)))
        return np.geomspace(min(first, last / 10), last, _STEPS)

    def _shares(self, name: str, measure: Callable[[Record], float | None], grid: Floats) -> Floats:
        """The percentage of runs whose measure is at most each value; None never is. An instance counts once."""
        values = (np.array(list(map(measure, self._comparison.trials[name][d])), float) for d in self._digests)
        return 100 * np.mean([(own[:, None] <= grid).mean(axis=0) for own in values], axis=0)

    def _curves(self, figure: Any, axes: Any, grid: Floats, curves: dict[str, Floats]) -> None:
        """Markers are staggered, so that curves that coincide still show."""
        lines, names = [], list(curves)
        for place, (name, values) in enumerate(curves.items()):
            marks = (5 + place * 70 // len(curves), 70)
            lines += axes.plot(grid, values, drawstyle="steps-post", markevery=marks, **self._styles[name])
        legend(figure, lines, names)


def _gap_axis(axes: Any, which: str, title: str, gaps: Floats) -> None:
    logarithmic(axes, which, _SMALL_GAP)
    limits = min(-_SMALL_GAP / 5, 1.5 * gaps.min()), max(1, 1.5 * gaps.max())
    axes.set(**{f"{which}label": title, f"{which}lim": limits})
