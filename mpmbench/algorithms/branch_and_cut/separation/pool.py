"""Rows that were found before. To look through them costs far less than to find them again."""

from typing import NamedTuple

import numpy as np

from mpmbench.algorithms.branch_and_cut.lp.graph import Graph
from mpmbench.algorithms.branch_and_cut.lp.program import parts_of
from mpmbench.algorithms.branch_and_cut.lp.rows import (
    LIMIT,
    MOST_DEMAND,
    blank_rows,
    copy_row,
    demand_of,
    holds_everywhere,
)
from mpmbench.algorithms.kernels.compiling import compiled, inlined, tight
from mpmbench.problem import Floats, Ints

_ENTRIES_PER_NODE = 40  # a larger pool has more hits and a slower sweep
_MOST_ENTRIES = 4100
_MOST_VIOLATED = 40  # in a round: more rows make slower pivots, and fewer make more rounds
_NEARLY_TIGHT = 0.1  # the slack of a row that may go into a zero-half cut


class Pool(NamedTuple):
    """By entry."""

    table: Ints
    across: Ints
    """The same cells with the entry as the last index, so that a column meets all rows in one sweep."""
    fingerprint: Ints
    used: Ints
    """When the row was last of use, by `clock`; 0 for an empty entry."""
    clock: Ints


def empty_pool(n: int) -> Pool:
    lines, size = (n + 1, 2 * MOST_DEMAND), min(_ENTRIES_PER_NODE * n, _MOST_ENTRIES)
    size += 32 - size % 64  # a stride that spreads `across` over the cache
    fingerprint, used = np.zeros((2, size), np.int64)
    table, across = np.empty((size, *lines), np.int16), np.empty((*lines, size), np.int16)
    return Pool(table, across, fingerprint, used, np.ones(1, np.int64))


@compiled
def remember(pool: Pool, rows: Ints, destinations: Ints) -> Ints:
    """Pool the rows that hold everywhere, in the entries that have been idle longest. Returns all, less repeats."""
    pool.clock[0] += 1
    count = 0
    for row in rows:
        if holds_everywhere(row, destinations):
            entry = _entry_for(pool, row)
            if pool.used[entry] == pool.clock[0]:
                continue
            pool.used[entry] = pool.clock[0]
        copy_row(row, rows[count])
        count += 1
    return rows[:count]


@compiled
def look_through(pool: Pool, graph: Graph, keys: Ints, x: Floats, violation: float) -> tuple[Ints, Ints]:
    """The rows that a point violates most, each by more than `violation`; and the entries that are nearly tight."""
    slack = np.empty(_filled(pool), np.float32)
    _sweep(pool, graph, keys, x, slack)
    violated, near = np.empty(len(slack), np.int64), np.empty(len(slack), np.int64)
    left = nearly = 0
    for entry in range(len(slack)):
        violated[left], near[nearly] = entry, entry
        left += slack[entry] < -violation
        nearly += abs(slack[entry]) < _NEARLY_TIGHT
    rows = blank_rows(min(left, _MOST_VIOLATED), len(graph.reach))
    for row in rows:
        worst = 0
        for place in range(left):
            worst = place if slack[violated[place]] < slack[violated[worst]] else worst
        copy_row(pool.table[violated[worst]], row)
        pool.used[violated[worst]] = pool.clock[0]
        left -= 1
        violated[worst] = violated[left]
    return rows, near[:nearly]


@inlined
def _filled(pool: Pool) -> int:
    """Entries are taken in order."""
    count = 0
    for used in pool.used:
        count += used > 0
    return count


@tight
def _sweep(pool: Pool, graph: Graph, keys: Ints, x: Floats, slack: np.ndarray) -> None:
    demands = pool.across[len(graph.reach), 0]
    for entry in range(len(slack)):
        slack[entry] = -demands[entry]
    for place in range(len(keys)):
        node, parent, rank = parts_of(keys[place])
        thresholds, limits = pool.across[node], pool.across[parent]
        level, gate, value = np.int16(rank), graph.reach[node, parent], np.float32(x[place])
        for entry in range(len(slack)):
            count = np.int16(0)
            for layer in range(MOST_DEMAND):
                count = np.int16(
                    count + np.int16((thresholds[layer, entry] <= level) & (gate < limits[LIMIT + layer, entry]))
                )
            slack[entry] += value * np.float32(count)


@tight
def _entry_for(pool: Pool, row: Ints) -> int:
    """Two rows with one fingerprint count as one, which can lose a row but not make a false one."""
    fingerprint = np.int64(demand_of(row))
    for node in range(len(row) - 1):
        line = 0
        for cell in range(row.shape[1]):
            line = line * 8191 + row[node, cell]
        fingerprint = fingerprint * 1_000_003 + line
    entry, idlest = -1, np.iinfo(np.int64).max  # the time of use, with the entry as its last digit
    for other in range(len(pool.used)):
        entry = max(entry, other if pool.fingerprint[other] == fingerprint else -1)
        idlest = min(idlest, pool.used[other] * len(pool.used) + other)
    if entry < 0:
        entry = idlest % len(pool.used)
        if pool.used[entry] < pool.clock[0]:
            pool.fingerprint[entry] = fingerprint
            for node in range(len(row)):
                for cell in range(row.shape[1]):
                    pool.table[entry, node, cell] = pool.across[node, cell, entry] = row[node, cell]
    return entry
