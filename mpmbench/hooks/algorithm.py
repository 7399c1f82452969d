"""An algorithm, and what it is given besides the instance."""

import inspect
import math
import re
import time
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mpmbench.problem import InputError, Solution


class Skip(Exception):
    """Raised by an algorithm to decline an instance. The message says why."""


@dataclass(frozen=True)
class Algorithm:
    """A name for `function(instance, context, *, parameter=default, ...)`, which returns a Solution or powers.

    Stored results are reused only while the plugin's source files, `version` and the contents of `files` (an
    executable, say, or trained weights) stay the same. With `warm_up`, each worker runs the function once on a tiny
    instance before it times it. `description` defaults to the first line of the function's docstring.
    """

    name: str
    function: Callable[..., Any]
    _: KW_ONLY
    description: str = ""
    version: str = ""
    files: tuple[str | Path, ...] = ()
    warm_up: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not re.fullmatch(r"[^\[\],\s]([^\[\],]*[^\[\],\s])?", self.name):
            raise InputError(f"{self.name!r} cannot name an algorithm: use text without commas or square brackets")
        if not callable(self.function):
            raise InputError(f"the function of algorithm {self.name!r} is not callable")
        if not self.description:
            object.__setattr__(self, "description", (inspect.getdoc(self.function) or "").partition("\n")[0])


class Context:
    """A run's random numbers, its clock, and its line to the harness.

    `seed` is what `rng` was seeded with, for a library that keeps a generator of its own. Make a Context yourself to
    call an algorithm directly, as in a test or a debugger; with `seed=record.rng_seed` it replays that run.
    """

    def __init__(
        self,
        *,
        seed: int = 0,
        time_limit: float = math.inf,
        on_report: Callable[[Solution], object] | None = None,
        clock: Callable[[], float] = time.perf_counter,
    ) -> None:
        self.seed = seed
        self.rng = np.random.default_rng(seed)
        self._on_report = on_report
        self._clock = clock
        self._deadline = clock() + time_limit

    def time_left(self) -> float:
        """Seconds until the time limit; 0 once it has passed."""
        return max(0.0, self._deadline - self._clock())

    def report(self, solution: Solution | ArrayLike) -> None:
        """Hand in better powers, or a better solution or bound. It counts even if the run is stopped at a limit."""
        if self._on_report:
            self._on_report(as_solution(solution))


def as_solution(result: Any) -> Any:
    """Plain powers, in a list, a tuple or any kind of array, stand for a Solution. All else is left as it is."""
    is_plain = isinstance(result, list | tuple) or hasattr(result, "__array__")
    return Solution(result) if is_plain else result
