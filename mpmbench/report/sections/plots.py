"""The plots of a report. All lines of a plot cover the same instances, so that like is set beside like."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, count, zip_longest
from typing import Any, NamedTuple

import numpy as np

from mpmbench.bench.scoring.anytime import is_anytime
from mpmbench.bench.scoring.comparison import Comparison, Standing, by_proofs, is_heuristic
from mpmbench.bench.scoring.references import FAILURE_GAP
from mpmbench.problem.errors import listed
from mpmbench.report.blocks import Plot, counted
from mpmbench.report.figures import MOST_LINES, style
from mpmbench.report.sections.drawings import Drawings

_MOST_ROWS = 24  # algorithms in a plot that gives each a line or a point


class _Kind(NamedTuple):
    """`names` are the algorithms that belong in such a plot, of which it has room for the first `most`."""

    title: str
    note: str
    draw: Callable[[list[str], Any], None]
    names: list[str]
    most: int = MOST_LINES


def plots(comparison: Comparison, labels: Sequence[str] = (), only: str | None = None) -> Iterator[Plot]:
    """An algorithm's place among the `labels` gives it its colour. The first plot says what holds for all."""
    standings, digests = comparison.common_ground()
    digests = [digest for digest in digests if np.isfinite(comparison.cases[digest].best)]
    if not (shown := [each.name for each in standings]) or not digests:
        return
    scope = f" {'Over' if only else 'All plots are over'} {counted(len(digests), 'instance')}"
    if absent := [name for name in comparison.runs if name not in shown]:
        scope += f", without {listed(absent, 12)}"
    scope += "."
    drawings = Drawings(comparison, shown, digests, _styles(comparison, labels))
    for name, kind in _kinds(comparison, standings, drawings):
        if kind.names and only in (None, name):
            note = kind.note + scope
            if left_out := kind.names[kind.most :]:
                note += f" Left out of {name}: {listed(left_out, 12)}."
            yield Plot(name, kind.title, note, partial(kind.draw, kind.names[: kind.most]))
            scope = ""


def _kinds(comparison: Comparison, standings: list[Standing], drawings: Drawings) -> Iterator[tuple[str, _Kind]]:
    shown = [each.name for each in standings]
    timed = [each.name for each in standings if np.isfinite(each.seconds)]
    exact = [each.name for each in by_proofs(standings) if each.name in timed]
    yield "proofs", _Kind("Time to proof", "The exact methods; upper left is better.", drawings.proofs, exact)

    heuristics = [name for name in shown if is_heuristic(comparison.runs[name])]
    cut_off = [each.name for each in standings if each.proven <= each.solved / 2]
    unproven = list(dict.fromkeys(heuristics + cut_off))[: max(MOST_LINES, len(heuristics))]
    note = "The methods that seldom or never prove, by the share of runs within each ratio; upper left is better."
    yield "profile", _Kind("Profile of cost ratios", note, drawings.profile, unproven)

    note = "Quartiles, the median, the full range, and the mean as a diamond. Failures are charged."
    yield "gaps", _Kind("Distribution of gaps", note, drawings.gaps, shown, _MOST_ROWS)

    if len(drawings.sizes) > 1:
        by_turns = [name for name in dict.fromkeys(chain(*zip_longest(exact, heuristics))) if name in timed]
        note = "Shifted geometric means; failures count as the limit."
        yield "scaling", _Kind("Time against size", note, drawings.scaling, by_turns)

    note = "Lower left is better. The line joins those that no other beats on both counts."
    yield "trade-off", _Kind("Quality against time", note, drawings.trade_off, timed, _MOST_ROWS)

    anytime = [name for name in shown if is_anytime(comparison, name)]
    note = f"The algorithms that report as they go. A run without a solution yet counts as {FAILURE_GAP:g}% or more."
    yield "convergence", _Kind("Convergence", note, drawings.convergence, anytime)


def _styles(comparison: Comparison, labels: Sequence[str]) -> dict[str, dict[str, Any]]:
    """By row. A row whose label is not listed, or is another row's too, gets a style that no label has."""
    places, further = {label: place for place, label in enumerate(labels)}, count(len(labels))
    styles = {}
    for name, runs in comparison.runs.items():
        place = places.pop(runs[0].algorithm, None)
        styles[name] = style(next(further) if place is None else place)
    return styles
