"""Statistics as pure functions of numbers."""

import math
from collections.abc import Sequence

import numpy as np

from mpmbench.problem import Floats, Ints

SHIFT = 0.01
"""Seconds added before a geometric mean or a ratio of times, so that noise in tiny times does not decide it."""

_MOST_EXACT = 50  # pairs; with more, the signed-rank sum is as good as normal


def shifted_geometric_mean(seconds: Floats) -> float:
    return max(float(np.exp(np.log(seconds + SHIFT).mean()) - SHIFT), 0.0)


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


def wins_ties_losses(difference: Floats) -> tuple[int, int, int]:
    """Less is better."""
    return int((difference < 0).sum()), int((difference == 0).sum()), int((difference > 0).sum())


def signed_ranks(difference: Floats) -> Ints:
    """The ranks by size of what is not 0, with its signs. They are doubled, so that shared ranks are whole."""
    difference = difference[difference != 0]
    _, places, counts = np.unique(np.abs(difference), return_inverse=True, return_counts=True)
    return (2 * np.cumsum(counts) - counts + 1)[places] * np.where(difference > 0, 1, -1)


def signed_rank_p(difference: Floats) -> float:
    """The two-sided Wilcoxon signed-rank test, without the zeros.

    Every leaderboard needs it for every pair. scipy's takes a second to import, and up to a second a pair where
    differences are equal, since it then tries all signs; here they are counted by dynamic programming.
    """
    signed = signed_ranks(difference)
    ranks, smaller = np.abs(signed), min(signed[signed > 0].sum(), -signed[signed < 0].sum())
    if len(ranks) > _MOST_EXACT:
        return math.erfc((ranks.sum() - 2 * smaller) / math.sqrt(2 * np.square(ranks, dtype=float).sum()))
    ways = np.zeros(smaller + 1)  # of choosing ranks that add up to each sum
    ways[0] = 1
    for rank in ranks:
        ways[rank:] = ways[rank:] + ways[:-rank]
    return min(1.0, float(2 * ways.sum() / 2 ** len(ranks)))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's correction for making all these tests at once."""
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(p_values), 0, -1)).clip(max=1)
    return adjusted.tolist()
