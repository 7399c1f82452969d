"""One large transmission in place of many small ones."""

import numpy as np

from mpmbench.algorithms.kernels.compiling import compiled
from mpmbench.problem import Floats, Ints

_WORTH = 0.87  # what the search would leave of the power that a disc replaces
_BINS = 256


@compiled
def with_large_disc(power: Floats, source: int, parent: Ints, powers: Floats, paths: Ints, centres: Ints) -> Ints:
    """The tree with the most promising disc around one of the centres, reached along the tree `paths`."""
    best, radius, best_gain = source, 0.0, -np.inf
    senders = np.flatnonzero(powers)
    for centre in centres:
        if paths[centre] >= 0 or centre == source:
            gain, level = _best_level(power[centre], senders, powers)
            gain -= _path_cost(power, paths, centre)
            if gain > best_gain:
                best, radius, best_gain = centre, level, gain
    changed = parent.copy()
    for node in range(len(parent)):
        if power[best, node] <= radius and node != source:
            changed[node] = best
    while best != source:
        changed[best] = best = paths[best]
    return changed


@compiled
def _best_level(links: Floats, senders: Ints, powers: Floats) -> tuple[float, float]:
    """A sender counts as silenced if its own disc lies mostly within the new one."""
    width, saved = powers.sum() / _BINS, np.zeros(_BINS)
    for sender in senders:
        needed = (np.sqrt(links[sender]) + np.sqrt(powers[sender]) / 2) ** 2
        if needed < width * (_BINS - 1):
            saved[int(needed / width)] += powers[sender]
    total, best_gain, best_level = 0.0, -np.inf, 0.0
    for index in range(_BINS):
        total += saved[index]
        if index >= _BINS // 32 and _WORTH * total - (index + 1) * width > best_gain:
            best_gain, best_level = _WORTH * total - (index + 1) * width, (index + 1) * width
    return best_gain, best_level


@compiled
def _path_cost(power: Floats, paths: Ints, node: int) -> float:
    cost = 0.0
    while paths[node] >= 0:
        cost, node = cost + power[paths[node], node], paths[node]
    return cost
