"""Head to head: wins, ties and losses, and whether chance explains them."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mpmbench.bench import statistics
from mpmbench.bench.comparison import Comparison
from mpmbench.report.blocks import Block, Table

_GAP_TIE = 1e-7  # percent
_TIME_TIE = np.log(1.05)
_ALL_PAIRS = 6  # contenders; with more, only neighbours in the ranking are listed in full
_LEVEL = 0.05


class Duel(NamedTuple):
    wins: int
    ties: int
    losses: int
    p: float

    @property
    def tally(self) -> str:
        return f"{self.wins}/{self.ties}/{self.losses}"


def head_to_head(comparison: Comparison, *, matrix: bool) -> Iterator[Block]:
    names = [standing.name for standing in comparison.standings()]
    costs, times = duels(comparison, names, "gap"), duels(comparison, names, "seconds")
    listed = [(a, b) for a, b in costs if len(names) <= _ALL_PAIRS or names.index(b) == names.index(a) + 1]
    if listed:
        rows = [[*pair, costs[pair].tally, _p(costs[pair].p), times[pair].tally, _p(times[pair].p)] for pair in listed]
        note = (
            "Wins/ties/losses of the first over the second, on the instances that both ran. Times within 5% tie. "
            f"p is from Wilcoxon's signed-rank test, with Holm's correction over all {len(costs)} pairs."
        )
        yield Table("Head to head", ["first", "second", "cost", "p", "time", "p"], rows, note, left=(0, 1))
    if matrix and len(names) > _ALL_PAIRS:
        rows = [[f"{k} {a}", *(_cell(costs, a, b) for b in names)] for k, a in enumerate(names, 1)]
        note = f"Wins/ties/losses of the row over the column; * marks a corrected p below {_LEVEL}."
        yield Table("Every pair, by cost", ["algorithm", *map(str, range(1, len(names) + 1))], rows, note)


def duels(comparison: Comparison, names: list[str], field: str) -> dict[tuple[str, str], Duel]:
    found = {}
    for pair in combinations(names, 2):
        if digests := comparison.shared(pair):
            one, other = (comparison.column(name, field, digests) for name in pair)
            if field == "seconds":
                one, other = np.log(one + statistics.SHIFT), np.log(other + statistics.SHIFT)
            found[pair] = statistics.differences(one, other, _TIME_TIE if field == "seconds" else _GAP_TIE)
    corrected = statistics.holm([statistics.signed_rank_p(difference) for difference in found.values()])
    return {pair: Duel(*statistics.wins_ties_losses(found[pair]), p) for pair, p in zip(found, corrected, strict=True)}


def _cell(costs: dict[tuple[str, str], Duel], row: str, column: str) -> str:
    if back := costs.get((column, row)):
        back = back._replace(wins=back.losses, losses=back.wins)
    duel = back or costs.get((row, column))
    return duel.tally + "*" * (duel.p < _LEVEL) if duel else "-"


def _p(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"
