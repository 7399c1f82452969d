"""Local search: `ils`, and the searchers that the exact methods borrow."""

import math
from typing import TYPE_CHECKING

from mpmbench.algorithms.incumbent import Incumbent
from mpmbench.hooks import Algorithm, Context
from mpmbench.problem import Instance, Solution

if TYPE_CHECKING:
    from mpmbench.algorithms.search.regions import RegionSearch
    from mpmbench.algorithms.search.whole import WholeSearch


def ils(instance: Instance, context: Context, *, iterations: int | None = None) -> Solution:
    """Iterated local search: ruin and recreate with annealing, kicked by large transmissions.

    It runs to the time limit, or for `iterations` moves; then the same seed gives the same result on any machine.
    Above 256 nodes it improves one region at a time.
    """
    incumbent = Incumbent(instance, context)
    search_for(incumbent, moves=math.inf if iterations is None else iterations)
    return incumbent.solution()


def search_for(incumbent: Incumbent, *, moves: float = math.inf, spare_seconds: float = 0.0) -> None:
    """Improve the incumbent until the moves are used up or only `spare_seconds` are left."""
    if len(incumbent.instance.destinations) > 1 and incumbent.context.time_left() > spare_seconds:
        search = searcher(incumbent)
        while incumbent.counts["moves"] < moves and incumbent.context.time_left() > spare_seconds and incumbent.cost:
            search.step()


def searcher(incumbent: Incumbent) -> "WholeSearch | RegionSearch":
    from mpmbench.algorithms.search.bitsets import CAPACITY
    from mpmbench.algorithms.search.regions import RegionSearch
    from mpmbench.algorithms.search.whole import WholeSearch

    return WholeSearch(incumbent) if incumbent.instance.n <= CAPACITY else RegionSearch(incumbent)


ALGORITHMS = [Algorithm("ils", ils, warm_up=True)]
