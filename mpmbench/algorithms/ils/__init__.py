"""`ils`: the local search, together with exact merges of what it finds."""

import math

from mpmbench.algorithms.local_search import LocalSearch
from mpmbench.algorithms.tools.incumbent import Incumbent
from mpmbench.hooks import Algorithm, Context
from mpmbench.problem import Instance, Solution


def ils(instance: Instance, context: Context, *, iterations: int | None = None) -> Solution:
    """Iterated local search: ruin and recreate with annealing, kicked by large transmissions.

    It runs to the time limit, or for `iterations` moves; then the same seed gives the same result on any machine.
    Above 256 nodes it improves one region at a time, and below that it merges good solutions exactly. Where many links
    cost the same, a search by weights takes over.
    """
    incumbent = Incumbent(instance, context)
    merging_search(incumbent).run(moves=math.inf if iterations is None else iterations)
    return incumbent.solution()


def merging_search(incumbent: Incumbent) -> LocalSearch:
    from mpmbench.algorithms.ils.merging import MergingSearch

    return LocalSearch(incumbent, merging=MergingSearch)


ALGORITHMS = [Algorithm("ils", ils, warm_up=True)]
