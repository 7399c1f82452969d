"""A limit on hops, as an ordinary instance with a copy of each node for each hop."""

from collections.abc import Callable
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from mpmbench.problem.arrays import Floats, Ints
from mpmbench.problem.errors import InputError, listed
from mpmbench.problem.instance import Instance
from mpmbench.problem.verification import ROUNDING


class Tree(NamedTuple):
    """For each node: the hop at which it first hears the message, and from whom. Both are -1 if it never does."""

    hops: Ints
    parent: Ints

    def depth(self, destinations: Ints) -> int | None:
        """The hops to the farthest of them; None if one is not reached."""
        hops = self.hops[destinations]
        return None if (hops < 0).any() else int(hops.max(initial=0))


def shallowest_tree(n: int, source: int, quality: Callable[[int], Floats]) -> Tree:
    """Breadth first. `quality(i)` rates the links from i, with minus infinity for none; the best of a hop is taken."""
    hops, parent, best = np.full(n, -1), np.full(n, -1), np.full(n, -np.inf)
    wave, hop = np.array([source]), 0
    while wave.size:
        hops[wave] = hop
        for sender in wave.tolist():
            offers = quality(sender)
            better = (hops < 0) & (offers > best)
            parent[better], best[better] = sender, offers[better]
        wave, hop = np.flatnonzero((hops < 0) & (parent >= 0)), hop + 1
    return Tree(hops, parent)


def tree_of(instance: Instance, powers: Any = None) -> Tree:
    """The fewest hops with these powers, or with any. Each node hears the sender that needs the least power for it."""
    largest, everyone = np.finfo(float).max / 2, np.arange(instance.n)
    reach = np.full(instance.n, largest) if powers is None else np.minimum(np.asarray(powers, dtype=float), largest)

    def quality(sender: int) -> Floats:
        needed = instance.power_between(np.array([sender]), everyone)[0]
        return np.where(needed <= reach[sender] * (1 + ROUNDING), -needed, -np.inf)

    return shallowest_tree(instance.n, instance.source, quality)


def checked_limit(max_hops: Any) -> int | None:
    if max_hops is not None and (isinstance(max_hops, bool) or not isinstance(max_hops, Integral) or max_hops < 1):
        raise InputError(f"--max-hops is {max_hops!r:.40}; it must be a whole number, at least 1")
    return None if max_hops is None else int(max_hops)


def too_deep(instance: Instance, tree: Tree, max_hops: int | None) -> tuple[Ints, str]:
    """The destinations that the tree reaches only beyond the limit, and that in words."""
    late = instance.destinations[tree.hops[instance.destinations] > (max_hops or instance.n)]
    names = listed([instance.labels[node] for node in late])
    who = f"destination {names} is" if late.size == 1 else f"destinations {names} are"
    return late, f"{who} more than {max_hops} hop{'s' * (max_hops != 1)} from the source"


def shallow_powers(instance: Instance) -> Floats:
    """A solution of the least possible depth. The instance must have a solution."""
    parent, powers, served = tree_of(instance).parent, np.zeros(instance.n), {instance.source}
    for node in instance.destinations.tolist():
        while node not in served:
            served.add(node)
            sender = int(parent[node])
            powers[sender] = max(powers[sender], instance.power[sender, node])
            node = sender
    return powers


class Layers:
    """The copy (v, h) stands for "v has the message after h hops". It reaches (w, h + 1) at the power from v to w.

    A copy passes the message to its node's later copies for nothing, and each destination's last copy must be reached.
    The two optima are equal. A plan within the limit is a layered one of the same cost, in which each node sends from
    the layer of its first hearing. And where several copies of a node send, the node need only send once, at the first
    of their hops with the highest of their powers, which costs no more and informs nobody later. So a lower bound
    carries over too. This is the layered graph of Gouveia, Simonetti and Uchoa for hop-constrained trees.

    Copies that cannot be reached in time, or cannot reach a destination in time, are left out.
    """

    def __init__(self, instance: Instance, max_hops: int) -> None:
        self._original, earliest = instance, tree_of(instance).hops
        links, layers = np.isfinite(instance.power), []
        is_useful = np.isin(np.arange(instance.n), instance.destinations)
        for hop in range(max_hops, 0, -1):
            layers.append(np.flatnonzero(is_useful & (earliest > 0) & (earliest <= hop)))
            is_useful = np.logical_or.reduce(links[:, layers[-1]], axis=1)
        layers = [np.array([instance.source]), *reversed(layers)]
        self.node = np.concatenate(layers)
        self.hop = np.repeat(np.arange(len(layers)), [len(layer) for layer in layers])

    def instance(self) -> Instance:
        original, node, hop = self._original, self.node, self.hop
        power = np.full((len(node), len(node)), np.inf)
        for layer in range(hop[-1]):
            senders, listeners = np.flatnonzero(hop == layer), np.flatnonzero(hop == layer + 1)
            power[np.ix_(senders, listeners)] = original.power[np.ix_(node[senders], node[listeners])]
        return Instance(power=power, destinations=np.flatnonzero(hop == hop[-1]), name=original.name)

    def powers(self, layered: Any) -> Floats:
        """Each node sends once, with the highest power of its copies."""
        powers = np.zeros(self._original.n)
        np.maximum.at(powers, self.node, layered)
        return powers
