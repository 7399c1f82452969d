"""Changes to a Program's rows and columns that keep its basis."""

import numpy as np

from mpmbench.algorithms.branch_and_cut.lp.graph import Graph
from mpmbench.algorithms.branch_and_cut.lp.program import (
    BANNED,
    CORE,
    ROWS,
    RUNS,
    TIGHT,
    Program,
    coefficient,
    parts_of,
    place_in,
    row_of,
    run_of,
    scrambled,
    slack_of,
)
from mpmbench.algorithms.branch_and_cut.lp.rows import LIMIT, MOST_DEMAND, copy_row, demand_of
from mpmbench.algorithms.kernels.compiling import compiled, tight
from mpmbench.problem import Bools, Ints

_RESERVE = 64  # rows that cuts leave free for branching


@compiled
def add_rows(lp: Program, tables: Ints, lasting: bool) -> int:
    """Add rows with their slacks in the basis, as far as there is room. Returns how many were added."""
    rows, listed = lp.rows, np.empty(MOST_DEMAND * len(lp.rows.numbers), np.uint32)
    added = min(len(tables), max(0, len(rows.numbers) - lp.size[ROWS] - (0 if lasting else _RESERVE)))
    for index in range(added):
        slot = lp.size[ROWS]
        row = rows.numbers[slot]
        copy_row(tables[index], rows.table[row])
        rows.lasting[row], rows.dual[row] = lasting, 0.0
        _find_steps(lp, row)
        _express_slack(lp, row, slot, listed)
        lp.size[ROWS] += 1
    return added


@tight
def drop_loose_rows(lp: Program, least_slack: float) -> None:
    """Lasting rows stay."""
    basis, numbers = lp.basis, lp.rows.numbers
    for slot in range(lp.size[ROWS] - 1, -1, -1):
        row = row_of(basis.basic[slot])
        if row >= 0 and basis.value[slot] >= least_slack and not lp.rows.lasting[row]:
            last = lp.size[ROWS] = lp.size[ROWS] - 1
            basis.basic[slot] = basis.basic[last]
            basis.value[slot] = basis.value[last]
            basis.weight[slot] = basis.weight[last]
            for place in range(lp.size[TIGHT]):
                basis.inverse[place, slot] = basis.inverse[place, last]
            for place in range(last):
                if numbers[place] == row:
                    numbers[place], numbers[last] = numbers[last], row


@compiled
def set_core(lp: Program, graph: Graph, live: Bools, keys: Ints, shake: float) -> None:
    """Work on these columns, which are in rising order and include the basic ones.

    Each cost is lowered by up to the share `shake`, to break ties.
    """
    core, basic = lp.core, lp.basis.basic
    for slot in range(lp.size[ROWS]):
        if basic[slot] >= 0:
            basic[slot] = place_in(keys, core.key[basic[slot]])
    for column, key in enumerate(keys):
        node, parent, rank = parts_of(key)
        level = graph.first[node] + rank
        core.key[column] = key
        core.node[column], core.parent[column], core.rank[column] = node, parent, rank
        core.gate[column] = graph.reach[node, parent]
        core.cost[column] = graph.cost[level] * (1 - shake * scrambled(key))
        core.banned[column] = not live[level]
    lp.size[CORE] = len(keys)
    _find_runs(lp)
    for row in lp.rows.numbers[: lp.size[ROWS]]:
        _find_steps(lp, row)


@tight
def ban_dead(lp: Program, graph: Graph, live: Bools) -> None:
    """Hold the columns at 0 whose level is not live."""
    core = lp.core
    for column in range(lp.size[CORE]):
        if not live[graph.first[core.node[column]] + core.rank[column]]:
            core.banned[column] = True
            lp.places.reduced[column] = BANNED


@tight
def _find_runs(lp: Program) -> None:
    core, runs, columns = lp.core, lp.runs, lp.size[CORE]
    count = filled = 0
    runs.top_rank[:], runs.of_node[:] = -1, 0
    for column in range(columns):
        runs.top_rank[core.node[column]] = max(runs.top_rank[core.node[column]], core.rank[column])
        if column and run_of(core.key[column - 1]) == run_of(core.key[column]):
            core.followers[column - count] = column
        else:
            runs.begin[count], runs.offset[count] = column, filled
            count += 1
            runs.of_node[core.node[column] + 1] = count
        while filled <= runs.offset[count - 1] + core.rank[column]:
            runs.at_or_above[filled] = column
            filled += 1
        if column + 1 == columns or run_of(core.key[column + 1]) != run_of(core.key[column]):
            runs.at_or_above[filled] = column + 1
            filled += 1
    runs.begin[count], runs.offset[count] = columns, filled
    lp.size[RUNS] = count
    for node in range(len(runs.top_rank)):
        runs.of_node[node + 1] = max(runs.of_node[node + 1], runs.of_node[node])


@tight
def _find_steps(lp: Program, row: int) -> None:
    core, runs, table, steps = lp.core, lp.runs, lp.rows.table[row], lp.rows.steps[row]
    count = np.uint32(0)
    for layer in range(demand_of(table)):
        nodes = np.uint64(0)
        for node in range(len(runs.top_rank)):
            runs.met[nodes] = node
            nodes += np.uint64(table[node, layer] <= runs.top_rank[node])
        for node in runs.met[:nodes]:
            for run in range(runs.of_node[node], runs.of_node[node + np.uint32(1)]):
                head, after = runs.begin[run], run + np.uint32(1)
                entry = min(runs.offset[run] + table[node, layer], runs.offset[after] - 1)
                steps[count] = step = runs.at_or_above[np.uint32(entry)]
                is_heard = core.gate[head] < table[core.parent[head], LIMIT + layer]
                count += np.uint32((step < runs.begin[after]) & is_heard)
    lp.rows.step_count[row] = count


@tight
def _express_slack(lp: Program, row: int, slot: int, listed: np.ndarray) -> None:
    """The new row's slack in terms of the basis."""
    basis, count = lp.basis, 0
    value = -float(demand_of(lp.rows.table[row]))
    for other in range(slot):
        if basis.basic[other] >= 0:
            times = coefficient(lp.rows.table, row, lp.core, basis.basic[other])
            for repeat in range(MOST_DEMAND):
                listed[count + repeat] = other
            value += times * basis.value[other]
            count += times
    weight = 1.0
    for place in range(lp.size[TIGHT]):
        entry, entries = 0.0, basis.inverse[place]
        for index in range(count):
            entry += entries[listed[index]]
        entries[slot] = entry
        weight += entry * entry
    basis.basic[slot] = slack_of(row)
    basis.value[slot] = value
    basis.weight[slot] = weight
