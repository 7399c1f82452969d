"""Calling an algorithm on behalf of another, or of a constraint: its context, and the best that it hands in."""

import math
import threading
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mpmbench.hooks.algorithm import Algorithm, Context, as_solution
from mpmbench.problem import Floats, Instance, Solution, verify

_SEEDS = 2**31  # as a job's, they suit any program


class RunContext(Context):
    """A Context that knows which instance its reports are about, and which algorithms of plugins may be called by name.

    With `plugins` of None, those are the algorithms of all installed packages. `memory_left` gives the bytes that the
    run may still take before the harness stops it.
    """

    def __init__(
        self,
        instance: Instance,
        plugins: Mapping[str, Algorithm] | None,
        memory_left: Callable[[], float] = lambda: math.inf,
        **keywords: Any,
    ) -> None:
        super().__init__(**keywords)
        self.instance = instance
        self.plugins = plugins
        self.memory_left = memory_left


def plugins_of(context: Context) -> Mapping[str, Algorithm] | None:
    return context.plugins if isinstance(context, RunContext) else None


def memory_left(context: Context) -> float:
    """Bytes until the memory limit; infinite without one."""
    return context.memory_left() if isinstance(context, RunContext) else math.inf


def for_callee(
    context: Context,
    instance: Instance,
    time_limit: float,
    start: ArrayLike | None,
    on_report: Callable[[Solution], object],
) -> RunContext:
    """A context on the caller's clock and with its generator.

    Each call gets a seed of its own, so that a program which is called twice does not repeat itself. Spawning that
    seed leaves the generator's numbers as they were.
    """
    (spawned,) = context.rng.spawn(1)
    inner = RunContext(
        instance,
        plugins_of(context),
        partial(memory_left, context),
        seed=int(spawned.integers(_SEEDS)),
        time_limit=min(time_limit, context.time_left()),
        start=start,
        on_report=on_report,
        clock=context._clock,
    )
    inner.rng = context.rng
    return inner


class Malformed(Exception):
    """What an algorithm handed in is not even of the right form. The message says why."""


def snapshot(result: Any) -> Solution:
    """A copy in plain numbers, since the algorithm may go on changing its arrays."""
    solution = as_solution(result)
    if not isinstance(solution, Solution):
        raise Malformed(f"expected a Solution or powers, got {type(solution).__name__}")
    try:
        powers = np.array(solution.powers, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise Malformed("the powers are not a list of numbers") from None
    try:
        bound = None if solution.lower_bound is None else float(solution.lower_bound)
    except (TypeError, ValueError, OverflowError):
        raise Malformed("the lower bound is not a number") from None
    return Solution(powers, bound, stats=solution.stats)


def is_well_formed(powers: Floats, n: int) -> bool:
    """Whether there is a power for each node, and none is negative, infinite or NaN."""
    return powers.shape == (n,) and bool(powers.min() >= 0 and powers.max() < math.inf)


class BestHandedIn:
    """The cheapest powers, the highest bound and the last stats that a callee has handed in, from any thread.

    `solution` is None until there is one. It goes to `on_gain` whenever its cost falls or its bound rises.
    """

    def __init__(self, instance: Instance, on_gain: Callable[[Solution], object]) -> None:
        self._instance, self._on_gain = instance, on_gain
        self._lock = threading.Lock()
        self.solution: Solution | None = None

    def hear(self, result: Any) -> None:
        """Raises Malformed for what shows without a flood, which for each report would slow a large search."""
        new = snapshot(result)
        powers, bound = new.powers, new.lower_bound
        if not is_well_formed(powers, self._instance.n):
            raise Malformed(verify(self._instance, powers).reason)
        if bound is not None and not bound < math.inf:
            raise Malformed(f"the lower bound is {bound}")
        with self._lock:
            old = self.solution or new
            is_cheaper = powers.sum() < old.powers.sum()
            is_higher = bound is not None and (old.lower_bound is None or bound > old.lower_bound)
            self.solution = Solution(
                powers if is_cheaper else old.powers,
                bound if is_higher else old.lower_bound,
                stats=dict(new.stats) or old.stats,
            )
            if old is new or is_cheaper or is_higher:
                self._on_gain(self.solution)
