"""Powers that come from outside: a start, or an argument of the toolkit.

Kernels check no index, and are compiled anew for each type of array. So such powers are checked, and copied into the
one type that kernels take. The checks are compiled, for use in a loop, and only a fault is worded by the verifier.
"""

import sys

import numpy as np
from numpy.typing import ArrayLike

from mpmbench.algorithms.kernels.compiling import kernel
from mpmbench.algorithms.trees.flood import flood_tree
from mpmbench.problem import Floats, InputError, Instance, Ints, Solution, verify
from mpmbench.problem.solution import ROUNDING

_LARGEST = sys.float_info.max


def checked_powers(instance: Instance, powers: ArrayLike, what: str = "powers", *, capped: bool = True) -> Floats:
    """A copy of one finite power for each node, none negative and, if `capped`, none above the maximum power."""
    if isinstance(powers, Solution):
        raise InputError(f"{what}: expected one number for each node, found a Solution; pass its .powers")
    try:
        values = np.asarray(powers)
    except ValueError:  # rows of different lengths
        values = np.empty(0)
    if values.dtype.kind not in "iuf":
        raise InputError(f"{what}: expected one number for each node, found {powers!r:.60}")
    values = values.astype(np.float64)
    if values.shape != (instance.n,) or not is_within(values, ceiling(instance) if capped else _LARGEST):
        raise InputError(f"{what}: {verify(instance, powers).reason}")
    return values


def feasible_powers(instance: Instance, powers: ArrayLike, what: str = "powers") -> Floats:
    """As `checked_powers`, and they must reach all destinations."""
    values = checked_powers(instance, powers, what)
    if not reaches_all(instance, values):
        raise InputError(f"{what}: {verify(instance, values).reason}")
    return values


def has_solution(instance: Instance) -> bool:
    return reaches_all(instance, np.full(instance.n, _LARGEST))


def reaches_all(instance: Instance, powers: Floats) -> bool:
    return have_parents(tree_of(instance, powers), instance.destinations)


def tree_of(instance: Instance, powers: Floats) -> Ints:
    """For each node, the first sender that it hears."""
    return flood_tree(instance.power, instance.source, with_allowance(powers))


def ceiling(instance: Instance) -> float:
    """The highest power that the verifier accepts."""
    return _LARGEST if instance.max_power is None else instance.max_power * (1 + ROUNDING)


@kernel
def with_allowance(powers: Floats) -> Floats:
    """The costliest link that the verifier lets each power cover. It stays finite, so it covers no missing link."""
    covered = np.empty(len(powers))
    for node in range(len(powers)):
        covered[node] = min(powers[node] * (1 + ROUNDING), _LARGEST)
    return covered


@kernel(allocates=False)
def is_within(powers: Floats, highest: float) -> bool:
    within = True
    for power in powers:
        within &= 0 <= power <= highest
    return within


@kernel(allocates=False)
def have_parents(parent: Ints, nodes: Ints) -> bool:
    attached = True
    for node in nodes:
        attached &= parent[node] >= 0
    return attached
