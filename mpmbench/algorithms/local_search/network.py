"""A small instance laid out for search. A solution is `reach`: how many of its nearest nodes each node covers."""

from typing import Any, NamedTuple

import numpy as np

from mpmbench.algorithms.kernels.compiling import compiled, inlined, tight
from mpmbench.algorithms.local_search.bitsets import NOBODY, NodeSet, common, is_empty, minus, pop, single, union
from mpmbench.problem import Floats, Ints


class Network(NamedTuple):
    """Covering k nodes, i reaches nearest[i, :k] at price[i, k]. `rank` gives counts that split no tie."""

    source: int
    wanted: NodeSet
    nearest: Ints
    rank: Ints
    """rank[i, j] is the least reach at which i covers j; rank[i, i] is what i covers for free."""
    price: Floats
    links: Ints
    """The greatest reach of each node."""
    cover: Any

    def reach_of(self, powers: Floats) -> Ints:
        return np.minimum(np.count_nonzero(self.price[:, 1:] <= powers[:, None], axis=1), self.links)

    def powers_of(self, reach: Ints) -> Floats:
        return self.price[np.arange(len(reach)), reach]


def network(power: Floats, source: int, destinations: Ints, ceiling: float) -> Network:
    """Links above `ceiling` are left out."""
    n = len(power)
    nearest = np.argsort(power, axis=1, kind="stable")
    price = np.zeros((n, n + 1))
    price[:, 1:] = np.minimum(np.take_along_axis(power, nearest, axis=1), 2 * ceiling + 1)
    words = np.packbits(np.isin(np.arange(256), destinations), bitorder="little").view("<u8")
    rank, cover = _tables(nearest, price)
    return Network(source, tuple(words), nearest, rank, price, np.count_nonzero(power <= ceiling, axis=1), cover)


@inlined
def covered(net: Network, node: int, reach: int) -> NodeSet:
    cover = net.cover
    return cover[node, reach, 0], cover[node, reach, 1], cover[node, reach, 2], cover[node, reach, 3]


@tight
def flood(net: Network, reach: Ints, senders: NodeSet, reached: NodeSet, done: NodeSet) -> NodeSet:
    """All that hear the message once `reached` have it. The senders in `done` have been heard already."""
    while True:
        waiting = minus(common(reached, senders), done)
        if is_empty(waiting):
            return reached
        done = union(done, waiting)
        while not is_empty(waiting):
            node, waiting = pop(waiting)
            reached = union(reached, covered(net, node, reach[node]))


@tight
def senders_of(reach: Ints) -> NodeSet:
    """The nodes that cover more than themselves."""
    senders = NOBODY
    for node in range(len(reach)):
        if reach[node] > 1:
            senders = union(senders, single(node))
    return senders


@tight
def cost_of(net: Network, reach: Ints) -> float:
    cost = 0.0
    for node in range(len(reach)):
        cost += net.price[node, reach[node]]
    return cost


@compiled
def _tables(nearest: Ints, price: Floats) -> tuple[Ints, Any]:
    n = len(nearest)
    rank, cover = np.empty((n, n), dtype=np.int64), np.zeros((n, n + 1, 4), dtype=np.uint64)
    for node in range(n):
        for count in range(1, n + 1):
            added = single(nearest[node, count - 1])
            for word in range(4):
                cover[node, count, word] = cover[node, count - 1, word] | added[word]
        whole = n
        for count in range(n, 0, -1):
            whole = whole if price[node, count] == price[node, whole] else count
            rank[node, nearest[node, count - 1]] = whole
    return rank, cover
