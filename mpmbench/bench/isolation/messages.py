"""What a worker process tells its supervisor."""

from typing import Any, Literal, NamedTuple


class Clock(NamedTuple):
    """The run's clock shows `seconds`, and has just started or stopped."""

    seconds: float
    running: bool


class Claim(NamedTuple):
    """A solution as the algorithm gave it. `fault` is set when it is not even of the right form."""

    seconds: float
    powers: Any
    bound: float | None = None
    stats: dict[str, Any] | None = None
    fault: str = ""
    peak_memory: int = 0


class End(NamedTuple):
    """How a run ended. `peak_memory` is in bytes; `tidy` says that the process is fit for another job."""

    how: Literal["returned", "skipped", "failed", "out of time", "out of memory"]
    seconds: float
    message: str = ""
    peak_memory: int = 0
    tidy: bool = False
