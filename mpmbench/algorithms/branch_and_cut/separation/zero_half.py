"""Zero-half cuts from three rows.

If three demands add up to an odd number, half the sum of the rows may be rounded up on both sides, since columns are
integral. This cuts off the LP's favourite trick: a ring of senders at half power, each of which serves both ways round.
A cut can be one of the three rows of a later cut, which takes care of longer rings.

Call a level odd in some rows if its coefficients in them add up to an odd number. The cut is violated by
(1 - excess) / 2, where

    excess = the slacks of the three rows + the x of the levels that are odd in them

A local search lowers the excess by replacing one row at a time.

The first-order bound has a search of its own, on sparse sets. These dense rows would not suit its size.
"""

from typing import NamedTuple

import numpy as np

from mpmbench.algorithms.branch_and_cut.lp.program import parts_of
from mpmbench.algorithms.branch_and_cut.lp.rows import LIMIT, MOST_DEMAND, blank_rows, demand_of
from mpmbench.algorithms.kernels.compiling import kernel, trailing_zeros
from mpmbench.problem import Floats, Ints

_ONE = np.uint64(1)
_STARTS = 200  # of the local search
_REPLACEMENTS = 4  # in each
_LEAST_IMPROVEMENT = 1e-6
_MOST_CUTS = 40
_LEAST_VIOLATION = 0.15  # less gives a smaller tree of slower nodes
_PARTNER_TRIES = 20
_LEAST_APART = 0.7  # two rows of a ring differ in one unit of x, and share half a unit
_LEAST_SHARED = 0.25
_MOST_ROWS = 4096  # among which cuts are sought
_UNFIT = 9.0  # an excess that no cut has


class CandidateRows(NamedTuple):
    """The rows from which triples are made, by candidate. No two have the same demand and odd levels.

    A level is known here by its index in the point.
    """

    origin: Ints
    """Its index among the tables."""
    demand: np.ndarray
    slack: Floats
    own_excess: np.ndarray
    """The excess of the row by itself."""
    odd: np.ndarray
    """The levels that are odd in it, as bits in words of 64."""
    relief: np.ndarray
    """relief[level, row] is what the excess falls by when the level is odd so far and the row joins: 2 x or 0."""


@kernel
def zero_half_cuts(tables: Ints, among: Ints, keys: Ints, x: Floats, seed: int) -> tuple[Ints, Ints]:
    """Violated cuts from the rows tables[among], the most violated first; and for each the indices of its three rows.

    Each cut has at least two rows that no earlier one has. The point is given by level: parents play no part in the
    search, and can only add to a cut's violation.
    """
    np.random.seed(seed)
    rows = _candidate_rows(tables, among, keys, x)
    count = len(rows.origin)
    starts = min(_STARTS, count)
    triples, excess = np.empty((starts, 3), np.int64), np.empty(starts)
    added_excess = np.empty(count, np.float32)
    for start in range(starts):
        first_row = start if starts == count else np.random.randint(count)
        excess[start] = _search_triple(rows, x, first_row, triples[start], added_excess)

    cuts, origins = blank_rows(_MOST_CUTS, tables.shape[1] - 1), np.empty((_MOST_CUTS, 3), np.int64)
    scratch = np.empty((2 * MOST_DEMAND, 2 * tables.shape[1]), np.int16)
    is_used = np.zeros(count, np.bool_)
    found = 0
    while found < _MOST_CUTS and count:
        best = 0
        for start in range(starts):
            best = start if excess[start] < excess[best] else best
        if excess[best] >= 1 - 2 * _LEAST_VIOLATION:
            break
        excess[best] = _UNFIT
        a, b, c = triples[best]
        if int(is_used[a]) + int(is_used[b]) + int(is_used[c]) < 2:
            is_used[a] = is_used[b] = is_used[c] = True
            halve(tables[rows.origin[a]], tables[rows.origin[b]], tables[rows.origin[c]], cuts[found], scratch)
            origins[found, 0], origins[found, 1], origins[found, 2] = rows.origin[a], rows.origin[b], rows.origin[c]
            found += 1
    return cuts[:found], origins[:found]


@kernel(allocates=False, fastmath=True)
def halve(a: Ints, b: Ints, c: Ints, cut: Ints, scratch: Ints) -> None:
    """Write into `cut` a row whose coefficients are at least half the sum of those of three rows, rounded up.

    A column that counts k times in them is at or above the k-th lowest threshold of its node, and below the k-th
    highest limit of its parent. So the cut takes the first of each, the third, and so on.
    """
    n = len(cut) - 1
    total = demand_of(a) + demand_of(b) + demand_of(c)
    demand = (total + 1) // 2
    cut[n, 0] = demand
    count = 0
    for row in (a, b, c):  # each layer becomes a line: its thresholds, then its limits negated, so that one sort does
        for layer in range(demand_of(row)):
            for node in range(n):
                scratch[count, node] = row[node, layer]
                scratch[count, n + node] = -row[node, LIMIT + layer]
            count += 1
    for end in range(total - 1, 0, -1):  # a bubble sort of the lines, for all nodes at once
        for line in range(end):
            lower, upper = scratch[line], scratch[line + 1]
            for cell in range(2 * n):
                lower[cell], upper[cell] = min(lower[cell], upper[cell]), max(lower[cell], upper[cell])
    for layer in range(demand):
        for node in range(n):
            cut[node, layer] = scratch[2 * layer, node]
            cut[node, LIMIT + layer] = -scratch[2 * layer, n + node]


@kernel(allocates=False, fastmath=True, internal=True)
def _search_triple(rows: CandidateRows, x: Floats, start: int, triple: Ints, added_excess: np.ndarray) -> float:
    """Find the best third row for a pair, drop the oldest of the three, and repeat while that helps.

    Fills in the best triple, and returns its excess.
    """
    one, other = start, _random_partner(rows, x, start)
    least = _UNFIT
    for _ in range(_REPLACEMENTS):
        pair_excess = _fill_added_excess(rows, x, one, other, added_excess)
        third = _rough_argmin(added_excess)
        if pair_excess + added_excess[third] > least - _LEAST_IMPROVEMENT:
            break
        triple[0], triple[1], triple[2] = one, other, third
        least = pair_excess + added_excess[third]
        one, other = other, third
    return least


@kernel(allocates=False, inline="llvm")
def _rough_argmin(values: np.ndarray) -> int:
    """To 12 binary places. With the index in the low bits of an integer this is a plain minimum, which vectorises."""
    least = np.int32(2**31 - 1)
    for index in range(len(values)):
        fixed_point = np.int32(values[index] * np.float32(2**12))
        least = min(least, np.int32(fixed_point * _MOST_ROWS + index))
    return int(least % _MOST_ROWS)


@kernel(allocates=False, fastmath=True, internal=True)
def _random_partner(rows: CandidateRows, x: Floats, row: int) -> int:
    """A random row that shares some of its odd levels with this one, but not all; any, if a few tries find none."""
    for _ in range(_PARTNER_TRIES):
        other = np.random.randint(len(rows.origin))
        shared = 0.0
        for word in range(rows.odd.shape[1]):
            bits = rows.odd[row, word] & rows.odd[other, word]
            while bits:
                shared += x[64 * word + trailing_zeros(bits)]
                bits &= bits - _ONE
        pair_excess = rows.own_excess[row] + rows.own_excess[other] - 2 * shared
        if pair_excess > _LEAST_APART and shared > _LEAST_SHARED:
            break
    return other


@kernel(allocates=False, fastmath=True, internal=True)
def _fill_added_excess(rows: CandidateRows, x: Floats, one: int, other: int, added_excess: np.ndarray) -> float:
    """Return the excess of two rows, and fill in what each third row would add to it."""
    demand = rows.demand[one] + rows.demand[other]
    excess = rows.slack[one] + rows.slack[other]
    for row in range(len(added_excess)):
        total = np.int32(demand + rows.demand[row])
        makes_a_cut = (total & 1 == 1) & (total < 2 * MOST_DEMAND)
        added_excess[row] = rows.own_excess[row] if makes_a_cut else np.float32(2 * _UNFIT)
    for word in range(rows.odd.shape[1]):
        bits = rows.odd[one, word] ^ rows.odd[other, word]
        while bits:
            level = 64 * word + trailing_zeros(bits)
            bits &= bits - _ONE
            excess += x[level]
            relief = rows.relief[level]
            for row in range(len(added_excess)):
                added_excess[row] -= relief[row]
    added_excess[one] = added_excess[other] = _UNFIT
    return excess


@kernel(internal=True)
def _candidate_rows(tables: Ints, among: Ints, keys: Ints, x: Floats) -> CandidateRows:
    """Only `origin` is cut to the number of candidates, so that the other arrays stay contiguous."""
    size = len(among)
    rows = CandidateRows(
        origin=np.empty(size, np.int64),
        demand=np.empty(size, np.int32),
        slack=np.empty(size),
        own_excess=np.empty(size, np.float32),
        odd=np.zeros((size, len(keys) // 64 + 1), np.uint64),
        relief=np.zeros((len(keys), size), np.float32),
    )
    count = 0
    for index in among:
        if _describe_if_new(rows, count, tables[index], keys, x):
            rows.origin[count] = index
            count += 1
    return CandidateRows(rows.origin[:count], rows.demand, rows.slack, rows.own_excess, rows.odd, rows.relief)


@kernel(allocates=False, fastmath=True, internal=True)
def _describe_if_new(rows: CandidateRows, candidate: int, table: Ints, keys: Ints, x: Floats) -> bool:
    """Fill in a candidate from a row's table. Returns False if an earlier one has the same demand and odd levels."""
    odd = rows.odd[candidate]
    odd[:] = 0
    value, odd_value = 0.0, 0.0
    for level in range(len(keys)):
        node, _, rank = parts_of(keys[level])
        times = 0
        for layer in range(MOST_DEMAND):
            times += table[np.uint32(node), layer] <= rank
        value += times * x[level]
        odd_value += (times & 1) * x[level]
        odd[level >> 6] |= np.uint64(times & 1) << np.uint64(level & 63)
    rows.demand[candidate] = demand_of(table)
    rows.slack[candidate] = value - demand_of(table)
    rows.own_excess[candidate] = rows.slack[candidate] + odd_value
    for earlier in range(candidate):
        word = 0
        while word < len(odd) and rows.odd[earlier, word] == odd[word]:
            word += 1
        if word == len(odd) and rows.demand[earlier] == rows.demand[candidate]:
            return False
    for word in range(len(odd)):
        bits = odd[word]
        while bits:
            level = 64 * word + trailing_zeros(bits)
            bits &= bits - _ONE
            rows.relief[level, candidate] = 2 * x[level]
    return True
