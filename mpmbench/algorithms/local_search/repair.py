"""Making a damaged solution whole again, and then lean."""

from typing import NamedTuple

import numpy as np

from mpmbench.algorithms.kernels.compiling import tight
from mpmbench.algorithms.local_search.bitsets import NOBODY, NodeSet, common, has, is_empty, minus, pop, single, union
from mpmbench.algorithms.local_search.network import Network, covered, flood, senders_of
from mpmbench.problem import Floats, Ints

_FAR = 1e305


class Paths(NamedTuple):
    """Room for Dijkstra's algorithm. A node's extra power counts `weight` times, which varies the repairs."""

    distance: Floats
    previous: Ints
    weight: Floats


@tight
def reconnect(net: Network, reach: Ints, paths: Paths, first: int) -> bool:
    """Add cheapest incremental paths, to `first` (unless -1) and then until no destination is missing."""
    senders = senders_of(reach)
    reached = flood(net, reach, senders, single(net.source), NOBODY)
    while not is_empty(minus(net.wanted, reached)):
        targets = single(first) if first >= 0 and not has(reached, first) else _targets(net, reach, senders, reached)
        node = _nearest_target(net, reach, paths, reached, targets)
        if node < 0:
            return False
        while not has(reached, node):
            sender = paths.previous[node]
            reach[sender] = max(reach[sender], net.rank[sender, node])
            senders, node = union(senders, single(sender)), sender
        reached = flood(net, reach, senders, reached, minus(reached, single(node)))
    return True


@tight
def trim(net: Network, reach: Ints, suspects: NodeSet, last: int) -> None:
    """Lower the senders whose farthest listener is a suspect or has no use for the message; `last` goes last."""
    senders = senders_of(reach)
    shared = _heard_twice(net, reach, senders)
    later = single(last) if last >= 0 else NOBODY
    waiting, start = minus(senders, later), np.random.randint(len(reach))
    early = common(waiting, covered(net, start, len(reach) // 2))  # a random half goes first
    for group in (early, minus(waiting, early), common(later, senders)):
        while not is_empty(group):
            node, group = pop(group)
            farthest = net.nearest[node, reach[node] - 1]
            if has(suspects, farthest) and (has(shared, farthest) or not has(net.wanted, farthest)):
                senders = _lower(net, reach, senders, node)
    dead_end = True
    while dead_end:
        dead_end, waiting = False, senders
        while not is_empty(waiting):
            node, waiting = pop(waiting)
            before = reach[node]
            if not has(union(net.wanted, senders), net.nearest[node, before - 1]):
                senders = _lower(net, reach, senders, node)
                dead_end |= reach[node] == 1


@tight
def _lower(net: Network, reach: Ints, senders: NodeSet, node: int) -> NodeSet:
    """Give the node the least reach that keeps the solution whole. Returns the senders that are left."""
    before, reach[node] = reach[node], net.rank[node, node]
    reached = flood(net, reach, senders, single(net.source), NOBODY)
    for place in range(reach[node], before):
        listener = net.nearest[node, place]
        if not has(reached, listener):
            if is_empty(minus(net.wanted, reached)):
                break
            reach[node] = net.rank[node, listener]
            reached = flood(net, reach, senders, union(reached, single(listener)), reached)
    return senders if reach[node] > 1 else minus(senders, single(node))


@tight
def _heard_twice(net: Network, reach: Ints, senders: NodeSet) -> NodeSet:
    once, twice = single(net.source), NOBODY
    while not is_empty(senders):
        node, senders = pop(senders)
        audience = minus(covered(net, node, reach[node]), single(node))
        once, twice = union(once, audience), union(twice, common(once, audience))
    return twice


@tight
def _targets(net: Network, reach: Ints, senders: NodeSet, reached: NodeSet) -> NodeSet:
    """The cut-off senders that cover a missing destination, and the missing destinations that none of them covers."""
    missing = minus(net.wanted, reached)
    waiting, useful, lonely = minus(senders, reached), NOBODY, missing
    while not is_empty(waiting):
        node, waiting = pop(waiting)
        audience = covered(net, node, reach[node])
        if not is_empty(common(audience, missing)):
            useful, lonely = union(useful, single(node)), minus(lonely, audience)
    return union(useful, lonely)


@tight
def _nearest_target(net: Network, reach: Ints, paths: Paths, reached: NodeSet, targets: NodeSet) -> int:
    distance, previous, weight = paths
    distance[:] = _FAR
    best, least = -1, _FAR
    waiting, opened, settled = reached, NOBODY, reached
    while True:
        if is_empty(waiting):
            node = _closest(distance, minus(opened, settled), least)
            if node < 0:
                return best
            base, begin, settled = distance[node], 0, union(settled, single(node))
        else:
            node, waiting = pop(waiting)
            base, begin = 0.0, reach[node]
        paid = net.price[node, reach[node]]
        for place in range(begin, net.links[node]):
            length = base + max(0.0, net.price[node, place + 1] - paid) * weight[node]
            if length >= least:
                break
            listener = net.nearest[node, place]
            if not has(settled, listener) and length < distance[listener]:
                distance[listener], previous[listener] = length, node
                if has(targets, listener):
                    best, least = listener, length
                else:
                    opened = union(opened, single(listener))


@tight
def _closest(distance: Floats, nodes: NodeSet, below: float) -> int:
    closest = -1
    while not is_empty(nodes):
        node, nodes = pop(nodes)
        if distance[node] < below:
            closest, below = node, distance[node]
    return closest
