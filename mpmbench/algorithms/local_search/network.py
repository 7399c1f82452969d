"""An instance laid out for the search, so that a move looks only at the nodes around it."""

from typing import NamedTuple

import numpy as np

from mpmbench.algorithms.kernels.compiling import lean
from mpmbench.algorithms.tools.grades import sorted_links
from mpmbench.algorithms.trees.growth import shortest_paths
from mpmbench.problem import Floats, Ints

LINK = np.dtype([("cost", "f8"), ("sender", "u4")], align=True)
_NEAR = 12  # more find better paths, and make every move slower


class Network(NamedTuple):
    power: Floats
    nearest: np.ndarray
    """A node's listeners by rising power, after the node itself. With a *reach* of k, it covers the first k."""
    links: Ints
    """Each node's greatest reach."""
    near: np.ndarray
    """For each listener, its cheapest links. Their cost is infinite where it has fewer."""
    far: Floats
    """The least power at which a node may cover a listener that does not have it among its `near` links."""
    from_source: Floats
    """The power of the cheapest path."""


def network(power: Floats, source: int) -> Network:
    """O(n^2 log n) time, and 2 n^2 bytes."""
    n = len(power)
    nearest, near = np.empty((n, n), np.uint16), np.zeros((n, min(_NEAR, n - 1)), LINK)
    near["cost"] = np.inf
    for first, listeners, _ in sorted_links(power):
        nearest[first : first + len(listeners)] = listeners
    from_source, _ = shortest_paths(power, np.array([source]))
    net = Network(power, nearest, np.ones(n, np.int32), near, np.full(n, np.inf), from_source)
    fill(net)
    return net


@lean
def fill(net: Network) -> None:
    n, last = len(net.power), net.near.shape[1] - 1
    for sender in range(n):
        links, nearest = net.power[sender], net.nearest[sender]
        nearest[0] = sender
        for end in range(1, n):  # the sort took powers that differ in their last bits for equal
            listener, place = nearest[end], end
            while place > 1 and links[nearest[place - 1]] > links[listener]:
                nearest[place] = nearest[place - 1]
                place -= 1
            nearest[place] = listener
            net.links[sender] += links[listener] < np.inf
        for listener in range(n):
            near, place = net.near[listener], last
            if links[listener] < near[last]["cost"] and listener != sender:
                while place > 0 and near[place - 1]["cost"] > links[listener]:
                    near[place]["cost"], near[place]["sender"] = near[place - 1]["cost"], near[place - 1]["sender"]
                    place -= 1
                near[place]["cost"], near[place]["sender"] = links[listener], sender
    for sender in range(n):
        for place in range(1, net.links[sender]):
            listener = net.nearest[sender, place]
            if net.power[sender, listener] >= net.near[listener, last]["cost"]:
                net.far[sender] = net.power[sender, listener]
                break
