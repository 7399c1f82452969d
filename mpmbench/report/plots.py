"""The plots of a report. They cover the instances that every contender ran, so that like is set beside like."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mpmbench.bench.comparison import Comparison
from mpmbench.bench.statistics import SHIFT, performance_ratios, shifted_geometric_mean
from mpmbench.report.blocks import Block, Plot, counted
from mpmbench.report.figures import label, legend, logarithmic, style

_SMALL_GAP = 0.1  # percent; gap axes are linear below this
_INSTANT = 1e-5  # seconds; where a log axis starts


def plots(comparison: Comparison) -> Iterator[Block]:
    drawings = _Drawings(comparison)
    if not drawings.digests:
        return
    over = f"Over {counted(len(drawings.digests), 'instance')}."
    note = f"Only a run that reaches the best known cost counts. Times are shifted by {SHIFT * 1000:g} ms. {over}"
    yield Plot("profile", "Performance profile", note, drawings.profile)
    note = f"Quartiles, the median, the full range, and the mean as a diamond. Failures are charged. {over}"
    yield Plot("gaps", "Distribution of gaps", note, drawings.gaps)
    if len(drawings.sizes) > 1:
        yield Plot(
            "scaling",
            "Time against size",
            f"Shifted geometric means; failures count as the limit. {over}",
            drawings.scaling,
        )
    yield Plot("trade-off", "Quality against time", f"Lower left is better. {over}", drawings.trade_off)
    if drawings.anytime:
        note = f"The algorithms that report as they go. Until its first solution a run is charged as a failure. {over}"
        yield Plot("convergence", "Convergence", note, drawings.convergence)


class _Drawings:
    def __init__(self, comparison: Comparison) -> None:
        self._comparison, standings = comparison, comparison.standings()
        self._names = [each.name for each in standings]
        if not comparison.shared(self._names):
            self._names = [each.name for each in standings if each.complete]
        self.digests = comparison.shared(self._names) if self._names else []
        self._nodes = np.array([comparison.cases[digest].nodes for digest in self.digests])
        self.sizes = np.unique(self._nodes)
        self.anytime = [name for name in self._names if any(len(run.trace) > 1 for run in comparison.runs[name])]
        self._gaps, self._seconds = (
            np.array([comparison.column(name, field, self.digests) for name in self._names])
            for field in ("gap", "seconds")
        )

    def profile(self, figure: Any) -> None:
        axes = figure.subplots()
        ratios = performance_ratios(np.where(self._gaps == 0, self._seconds, np.inf))
        grid = np.geomspace(1, max(2, 1.3 * ratios[np.isfinite(ratios)].max(initial=1)), 400)
        shares = [100 * np.searchsorted(np.sort(own), grid, side="right") / len(own) for own in ratios]
        self._curves(figure, axes, grid, dict(zip(self._names, shares, strict=True)))
        logarithmic(axes, "x")
        axes.set(
            xlabel="time, as a multiple of the fastest", ylabel="instances at the best known cost (%)", ylim=(-3, 103)
        )

    def gaps(self, figure: Any) -> None:
        figure.set_figheight(max(2.0, 0.8 + 0.27 * len(self._names)))
        axes, places = figure.subplots(), -np.arange(len(self._names))
        for place, gaps in zip(places, self._gaps, strict=True):
            low, first, median, third, high = np.percentile(gaps, [0, 25, 50, 75, 100])
            axes.plot([low, high], [place, place], color="black", linewidth=0.8, marker="|", zorder=2)
            axes.barh(place, third - first, left=first, height=0.6, color="0.8", edgecolor="black", zorder=3)
            axes.plot([median] * 2, [place - 0.3, place + 0.3], color="black", linewidth=2, zorder=4)
            axes.plot(gaps.mean(), place, "D", color="black", markerfacecolor="white", markersize=5, zorder=5)
        logarithmic(axes, "x", _SMALL_GAP)
        axes.set_yticks(places, list(map(label, self._names)))
        axes.set(xlabel="gap (%)", xlim=(-_SMALL_GAP / 5, max(1, 1.3 * self._gaps.max())))

    def scaling(self, figure: Any) -> None:
        axes, lines = figure.subplots(), []
        for index, seconds in enumerate(self._seconds):
            means = [max(_INSTANT, shifted_geometric_mean(seconds[self._nodes == size])) for size in self.sizes]
            lines += axes.plot(self.sizes, means, **style(index))
        logarithmic(axes, "x")
        logarithmic(axes, "y")
        if len(self.sizes) <= 10:
            axes.set_xticks(self.sizes)
        axes.set(xlabel="nodes", ylabel="time (s)")
        legend(figure, lines, self._names)

    def trade_off(self, figure: Any) -> None:
        axes, points = figure.subplots(), []
        for index, (seconds, gaps) in enumerate(zip(self._seconds, self._gaps, strict=True)):
            look = style(index) | {"linestyle": "", "markersize": 8}
            points += axes.plot(max(_INSTANT, shifted_geometric_mean(seconds)), gaps.mean(), **look)
        logarithmic(axes, "x")
        self._gap_axis(axes, self._gaps.mean(axis=1).max())
        axes.set_xlabel("time (s, shifted geometric mean)")
        legend(figure, points, self._names)

    def convergence(self, figure: Any) -> None:
        axes, shown = figure.subplots(), set(self.digests)
        runs = {name: [run for run in self._comparison.runs[name] if run.digest in shown] for name in self.anytime}
        times = [
            time for own in runs.values() for run in own for time in (*(p[0] for p in run.trace), run.seconds or 0)
        ]
        grid = np.geomspace(max(1e-4, min(times)), max(1e-3, 1.1 * max(times)), 400)
        curves = {name: np.mean([self._gaps_over_time(run, grid) for run in own], axis=0) for name, own in runs.items()}
        self._curves(figure, axes, grid, curves)
        logarithmic(axes, "x")
        self._gap_axis(axes, max(curve.max() for curve in curves.values()))
        axes.set_xlabel("time (s)")

    def _gaps_over_time(self, run: Any, grid: Any) -> Any:
        case, trace = self._comparison.cases[run.digest], run.trace if run.solved else []
        gaps = np.array([case.gap(None), *(case.gap(cost) for _, cost, _ in trace)])
        return gaps[np.searchsorted([time for time, _, _ in trace], grid, side="right")]

    def _curves(self, figure: Any, axes: Any, grid: Any, curves: dict[str, Any]) -> None:
        """Markers are staggered, so that curves that coincide still show."""
        lines = []
        for place, (name, values) in enumerate(curves.items()):
            marks = (5 + place * 70 // len(curves), 70)
            lines += axes.plot(grid, values, drawstyle="steps-post", markevery=marks, **style(self._names.index(name)))
        legend(figure, lines, list(curves))

    def _gap_axis(self, axes: Any, largest: float) -> None:
        logarithmic(axes, "y", _SMALL_GAP)
        axes.set(ylabel="mean gap (%)", ylim=(-_SMALL_GAP / 5, max(1, 1.5 * largest)))
