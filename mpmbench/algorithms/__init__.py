"""The built-in algorithms, registered as any plugin would register them.

Listing them must be instant, so each imports numba and python-mip only when it is called.
"""

from mpmbench.algorithms import auto, branch_and_cut, dynamic, ils, steiner, study, trees
from mpmbench.hooks import Algorithm, hookimpl


@hookimpl
def mpmbench_algorithms() -> list[Algorithm]:
    families = (auto, branch_and_cut, dynamic, ils, trees, study, steiner)
    return [algorithm for family in families for algorithm in family.ALGORITHMS]
