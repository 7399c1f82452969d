"""The few sentences that open a report. Each restates figures of the tables below it."""

import math
from collections.abc import Iterator

from mpmbench.bench.scoring.comparison import Comparison, Duel, Duels, Standing, by_proofs, is_heuristic
from mpmbench.problem.errors import listed
from mpmbench.report.blocks import Block, Heading, Text, counted, duration, p_value, percent


def findings(comparison: Comparison) -> Iterator[Block]:
    if not comparison.cases:
        return
    standings, digests = comparison.common_ground()
    ranked, sentences = [each for each in standings if each.ranked], [_scope(comparison)]
    heuristics = [each for each in ranked if each.solved and is_heuristic(comparison.runs[each.name])]
    if ranked and len(digests) < len(comparison.cases):
        sentences.append(f"What follows is about the {counted(len(digests), 'instance')} that all ran.")
    if len(ranked) > 1:
        gap = "" if heuristics and heuristics[0] is ranked[0] else f", with a mean gap of {percent(ranked[0].mean_gap)}"
        sentences.append(f"{ranked[0].name} ranks first{gap}.")
    if exact := by_proofs(ranked):
        sentences.append(_proofs(exact, comparison.duels("time", digests)))
    if heuristics:
        sentences.append(_costs(heuristics, comparison.duels("gap", digests)))
    if failing := [each.name for each in ranked if each.solved < each.instances]:
        sentences.append(f"Some runs of {listed(failing, 5)} gave no solution.")
    yield Heading("Findings")
    yield Text(" ".join(sentences))


def _scope(comparison: Comparison) -> str:
    cases = comparison.cases.values()
    low, high = min(case.nodes for case in cases), max(case.nodes for case in cases)
    nodes = f"{low:,} to {high:,}" if low < high else f"{high:,}"
    sizes = f" of {nodes} nodes" if low else ""
    proven = sum(case.proven for case in cases)
    known = "every one" if proven == len(cases) else f"{proven:,} of them" if proven else "none"
    algorithms, instances = counted(len(comparison.runs), "algorithm"), counted(len(cases), "instance")
    return f"These results cover {algorithms} on {instances}{sizes}, with a proven optimum for {known}."


def _proofs(exact: list[Standing], duels: Duels) -> str:
    first, *others = exact
    text = f"{first.name} proves {_of_all(first.proven, first)} optimal{_time(first)}"
    for second in others[:1]:
        text += f", and the next exact method, {second.name}, {round(second.proven, 2):g}{_time(second)}"
        if duel := duels.get((first.name, second.name)):
            text += f"; {_verdict(duel, 'times')}"
    return f"{text}."


def _costs(heuristics: list[Standing], duels: Duels) -> str:
    first, *others = heuristics
    text = f"The best heuristic, {first.name}," if others else first.name
    text += f" has a mean gap of {percent(first.mean_gap)}{_time(first)}"
    text += f", and reaches the best known cost on {_of_all(first.at_best, first)}"
    for second in others[:1]:
        duel = duels[first.name, second.name]
        text += f". The next, {second.name}, has {percent(second.mean_gap)}{_time(second)}"
        text += f" and is cheaper on {duel.losses or 'none'}; {_verdict(duel, 'gaps')}"
    return f"{text}."


def _of_all(count: float, standing: Standing) -> str:
    return f"{round(count, 2):g} of {counted(standing.instances, 'instance')}"


def _time(standing: Standing) -> str:
    return "" if math.isnan(standing.seconds) else f" in a mean time of {duration(standing.seconds)}"


def _verdict(duel: Duel, measure: str) -> str:
    if duel.close:
        return f"the paired test cannot tell their {measure} apart"
    if duel.decided:
        return f"their {measure} differ significantly (corrected p {p_value(duel.corrected_p)})"
    return f"their {measure} differ (p {p_value(duel.p)}), but not significantly once all pairs are allowed for"
