"""The Steiner graph in the STP format, as SCIP-Jack reads it: plain decimals, and both directions on one line."""

from collections.abc import Iterator

import numpy as np

from mpmbench.algorithms.steiner.reduction import Arcs
from mpmbench.problem import Instance

NO_ARC = "1000000000000000"


def stp_lines(instance: Instance, arcs: Arcs, scale: float, comment: str) -> Iterator[str]:
    """Vertices count from 1, and the first n are the nodes."""
    vertices = np.unique(np.concatenate([np.arange(instance.n), arcs.tail, arcs.head]))
    tails, heads = (np.searchsorted(vertices, ends) + 1 for ends in (arcs.tail, arcs.head))
    costs = {
        (tail, head): np.format_float_positional(cost * scale, trim="-")
        for tail, head, cost in zip(tails.tolist(), heads.tolist(), arcs.cost.tolist(), strict=True)
    }
    pairs = [(tail, head) for tail, head in costs if tail < head or (head, tail) not in costs]
    yield from ("33D32945 STP File, STP Format Version 1.0", "", "SECTION Comment", 'Name "mpm"', 'Problem "SAP"')
    yield from (f'Remark "{comment}"', "END", "", "SECTION Graph", f"Nodes {len(vertices)}", f"Edges {len(pairs)}")
    yield from (f"A {tail} {head} {costs[tail, head]} {costs.get((head, tail), NO_ARC)}" for tail, head in pairs)
    yield from (
        "END",
        "",
        "SECTION Terminals",
        f"Terminals {len(instance.destinations) + 1}",
        f"Root {instance.source + 1}",
    )
    yield from (f"T {node + 1}" for node in (instance.source, *instance.destinations))
    yield from ("END", "", "EOF")
