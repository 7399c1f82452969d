"""The bound on the graph of discs, which `bnc` turns to when its own LP leaves a wide gap.

A solution is a tree of transmissions, each the child of the one that first reaches its sender. A flow to every
destination along such parent-child arcs is a far stronger relaxation than set cover, once the vertices at which flows
merge have been split. On broadcasts it is almost exact, and its reduced costs leave the tree a few hundred levels.

    stage.py       the rounds: when to split, how to end, and what to hand back
    graph.py       the vertices, the rules for arcs, and splitting
    flow.py        the LP, and the first-order method that solves it
    pricing.py     the bound that its duals show, in whole numbers; and the arcs that the LP lacks
    splitting.py   which arcs to split
    discount.py    the prices with which the bound rules out levels
    lanes.py       vector arithmetic for the kernels
    team.py        threads

A bound rests only on graph.py and pricing.py. docs/certificates.md has the proofs. Nothing in this file imports numba,
so an instance that has no use for the package compiles none of it.
"""

import numpy as np

from mpmbench.problem import Instance

_FEWEST_NODES = 70  # in a smaller network the search tree is quicker
_MOST_NODES = 1000  # only a radio's few levels leave room for so many
_NEIGHBOURS = 8
_LEAST_CLUSTERING = 0.2  # points in the plane have about 0.55, and a random matrix has 0
_LEVELS_PER_LINK = 0.16  # that the relay test leaves among random points

# A broadcast among 200 random points takes this long, until its bound and solution beat the other methods'.
_SECONDS_AT_200 = 12.0
_LEVELS_AT_200 = _LEVELS_PER_LINK * 200**2
_OVERHEAD = 40  # the work on an arc is that of its destinations and of this many more


def suits(instance: Instance) -> bool:
    """Whether the network has a fitting size, and neighbourhoods that overlap.

    Without those, parents say little about their children, and the bound is weaker than the tree's with its cuts.
    """
    return _FEWEST_NODES <= instance.n <= _MOST_NODES and _clustering(instance) >= _LEAST_CLUSTERING


def seconds_needed(instance: Instance, level_count: int) -> float:
    """About how long it takes to get a good bound. The levels may be counted before the relay test."""
    levels = min(level_count, _LEVELS_PER_LINK * instance.n**2)
    work = (levels / _LEVELS_AT_200) ** 1.5 * (len(instance.destinations) + _OVERHEAD) / (200 + _OVERHEAD)
    return _SECONDS_AT_200 * work


def _clustering(instance: Instance) -> float:
    """How much more often than by chance a neighbour's neighbour is a neighbour. Those are a node's cheapest links."""
    power = np.where(np.eye(instance.n, dtype=bool), np.inf, instance.power)
    limit = np.sort(power, axis=1)[:, :_NEIGHBOURS].max(axis=1, keepdims=True)
    is_neighbour = (power <= limit) & (power < np.inf)
    two_hops = is_neighbour.astype(float) @ is_neighbour
    np.fill_diagonal(two_hops, 0)
    return float(two_hops[is_neighbour].sum() / max(two_hops.sum(), 1) - is_neighbour.mean())
