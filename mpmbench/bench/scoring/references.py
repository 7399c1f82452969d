"""What a result is measured against: the best cost and the best bound known for its instance."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from mpmbench.bench.job import Known
from mpmbench.bench.record import Record, audited
from mpmbench.problem.solution import exceeds

FAILURE_GAP = 100.0
"""The gap, in percent, charged for a run without a solution. It is fixed, so that no other result can move it."""

LARGEST_GAP = 1e100
"""Gaps are cut off here, so that their sums and squares stay finite."""

_GENERATED = re.compile(r"(?:(?P<radio>.+)-)?[a-z]+-n\d+-m\d+(?:-k(?P<kappa>[\d.]+))?-s\d+")


@dataclass(frozen=True)
class Case:
    """An instance with its best cost, which is infinite while no solution is verified, and its best bound."""

    name: str
    nodes: int
    destinations: int
    best: float
    bound: float
    cost_model: str = ""

    @property
    def proven(self) -> bool:
        return not exceeds(self.best, self.bound)

    @property
    def is_broadcast(self) -> bool:
        return self.destinations == self.nodes - 1

    def gap(self, cost: float | None) -> float:
        """In percent. Only an unverified cost can give a negative one, or NaN for want of a best cost."""
        if cost is None:
            return FAILURE_GAP
        if self.best == math.inf:
            return math.nan
        if not exceeds(cost, self.best) and not exceeds(self.best, cost):
            return 0.0
        return min(100 * (cost / self.best - 1), LARGEST_GAP) if self.best else FAILURE_GAP


class References:
    """The cases, by digest, that some records and the best-known table give together.

    A record that has been measured carries its case's cost and bound along, so any selection of such records gives the
    same gaps again.
    """

    def __init__(self, records: Iterable[Record], known: Mapping[str, Known] | None = None) -> None:
        self._known = known or {}
        costs: dict[str, set[float | None]] = defaultdict(set)
        bounds: dict[str, set[float | None]] = defaultdict(set)
        described: dict[str, tuple[str, int, int]] = {}
        models: dict[str, str] = {}
        for record in records:
            digest = record.digest
            models[digest] = record.cost_model or models.get(digest) or _model_by_name(record)
            costs[digest] |= {record.best_known, record.reference_cost}
            bounds[digest] |= {record.best_bound, record.reference_bound}
            if record.verified:  # a solution stands even where the bound beside it is false
                costs[digest].add(record.cost)
                bounds[digest].add(record.lower_bound if record.solved else None)
            if record.verified or digest not in described:
                described[digest] = record.instance, record.nodes, record.destinations
        self.cases: dict[str, Case] = {}
        namesakes = Counter(name for name, _, _ in described.values())
        for digest, (name, nodes, destinations) in described.items():
            cost, bound = self._known.get(digest, (None, None))
            best = min((each for each in (cost, *costs[digest]) if each is not None), default=math.inf)
            standing = (each for each in (bound, *bounds[digest]) if each is not None and not exceeds(each, best))
            title = name if namesakes[name] == 1 else f"{name} ({digest[:6]})"
            self.cases[digest] = Case(title, nodes, destinations, best, max(standing, default=0.0), models[digest])

    def measured(self, record: Record) -> Record:
        """The record with its gap, or made `invalid` if the best cost contradicts its bound."""
        case = self.cases[record.digest]
        if case.best == math.inf:
            return record
        record = audited(record, case.best)
        best_known, best_bound = self._known.get(record.digest, (record.best_known, record.best_bound))
        return replace(
            record,
            gap_percent=case.gap(record.cost) if record.solved else None,
            reference_cost=case.best,
            reference_bound=case.bound,
            best_known=best_known,
            best_bound=best_bound,
        )


def _model_by_name(record: Record) -> str:
    """Stores before format 3 do not have the cost model, but a generated instance's name tells it."""
    if not (parts := _GENERATED.fullmatch(record.instance)):
        return ""
    if parts["radio"] or parts["kappa"]:
        return parts["radio"] or f"kappa {parts['kappa']}"
    return "kappa 2" if record.best_known is not None else ""
