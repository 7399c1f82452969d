"""Lower bounds for instances too large for the simplex method. These are tools of `auto`, not algorithms."""

from collections.abc import Iterator

import numpy as np

from mpmbench.problem import Instance

_SPARSE = 20  # nodes for each destination; from here on the ascent is far quicker than the LP, and about as good
_LEAST_ROUNDS = 16  # the LP's first bounds go up and down
_SETTLED = 0.003  # the LP ends when the latter half of its rounds has added less than this share


def rising_bounds(instance: Instance, ceiling: float, rng: np.random.Generator) -> Iterator[float]:
    """Yield, after each small piece of work, a bound on the solutions that cost `ceiling` at most."""
    from mpmbench.algorithms.bounds.ascent import ascend
    from mpmbench.algorithms.bounds.local_rows import LocalRows
    from mpmbench.algorithms.tools.grades import graded

    grades = graded(instance.power, ceiling)
    yield 0.0
    if instance.n >= _SPARSE * len(instance.destinations):
        yield from ascend(instance, grades)
    program = LocalRows(instance, grades, rng)
    best = [0.0]
    while True:
        yield (bound := program.improve())
        best.append(max(best[-1], bound))
        if len(best) > _LEAST_ROUNDS and best[-1] * (1 - _SETTLED) <= min(bound, best[len(best) // 2]):
            return
