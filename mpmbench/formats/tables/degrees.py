"""Telling degrees from a plane, and a position from the lack of one. Both go by the bulk of the nodes."""

import numpy as np

from mpmbench.problem import Bools, Floats

_STRAY = 10  # times as far from the middle as most nodes are
_OPEN_SEA = 5  # degrees from 0, 0 to the nearest land


def could_be_degrees(points: Floats, clearance: float = 1) -> bool:
    """Plane coordinates start near their origin. Degrees have decimals, and lie `clearance` times their spread away,
    or all over the world."""

    def fit(some: Floats) -> bool:
        low, high = np.sort(np.abs(some).max(axis=0))
        far = np.abs(some).min(axis=0).max() > clearance * _spread(some)
        worldwide = high > 90 and some.min() < 0
        return bool(low <= 90 and high <= 180 and (far or worldwide) and _are_measured(some))

    return fit(points[:, :2]) or fit(_bulk(points[:, :2]))


def lacks_a_fix(points: Floats) -> Bools:
    """A GPS receiver without a fix reports 0, 0. That is no position if the bulk of the others lies far from it:
    close together, or anywhere on land. Round numbers around 0, 0 are made up, and there it is a node."""
    zero = ~points.any(axis=1)
    others = points[~zero]
    if not zero.any() or len(others) < 2:
        return np.zeros_like(zero)
    bulk = _bulk(others)
    together = len(others) > 2 and np.abs(bulk).min(axis=0).max() > 1 + 5 * _spread(bulk)
    on_land = np.mean(np.abs(bulk).max(axis=1) > _OPEN_SEA) > 0.9 and _are_measured(bulk)
    return np.logical_and(zero, together or on_land)


def _bulk(points: Floats) -> Floats:
    """The places less the strays, such as one with its axes swapped or in another region."""
    places = np.unique(points, axis=0)
    away = np.abs(places - np.median(places, axis=0)).max(axis=1)
    return np.asarray(places[away <= _STRAY * np.median(away)])


def _spread(points: Floats) -> float:
    return float(np.ptp(points, axis=0).max())


def _are_measured(points: Floats) -> bool:
    """Whether most have more than one decimal."""
    return bool(np.mean(np.abs(points * 10 - np.round(points * 10)) > 1e-6) > 0.5)
