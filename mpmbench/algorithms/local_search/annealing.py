"""Simulated annealing over ruin-and-recreate moves."""

import numpy as np

from mpmbench.algorithms.kernels.compiling import compiled, tight
from mpmbench.algorithms.local_search.bitsets import NOBODY, NodeSet, minus, union
from mpmbench.algorithms.local_search.moves import large_move, small_move
from mpmbench.algorithms.local_search.network import Network, cost_of, covered
from mpmbench.algorithms.local_search.repair import Paths, reconnect, trim
from mpmbench.problem import Floats, Ints

_COOLING = 0.1  # the last temperature of a walk, as a share of the first
_FAR = 0.25  # a kick must change this share of the power, or the walk would only undo it


@compiled
def anneal(net: Network, start: Ints, moves: int, heat: float, kicks: int, seed: int) -> tuple[Ints, float]:
    """The best solution met in `moves` moves, and its cost.

    With `kicks`, the walk starts from the best of that many large moves. The temperature starts at `heat` times the
    typical sender's power, and falls to a tenth of that.
    """
    np.random.seed(seed)
    n = len(start)
    paths = Paths(np.empty(n), np.empty(n, dtype=np.int64), np.empty(n))
    current = _kicked(net, start, paths, kicks)
    best, trial = current.copy(), current.copy()
    least = cost = cost_of(net, current)
    temperature = heat * _typical_power(net, current)
    for _ in range(moves):
        temperature *= _COOLING ** (1 / moves)
        if _neighbour(net, current, trial, paths, False):
            trial_cost = cost_of(net, trial)
            if trial_cost != cost and trial_cost < cost - temperature * np.log(1 - np.random.random()):
                trim(net, trial, covered(net, 0, n), -1)
                current, trial = trial, current
                cost = cost_of(net, current)
                if cost < least:
                    best, least = current.copy(), cost
            elif trial_cost == cost:
                current, trial = trial, current
    return best, least


@compiled
def constructed(net: Network, start: Ints, weight: Floats, seed: int) -> Ints:
    """A solution that grows from a partial one; empty if the links within the ceiling allow none."""
    np.random.seed(seed)
    n, reach = len(start), start.copy()
    if not reconnect(net, reach, Paths(np.empty(n), np.empty(n, dtype=np.int64), weight), -1):
        return reach[:0]
    trim(net, reach, covered(net, 0, n), -1)
    return reach


@compiled
def _kicked(net: Network, start: Ints, paths: Paths, kicks: int) -> Ints:
    best, least, trial = start.copy(), np.inf, start.copy()
    for _ in range(kicks):
        far = _neighbour(net, start, trial, paths, True) and _distance(net, start, trial) > _FAR * cost_of(net, start)
        if far and cost_of(net, trial) < least:
            best, least = trial.copy(), cost_of(net, trial)
    return best


@tight
def _neighbour(net: Network, current: Ints, trial: Ints, paths: Paths, large: bool) -> bool:
    """Fill `trial` with a solution one move away. Returns False if the move led nowhere."""
    noise = np.random.randint(1 << 30) | 1  # one draw is hashed into a weight from 1 to 1.5 for every node
    for node in range(len(current)):
        trial[node] = current[node]
        paths.weight[node] = 1 + (((node + 1) * noise >> 8) & 255) / 512
    raised = large_move(net, trial, paths.weight) if large else small_move(net, trial, paths.weight)
    if not reconnect(net, trial, paths, raised):
        return False
    trim(net, trial, _newly_covered(net, current, trial), raised)
    return True


@tight
def _newly_covered(net: Network, before: Ints, after: Ints) -> NodeSet:
    nodes = NOBODY
    for node in range(len(before)):
        if after[node] > before[node]:
            nodes = union(nodes, minus(covered(net, node, after[node]), covered(net, node, before[node])))
    return nodes


@tight
def _distance(net: Network, one: Ints, other: Ints) -> float:
    total = 0.0
    for node in range(len(one)):
        total += abs(net.price[node, one[node]] - net.price[node, other[node]])
    return total


@compiled
def _typical_power(net: Network, reach: Ints) -> float:
    """The mean power of the senders but the largest."""
    total, largest, count = 0.0, 0.0, 0
    for node in range(len(reach)):
        price = net.price[node, reach[node]]
        total, largest, count = total + price, max(largest, price), count + (price > 0)
    return (total - largest) / (count - 1) if count > 1 else total / len(reach)
