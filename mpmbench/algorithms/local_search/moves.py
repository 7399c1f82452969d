"""Ways to damage a solution. Each returns the node it raised, which the repair must reach and keep, or -1."""

import numpy as np

from mpmbench.algorithms.kernels.compiling import tight
from mpmbench.algorithms.local_search.network import Network
from mpmbench.problem import Floats, Ints

_SHUNNED = 3.0  # the weight of a node that was just lowered, so that the repair looks elsewhere


@tight
def small_move(net: Network, reach: Ints, weight: Floats) -> int:
    """Silence a few senders, lower one, hand one over, or raise a sender or a node near it.

    The shares of the moves and their ranges are tuned on random broadcasts; none is critical.
    """
    draw = np.random.random()
    if draw < 0.2:
        return _silence_around(net, reach, weight)
    if draw < 0.4:
        return _lower_one(net, reach, weight)
    if draw < 0.5:
        return _hand_over(net, reach, _random_sender(net, reach, True), 8)
    node = _random_sender(net, reach, False)
    node = node if draw < 0.65 else net.nearest[node, _skewed(len(reach))]
    return _raise(net, reach, node, reach[node] + 1 + _skewed(12), draw > 0.85)


@tight
def large_move(net: Network, reach: Ints, weight: Floats) -> int:
    """Create, move or remove a large transmission."""
    n, draw = len(reach), np.random.random()
    if draw < 0.25:
        return _hand_over(net, reach, _random_sender(net, reach, True), 24)
    if draw < 0.35:
        node = _random_sender(net, reach, True)
        reach[node], weight[node] = net.rank[node, node], _SHUNNED
        return -1
    node = np.random.randint(n)
    count = 1 + int(net.links[node] * np.random.random() ** 1.5)
    for other in range(n):  # a rival whose centre is outside may still cover much the same nodes
        if 4 * reach[other] > count and net.rank[other, node] <= 2 * reach[other] and np.random.random() < 0.7:
            reach[other] = net.rank[other, other]
    return _raise(net, reach, node, count, True)


@tight
def _silence_around(net: Network, reach: Ints, weight: Floats) -> int:
    centre, count = _random_sender(net, reach, False), 1 + _skewed(7)
    weight[centre] = _SHUNNED
    for node in net.nearest[centre]:
        if count and net.rank[node, node] < reach[node] <= reach[centre] + 12:
            reach[node], count = net.rank[node, node], count - 1
    return -1


@tight
def _lower_one(net: Network, reach: Ints, weight: Floats) -> int:
    node = _random_sender(net, reach, np.random.random() < 0.3)
    for _ in range(1 + _skewed(6)):
        farthest = net.price[node, reach[node]]
        while farthest > 0 and net.price[node, reach[node]] == farthest:
            reach[node] -= 1
    weight[node] = _SHUNNED
    return -1


@tight
def _hand_over(net: Network, reach: Ints, node: int, within: int) -> int:
    """A near neighbour transmits in the node's place, about as far."""
    heir = net.nearest[node, min(1 + _skewed(within), len(reach) - 1)]
    count = int(reach[node] * (0.8 + 0.4 * np.random.random()) + 2 * np.random.random())
    reach[node] = net.rank[node, node]
    return _raise(net, reach, heir, count, False)


@tight
def _raise(net: Network, reach: Ints, node: int, count: int, silencing: bool) -> int:
    count = max(1, min(count, net.links[node]))
    if silencing:
        for other in net.nearest[node, :count]:
            if reach[other] <= count:
                reach[other] = net.rank[other, other]
    reach[node] = max(reach[node], net.rank[node, net.nearest[node, count - 1]])
    return node


@tight
def _random_sender(net: Network, reach: Ints, by_power: bool) -> int:
    total = 0.0
    for node in range(len(reach)):
        price = net.price[node, reach[node]]
        total += price if by_power or price == 0 else 1.0
    total *= np.random.random()
    for node in range(len(reach)):
        price = net.price[node, reach[node]]
        total -= price if by_power or price == 0 else 1.0
        if total < 0:
            return node
    return net.source


@tight
def _skewed(bound: int) -> int:
    """From 0 to bound - 1, with a uniform logarithm."""
    return min(int((bound + 1.0) ** np.random.random()) - 1, bound - 1)
