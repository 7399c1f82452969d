"""The rules of comparison: scores, charges, ranks, flags and paired tests. docs/method.md states them.

A row's figures depend only on its own runs and on the best known costs.
"""

import math
from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import combinations
from typing import Any, Literal, NamedTuple

import numpy as np

from mpmbench.bench.record import Record
from mpmbench.bench.scoring import statistics
from mpmbench.bench.scoring.references import LARGEST_GAP, Case, References
from mpmbench.bench.scoring.rows import grouped, rows_of
from mpmbench.bench.versions.current import current_versions
from mpmbench.problem import Floats

LEVEL = 0.05
"""A paired test tells two rows apart when p is below this."""

TIME_TIE = 0.05
"""Times tie in a paired test if they differ by less than this share once each is shifted."""

_GAP_TIE = 1e-7  # percent
_LOADING = 1.0  # seconds of set-up that need no flag
_LOADING_NUMBA = 3.0  # the same with numba, which is slow to import and to load its machine code


class Score(NamedTuple):
    """One row on one instance: means over its seeds, and its worst run. Failures are charged; NaN is unknown."""

    solved: float
    proven: float
    at_best: float
    gap: float
    seconds: float
    worst_gap: float
    seconds_to_best: float


class Standing(NamedTuple):
    """One row on some instances. `complete` says that it ran on all that were asked about."""

    name: str
    complete: bool
    verified: bool
    instances: int
    solved: float
    proven: float
    at_best: float
    gaps: Floats
    worst_gap: float
    seconds: float
    seconds_to_best: float

    @property
    def ranked(self) -> bool:
        return self.complete and self.verified

    @property
    def mean_gap(self) -> float:
        return float(self.gaps.mean()) if len(self.gaps) else math.nan

    @property
    def median_gap(self) -> float:
        return float(np.median(self.gaps)) if len(self.gaps) else math.nan

    @property
    def order(self) -> tuple[Any, ...]:
        """Instances solved come before the gap, so a failure costs more than the worst solution."""
        gap, seconds = (math.inf if math.isnan(each) else each for each in (self.mean_gap, self.seconds))
        return not self.ranked, -round(self.solved, 9), round(gap, 7), -round(self.proven, 9), seconds, self.name


class Duel(NamedTuple):
    """One row against another, on the instances that both ran. `ahead`: the evidence is on its side."""

    wins: int
    ties: int
    losses: int
    ahead: bool
    p: float
    corrected_p: float

    @property
    def close(self) -> bool:
        """Whether the test cannot tell the two apart even when it is the only one made."""
        return self.p >= LEVEL

    @property
    def decided(self) -> bool:
        """Whether it tells them apart though all pairs are tested."""
        return self.corrected_p < LEVEL


Duels = dict[tuple[str, str], Duel]


class Comparison:
    """A row is an algorithm with one code, one set of parameters and one pair of limits. Cases go by digest.

    Unless `all_versions` is set, only an algorithm's current version is compared, and `hidden` has the records of the
    others. The best costs come from all the records.
    """

    def __init__(self, records: Iterable[Record], *, all_versions: bool = False) -> None:
        given = list(records)
        self.references = References(given)
        self.is_current = current_versions(given)
        self.hidden = [record for record in given if not all_versions and not self.is_current(record)]
        shown = (
            replace(each, current=self.is_current(each)) for each in given if all_versions or self.is_current(each)
        )
        self.records = list(map(self.references.measured, shown))
        self.infeasible = {r.digest: r for r in self.records if r.status == "infeasible" and r.verified}
        self.runs = rows_of(record for record in self.records if record.digest not in self.infeasible)
        self.trials = {name: grouped(runs, lambda run: run.digest) for name, runs in self.runs.items()}
        self.cases = {
            d: case for d, case in self.references.cases.items() if any(d in own for own in self.trials.values())
        }
        self.scores = {
            name: {digest: _score(self.cases[digest], runs) for digest, runs in own.items()}
            for name, own in self.trials.items()
        }

    def standings(self, digests: Collection[str] | None = None) -> list[Standing]:
        """Best first: by instances solved, then mean gap, then proofs, then time. Those without a rank come last."""
        found = (self.standing(name, self.cases if digests is None else digests) for name in self.scores)
        return sorted(filter(None, found), key=lambda standing: standing.order)

    def standing(self, name: str, digests: Collection[str]) -> Standing | None:
        if not (own := [self.scores[name][digest] for digest in digests if digest in self.scores[name]]):
            return None
        solved, proven, at_best, gaps, seconds, worst, to_best = np.array(own).T
        return Standing(
            name,
            complete=len(own) == len(digests),
            verified=self.runs[name][0].verified,
            instances=len(own),
            solved=float(solved.sum()),
            proven=float(proven.sum()),
            at_best=float(at_best.sum()),
            gaps=gaps[~np.isnan(gaps)],
            worst_gap=float(np.fmax.reduce(worst)),
            seconds=statistics.shifted_geometric_mean(seconds),
            seconds_to_best=statistics.shifted_geometric_mean(to_best),
        )

    def shared(self, names: Iterable[str]) -> list[str]:
        """The instances that all these rows ran on."""
        scores = [self.scores[name] for name in names]
        return [digest for digest in self.cases if all(digest in own for own in scores)]

    def common_ground(self) -> tuple[list[Standing], list[str]]:
        """Rows and instances such that each ran on each: all of one or all of the other, whichever shows more."""
        complete, shared = [each for each in self.standings() if each.complete], self.shared(self.scores)
        comparable = sum(each.ranked for each in complete) > 1
        if not shared or (comparable and len(complete) * len(self.cases) > len(self.scores) * len(shared)):
            return complete, list(self.cases)
        return self.standings(shared), shared

    def column(self, name: str, field: str, digests: Iterable[str]) -> Floats:
        """One field of a row's scores, with NaN where it did not run."""
        scores = self.scores[name]
        return np.array([getattr(scores[digest], field) if digest in scores else math.nan for digest in digests])

    def duels(self, measure: Literal["gap", "time"], digests: Collection[str] | None = None) -> Duels:
        """Every pair that can be compared, both ways round."""
        digests = self.cases if digests is None else digests
        gaps, solved, seconds = (
            {name: self.column(name, field, digests) for name in self.scores} for field in ("gap", "solved", "seconds")
        )
        differences = {}
        for one, other in combinations(self.scores, 2):
            if measure == "gap":  # as in the ranking, one failure more outweighs any gap
                difference = (gaps[one] - gaps[other]) + (solved[other] - solved[one]) * LARGEST_GAP**2
            else:
                difference = np.log((seconds[one] + statistics.SHIFT) / (seconds[other] + statistics.SHIFT))
            if len(difference := difference[~np.isnan(difference)]):
                tie = _GAP_TIE if measure == "gap" else math.log1p(TIME_TIE)
                differences[one, other] = np.where(np.abs(difference) <= tie, 0.0, difference)
        p_values, duels = list(map(statistics.signed_rank_p, differences.values())), {}
        for (pair, difference), *tests in zip(differences.items(), p_values, statistics.holm(p_values), strict=True):
            wins, ties, losses = statistics.wins_ties_losses(difference)
            balance = int(statistics.signed_ranks(difference).sum())
            duels[pair] = Duel(wins, ties, losses, balance < 0, *tests)
            duels[pair[1], pair[0]] = Duel(losses, ties, wins, balance > 0, *tests)
        return duels


def by_proofs(standings: Iterable[Standing]) -> list[Standing]:
    """Those that prove anything: most proofs first, then by time."""
    return sorted((each for each in standings if each.proven), key=lambda each: (-each.proven, each.seconds))


def is_heuristic(runs: Iterable[Record]) -> bool:
    """Judged by its results: it gives no bounds."""
    return not any(run.lower_bound or run.status == "optimal" for run in runs)


def goes_on_after_best(runs: Iterable[Record]) -> bool:
    """Whether some run had its final cost clearly before it ended, so that the time to the best says something."""
    times = [(run.seconds_to_best, run.seconds) for run in runs]
    return any(found is not None and end is not None and end > 1.25 * found + statistics.SHIFT for found, end in times)


def cores_used(runs: Iterable[Record]) -> float | None:
    """The most cores that a run kept busy, if that is clearly more than one: CPU clocks are coarse."""
    busy = [(run.cpu_seconds, run.seconds) for run in runs if run.cpu_seconds and run.seconds]
    return max((cpu / wall for cpu, wall in busy if cpu > 1.2 * wall + 0.1), default=None)


def time_off_the_clock(runs: Iterable[Record]) -> float | None:
    """The longest set-up of a run, if it is more than loading libraries takes and matters beside the run's time."""

    def usual(run: Record) -> float:
        return max(_LOADING_NUMBA if "numba" in run.libraries else _LOADING, (run.seconds or 0.0) / 10)

    return max(
        (run.setup_seconds for run in runs if run.setup_seconds and run.setup_seconds > usual(run)), default=None
    )


def _score(case: Case, runs: list[Record]) -> Score:
    charged = [_charged(case, run) for run in runs]
    means = Score(*(math.fsum(column) / len(runs) for column in zip(*charged, strict=True)))
    return means._replace(worst_gap=max(score.gap for score in charged))


def _charged(case: Case, run: Record) -> Score:
    gap = case.gap(run.cost if run.solved else None)
    if not run.solved:
        charge = max(run.time_limit, run.seconds or 0.0) or math.nan
        return Score(0, 0, 0, gap, charge, gap, charge)
    seconds, to_best = (math.nan if each is None else each for each in (run.seconds, run.seconds_to_best))
    return Score(1, run.status == "optimal" and run.verified, gap == 0, gap, seconds, gap, to_best)
