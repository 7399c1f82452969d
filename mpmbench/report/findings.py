"""What a reader must not miss: new records, contradictions, failures, unlike conditions, and where it all came from."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from mpmbench.bench.comparison import Comparison
from mpmbench.bench.record import CONTRADICTED, Record
from mpmbench.problem.errors import listed
from mpmbench.problem.solution import exceeds
from mpmbench.report.blocks import Block, Code, Heading, Text, amount, counted

_MOST = 10  # findings of one kind
_HARDWARE = ("cpu", "cores", "memory", "system")


def news(comparison: Comparison) -> Iterator[Block]:
    cheapest: dict[str, Record] = {}
    for record in comparison.records:
        if record.solved and record.digest in comparison.cases and record.cost == comparison.cases[record.digest].best:
            cheapest.setdefault(record.digest, record)
    for record in cheapest.values():
        cost, who = record.cost or 0.0, f"{record.algorithm} on {record.instance}"
        if record.best_known is not None and exceeds(record.best_known, cost):
            yield Text(f"New best-known solution: {who}, {amount(cost)} (was {amount(record.best_known)}).", alert=True)
        if record.best_bound is not None and exceeds(record.best_bound, cost):
            yield Text(
                f"Contradicted bound: {who} is below the best-known bound {amount(record.best_bound)}.", alert=True
            )
    refuted = [record for record in comparison.records if record.failed and CONTRADICTED in record.message]
    for record in refuted[:_MOST]:
        yield Text(f"Contradicted bound: {record.algorithm} on {record.instance}: {record.message}.", alert=True)
    if len(refuted) > _MOST:
        yield Text(f"{len(refuted) - _MOST} more bounds are contradicted.", alert=True)


def troubles(comparison: Comparison) -> Iterator[Block]:
    """A line for each algorithm and status, with one example."""
    for record in list(comparison.infeasible.values())[:_MOST]:
        yield Text(f"{record.instance} is infeasible and is left out: {record.message}.")
    if len(comparison.infeasible) > _MOST:
        yield Text(f"{len(comparison.infeasible) - _MOST} more instances are infeasible.")
    for name, runs in comparison.runs.items():
        groups = defaultdict(list)
        for run in runs:
            if not run.solved:
                groups[run.status].append(run)
        for status, (first, *others) in groups.items():
            more = f" and {counted(len(others), 'other run')}" if others else ""
            yield Text(f"{name}: {status} on {first.instance} ({first.message}){more}.", alert=first.failed)


def conditions(comparison: Comparison) -> Iterator[Block]:
    runs = [run for own in comparison.runs.values() for run in own]
    if len(comparison.runs) > len({run.algorithm for run in runs}):
        yield Text("An algorithm that ran with different limits or code has a row for each.", alert=True)
    if len(limits := sorted({run.time_limit for run in runs})) > 1:
        yield Text(f"The time limits differ: {listed([f'{limit:g} s' for limit in limits])}.", alert=True)
    if len({run.memory_limit for run in runs}) > 1:
        yield Text("The memory limits differ between runs.", alert=True)
    if len(machines := list(dict.fromkeys(map(_machine, runs)))) > 1:
        yield Text(
            f"These runs come from {len(machines)} machines or set-ups, so their times do not compare:", alert=True
        )
        for machine in machines:
            names = [name for name, own in comparison.runs.items() if any(_machine(run) == machine for run in own)]
            yield Text(f"{listed(names)} on {machine}.")


def provenance(records: Sequence[Record]) -> Iterator[Block]:
    yield Heading("How this was made")
    yield Code("\n".join(dict.fromkeys(record.command for record in records)))
    versions: dict[str, dict[str, None]] = defaultdict(dict)
    for record in records:
        versions[f"{record.version or 'unversioned'}, code {record.code}"][record.algorithm] = None
    yield Text(
        "Algorithms: " + "; ".join(f"{', '.join(names)} ({version})" for version, names in versions.items()) + "."
    )
    days = sorted({record.finished[:10] for record in records})
    limits = listed([f"{limit:g} s" for limit in sorted({record.time_limit for record in records})])
    when = days[0] if len(days) == 1 else f"{days[0]} to {days[-1]}"
    yield Text(f"{counted(len(records), 'run')}, {when}, each on one thread, with a time limit of {limits}.")
    for machine in dict.fromkeys(map(_machine, records)):
        yield Text(f"Hardware and versions: {machine}.")


def _machine(record: Record) -> str:
    hardware = "{}, {} cores, {}, {}".format(*(record.machine.get(key, "?") for key in _HARDWARE))
    return f"{hardware}; " + ", ".join(
        f"{key} {value}" for key, value in record.machine.items() if key not in _HARDWARE
    )
