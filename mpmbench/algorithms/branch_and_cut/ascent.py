"""Dual ascent (after Wong, 1984): a quick dual solution, whose rows are a good start for the LP.

A destination's side is the set of nodes that reach it by levels that are already paid off. The smallest side that the
source is not yet in raises its dual until another level is paid off.
"""

from typing import NamedTuple

import numpy as np

from mpmbench.algorithms.branch_and_cut.program import Program
from mpmbench.algorithms.compiling import compiled, tight
from mpmbench.problem import Bools, Floats, Ints

_DONE = 1 << 30


class Ascent(NamedTuple):
    reduced: Floats
    paid: Ints
    """For each node, one more than its highest level with a reduced cost of 0."""
    sides: Bools
    entry: Ints
    """entry[d, i] is the lowest level of i that enters the side of destination d."""
    size: Ints


def start_ascent(lp: Program, destinations: Ints) -> Ascent:
    sides = np.arange(len(lp.reached_by)) == destinations[:, None]
    return Ascent(lp.cost.copy(), lp.first[:-1].copy(), sides, lp.reached_by[destinations], np.ones(len(sides), int))


@compiled
def ascend(lp: Program, state: Ascent, source: int, steps: int) -> tuple[Bools, float]:
    """Raise up to `steps` rows. Returns them and the sum of their duals; no rows once the ascent is over."""
    rows, count, total = np.empty((steps, 1, len(state.paid)), dtype=np.bool_), 0, 0.0
    while count < steps and state.size.min() < _DONE:
        own = int(state.size.argmin())
        if _grow(lp, state, own, source):
            continue
        total += _raise(lp, state, own)
        for node in range(len(state.paid)):
            rows[count, 0, node] = state.sides[own, node]
        count += 1
    return rows[:count], total


@tight
def _grow(lp: Program, state: Ascent, own: int, source: int) -> bool:
    """Take in the nodes with a paid level into the side. A side that takes in the source is done."""
    side, entry, before = state.sides[own], state.entry[own], state.size[own]
    for node in range(len(side)):
        if not side[node] and entry[node] < state.paid[node]:
            side[node], state.size[own] = True, state.size[own] + 1
            for other in range(len(side)):
                entry[other] = min(entry[other], lp.reached_by[node, other])
    if side[source]:
        state.size[own] = _DONE
    return state.size[own] != before


@tight
def _raise(lp: Program, state: Ascent, own: int) -> float:
    side, entry, rise = state.sides[own], state.entry[own], 2.0  # if nothing enters: more than any solution costs
    for node in range(len(side)):
        levels = state.reduced[lp.first[node + 1] if side[node] else entry[node] : lp.first[node + 1]]
        for place in range(len(levels)):
            rise = levels[place] if levels[place] < rise else rise
    for node in range(len(side)):
        levels = state.reduced[lp.first[node + 1] if side[node] else entry[node] : lp.first[node + 1]]
        for place in range(len(levels)):
            levels[place] -= rise
            if levels[place] <= 0:
                state.paid[node] = entry[node] + place + 1
    if rise == 2.0:
        state.size[own] = _DONE
    return rise
