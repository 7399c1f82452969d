"""The rules of comparison: scores, charges, ranks, flags and paired tests. docs/method.md states them.

A row's figures depend only on its own runs and on the best known costs.
"""

import math
from collections.abc import Collection, Iterable
from itertools import combinations
from typing import Any, Literal, NamedTuple

import numpy as np

from mpmbench.bench.record import Record
from mpmbench.bench.scoring import statistics
from mpmbench.bench.scoring.references import LARGEST_GAP, Case, References
from mpmbench.bench.scoring.rows import Keep, everything, grouped, latest_versions, rows_of
from mpmbench.problem import Floats

LEVEL = 0.05
"""A paired test tells two rows apart when p is below this."""

TIME_TIE = 0.05
"""Times that differ by less than this share tie in a paired test."""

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

    `keep` narrows what is compared, and so does the rule that only an algorithm's latest version is; `hidden` has the
    records of the others. The best costs still come from all the records.
    """

    def __init__(self, records: Iterable[Record], keep: Keep = everything, *, all_versions: bool = False) -> None:
        given = list(records)
        self.references = References(given)
        is_shown = everything if all_versions else latest_versions(given)
        shown = [self.references.measured(record) for record in given if is_shown(record)]
        self.hidden = [record for record in given if keep(record) and not is_shown(record)]
        self.records = list(filter(keep, shown))
        self.infeasible = {r.digest: r for r in self.records if r.status == "infeasible" and r.verified}
        self.runs = rows_of((record for record in shown if record.digest not in self.infeasible), keep)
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
        solved, proven, at_best, gaps, seconds, worst = np.array(own).T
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

    def duels(self, measure: Literal["cost", "time"], digests: Collection[str] | None = None) -> Duels:
        """Every pair that can be compared, both ways round."""
        digests = self.cases if digests is None else digests
        gaps, solved, seconds = (
            {name: self.column(name, field, digests) for name in self.scores} for field in ("gap", "solved", "seconds")
        )
        differences = {}
        for one, other in combinations(self.scores, 2):
            if measure == "cost":  # as in the ranking, one failure more outweighs any gap
                difference = (gaps[one] - gaps[other]) + (solved[other] - solved[one]) * LARGEST_GAP**2
            else:
                difference = np.log((seconds[one] + statistics.SHIFT) / (seconds[other] + statistics.SHIFT))
            if len(difference := difference[~np.isnan(difference)]):
                tie = _GAP_TIE if measure == "cost" else math.log1p(TIME_TIE)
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
        return Score(0, 0, 0, gap, max(run.time_limit, run.seconds or 0.0) or math.nan, gap)
    seconds = math.nan if run.seconds is None else run.seconds
    return Score(1, run.status == "optimal" and run.verified, gap == 0, gap, seconds, gap)
