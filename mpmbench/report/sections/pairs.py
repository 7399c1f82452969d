"""Head to head: wins, ties and losses, and whether chance explains them."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from mpmbench.bench.scoring.comparison import LEVEL, TIME_TIE, Comparison, Duel, Duels
from mpmbench.bench.scoring.statistics import SHIFT
from mpmbench.report.blocks import Block, Bold, Table, Text, p_value
from mpmbench.report.columns import Column, table_of

_MOST_LISTED = 5  # rows; with more, the pairs make a matrix
_MOST_IN_MATRIX = 20
_TIME_TIE = f"Times tie if they are within {TIME_TIE:.0%} after {SHIFT * 1000:g} ms is added to each."
_TEST = "Wilcoxon's signed-rank test, with Holm's correction over all pairs"


def head_to_head(comparison: Comparison) -> Iterator[Block]:
    """For a full report: a sentence, a list or two matrices, as there are few algorithms or many."""
    names = [standing.name for standing in comparison.standings()]
    if len(names) > _MOST_LISTED:
        note = f"The instances on which the row has the smaller gap. * marks the winner where p is below {LEVEL} in "
        note += f"{_TEST}."
        if len(names) > _MOST_IN_MATRIX:
            note += f" The first {_MOST_IN_MATRIX} of {len(names)} are shown."
        shown = names[:_MOST_IN_MATRIX]
        yield _matrix("gap", shown, comparison.duels("gap"), note)
        yield _matrix("time", shown, comparison.duels("time"), f"The same for the faster. {_TIME_TIE}")
    elif len((table := every_pair(comparison)).rows) > 1:
        yield table
    elif table.rows:
        first, second, by_gap, gap_p, by_time, time_p = table.rows[0]
        timed = f", and {by_time} by time (p {time_p}). {_TIME_TIE}" if by_time != "-" else "."
        yield Text(f"Against {second}, {first} has wins/ties/losses of {by_gap} by gap (p {gap_p}){timed}")


def every_pair(comparison: Comparison, chosen: Sequence[str] = ()) -> Table:
    names = [standing.name for standing in comparison.standings()]
    gaps, times = comparison.duels("gap"), comparison.duels("time")
    pairs = [pair for pair in combinations(names, 2) if pair in gaps or pair in times]
    firsts, seconds = [first for first, _ in pairs], [second for _, second in pairs]
    columns = [
        Column("", "first", firsts, {"first": firsts}, left=True),
        Column("", "second", seconds, {"second": seconds}, left=True),
        *_outcomes("gap", [gaps.get(pair) for pair in pairs], ""),
        *_outcomes("time", [times.get(pair) for pair in pairs], _TIME_TIE),
    ]
    note = f"Wins/ties/losses of the first, on the instances that both ran. p is from {_TEST}."
    return table_of("Head to head", columns, chosen, [note])


def _outcomes(measure: str, duels: list[Duel | None], note: str) -> Iterator[Column]:
    def figures(*fields: str) -> dict[str, list[float | None]]:
        return {f"{measure}_{field}": [getattr(duel, field, None) for duel in duels] for field in fields}

    counts = [f"{duel.wins}/{duel.ties}/{duel.losses}" if duel else "-" for duel in duels]
    yield Column(measure, measure, counts, figures("wins", "ties", "losses"), [note])
    p_values = [p_value(duel.corrected_p) if duel else "-" for duel in duels]
    yield Column(measure, "p", p_values, figures("p", "corrected_p"))


def _matrix(measure: str, names: list[str], duels: Duels, note: str) -> Table:
    rows = [[str(k), row, *(_wins(duels.get((row, column))) for column in names)] for k, row in enumerate(names, 1)]
    header = ["#", "algorithm", *(row[0] for row in rows)]
    return Table(f"Head to head by {measure}", header, rows, note, left=(1,), stub=2)


def _wins(duel: Duel | None) -> str:
    if not duel:
        return "-"
    return Bold(f"*{duel.wins}") if duel.decided and duel.ahead else str(duel.wins)
