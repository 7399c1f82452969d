"""`dp`: dynamic programming over subsets of the destinations. `subsets` has the recurrence."""

from typing import TYPE_CHECKING

import numpy as np

from mpmbench.algorithms.local_search import LocalSearch
from mpmbench.algorithms.tools.incumbent import Incumbent
from mpmbench.hooks import Algorithm, Context, Skip
from mpmbench.hooks.calling import memory_left
from mpmbench.problem import Instance, Solution

if TYPE_CHECKING:
    from mpmbench.algorithms.dynamic.subsets import Links

MOST_DESTINATIONS = 22
_ADDITIONS_PER_SECOND = 2e9  # in trying the splits
_ENTRIES_PER_SECOND = 1e8  # of the tables, in all other work
_FEW_DESTINATIONS = 6  # with no more, the tables are too small to be worth a local search first
_SEARCH_SHARE = 0.2  # of the time left, at most
_MOST_SEARCH_MOVES = 20_000


def dp(instance: Instance, context: Context, *, megabytes: int = 4000) -> Solution:
    """Dreyfus-Wagner on the layered graph: exact without an LP, for few destinations.

    With m destinations and L links that a cheaper solution could use, it takes O(3^m L) time and O(2^m L) memory. It
    declines an instance whose tables would not fit in `megabytes` or the memory limit, or whose work would clearly
    outlast the time limit.
    """
    m = len(instance.destinations)
    if m > MOST_DESTINATIONS:
        raise Skip(f"{m} destinations make 2^{m} subsets; dp takes {MOST_DESTINATIONS} at most")
    incumbent = Incumbent(instance, context, rounding=True)
    solve_by_subsets(incumbent, seconds=2 * context.time_left(), megabytes=megabytes)
    return incumbent.solution()


def solve_by_subsets(incumbent: Incumbent, seconds: float, megabytes: int) -> None:
    """Prove or improve the incumbent. Raises Skip if the estimated time or memory is more than is given.

    If the time limit comes first, the dearest subset that ended a slice of the work gives a lower bound.
    """
    from mpmbench.algorithms.dynamic.subsets import Tables, fill, optimal_powers, useful_links

    instance, context = incumbent.instance, incumbent.context
    m = len(instance.destinations)
    subsets = 2**m
    if m > _FEW_DESTINATIONS:  # the cheaper the incumbent, the fewer links are useful
        LocalSearch(incumbent).run(moves=min(subsets, _MOST_SEARCH_MOVES), share=_SEARCH_SHARE)
    if incumbent.proven:
        incumbent.raise_bound(0.0)  # a solution of cost 0 is proven without a bound, but has to report one
        return

    links = useful_links(instance.power, instance.source, instance.destinations, incumbent.cost)
    _check_effort(links, m, seconds, megabytes, memory_left(context))
    tables = Tables(from_node=np.empty((subsets, instance.n)), from_link=np.empty((subsets, len(links.power))))
    next_subset, bound = 1, 0.0
    while next_subset < subsets and context.time_left():
        next_subset = fill(links, instance.destinations, tables, next_subset)
        bound = max(bound, tables.from_node[next_subset - 1, instance.source])
    if next_subset == subsets and bound < incumbent.cost:
        incumbent.offer(optimal_powers(links, instance.destinations, tables, instance.source))
    incumbent.counts.update(links=len(links.power), subsets=next_subset - 1)
    incumbent.raise_bound(bound)


def _check_effort(links: "Links", m: int, seconds: float, megabytes: int, bytes_left: float) -> None:
    """Each of the 2^m subsets has a row of floats, and each of the 3^m / 2 splits adds two rows."""
    size = len(links.power) + len(links.begin)
    table_megabytes = 8 * 2**m * size / 2**20
    need = f"the tables for {m} destinations and {size:,} links need {table_megabytes:,.0f} MB"
    if table_megabytes > megabytes:
        raise Skip(f"{need}, above megabytes={megabytes}")
    if table_megabytes * 2**20 > bytes_left:
        raise Skip(f"{need}, more than the memory limit leaves")
    estimate = size * (3**m / 2 / _ADDITIONS_PER_SECOND + 2**m / _ENTRIES_PER_SECOND)
    if estimate > seconds:
        raise Skip(f"{m} destinations and {size:,} links would take about {estimate:,.1f} s")


ALGORITHMS = [Algorithm("dp", dp, warm_up=True)]
