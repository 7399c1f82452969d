"""The set-cover LP as arrays, and its rows and columns.

A row asks that some node outside a set transmit far enough to enter it. So a row is one threshold level for each node,
and any weighted sum of rows is a scatter of thresholds followed by running sums. The matrix itself is never stored.
A triple row has three sets and asks for two transmissions: a level counts 1 from the threshold at which it enters one
of them, and 2 from the threshold at which it enters all three.
"""

from typing import NamedTuple

import numpy as np

from mpmbench.algorithms.compiling import compiled, inlined, tight
from mpmbench.problem import Bools, Floats, Ints
from mpmbench.problem.levels import Levels

ROWS, TIGHT, CORE, PIVOTS = range(4)
BANNED = 1e30  # the reduced cost of a column that must stay at 0
NO_FLOOR = -1
_MOST_ROWS = 6000
_RESERVE = 64  # rows that cuts leave free for branching


class Program(NamedTuple):
    """min cost x, each row at least its `demand`, x >= 0. `size` counts ROWS, TIGHT rows, CORE columns and PIVOTS."""

    size: Ints
    # Columns: all levels
    first: Ints
    node: Ints
    cost: Floats
    reached_by: Ints
    """reached_by[j, i] is the lowest level of i that reaches j."""
    live: Bools
    # Columns: the core, on which the simplex method works
    core: Ints
    follows: Floats
    """1 where a core column belongs to the same node as the one before it, else 0."""
    core_before: Ints
    """For each level, the number of core columns below it."""
    reduced: Floats
    """The reduced costs of the core columns, then the duals of the tight rows."""
    # Rows, by number; `numbers` lists those in use, then the free ones
    numbers: Ints
    sides: Bools
    """sides[row] holds three sets; in a plain row the last two are empty."""
    demand: Floats
    floor: Ints
    """A branching row asks for this level or a higher one of the same node, and has no sets."""
    threshold: Ints
    steps: Ints
    """A row's thresholds as core columns."""
    step_count: Ints
    # The basis, by slot
    basic: Ints
    """A level, or ~row for a row's slack."""
    value: Floats
    weight: Floats
    inverse: Floats
    """inverse[t, slot]: how the basic variable moves with the slack of tight[t]. The rest of B^-1 is an identity."""
    tight: Ints
    # Work space
    gradient: Floats
    column: Floats
    listed: Ints
    entry: Ints
    dual: Floats


def empty_program(levels: Levels, scale: float) -> Program:
    n, count = len(levels.reaching), len(levels.power)
    rows = min(12 * n + 200, _MOST_ROWS)
    rows += 8 - rows % 16  # a stride that spreads the inverse over the cache
    return Program(
        size=np.zeros(4, dtype=np.int64),
        first=levels.first.astype(np.int32),
        node=levels.node.astype(np.int32),
        cost=levels.power / scale,
        reached_by=np.ascontiguousarray(levels.reaching.T, dtype=np.int32),
        live=np.ones(count, dtype=bool),
        core=np.empty(count, dtype=np.int32),
        follows=np.empty(count),
        core_before=np.zeros(count + 1, dtype=np.int32),
        reduced=np.empty(count + rows + 1),
        numbers=np.arange(rows),
        sides=np.empty((rows, 3, n), dtype=bool),
        demand=np.empty(rows),
        floor=np.empty(rows, dtype=np.int64),
        threshold=np.empty((rows, n, 2), dtype=np.int32),
        steps=np.empty((rows, 2 * n + 1), dtype=np.uint32),
        step_count=np.empty(rows, dtype=np.int64),
        basic=np.empty(rows, dtype=np.int64),
        value=np.empty(rows),
        weight=np.empty(rows),
        inverse=np.empty((rows, rows)),
        tight=np.empty(rows, dtype=np.int64),
        gradient=np.empty(count + rows),
        column=np.empty(rows),
        listed=np.empty(2 * rows + 2, dtype=np.uint32),
        entry=np.empty((3, n), dtype=np.int32),
        dual=np.empty(rows),
    )


@inlined
def coefficient(lp: Program, row: int, level: int) -> int:
    node = np.uint32(lp.node[level])
    return int(lp.threshold[row, node, 0] <= level) + int(lp.threshold[row, node, 1] <= level)


@compiled
def add_rows(lp: Program, sides: Bools, floors: Ints | None) -> int:
    """Add rows with their slacks in the basis, as far as there is room. Returns how many were added."""
    added = min(len(sides), max(0, len(lp.basic) - lp.size[ROWS] - (_RESERVE if floors is None else 0)))
    for index in range(added):
        slot = lp.size[ROWS]
        row = lp.numbers[slot]
        lp.floor[row] = NO_FLOOR if floors is None else floors[index]
        _find_thresholds(lp, row, sides[index])
        _find_steps(lp, row)
        _express_slack(lp, row, slot)
        lp.size[ROWS] += 1
    return added


@tight
def drop_slack_rows(lp: Program, least_slack: float) -> None:
    """Branching rows stay."""
    for slot in range(lp.size[ROWS] - 1, -1, -1):
        row = ~lp.basic[slot]
        if row >= 0 and lp.value[slot] >= least_slack and lp.floor[row] == NO_FLOOR:
            last = lp.size[ROWS] = lp.size[ROWS] - 1
            lp.basic[slot], lp.value[slot], lp.weight[slot] = lp.basic[last], lp.value[last], lp.weight[last]
            for place in range(lp.size[TIGHT]):
                lp.inverse[place, slot] = lp.inverse[place, last]
            for place in range(last):
                if lp.numbers[place] == row:
                    lp.numbers[place], lp.numbers[last] = lp.numbers[last], row


@compiled
def set_core(lp: Program, chosen: Bools) -> None:
    """Work on the chosen levels, to which the basic ones are added."""
    for slot in range(lp.size[ROWS]):
        if lp.basic[slot] >= 0:
            chosen[lp.basic[slot]] = True
    count = 0
    for level in range(len(chosen)):
        lp.core[count] = level
        count += chosen[level]
        lp.core_before[level + 1] = count
    for place in range(count):
        lp.follows[place] = place > 0 and lp.node[lp.core[place - 1]] == lp.node[lp.core[place]]
    lp.size[CORE] = count
    for row in lp.numbers[: lp.size[ROWS]]:
        _find_steps(lp, row)


@tight
def scatter(lp: Program, row: int, amount: float, sums: Floats) -> None:
    for step in range(lp.step_count[row]):
        sums[lp.steps[row, step]] += amount


@tight
def accumulate(lp: Program, sums: Floats) -> None:
    """Turn scattered thresholds into the sum of the rows, over the core."""
    running = 0.0
    for place in range(lp.size[CORE]):
        running = running * lp.follows[place] + sums[place]
        sums[place] = running


@compiled
def support(lp: Program) -> tuple[Ints, Floats]:
    """The levels with a positive value, in rising order, and their values."""
    values = np.zeros(lp.size[CORE])
    for slot in range(lp.size[ROWS]):
        if lp.basic[slot] >= 0 and lp.value[slot] > 1e-10:
            values[lp.core_before[lp.basic[slot]]] = lp.value[slot]
    used, count = np.empty(lp.size[ROWS], dtype=np.int64), 0
    for place in range(len(values)):
        if values[place] > 0:
            used[count], values[count] = lp.core[place], values[place]
            count += 1
    return used[:count], values[:count]


@tight
def _find_thresholds(lp: Program, row: int, sides: Bools) -> None:
    for index in range(3):
        for node in range(sides.shape[1]):
            lp.sides[row, index, node] = index < len(sides) and sides[index, node]
        size = _find_entries(lp, lp.sides[row, index], lp.entry[index])
    lp.demand[row] = 2.0 if size else 1.0
    for node in range(sides.shape[1]):
        lp.threshold[row, node, 0] = min(lp.entry[0, node], lp.entry[1, node], lp.entry[2, node])
        lp.threshold[row, node, 1] = max(lp.entry[0, node], lp.entry[1, node], lp.entry[2, node])
    if lp.floor[row] != NO_FLOOR:
        lp.threshold[row, lp.node[lp.floor[row]], 0] = lp.floor[row]


@tight
def _find_entries(lp: Program, side: Bools, entry: Ints) -> int:
    """For each node outside the side, its lowest level that enters it. Returns the size of the side."""
    size = 0
    for node in range(len(side)):
        entry[node] = lp.first[node + 1]
    for member in range(len(side)):
        if side[member]:
            size += 1
            for node in range(len(side)):
                entry[node] = min(entry[node], lp.reached_by[member, node])
    for node in range(len(side)):
        entry[node] = lp.first[node + 1] if side[node] else entry[node]
    return size


@tight
def _find_steps(lp: Program, row: int) -> None:
    count = 0
    for layer in range(int(lp.demand[row])):
        for node in range(len(lp.first) - 1):
            lp.steps[row, count] = step = lp.core_before[lp.threshold[row, node, layer]]
            count += step < lp.core_before[lp.first[node + 1]]
    lp.step_count[row] = count


@tight
def _express_slack(lp: Program, row: int, slot: int) -> None:
    """The new row's slack in terms of the basis."""
    value, weight, count = -lp.demand[row], 1.0, 0
    for other in range(slot):
        if lp.basic[other] >= 0:
            times = coefficient(lp, row, lp.basic[other])
            lp.listed[count] = lp.listed[count + 1] = other
            value, count = value + times * lp.value[other], count + times
    for place in range(lp.size[TIGHT]):
        entry = 0.0
        for index in range(count):
            entry += lp.inverse[place, lp.listed[index]]
        lp.inverse[place, slot], weight = entry, weight + entry * entry
    lp.basic[slot], lp.value[slot], lp.weight[slot] = ~row, value, weight
