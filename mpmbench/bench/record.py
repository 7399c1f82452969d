"""The verified outcome of one run."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any, Literal

from mpmbench.hooks.parameters import settings_in
from mpmbench.problem import Instance
from mpmbench.problem.solution import COARSE_ROUNDING, ROUNDING_HINT, exceeds

Status = Literal["optimal", "feasible", "timeout", "infeasible", "skipped", "invalid", "error"]
TracePoint = tuple[float, float, float | None]


@dataclass(frozen=True, slots=True, repr=False)
class Record:
    """docs/commands.md describes the fields."""

    instance: str
    algorithm: str
    seed: int
    status: Status
    cost: float | None = None
    lower_bound: float | None = None
    seconds: float | None = None
    powers: list[float] | None = None
    message: str = ""
    output: str = ""
    stats: dict[str, Any] = field(default_factory=dict)
    trace: list[TracePoint] = field(default_factory=list)
    nodes: int = 0
    destinations: int = 0
    digest: str = ""
    best_known: float | None = None
    best_bound: float | None = None
    parameters: dict[str, str] = field(default_factory=dict)
    version: str = ""
    code: str = ""
    time_limit: float = 0.0
    memory_limit: int | None = None
    machine: dict[str, str] = field(default_factory=dict)
    command: str = ""
    finished: str = ""
    reused: bool = False
    setup_seconds: float | None = None
    cpu_seconds: float | None = None
    verified: bool = True
    rng_seed: int | None = None
    libraries: dict[str, str] = field(default_factory=dict)
    imported: str = ""
    last_used: str = ""
    gap_percent: float | None = None
    reference_cost: float | None = None
    reference_bound: float | None = None
    cost_model: str = ""
    current: bool | None = None

    def __repr__(self) -> str:
        facts: list[str] = [self.status]
        if self.cost is not None:
            facts.append(f"cost {self.cost:.7g}")
        if self.gap_percent is not None:
            facts.append(f"gap {self.gap_percent:.2f}%")
        if self.seconds is not None:
            facts.append(f"{self.seconds:.3g} s")
        return f"<Record of {self.algorithm} on {self.instance}, seed {self.seed}: {', '.join(facts)}>"

    @property
    def name(self) -> str:
        """The algorithm without its parameters."""
        return settings_in(self.algorithm)[0]

    @property
    def seconds_to_best(self) -> float | None:
        """When the run first held a solution as cheap as its last. None without a solution or a trace."""
        if not self.solved or not self.trace:
            return None
        last = self.trace[-1][1]
        return next(seconds for seconds, cost, _ in self.trace if not exceeds(cost, last))

    @property
    def solved(self) -> bool:
        """Whether the run counts as having given a solution."""
        return self.status in ("optimal", "feasible")

    @property
    def failed(self) -> bool:
        return self.status in ("invalid", "error")

    def to_dict(self) -> dict[str, Any]:
        """The record as it appears in JSON output."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}


DERIVED = ("reused", "gap_percent", "reference_cost", "reference_bound", "current")
"""The fields that are worked out whenever a record is read, and never stored."""

CONTRADICTED = "is contradicted by a verified solution"


def audited(record: Record, cheapest: float | None) -> Record:
    """The record, made `invalid` if a verified solution of cost `cheapest`, or a best-known one, is below its bound."""
    costs = [cost for cost in (cheapest, record.best_known, record.cost) if cost is not None]
    if record.solved and record.lower_bound is not None and exceeds(record.lower_bound, min(costs)):
        message = f"the lower bound {record.lower_bound:.12g} {CONTRADICTED} of cost {min(costs):.12g}"
        rounded = record.lower_bound < min(costs) * (1 + COARSE_ROUNDING)
        return replace(record, status="invalid", message=message + ROUNDING_HINT * rounded)
    return record


def with_plan(record: Record, powers: Iterable[float], cost: float, bound: float | None) -> Record:
    """The record with a plan that is known to be valid. It is `optimal` if the bound meets its cost."""
    bound = None if bound is None else min(bound, cost)
    status: Status = "feasible" if bound is None or exceeds(cost, bound) else "optimal"
    return replace(record, status=status, cost=cost, lower_bound=bound, powers=list(map(float, powers)))


def cost_model(instance: Instance) -> str:
    """What an instance's costs are made of. Those of two models are in different units, and have no mean."""
    if budget := getattr(instance, "budget", None):
        return budget.radio.name
    return "matrix" if instance.kappa is None else f"kappa {instance.kappa:g}"


def timestamp() -> str:
    """The present moment, as records spell it."""
    return datetime.now(UTC).isoformat(timespec="seconds")


def brief(record: Record) -> Record:
    """The record without its bulky parts, for holding many at once."""
    return replace(record, powers=None, output="", trace=_NO_TRACE, stats=_NO_STATS)


_NO_TRACE: list[TracePoint] = []
_NO_STATS: dict[str, Any] = {}
