"""Link powers from positions."""

import numpy as np

from mpmbench.problem.arrays import Floats

EARTH_RADIUS = 6_371_008.8  # metres


def link_powers(senders: Floats, receivers: Floats, kappa: float, geographic: bool) -> Floats:
    """distance ** kappa for each sender (row) and receiver (column)."""
    squared = _great_circle(senders, receivers) ** 2 if geographic else _squared_distance(senders, receivers)
    # No root is taken for kappa 2 and 4, so integer points give exact integers and ties stay ties.
    return squared if kappa == 2 else squared ** (kappa / 2)


def _squared_distance(senders: Floats, receivers: Floats) -> Floats:
    total = (senders[:, 0, None] - receivers[:, 0]) ** 2
    for axis in range(1, senders.shape[1]):
        total += (senders[:, axis, None] - receivers[:, axis]) ** 2
    return total


def _great_circle(senders: Floats, receivers: Floats) -> Floats:
    """Metres between (longitude, latitude) points in degrees, by the haversine formula."""
    east = np.radians(senders[:, 0, None] - receivers[:, 0])
    north = np.radians(senders[:, 1, None] - receivers[:, 1])
    shrink = np.cos(np.radians(senders[:, 1, None])) * np.cos(np.radians(receivers[:, 1]))
    haversine = np.sin(north / 2) ** 2 + shrink * np.sin(east / 2) ** 2
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))
