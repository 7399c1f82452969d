"""Dynamic programming over subsets of the destinations."""

from typing import TYPE_CHECKING

import numpy as np

from mpmbench.algorithms.local_search import LocalSearch
from mpmbench.algorithms.tools.incumbent import Incumbent
from mpmbench.hooks import Algorithm, Context, Skip
from mpmbench.problem import Instance, Solution

if TYPE_CHECKING:
    from mpmbench.algorithms.dynamic.subsets import Links

MOST_DESTINATIONS = 22
_MERGES_PER_SECOND = 2e9
_LINKS_PER_SECOND = 1e8


def dp(instance: Instance, context: Context, *, megabytes: int = 4000) -> Solution:
    """Dreyfus-Wagner on the layered graph: exact without an LP, for few destinations.

    With m destinations and L links that a cheaper solution could use, it takes O(3^m L) time and O(2^m L) memory. It
    declines an instance whose tables would not fit in `megabytes`, or whose work would clearly outlast the limit.
    """
    m = len(instance.destinations)
    if m > MOST_DESTINATIONS:
        raise Skip(f"{m} destinations make 2^{m} subsets; dp takes {MOST_DESTINATIONS} at most")
    incumbent = Incumbent(instance, context, rounding=True)
    solve_by_subsets(incumbent, seconds=2 * context.time_left(), megabytes=megabytes)
    return incumbent.solution()


def solve_by_subsets(incumbent: Incumbent, seconds: float, megabytes: int) -> None:
    """Raises Skip if the estimated time or memory is more than is given."""
    from mpmbench.algorithms.dynamic import subsets

    instance, m = incumbent.instance, len(incumbent.instance.destinations)
    if m > 6:
        LocalSearch(incumbent).run(moves=min(2**m, 20_000), spare_seconds=0.8 * incumbent.context.time_left())
    if incumbent.proven:
        return incumbent.raise_bound(0.0)
    links = subsets.useful_links(instance.power, instance.source, instance.destinations, incumbent.cost)
    _check_effort(links, m, seconds, megabytes)
    tables = subsets.Tables(np.empty((2**m, instance.n)), np.empty((2**m, len(links.power))))
    done, bound = 1, 0.0
    while done < 2**m and incumbent.context.time_left():
        done = subsets.fill(links, instance.destinations, tables, done)
        bound = max(bound, tables.alone[done - 1, instance.source])
    if done == 2**m and bound < incumbent.cost:
        incumbent.offer(subsets.traced_back(links, instance.destinations, tables, instance.source))
    incumbent.counts.update(links=len(links.power), subsets=done - 1)
    incumbent.raise_bound(bound)


def _check_effort(links: "Links", m: int, seconds: float, megabytes: int) -> None:
    size = len(links.power) + len(links.begin)
    if (needed := 8 * 2**m * size / 2**20) > megabytes:
        raise Skip(
            f"the tables for {m} destinations and {size:,} links need {needed:,.0f} MB, above megabytes={megabytes}"
        )
    if (needed := size * (3**m / 2 / _MERGES_PER_SECOND + 2**m / _LINKS_PER_SECOND)) > seconds:
        raise Skip(f"{m} destinations and {size:,} links would take about {needed:,.1f} s")


ALGORITHMS = [Algorithm("dp", dp, warm_up=True)]
