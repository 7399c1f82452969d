"""A named set of instances."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from mpmbench.problem import Instance


@dataclass(frozen=True)
class Suite:
    """`load` is called only when the suite is used."""

    name: str
    load: Callable[[], Iterable[Instance]]
    description: str = ""
