"""The simplex method on a Program, with an explicit inverse and so with exact steepest-edge weights.

Nothing here is trusted: it only proposes duals, from which `pricing` works out a bound that holds whatever they are.
A nonbasic variable is known by its place in `reduced`: a core column, or beyond those the slack of a tight row.
"""

import numpy as np

from mpmbench.algorithms.branch_and_cut.program import (
    BANNED,
    CORE,
    PIVOTS,
    ROWS,
    TIGHT,
    Program,
    accumulate,
    coefficient,
    scatter,
)
from mpmbench.algorithms.compiling import tight
from mpmbench.problem import Ints

OPTIMAL, CUT_OFF, UNFINISHED = range(3)
_PRIMAL_TOLERANCE = 1e-9
DUAL_TOLERANCE = 1e-13  # costs are shares of a solution's cost
_LEAST_PIVOT = 1e-7
_NEGLIGIBLE = 1e-13


@tight
def dual_simplex(lp: Program, cutoff: float, pivots: int) -> int:
    """Restore primal feasibility, unless the objective passes `cutoff` first. The duals are left in `lp.dual`."""
    for _ in range(pivots):
        slot = _most_infeasible(lp)
        if slot < 0:
            publish_duals(lp)
            return OPTIMAL
        direction = 1.0 if lp.value[slot] < 0 else -1.0
        _fill_gradient(lp, slot)
        entering, step = _dual_ratio_test(lp, direction)
        enough = (cutoff - publish_duals(lp)) / abs(lp.value[slot])
        if entering < 0 or step >= enough:
            _step_duals(lp, slot, direction * max(enough, 0.0))
            return CUT_OFF
        _fill_column(lp, entering)
        _exchange(lp, slot, entering)
    publish_duals(lp)
    return UNFINISHED


@tight
def primal_simplex(lp: Program, pivots: int) -> None:
    """From a feasible basis, bring in the columns with a negative reduced cost."""
    for _ in range(pivots):
        entering, least = -1, -10 * DUAL_TOLERANCE
        for place in range(lp.size[CORE] + lp.size[TIGHT]):
            if lp.reduced[place] < least:
                entering, least = place, lp.reduced[place]
        if entering < 0:
            break
        _fill_column(lp, entering)
        slot = _primal_ratio_test(lp)
        if slot < 0:
            break
        _fill_gradient(lp, slot)
        _exchange(lp, slot, entering)
    publish_duals(lp)


@tight
def force_into_basis(lp: Program, levels: Ints, slots: int) -> None:
    """Gauss-Jordan elimination: each level takes the best of the first `slots` places that a slack still holds."""
    for level in levels:
        _fill_column(lp, lp.core_before[level])
        best, largest = -1, _LEAST_PIVOT
        for slot in range(slots):
            if lp.basic[slot] < 0 and abs(lp.column[slot]) > largest:
                best, largest = slot, abs(lp.column[slot])
        if best >= 0:
            _update_basis(lp, best, lp.core_before[level])


@tight
def refresh_costs(lp: Program) -> None:
    """Work out the duals and reduced costs from the basis."""
    core, tight_rows = lp.size[CORE], lp.size[TIGHT]
    duals = lp.reduced[core : core + tight_rows]
    lp.reduced[: core + tight_rows] = 0.0
    for slot in range(lp.size[ROWS]):
        lp.column[slot] = lp.cost[lp.basic[slot]] if lp.basic[slot] >= 0 else 0.0
    for place in range(tight_rows):
        dual = 0.0
        for slot in range(lp.size[ROWS]):
            dual += lp.column[slot] * lp.inverse[place, slot]
        duals[place] = dual
        scatter(lp, lp.tight[place], duals[place], lp.reduced)
    accumulate(lp, lp.reduced)
    for place in range(core):
        lp.reduced[place] = lp.cost[lp.core[place]] - lp.reduced[place] if lp.live[lp.core[place]] else BANNED


@tight
def publish_duals(lp: Program) -> float:
    """Write each row's dual to `lp.dual`, and return the objective."""
    for place in range(lp.size[ROWS]):
        lp.dual[lp.numbers[place]] = 0.0
    total = 0.0
    for place in range(lp.size[TIGHT]):
        lp.dual[lp.tight[place]] = lp.reduced[lp.size[CORE] + place]
        total += lp.reduced[lp.size[CORE] + place] * lp.demand[lp.tight[place]]
    return total


@tight
def _step_duals(lp: Program, slot: int, step: float) -> None:
    for place in range(lp.size[TIGHT]):
        lp.dual[lp.tight[place]] -= step * lp.inverse[place, slot]
    if lp.basic[slot] < 0:
        lp.dual[~lp.basic[slot]] = step


@tight
def _most_infeasible(lp: Program) -> int:
    best, steepest = -1, 0.0
    for slot in range(lp.size[ROWS]):
        value, level = lp.value[slot], lp.basic[slot]
        wrong = value < -_PRIMAL_TOLERANCE or (level >= 0 and not lp.live[level] and value > _PRIMAL_TOLERANCE)
        if wrong and value * value > steepest * lp.weight[slot]:
            best, steepest = slot, value * value / lp.weight[slot]
    return best


@tight
def _fill_gradient(lp: Program, slot: int) -> None:
    """How the slot's variable moves with each nonbasic one."""
    core = lp.size[CORE]
    lp.gradient[:core] = 0.0
    for place in range(lp.size[TIGHT]):
        lp.gradient[core + place] = entry = lp.inverse[place, slot]
        if abs(entry) > _NEGLIGIBLE:
            scatter(lp, lp.tight[place], -entry, lp.gradient)
    if lp.basic[slot] < 0:
        scatter(lp, ~lp.basic[slot], 1.0, lp.gradient)
    accumulate(lp, lp.gradient)


@tight
def _fill_column(lp: Program, entering: int) -> None:
    """How each basic variable moves with the entering one."""
    if entering >= lp.size[CORE]:
        for slot in range(lp.size[ROWS]):
            lp.column[slot] = lp.inverse[entering - lp.size[CORE], slot]
        return
    level, column = lp.core[entering], lp.column[: lp.size[ROWS]]
    for slot in range(len(column)):
        column[slot] = coefficient(lp, ~lp.basic[slot], level) if lp.basic[slot] < 0 else 0
    for place in range(lp.size[TIGHT]):
        times = coefficient(lp, lp.tight[place], level)
        if times > 0:
            for slot in range(len(column)):
                column[slot] -= times * lp.inverse[place, slot]


@tight
def _dual_ratio_test(lp: Program, direction: float) -> tuple[int, float]:
    """Harris's two passes: the largest pivot among the near ties. A negative reduced cost counts as 0."""
    reduced, gradient = lp.reduced[: lp.size[CORE] + lp.size[TIGHT]], lp.gradient
    rate = 1e-20
    for place in range(len(reduced)):
        slope = direction * gradient[place]
        ratio = (slope if slope > _LEAST_PIVOT else 0.0) / (
            (reduced[place] if reduced[place] > 0 else 0.0) + DUAL_TOLERANCE
        )
        rate = ratio if ratio > rate else rate
    best, largest = -1, _LEAST_PIVOT
    for place in range(len(reduced)):
        slope = direction * gradient[place]
        if slope > max(largest, reduced[place] * rate * (1 - 1e-14)):
            best, largest = place, slope
    if best >= 0:
        reduced[best] = max(reduced[best], 0.0)
    return best, reduced[best] / largest


@tight
def _primal_ratio_test(lp: Program) -> int:
    limit = BANNED
    for slot in range(lp.size[ROWS]):
        if _blocking_rate(lp, slot) > _LEAST_PIVOT:
            limit = min(limit, (max(lp.value[slot], 0.0) + _PRIMAL_TOLERANCE / 2) / _blocking_rate(lp, slot))
    best, largest = -1, _LEAST_PIVOT
    for slot in range(lp.size[ROWS]):
        if _blocking_rate(lp, slot) > largest and lp.value[slot] <= limit * _blocking_rate(lp, slot):
            best, largest = slot, _blocking_rate(lp, slot)
    return best


@tight
def _blocking_rate(lp: Program, slot: int) -> float:
    """A banned column that is still basic stands at 0 and may not move either way."""
    return abs(lp.column[slot]) if lp.basic[slot] >= 0 and not lp.live[lp.basic[slot]] else -lp.column[slot]


@tight
def _exchange(lp: Program, slot: int, entering: int) -> None:
    core, count = lp.size[CORE], lp.size[CORE] + lp.size[TIGHT]
    step = lp.reduced[entering] / lp.gradient[entering]
    for place in range(count):
        lp.reduced[place] -= step * lp.gradient[place]
    lp.reduced[entering] = 0.0
    if entering >= core:
        count -= 1
        lp.reduced[entering] = lp.reduced[count]
    lp.reduced[count] = step  # the dual of the leaving row, if a row leaves
    _update_basis(lp, slot, entering)


@tight
def _update_basis(lp: Program, slot: int, entering: int) -> None:
    """A slack that enters gives up its part of the inverse, and one that leaves gets a part."""
    leaving, place, slots = lp.basic[slot], entering - lp.size[CORE], lp.size[ROWS]
    lp.basic[slot] = lp.core[entering] if place < 0 else ~lp.tight[place]
    if place >= 0:
        last = lp.size[TIGHT] = lp.size[TIGHT] - 1
        lp.tight[place] = lp.tight[last]
        for other in range(slots):
            lp.weight[other] -= lp.inverse[place, other] ** 2
            lp.inverse[place, other] = lp.inverse[last, other]
    if leaving < 0:
        lp.tight[lp.size[TIGHT]] = ~leaving
        lp.inverse[lp.size[TIGHT], :slots] = 0.0
        lp.inverse[lp.size[TIGHT], slot] = -1.0
        lp.size[TIGHT] += 1
    lp.size[PIVOTS] += 1
    _eliminate(lp, slot)


@tight
def _eliminate(lp: Program, slot: int) -> None:
    column, weight, scale = lp.column[: lp.size[ROWS]], lp.weight, -1 / lp.column[slot]
    own_weight = np.float64(lp.basic[slot] < 0)
    for place in range(lp.size[TIGHT]):
        factor, entries = lp.inverse[place, slot] * scale, lp.inverse[place]
        if abs(factor) > _NEGLIGIBLE:
            own_weight += factor * factor
            for other in range(len(column)):
                before, change = entries[other], factor * column[other]
                entries[other] = before + change
                weight[other] += change * (2 * before + change)
        entries[slot] = factor
    step = lp.value[slot] * scale
    for other in range(len(column)):
        lp.value[other] += step * column[other]
        weight[other] = weight[other] if weight[other] > 1e-3 else 1e-3
    lp.value[slot], weight[slot] = step, own_weight + 1e-9
