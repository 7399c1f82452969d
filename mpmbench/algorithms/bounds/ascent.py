"""Dual ascent on grades (after Wong, 1984). With few destinations far apart, it beats the LP on small sets.

A destination's side is the set of nodes that reach it by grades that are paid off. Raising the side's dual charges
every grade that enters it, until another is paid off. No grade is charged beyond its price, so the sum is a bound.
"""

from collections.abc import Iterator

import numpy as np

from mpmbench.algorithms.kernels.compiling import compiled
from mpmbench.algorithms.tools.grades import ITSELF, NEVER, Grades
from mpmbench.problem import Bools, Floats, Instance, Ints

_GROWTH = 1.5  # of a side in one turn; sides that grow in step share the prices best, but each turn takes O(n)
_ROUNDING = 1e-10


def ascend(instance: Instance, grades: Grades) -> Iterator[float]:
    """Yield the bound after each turn."""
    reduced, total, size = grades.price.copy(), 0.0, 2.0
    entries = grades.heard_at[instance.destinations]
    rooted = np.zeros(instance.n, dtype=bool)  # the source, and the destinations whose sides still grow
    rooted[instance.destinations] = rooted[instance.source] = True
    while rooted[instance.destinations].any():
        for destination, entry in zip(instance.destinations, entries, strict=True):
            if rooted[destination]:
                rise, rooted[destination] = _grow(grades.heard_at, reduced, entry, rooted, int(size))
                total += rise
                yield total * (1 - _ROUNDING)
        size *= _GROWTH


@compiled
def _grow(heard_at: Ints, reduced: Floats, entry: Ints, rooted: Bools, size: int) -> tuple[float, bool]:
    """Raise a side until it has `size` nodes. entry[i] is the lowest grade of i that enters it, ITSELF for a member.

    Returns the rise, and whether the side is still open: one that meets a rooted node is left to that node's side.
    A sender is charged only when its entry changes, for the rise `since` it was last charged.
    """
    n = len(entry)
    since, due = np.zeros(n), np.empty(n)
    for sender in range(n):
        due[sender] = _slack(reduced[sender], entry[sender])
    rise, is_open = 0.0, True
    for _ in range(size - np.count_nonzero(entry == ITSELF)):
        joining = np.argmin(due)
        rise = max(rise, due[joining]) if due[joining] < np.inf else rise
        if rooted[joining] or due[joining] == np.inf:
            is_open = False
            break
        for sender in range(n):
            if heard_at[joining, sender] < entry[sender]:
                _charge(reduced[sender], entry[sender], rise - since[sender])
                entry[sender], since[sender] = heard_at[joining, sender], rise
                due[sender] = rise + _slack(reduced[sender], entry[sender])
    for sender in range(n):
        _charge(reduced[sender], entry[sender], rise - since[sender])
    return rise, is_open


@compiled
def _slack(reduced: Floats, entry: int) -> float:
    least = np.inf
    if entry != ITSELF:
        for price in reduced[entry:NEVER]:
            if price == np.inf:
                break
            least = min(least, price)
    return least


@compiled
def _charge(reduced: Floats, entry: int, amount: float) -> None:
    if entry != ITSELF and amount:
        for grade in range(entry, NEVER):
            reduced[grade] -= amount
