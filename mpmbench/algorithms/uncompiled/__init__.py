"""The first answer: what `solve` runs in place of `auto` on a small site while the kernels are not compiled.

Compiling takes a minute, and plain Python proves such a site in a second. `run` never comes here, so that no measured
time depends on the state of the cache.
"""

from pathlib import Path
from typing import Any

from mpmbench.algorithms.auto import auto
from mpmbench.algorithms.kernels.cache import share_compiled
from mpmbench.hooks import Context
from mpmbench.problem import Instance, Solution

MOST_NODES = 60
_SECONDS = 6.0  # more would spare more sites the compiler, and keep the others waiting longer
_NEEDED = ("branch_and_cut", "dynamic")  # the methods that auto uses on a small site


def is_quicker(instance: Instance) -> bool:
    return instance.n <= MOST_NODES and would_compile(_NEEDED)


def would_compile(methods: tuple[str, ...] = (*_NEEDED, "local_search", "bounds")) -> bool:
    """Whether most of the kernels of one of these methods are still to be compiled. By default, all that auto uses."""
    return any(share_compiled(Path(__file__).parents[1] / name) <= 0.5 for name in methods)


def first_answer(instance: Instance, context: Context, **parameters: Any) -> Solution:
    """Try for a proof without the compiler, for a few seconds. If there is none, `auto` takes over."""
    from mpmbench.algorithms.uncompiled.tree import Search

    search = Search(instance, context)
    search.run(min(_SECONDS, context.time_left() / 2))
    return search.solution() if search.proven else auto(instance, context, **parameters)
