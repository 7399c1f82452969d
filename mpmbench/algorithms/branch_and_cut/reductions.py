"""Levels that no optimal solution uses, found before any LP is solved."""

import numpy as np

from mpmbench.algorithms.branch_and_cut.pricing import rule_out
from mpmbench.algorithms.compiling import compiled
from mpmbench.problem import Bools, Floats, Instance, Ints
from mpmbench.problem.levels import Levels, power_levels

_RELAY_HORIZON = 128  # listeners; the relay test is cubic


def useful_levels(instance: Instance, cost: float) -> Levels:
    """The levels that a solution cheaper than `cost` may need."""
    levels = power_levels(instance, cost)
    reached_by = np.ascontiguousarray(levels.reaching.T, dtype=np.int32)
    node = levels.node.astype(np.int32)
    too_dear = rule_out(reached_by, node, levels.power, cost, instance.source, instance.destinations.copy())
    nearest = np.argsort(levels.reaching, axis=1)[:, : _RELAY_HORIZON + 1].copy()
    return levels.only(~(too_dear | _beaten_by_relays(instance.power, levels, nearest, instance.source)))


def cost_step(powers: Floats) -> float:
    """A number that divides every power, and so every cost; 0 if there is no short decimal one."""
    for scale in (1, 4, 100, 10_000):
        scaled = powers * scale
        if scaled.max(initial=0) < 1e11 and (np.abs(scaled - scaled.round()) <= 1e-12 * scaled).all():
            return float(np.gcd.reduce(scaled.round().astype(np.int64))) / scale
    return 0.0


@compiled
def _beaten_by_relays(power: Floats, levels: Levels, nearest: Ints, source: int) -> Bools:
    """A level is useless if a lower one, with help from its listeners, reaches the same nodes for strictly less."""
    beaten = np.zeros(len(levels.power), dtype=np.bool_)
    helpers, paid = np.empty(nearest.shape[1] + 1, dtype=np.int64), np.empty(nearest.shape[1] + 1)
    for node in range(len(power)):
        helpers[0], paid[0], count, total = node, 0.0, 1, 0.0
        for place in range(nearest.shape[1] - 1):
            listener, level = nearest[node, place], levels.reaching[node, nearest[node, place]]
            if level >= levels.first[node + 1]:
                break
            if listener in (node, source):
                continue
            total += _hire_cheapest(power, helpers[:count], paid, listener)
            helpers[count], paid[count], count = listener, 0.0, count + 1
            if level >= 0 and level != levels.reaching[node, nearest[node, place + 1]]:
                beaten[level] = total < levels.power[level] * (1 - 1e-11)
                if not beaten[level]:
                    paid[:count] = 0.0
                    paid[0] = total = levels.power[level]
    return beaten


@compiled
def _hire_cheapest(power: Floats, helpers: Ints, paid: Floats, listener: int) -> float:
    best, extra = 0, np.inf
    for place in range(len(helpers)):
        if power[helpers[place], listener] - paid[place] < extra:
            best, extra = place, power[helpers[place], listener] - paid[place]
    paid[best] += max(extra, 0.0)
    return max(extra, 0.0)
