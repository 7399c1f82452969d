"""Statistics as pure functions of numbers."""

from collections.abc import Sequence

import numpy as np

from mpmbench.problem import Floats

SHIFT = 0.01
"""Seconds added before a geometric mean or a ratio of times, so that noise in tiny times does not decide it."""


def shifted_geometric_mean(seconds: Floats) -> float:
    return float(np.exp(np.log(seconds + SHIFT).mean()) - SHIFT)


def confidence_interval(values: Floats) -> tuple[float, float] | None:
    """95% for the mean, by a seeded percentile bootstrap: gaps are skewed and often 0, so no normal law is assumed."""
    from scipy import stats

    if len(values) < 2:
        return None
    if values.min() == values.max():
        return float(values[0]), float(values[0])
    draw = np.random.default_rng(0)
    found = stats.bootstrap((values,), np.mean, n_resamples=2000, batch=100, method="percentile", random_state=draw)
    return float(found.confidence_interval.low), float(found.confidence_interval.high)


def differences(one: Floats, other: Floats, tolerance: float) -> Floats:
    """one - other, with 0 for a tie."""
    return np.where(np.abs(one - other) <= tolerance, 0.0, one - other)


def wins_ties_losses(difference: Floats) -> tuple[int, int, int]:
    """Less is better."""
    return int((difference < 0).sum()), int((difference == 0).sum()), int((difference > 0).sum())


def signed_rank_p(difference: Floats) -> float:
    """The two-sided Wilcoxon signed-rank test, without the ties."""
    from scipy import stats

    return float(stats.wilcoxon(difference[difference != 0]).pvalue) if difference.any() else 1.0


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's correction for making all these tests at once."""
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(p_values), 0, -1)).clip(max=1)
    return adjusted.tolist()


def performance_ratios(seconds: Floats) -> Floats:
    """Each row's times over each column's best, both shifted. Infinity stands for a failure, and stays."""
    best = seconds.min(axis=0)
    return (seconds + SHIFT) / (np.where(np.isfinite(best), best, 0) + SHIFT)
