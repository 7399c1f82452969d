"""What a reader must not miss: new records, contradictions, failures, unlike conditions, and where it all came from."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from operator import attrgetter

from mpmbench.bench.record import CONTRADICTED, Record
from mpmbench.bench.scoring.comparison import Comparison, cores_used, time_off_the_clock
from mpmbench.bench.scoring.rows import grouped
from mpmbench.bench.versions.current import is_versioned, version_of
from mpmbench.problem.errors import listed
from mpmbench.problem.solution import exceeds
from mpmbench.report.blocks import Block, Code, Heading, Text, amount, counted, duration

_MOST = 10  # findings of one kind
_HARDWARE = ("cpu", "cores", "memory", "system")


def notices(comparison: Comparison) -> Iterator[Block]:
    for section in (conditions, _news, _troubles):
        yield from section(comparison)


def _news(comparison: Comparison) -> Iterator[Block]:
    cheapest: dict[str, Record] = {}
    for record in comparison.records:
        if record.verified and record.solved and record.cost == record.reference_cost:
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


def _troubles(comparison: Comparison) -> Iterator[Block]:
    """A line for each algorithm and status, with one example."""
    for record in list(comparison.infeasible.values())[:_MOST]:
        yield Text(f"{record.instance} is infeasible and is left out: {record.message}.")
    if len(comparison.infeasible) > _MOST:
        yield Text(f"{len(comparison.infeasible) - _MOST} more instances are infeasible.")
    for name, runs in comparison.runs.items():
        for status, (first, *others) in grouped((run for run in runs if not run.solved), attrgetter("status")).items():
            more = f" and {counted(len(others), 'other run')}" if others else ""
            yield Text(f"{name}: {status} on {first.instance} ({first.message}){more}.", alert=first.failed)


def conditions(comparison: Comparison) -> Iterator[Block]:
    """Whatever makes the rows less alike than they look."""
    yield from _hidden(comparison.hidden)
    yield from _rival_versions(comparison)
    yield from _unverified({name: own for name, own in comparison.runs.items() if not own[0].verified})
    if busy := [f"{name} ({cores:.1f})" for name, own in comparison.runs.items() if (cores := cores_used(own))]:
        yield Text(f"Note: more than one core was used by {listed(busy)}.", alert=True)
    setups = {name: seconds for name, own in comparison.runs.items() if (seconds := time_off_the_clock(own))}
    if slow := [f"{name} ({duration(seconds)})" for name, seconds in setups.items()]:
        yield Text(f"Note: much time off the clock went on imports, compiling or other set-up of {listed(slow)}.", True)
    verified = {name: own for name, own in comparison.runs.items() if own[0].verified}
    runs = [run for own in verified.values() for run in own]
    if len(verified) > len({(run.algorithm, bool(run.imported)) for run in runs}):
        yield Text("An algorithm that ran with different limits or code has a row for each.", alert=True)
    if len(limits := _time_limits(comparison.records)) > 1:
        yield Text(f"The time limits differ: {listed(limits)}.", alert=True)
    if len({run.memory_limit for run in runs if run.time_limit}) > 1:
        yield Text("The memory limits differ between runs.", alert=True)
    timed = {name: [run for run in own if run.seconds is not None] for name, own in comparison.runs.items()}
    machines = {name: dict.fromkeys(map(_machine, own)) for name, own in timed.items()}
    if len(distinct := dict.fromkeys(machine for own in machines.values() for machine in own)) > 1:
        yield Text(
            f"These runs come from {len(distinct)} machines or set-ups, so their times do not compare:", alert=True
        )
        for machine in distinct:
            yield Text(f"{listed([name for name, own in machines.items() if machine in own])} on {machine}.")


def provenance(records: Sequence[Record]) -> Iterator[Block]:
    yield Heading("How this was made")
    yield Code("\n".join(dict.fromkeys(record.command for record in records)))
    versions: dict[str, dict[str, None]] = defaultdict(dict)
    for record in records:
        origin = f"imported from {record.imported}" if record.imported else f"code {record.code}"
        remark = (record.version or "unversioned") if record.verified else "unverified"
        versions[f"{remark}, {origin}"][record.algorithm] = None
    yield Text(
        "Algorithms: " + "; ".join(f"{', '.join(names)} ({version})" for version, names in versions.items()) + "."
    )
    days = sorted({record.finished[:10] for record in records})
    when = days[0] if len(days) == 1 else f"{days[0]} to {days[-1]}"
    limits = f", with a time limit of {listed(found)}" if (found := _time_limits(records)) else ""
    yield Text(f"{counted(len(records), 'run')}, {when}{limits}.")
    for machine in dict.fromkeys(_machine(record) for record in records if record.machine):
        yield Text(f"Hardware and versions: {machine}.")


def _hidden(records: Sequence[Record]) -> Iterator[Block]:
    if versions := dict.fromkeys(map(version_of, records)):
        names = listed(list(dict.fromkeys(name for name, _, _ in versions)))
        yield Text(
            f"Hidden: {counted(len(versions), 'older version')} of {names}, with {counted(len(records), 'result')}.",
            alert=True,
            hint="mpmbench report --all-versions shows them.",
        )


def _rival_versions(comparison: Comparison) -> Iterator[Block]:
    current = {version_of(run) for run in comparison.records if is_versioned(run) and comparison.is_current(run)}
    if names := [name for name, own in grouped(sorted(current), attrgetter("name")).items() if len(own) > 1]:
        text = f"Several versions of {listed(names)} are shown, since none is known to have replaced the others."
        yield Text(text, alert=True, hint="mpmbench report --version chooses.")


def _unverified(rows: dict[str, list[Record]]) -> Iterator[Block]:
    if rows:
        names = listed(list(rows))
        yield Text(f"The costs of {names} come without powers, so they cannot be checked or count as best known.", True)
    for name, runs in rows.items():
        solved = (run for run in runs if run.solved)
        if impossible := [run.instance for run in solved if exceeds(run.reference_bound or 0, run.cost or 0)]:
            yield Text(f"The costs of {name} are below the best lower bound on {listed(impossible, 3)}.", alert=True)


def _time_limits(records: Sequence[Record]) -> list[str]:
    """Imported results may state none."""
    return [f"{limit:g} s" for limit in sorted({record.time_limit for record in records} - {0})]


def _machine(record: Record) -> str:
    if not record.machine:
        return "an unknown machine"
    hardware = "{}, {} cores, {}, {}".format(*(record.machine.get(key, "?") for key in _HARDWARE))
    return f"{hardware}; " + ", ".join(
        f"{key} {value}" for key, value in record.machine.items() if key not in _HARDWARE
    )
