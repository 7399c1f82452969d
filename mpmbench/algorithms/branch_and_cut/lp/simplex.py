"""The simplex method on a Program, with an explicit inverse and so with exact steepest-edge weights.

Nothing here is trusted: it only proposes duals, from which `pricing` works out a bound that holds whatever they are.
"""

import numpy as np

from mpmbench.algorithms.branch_and_cut.lp.program import (
    BANNED,
    CORE,
    LANES,
    PIVOTS,
    ROWS,
    TIGHT,
    Program,
    accumulate,
    coefficient,
    row_of,
    scatter,
    scrambled,
    slack_of,
)
from mpmbench.algorithms.branch_and_cut.lp.rows import demand_of
from mpmbench.algorithms.kernels.compiling import compiled, inlined, ordered, tight, unordered
from mpmbench.problem import Floats, Ints

OPTIMAL, CUT_OFF, UNFINISHED = range(3)
_PRIMAL_TOLERANCE = 1e-9
DUAL_TOLERANCE = 1e-13  # costs are shares of a solution's cost
_LEAST_PIVOT = 1e-7
_NEGLIGIBLE = 1e-13
_LIFT = 1e-6  # well above the primal tolerance, and too little to matter to a cut
_PLACE_BITS = 2**20 - 1
_LEAST_WEIGHT = 1e-3  # rounding must not make a weight vanish


@tight
def dual_simplex(lp: Program, cutoff: float, pivots: int) -> int:
    """Restore primal feasibility, unless the objective passes `cutoff` first. The duals are left with the rows."""
    objective = publish_duals(lp)
    for _ in range(pivots):
        slot = _most_infeasible(lp)
        if slot < 0:
            publish_duals(lp)
            return OPTIMAL
        excess = lp.basis.value[slot]
        direction = 1.0 if excess < 0 else -1.0
        _fill_gradient(lp, slot)
        entering, step = _dual_ratio_test(lp, direction)
        if entering < 0 or objective + step * abs(excess) >= cutoff:
            enough = (cutoff - publish_duals(lp)) / abs(excess)
            _step_duals(lp, slot, direction * max(enough, 0.0))
            return CUT_OFF
        objective += step * abs(excess)
        _fill_column(lp, entering)
        _exchange(lp, slot, entering)
    publish_duals(lp)
    return UNFINISHED


@compiled
def primal_simplex(lp: Program, pivots: int) -> int:
    """From a feasible basis, bring in the columns with a negative reduced cost, by Harris's devex rule.

    It works on values that are raised a little at random, or it would stall where many are 0. So the basis may end up
    infeasible by about as much.
    """
    values, status = lp.basis.value[: lp.size[ROWS]], UNFINISHED
    true_values, lengths = values.copy(), np.ones(len(lp.places.reduced))
    for slot in range(len(values)):
        if not _is_banned(lp, slot):
            values[slot] = max(values[slot], 0.0) + _LIFT * (1 + scrambled(slot + lp.size[PIVOTS]))
    for _ in range(pivots):
        entering = _steepest_place(lp, lengths)
        if entering >= 0:
            _fill_column(lp, entering)
        slot = _primal_ratio_test(lp) if entering >= 0 else -1
        if slot < 0:
            status = OPTIMAL
            break
        _fill_gradient(lp, slot)
        _update_lengths(lp, lengths, slot, entering)
        _move(true_values, lp.basis.column, slot)
        _exchange(lp, slot, entering)
    for slot in range(len(values)):
        values[slot] = true_values[slot]
    publish_duals(lp)
    return status


@tight
def force_into_basis(lp: Program, columns: Ints, slots: int) -> None:
    """Gauss-Jordan elimination: each column takes the best of the first `slots` slots that a slack still holds."""
    basis = lp.basis
    for column in columns:
        _fill_column(lp, column)
        best, largest = -1, _LEAST_PIVOT
        for slot in range(slots):
            if basis.basic[slot] < 0 and abs(basis.column[slot]) > largest:
                best, largest = slot, abs(basis.column[slot])
        if best >= 0:
            _update_basis(lp, best, column)


@tight
def refresh_duals(lp: Program) -> None:
    """Work out the rows' duals from the basis."""
    basis = lp.basis
    for slot in range(lp.size[ROWS]):
        basis.column[slot] = lp.core.cost[basis.basic[slot]] if basis.basic[slot] >= 0 else 0.0
    for place in range(lp.size[TIGHT]):
        dual = 0.0
        for slot in range(lp.size[ROWS]):
            dual += basis.column[slot] * basis.inverse[place, slot]
        lp.rows.dual[basis.tight[place]] = dual


@tight
def refresh_costs(lp: Program) -> None:
    """Work out the reduced costs from the rows' duals."""
    core, basis, reduced, columns = lp.core, lp.basis, lp.places.reduced, lp.size[CORE]
    reduced[:columns] = 0.0
    for place in range(lp.size[TIGHT]):
        reduced[columns + place] = dual = lp.rows.dual[basis.tight[place]]
        scatter(lp.rows, basis.tight[place], dual, reduced)
    accumulate(lp, reduced)
    for column in range(columns):
        reduced[column] = core.cost[column] - reduced[column]
    for slot in range(lp.size[ROWS]):
        if basis.basic[slot] >= 0:
            reduced[basis.basic[slot]] = 0.0
    for column in range(columns):
        reduced[column] = BANNED if core.banned[column] else reduced[column]


@tight
def publish_duals(lp: Program) -> float:
    """Write each row's dual to the rows, and return the objective."""
    rows, total = lp.rows, 0.0
    for place in range(lp.size[ROWS]):
        rows.dual[rows.numbers[place]] = 0.0
    for place in range(lp.size[TIGHT]):
        row = lp.basis.tight[place]
        rows.dual[row] = lp.places.reduced[lp.size[CORE] + place]
        total += rows.dual[row] * demand_of(rows.table[row])
    return total


@tight
def _step_duals(lp: Program, slot: int, step: float) -> None:
    basis, dual = lp.basis, lp.rows.dual
    for place in range(lp.size[TIGHT]):
        dual[basis.tight[place]] -= step * basis.inverse[place, slot]
    if basis.basic[slot] < 0:
        dual[row_of(basis.basic[slot])] = step


@inlined
def _is_banned(lp: Program, slot: int) -> bool:
    return lp.basis.basic[slot] >= 0 and lp.core.banned[lp.basis.basic[slot]]


@tight
def _most_infeasible(lp: Program) -> int:
    best, steepest = -1, 0.0
    for slot in range(lp.size[ROWS]):
        value, weight = lp.basis.value[slot], lp.basis.weight[slot]
        if value * value > steepest * weight and abs(value) > _PRIMAL_TOLERANCE and (value < 0 or _is_banned(lp, slot)):
            best, steepest = slot, value * value / weight
    return best


@tight
def _steepest_place(lp: Program, lengths: Floats) -> int:
    best = -1
    for place in range(lp.size[CORE] + lp.size[TIGHT]):
        reduced = lp.places.reduced[place]
        steepness = _with_place(reduced * reduced / lengths[place], place)
        best = max(best, steepness if reduced < -10 * DUAL_TOLERANCE else -1)
    return best & _PLACE_BITS if best >= 0 else -1


@inlined
def _with_place(value: float, place: int) -> int:
    """A whole number that sorts roughly as the positive value does, and ends in the place."""
    return ordered(value) & ~_PLACE_BITS | place


@tight
def _update_lengths(lp: Program, lengths: Floats, slot: int, entering: int) -> None:
    """Estimates of each edge's squared length. They change places as the reduced costs do in `_exchange`."""
    gradient, count = lp.places.gradient, lp.size[CORE] + lp.size[TIGHT]
    length = 1.0
    for other in range(lp.size[ROWS]):
        length += lp.basis.column[other] ** 2
    length /= gradient[entering] ** 2
    for place in range(count):
        through = gradient[place] * gradient[place] * length
        lengths[place] = through if through > lengths[place] else lengths[place]
    if entering >= lp.size[CORE]:
        count -= 1
        lengths[entering] = lengths[count]
    lengths[count if lp.basis.basic[slot] < 0 else lp.basis.basic[slot]] = max(length, 1.0)


@tight
def _fill_gradient(lp: Program, slot: int) -> None:
    basis, gradient, columns = lp.basis, lp.places.gradient, lp.size[CORE]
    gradient[:columns] = 0.0
    for place in range(lp.size[TIGHT]):
        gradient[columns + place] = basis.inverse[place, slot]
    for place in basis.listed[: _list_entries(lp, slot)]:
        scatter(lp.rows, basis.tight[place], -basis.inverse[place, slot], gradient)
    if basis.basic[slot] < 0:
        scatter(lp.rows, row_of(basis.basic[slot]), 1.0, gradient)
    accumulate(lp, gradient)


@inlined
def _list_entries(lp: Program, slot: int) -> int:
    """List where the slot's row of the inverse is not 0, and return how often. About half is, so nothing branches."""
    count = np.uint64(0)
    for place in range(lp.size[TIGHT]):
        lp.basis.listed[count] = place
        count += np.uint64(abs(lp.basis.inverse[place, slot]) > _NEGLIGIBLE)
    return np.int64(count)


@tight
def _fill_column(lp: Program, entering: int) -> None:
    basis, table, column = lp.basis, lp.rows.table, lp.basis.column[: lp.size[ROWS]]
    if entering >= lp.size[CORE]:
        for slot in range(len(column)):
            column[slot] = basis.inverse[entering - lp.size[CORE], slot]
        return
    for slot in range(len(column)):
        column[slot] = coefficient(table, row_of(basis.basic[slot]), lp.core, entering) if basis.basic[slot] < 0 else 0
    for place in range(lp.size[TIGHT]):
        times = coefficient(table, basis.tight[place], lp.core, entering)
        if times > 0:
            entries = basis.inverse[place]
            for slot in range(len(column)):
                column[slot] -= times * entries[slot]


@tight
def _dual_ratio_test(lp: Program, direction: float) -> tuple[int, float]:
    """Harris's two passes: the largest pivot among the near ties. A negative reduced cost counts as 0."""
    reduced, gradient = lp.places.reduced[: lp.size[CORE] + lp.size[TIGHT]], lp.places.gradient
    steepest = ordered(1e-20)
    for place in range(len(reduced)):
        slope, cost = direction * gradient[place], reduced[place]
        ratio = ordered(slope / ((cost if cost > 0 else 0.0) + DUAL_TOLERANCE))
        steepest = max(steepest, ratio if slope > _LEAST_PIVOT else 0)
    rate, chosen = unordered(steepest) * (1 - 1e-14), -1
    for place in range(len(reduced)):
        slope = direction * gradient[place]
        is_tied = (slope > _LEAST_PIVOT) & (slope > reduced[place] * rate)
        chosen = max(chosen, _with_place(slope, place) if is_tied else -1)
    if chosen < 0:
        return -1, 0.0
    best = chosen & _PLACE_BITS
    reduced[best] = max(reduced[best], 0.0)
    return best, reduced[best] / (direction * gradient[best])


@tight
def _primal_ratio_test(lp: Program) -> int:
    value, limit = lp.basis.value, BANNED
    for slot in range(lp.size[ROWS]):
        if _blocking_rate(lp, slot) > _LEAST_PIVOT:
            limit = min(limit, (max(value[slot], 0.0) + _PRIMAL_TOLERANCE / 2) / _blocking_rate(lp, slot))
    best, largest = -1, _LEAST_PIVOT
    for slot in range(lp.size[ROWS]):
        if _blocking_rate(lp, slot) > largest and value[slot] <= limit * _blocking_rate(lp, slot):
            best, largest = slot, _blocking_rate(lp, slot)
    return best


@inlined
def _blocking_rate(lp: Program, slot: int) -> float:
    """A banned column that is still basic stands at 0 and may not move either way."""
    return abs(lp.basis.column[slot]) if _is_banned(lp, slot) else -lp.basis.column[slot]


@tight
def _exchange(lp: Program, slot: int, entering: int) -> None:
    reduced, gradient = lp.places
    count = lp.size[CORE] + lp.size[TIGHT]
    step = reduced[entering] / gradient[entering]
    for place in range(count):
        reduced[place] -= step * gradient[place]
    reduced[entering] = 0.0
    if entering >= lp.size[CORE]:
        count -= 1
        reduced[entering] = reduced[count]
    reduced[count] = step  # the dual of the leaving row, if a row leaves
    _update_basis(lp, slot, entering)


@tight
def _update_basis(lp: Program, slot: int, entering: int) -> None:
    """A slack that enters gives up its part of the inverse, and one that leaves gets a part."""
    basis, slots = lp.basis, lp.size[ROWS]
    leaving, place = basis.basic[slot], entering - lp.size[CORE]
    basis.basic[slot] = entering if place < 0 else slack_of(basis.tight[place])
    if place >= 0:
        last = lp.size[TIGHT] = lp.size[TIGHT] - 1
        basis.tight[place] = basis.tight[last]
        for other in range(slots):
            basis.weight[other] -= basis.inverse[place, other] ** 2
            basis.inverse[place, other] = basis.inverse[last, other]
    if leaving < 0:
        basis.tight[lp.size[TIGHT]] = row_of(leaving)
        basis.inverse[lp.size[TIGHT], :slots] = 0.0
        basis.inverse[lp.size[TIGHT], slot] = -1.0
        lp.size[TIGHT] += 1
    lp.size[PIVOTS] += 1
    _eliminate(lp, slot)


@tight
def _eliminate(lp: Program, slot: int) -> None:
    """Four parts of the inverse at a time, in whole vectors. Spare parts and slots fill those up, and do not change."""
    basis, slots, count = lp.basis, lp.size[ROWS], _list_entries(lp, slot)
    width = (slots + LANES - 1) // LANES * LANES
    column, overlap, listed = basis.column[:width], basis.overlap[:width], basis.listed
    scale = -1 / column[slot]
    own_weight = np.float64(basis.basic[slot] < 0)
    for place in listed[:count]:
        own_weight += (basis.inverse[place, slot] * scale) ** 2
    for spare in range(-count % 4):
        listed[count + spare] = lp.size[TIGHT] + spare
        basis.inverse[lp.size[TIGHT] + spare, :width] = 0.0
    column[slots:], overlap[:] = 0.0, 0.0
    for first in range(0, count, 4):
        a, b = basis.inverse[listed[first]], basis.inverse[listed[first + 1]]
        c, d = basis.inverse[listed[first + 2]], basis.inverse[listed[first + 3]]
        of_a, of_b, of_c, of_d = a[slot] * scale, b[slot] * scale, c[slot] * scale, d[slot] * scale
        for other in range(width):
            in_a, in_b, in_c, in_d, entry = a[other], b[other], c[other], d[other], column[other]
            overlap[other] += of_a * in_a + of_b * in_b + of_c * in_c + of_d * in_d
            a[other], b[other] = in_a + of_a * entry, in_b + of_b * entry
            c[other], d[other] = in_c + of_c * entry, in_d + of_d * entry
        a[slot], b[slot], c[slot], d[slot] = of_a, of_b, of_c, of_d
    length = own_weight - (basis.basic[slot] < 0)
    for other in range(slots):
        weight = basis.weight[other] + column[other] * (2 * overlap[other] + column[other] * length)
        basis.weight[other] = weight if weight > _LEAST_WEIGHT else _LEAST_WEIGHT
    basis.weight[slot] = own_weight + 1e-9
    _move(basis.value[:slots], column, slot)


@inlined
def _move(values: Floats, column: Floats, slot: int) -> None:
    """Raise the entering variable until the slot's own is 0, and give it the slot."""
    step = -values[slot] / column[slot]
    for other in range(len(values)):
        values[other] += step * column[other]
    values[slot] = step
