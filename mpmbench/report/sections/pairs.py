"""Head to head: wins, ties and losses, and whether chance explains them."""

from collections.abc import Iterator
from itertools import combinations

from mpmbench.bench.scoring.comparison import LEVEL, TIME_TIE, Comparison, Duel, Duels
from mpmbench.report.blocks import Block, Bold, Table, p_value

_MOST_LISTED = 5  # rows; with more, the pairs make a matrix
_MOST_IN_MATRIX = 20
_TIME_TIE = f"Times within {TIME_TIE:.0%} tie."


def head_to_head(comparison: Comparison) -> Iterator[Block]:
    names = [standing.name for standing in comparison.standings()]
    costs, times = comparison.duels("cost"), comparison.duels("time")
    test = "Wilcoxon's signed-rank test, with Holm's correction over all pairs"
    if len(names) > _MOST_LISTED:
        decided = f"* marks the winner where p is below {LEVEL} in {test}."
        yield _matrix("cost", names, costs, f"The instances on which the row is cheaper than the column. {decided}")
        yield _matrix("time", names, times, f"The instances on which the row is faster. {_TIME_TIE} {decided}")
    elif pairs := [pair for pair in combinations(names, 2) if pair in costs]:
        rows = [[*pair, *_outcome(costs[pair]), *_outcome(times.get(pair))] for pair in pairs]
        note = f"Wins/ties/losses of the first, on the instances that both ran. {_TIME_TIE} p is from {test}."
        yield Table("Head to head", ["first", "second", "cost", "p", "time", "p"], rows, note, left=(0, 1))


def _outcome(duel: Duel | None) -> tuple[str, str]:
    return (f"{duel.wins}/{duel.ties}/{duel.losses}", p_value(duel.corrected_p)) if duel else ("-", "-")


def _matrix(measure: str, names: list[str], duels: Duels, note: str) -> Table:
    shown = names[:_MOST_IN_MATRIX]
    rows = [[str(k), row, *(_wins(duels.get((row, column))) for column in shown)] for k, row in enumerate(shown, 1)]
    note += f" The first {len(shown)} of {len(names)} are shown." * (shown != names)
    return Table(f"Head to head by {measure}", ["#", "algorithm", *(row[0] for row in rows)], rows, note, left=(1,))


def _wins(duel: Duel | None) -> str:
    if not duel:
        return "-"
    return Bold(f"*{duel.wins}") if duel.decided and duel.ahead else str(duel.wins)
