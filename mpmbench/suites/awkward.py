"""Small instances that break careless code, and a brute-force optimum to hold results against."""

import heapq
import math

import numpy as np

from mpmbench.problem import Instance, generate


def awkward_instances() -> list[Instance]:
    random = np.random.RandomState(0)
    cloud = generate(9, 4, seed=1)
    assert cloud.coordinates is not None
    sparse = np.where(random.rand(9, 9) < 0.55, np.inf, random.randint(1, 50, (9, 9)))
    sparse[np.arange(7), np.arange(1, 8)], sparse[8], sparse[:, 8] = 60, np.inf, np.inf
    return [
        Instance(name="two-nodes", coordinates=[[0, 0], [3, 4]]),
        Instance(name="one-place", coordinates=[[5, 5]] * 4),
        Instance(name="twins", coordinates=np.repeat(cloud.coordinates[:4], 2, axis=0), source=3),
        Instance(name="line", coordinates=[[x, 0] for x in range(8)], source=3),
        Instance(name="nearest-only", coordinates=[[0, 0], [1, 0], [5, 0], [0, 7]], destinations=[1]),
        generate(9, layout="grid").replace(name="grid"),
        Instance(name="space", coordinates=random.rand(8, 3), kappa=3, source=7, destinations=[0, 2, 5]),
        cloud.replace(name="multicast"),
        cloud.replace(name="huge-costs", kappa=5),
        cloud.replace(name="tiny-costs", coordinates=cloud.coordinates * 1e-10),
        generate(9, layout="grid", seed=2).replace(name="max-power", max_power=3333.0**2),
        Instance(name="asymmetric", power=random.randint(1, 99, (8, 8)), source=2),
        Instance(name="free-links", power=random.randint(0, 9, (9, 9)) ** 2, destinations=[3, 4, 5, 6, 8]),
        Instance(name="missing-links", power=sparse, destinations=[3, 5, 7]),
    ]


def brute_force_optimum(instance: Instance) -> float:
    """Dijkstra's algorithm over the sets of informed nodes; infinite if there is no solution. Exponential in n.

    A node may transmit twice here, but that never pays, since the larger transmission could have come first.
    """
    links = instance.power.tolist()
    moves = [{p: sum(1 << j for j, q in enumerate(row) if q <= p) for p in row if p < math.inf} for row in links]
    wanted = sum(1 << node for node in instance.destinations.tolist())
    heap, seen = [(0.0, 1 << instance.source)], set()
    while heap:
        cost, informed = heapq.heappop(heap)
        if informed & wanted == wanted:
            return cost
        if informed not in seen:
            seen.add(informed)
            for node in range(instance.n):
                for power, audience in moves[node].items() if informed >> node & 1 else ():
                    if audience & ~informed:
                        heapq.heappush(heap, (cost + power, informed | audience))
    return math.inf
