"""How good a row was along the way, from its traces. As everywhere, an instance counts once."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from mpmbench.bench.record import Record
from mpmbench.bench.scoring.comparison import Comparison
from mpmbench.bench.scoring.references import FAILURE_GAP, Case
from mpmbench.problem import Floats


def is_anytime(comparison: Comparison, name: str) -> bool:
    """Whether some run reported a solution and went on. Only imported results can lack a time limit to go on to."""
    runs = comparison.runs[name]
    return all(run.time_limit for run in runs) and any(len({cost for _, cost, _ in run.trace}) > 1 for run in runs)


def gaps_at(comparison: Comparison, name: str, digests: Collection[str], moments: Floats) -> Floats:
    """The mean gap of the solutions held at each moment, in percent.

    Before its first solution a run is charged as a failure, or that solution's gap if that is more, so it never rises.
    """

    def held(times: Floats, gaps: Floats, _: float) -> Floats:
        return np.append(gaps.max(initial=FAILURE_GAP), gaps)[np.searchsorted(times, moments, side="right")]

    return _mean(comparison, name, digests, held)


def primal_integral(comparison: Comparison, name: str, digests: Collection[str]) -> float:
    """Berthold's measure, in seconds: (cost - best) / cost, or 1 without a solution, integrated to the time limit."""

    def area(times: Floats, gaps: Floats, limit: float) -> float:
        return float(np.diff([0.0, *times, limit]) @ np.append(1.0, gaps / (100 + gaps)))

    return float(_mean(comparison, name, digests, area))


def _mean(
    comparison: Comparison, name: str, digests: Collection[str], measure: Callable[[Floats, Floats, float], Any]
) -> Any:
    trials = ((comparison.cases[digest], comparison.trials[name][digest]) for digest in digests)
    means = [np.mean([measure(*_steps(case, run), run.time_limit) for run in runs], axis=0) for case, runs in trials]
    return np.mean(means, axis=0)


def _steps(case: Case, run: Record) -> tuple[Floats, Floats]:
    """When each solution came, and its gap. One that was handed in just after the limit counts from the limit."""
    if not run.solved:
        return np.empty(0), np.empty(0)
    end = run.time_limit if run.seconds is None else run.seconds
    points: list[tuple[float, float | None]] = [(time, cost) for time, cost, _ in run.trace] or [(end, run.cost)]
    return np.minimum([time for time, _ in points], run.time_limit), np.array([case.gap(cost) for _, cost in points])
