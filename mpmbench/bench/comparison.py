"""Records arranged for a fair comparison: who competes, on what, against which cost, and what a failure is charged."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mpmbench.bench.record import Record
from mpmbench.bench.statistics import shifted_geometric_mean
from mpmbench.problem import Floats
from mpmbench.problem.solution import exceeds

FAILURE_GAP = 100.0
"""The least gap, in percent, charged for a run without a solution; more if some solution to that instance is worse."""


@dataclass(frozen=True)
class Case:
    """An instance, with the best cost and bound that any run or the best-known table gives."""

    name: str
    nodes: int
    destinations: int
    best: float
    bound: float
    worst: float

    @property
    def proven(self) -> bool:
        return not exceeds(self.best, self.bound)

    @property
    def is_broadcast(self) -> bool:
        return self.destinations == self.nodes - 1

    def gap(self, cost: float | None) -> float:
        """In percent."""
        if cost is None:
            return max(FAILURE_GAP, self.gap(self.worst))
        if not exceeds(cost, self.best):
            return 0.0
        return min(100 * (cost / self.best - 1), 1e100) if self.best else FAILURE_GAP


class Score(NamedTuple):
    """One contender on one instance, as means over its seeds. Failures are charged."""

    solved: float
    proven: float
    gap: float
    seconds: float


class Standing(NamedTuple):
    """One contender on some instances. `complete` says that it ran on all that were asked about."""

    name: str
    complete: bool
    solved: float
    proven: float
    gaps: Floats
    seconds: float

    @property
    def order(self) -> tuple[Any, ...]:
        return not self.complete, -self.solved, round(float(self.gaps.mean()), 7), -self.proven, self.seconds


class Comparison:
    """A contender is an algorithm with one code, one set of parameters and one pair of limits. Cases go by digest.

    `keep` narrows what is compared; the best costs still come from all the records.
    """

    def __init__(self, records: Iterable[Record], keep: Callable[[Record], bool] = lambda _: True) -> None:
        everything = list(records)
        self.records = list(filter(keep, everything))
        self.infeasible = {r.digest: r for r in self.records if r.status == "infeasible"}
        by_digest = _grouped(everything, lambda record: record.digest)
        feasible = [record for record in self.records if record.digest not in self.infeasible]
        self.cases = {digest: _case(by_digest[digest]) for digest in dict.fromkeys(r.digest for r in feasible)}
        self.runs = _contenders(feasible)
        self.scores = {
            name: {
                digest: _score(self.cases[digest], own) for digest, own in _grouped(runs, lambda r: r.digest).items()
            }
            for name, runs in self.runs.items()
        }

    def standings(self, digests: Collection[str] | None = None) -> list[Standing]:
        """Best first: by instances solved, then mean gap, then proofs, then time. Incomplete ones come last."""
        digests, found = self.cases if digests is None else digests, []
        for name, scores in self.scores.items():
            if own := [scores[digest] for digest in digests if digest in scores]:
                solved, proven, gaps, seconds = np.array(own).T
                complete = len(own) == len(digests)
                found.append(
                    Standing(name, complete, solved.sum(), proven.sum(), gaps, shifted_geometric_mean(seconds))
                )
        return sorted(found, key=lambda standing: standing.order)

    def shared(self, names: Iterable[str]) -> list[str]:
        """The instances that all these contenders ran on."""
        scores = [self.scores[name] for name in names]
        return [digest for digest in self.cases if all(digest in own for own in scores)]

    def column(self, name: str, field: str, digests: Iterable[str]) -> Floats:
        return np.array([getattr(self.scores[name][digest], field) for digest in digests])


def _grouped(records: Iterable[Record], key: Callable[[Record], Any]) -> dict[Any, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[key(record)].append(record)
    return groups


def _case(records: list[Record]) -> Case:
    last, costs = records[-1], [r.cost for r in records if r.solved and r.cost is not None]
    best = min(costs + [r.best_known for r in records if r.best_known is not None], default=math.inf)
    claims = [r.lower_bound for r in records if r.solved] + [r.best_bound for r in records]
    bound = max((claim for claim in claims if claim is not None and not exceeds(claim, best)), default=0.0)
    return Case(last.instance, last.nodes, last.destinations, best, bound, max(costs, default=0))


def _score(case: Case, runs: list[Record]) -> Score:
    charged = (
        (1, run.status == "optimal", case.gap(run.cost), run.seconds or 0.0)
        if run.solved
        else (0, 0, case.gap(None), max(run.time_limit, run.seconds or 0.0))
        for run in runs
    )
    return Score(*(sum(column) / len(runs) for column in zip(*charged, strict=True)))


def _settings(record: Record) -> tuple[str, ...]:
    memory = f"{record.memory_limit / 2**20:g} MB" if record.memory_limit else "any memory"
    parameters = ",".join(f"{key}={value}" for key, value in record.parameters.items())
    return f"{record.time_limit:g} s", memory, f"version {record.version}", f"code {record.code[:7]}", parameters


def _contenders(records: list[Record]) -> dict[str, list[Record]]:
    """Where one name ran with different settings, each gets a row, named by what sets it apart."""
    contenders = {}
    for label, runs in _grouped(records, lambda record: record.algorithm).items():
        variants = _grouped(runs, _settings)
        differing = [place for place, values in enumerate(zip(*variants, strict=True)) if len(set(values)) > 1]
        for settings, own in variants.items():
            contenders[label + (f" ({', '.join(settings[place] for place in differing)})" if differing else "")] = own
    return contenders
