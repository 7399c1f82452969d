"""Results by size and kind of instance, and the instances that are still open."""

from collections.abc import Callable, Iterator

import numpy as np

from mpmbench.bench.scoring.comparison import Comparison, Standing
from mpmbench.report.blocks import Block, Table, Text, amount, duration, percent, share, span

_SIZE_GROUPS = 5
_MOST_OPEN = 200


def breakdown(comparison: Comparison, *, proofs: bool = False, room: int | None = None) -> Iterator[Table]:
    if not (groups := _groups(comparison)):
        return
    measures: dict[str, Callable[[Standing], str]] = {
        "Mean gap": lambda standing: percent(standing.mean_gap),
        "Time": lambda standing: duration(standing.seconds),
    }
    if proofs:
        measures["Proofs"] = lambda standing: share(standing.proven, standing.instances)
    columns = [{each.name: each for each in comparison.standings(digests)} for digests in groups.values()]
    is_partial = any(not standing.complete for column in columns for standing in column.values())
    note = "* over only some of the group's instances." * is_partial
    for measure, show in measures.items():
        names = [each.name for each in comparison.standings() if measure != "Proofs" or each.proven]
        rows = [
            [name, *(show(own[name]) + "*" * (not own[name].complete) if name in own else "-" for own in columns)]
            for name in names
        ]
        yield Table(f"{measure} by nodes and kind", ["algorithm", *groups], rows, note, room=room)
        note = ""


def open_instances(comparison: Comparison) -> Iterator[Block]:
    bounded = (case for case in comparison.cases.values() if case.bound > 0 and np.isfinite(case.best))
    cases = [case for case in bounded if not case.proven]
    rows = [
        [case.name, amount(case.best), amount(case.bound), percent(100 * (1 - case.bound / case.best))]
        for case in cases[:_MOST_OPEN]
    ]
    if len(rows) == 1:
        yield Text("{} is still open, with a best cost of {} and a best bound of {}.".format(*rows[0]))
    elif rows:
        note = "The gap is (cost - bound) / cost, from these runs and the best-known table together."
        note += f" The first {_MOST_OPEN} of {len(cases)} are shown." if len(cases) > _MOST_OPEN else ""
        yield Table("Instances still open", ["instance", "best cost", "best bound", "remaining gap"], rows, note)


def _groups(comparison: Comparison) -> dict[str, list[str]]:
    """Only the splits that tell something apart."""
    cases, groups = comparison.cases.items(), {}
    sizes = sorted({case.nodes for _, case in cases})
    if len(sizes) > 1:
        for part in np.array_split(sizes, min(len(sizes), _SIZE_GROUPS)):
            groups[f"n={span(part)}"] = [digest for digest, case in cases if part[0] <= case.nodes <= part[-1]]
    if len({case.is_broadcast for _, case in cases}) > 1:
        groups["broadcast"] = [digest for digest, case in cases if case.is_broadcast]
        groups["multicast"] = [digest for digest, case in cases if not case.is_broadcast]
    return groups
