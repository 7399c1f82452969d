"""Sets of up to 256 nodes as four machine words, passed by value."""

from typing import Any

import numpy as np

from mpmbench.algorithms.kernels.compiling import inlined, trailing_zeros

CAPACITY = 256
NodeSet = tuple[Any, Any, Any, Any]
NOBODY: NodeSet = (np.uint64(0), np.uint64(0), np.uint64(0), np.uint64(0))
_ONE = np.uint64(1)


@inlined
def union(a: NodeSet, b: NodeSet) -> NodeSet:
    return a[0] | b[0], a[1] | b[1], a[2] | b[2], a[3] | b[3]


@inlined
def common(a: NodeSet, b: NodeSet) -> NodeSet:
    return a[0] & b[0], a[1] & b[1], a[2] & b[2], a[3] & b[3]


@inlined
def minus(a: NodeSet, b: NodeSet) -> NodeSet:
    return a[0] & ~b[0], a[1] & ~b[1], a[2] & ~b[2], a[3] & ~b[3]


@inlined
def is_empty(a: NodeSet) -> bool:
    return not (a[0] | a[1] | a[2] | a[3])


@inlined
def single(node: int) -> NodeSet:
    bit, word = _ONE << np.uint64(node & 63), node >> 6
    return (
        bit * np.uint64(word == 0),
        bit * np.uint64(word == 1),
        bit * np.uint64(word == 2),
        bit * np.uint64(word == 3),
    )


@inlined
def has(a: NodeSet, node: int) -> bool:
    word = (a[0] if node < 64 else a[1]) if node < 128 else (a[2] if node < 192 else a[3])
    return bool((word >> np.uint64(node & 63)) & _ONE)


@inlined
def pop(a: NodeSet) -> tuple[int, NodeSet]:
    """The lowest member of a set that is not empty, and the rest."""
    if a[0]:
        return trailing_zeros(a[0]), (a[0] & (a[0] - _ONE), a[1], a[2], a[3])
    if a[1]:
        return 64 + trailing_zeros(a[1]), (a[0], a[1] & (a[1] - _ONE), a[2], a[3])
    if a[2]:
        return 128 + trailing_zeros(a[2]), (a[0], a[1], a[2] & (a[2] - _ONE), a[3])
    return 192 + trailing_zeros(a[3]), (a[0], a[1], a[2], a[3] & (a[3] - _ONE))
