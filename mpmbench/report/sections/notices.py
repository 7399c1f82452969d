"""What a reader must not miss: unlike conditions, new records, contradictions, failures, and where it all came from.

Notices are paragraphs of their own. The caveats that a table needs even when it is alone in a paper are sentences for
its note.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from operator import attrgetter

from mpmbench.bench.record import CONTRADICTED, Record
from mpmbench.bench.scoring.comparison import Comparison
from mpmbench.bench.scoring.rows import cores_used, grouped, processors, time_off_the_clock
from mpmbench.bench.versions.current import is_versioned, version_of
from mpmbench.hooks.registry import built_in_algorithms
from mpmbench.problem.errors import listed
from mpmbench.problem.solution import exceeds
from mpmbench.report.blocks import Block, Code, Heading, Text, amount, counted, duration

ON_DIGITS = "An unverified cost is taken as exact only to the digits given."

_MOST_OF_A_KIND = 10
_HARDWARE = ("cpu", "cores", "memory", "system")


def notices(comparison: Comparison) -> Iterator[Block]:
    yield from conditions(comparison)
    yield from _new_records(comparison)
    yield from _contradicted_bounds(comparison)
    yield from _failures(comparison)


def conditions(comparison: Comparison) -> Iterator[Block]:
    """Whatever makes the rows less alike than they look."""
    yield from _hidden_versions(comparison.hidden)
    yield from _rival_versions(comparison)
    yield from _unverified_rows(comparison)
    yield from _extra_resources(comparison)
    yield from _unlike_limits(comparison)
    yield from _unlike_machines(comparison)


def provenance(records: Sequence[Record]) -> Iterator[Block]:
    """The commands, versions, dates and machines behind the records."""
    yield Heading("How this was made")
    yield Code("\n".join(dict.fromkeys(record.command for record in records)))

    by_version: dict[str, dict[str, None]] = defaultdict(dict)
    for record in records:
        by_version[_version_text(record)][record.algorithm] = None
    algorithms = "; ".join(f"{', '.join(names)} ({version})" for version, names in by_version.items())
    yield Text(f"Algorithms: {algorithms}.")

    days = sorted({record.finished[:10] for record in records})
    facts = [counted(len(records), "run"), days[0] if len(days) == 1 else f"{days[0]} to {days[-1]}"]
    if limits := _time_limits(records):
        facts.append(f"with a time limit of {listed(limits)}")
    yield Text(f"{', '.join(facts)}.")
    for machine in dict.fromkeys(_machine(record) for record in records if record.machine):
        yield Text(f"Hardware and versions: {machine}.")


def time_caveat(comparison: Comparison) -> str:
    """Why the times of the rows do not compare, for the note of whatever shows times. Empty if they do."""
    timed_on = {name: found for name, runs in comparison.runs.items() if (found := processors(runs))}
    unknown = [name for name, found in timed_on.items() if None in found]
    known = {processor for found in timed_on.values() for processor in found} - {None}
    sentences = []
    if unknown and len(timed_on) > 1:
        sentences.append(f"The times of {listed(unknown)} come from an unknown machine, so they do not compare.")
    if len(known) > 1:
        sentences.append(
            f"The times come from machines with {len(known)} different processors, so they do not compare."
        )
    return " ".join(sentences)


def constraints_note(comparison: Comparison, digests: Collection[str] = ()) -> str:
    """Which constraints these cases have, or all, for the note of whatever covers them. Empty if none has any."""
    counts = Counter(comparison.cases[digest].constraints for digest in digests or comparison.cases)
    if not any(counts):
        return ""
    if len(counts) == 1:
        text = f"All instances are solved {next(iter(counts))}."
    else:
        parts = [f"{count:,} {constraints or 'with none'}" for constraints, count in sorted(counts.items())]
        text = f"These figures mix instances under different constraints: {'; '.join(parts)}."
    return f"{text} {stand_in_note(comparison, digests)}".strip()


def stand_in_note(comparison: Comparison, digests: Collection[str] = ()) -> str:
    """Which rows owe solutions to a constraint's own method, on these cases or all. Empty if none does."""
    digests = set(digests or comparison.cases)
    rows, methods = [], set()
    for name, all_runs in comparison.runs.items():
        runs = [run for run in all_runs if run.digest in digests]
        if found_by := [run.found_by for run in runs if run.solved and run.found_by]:
            rows.append(f"{name} ({len(found_by):,} of {counted(len(runs), 'run')})")
            methods.update(found_by)
    if not rows:
        return ""
    return f"Some solutions come from {' or '.join(sorted(methods))}, not from the algorithm itself: {listed(rows)}."


def unusual_set_up(runs: Sequence[Record]) -> float | None:
    """The longest time off the clock that is worth a flag.

    A built-in is never flagged. It hides no work there, and its one compilation would stay in the store for good.
    """
    return None if _is_built_in(runs[0]) else time_off_the_clock(runs)


def _is_built_in(record: Record) -> bool:
    """A plugin may have a built-in's name, but only a built-in has mpmbench's version for its own."""
    if record.imported or record.version != record.libraries.get("mpmbench"):
        return False
    return record.name in built_in_algorithms()


def _new_records(comparison: Comparison) -> Iterator[Block]:
    cheapest: dict[str, Record] = {}
    for record in comparison.records:
        if record.verified and record.solved and record.cost == record.reference_cost:
            cheapest.setdefault(record.digest, record)
    for record in cheapest.values():
        cost = record.cost or 0.0
        run = f"{record.algorithm} on {_case_name(comparison, record)}"
        if record.best_known is not None and exceeds(record.best_known, cost):
            yield _alert(f"New best-known solution: {run}, {amount(cost)} (was {amount(record.best_known)}).")
        if record.best_bound is not None and exceeds(record.best_bound, cost):
            yield _alert(f"Contradicted bound: {run} is below the best-known bound {amount(record.best_bound)}.")


def _contradicted_bounds(comparison: Comparison) -> Iterator[Block]:
    refuted = [record for record in comparison.records if record.failed and CONTRADICTED in record.message]
    for record in refuted[:_MOST_OF_A_KIND]:
        yield _alert(f"Contradicted bound: {record.algorithm} on {_case_name(comparison, record)}: {record.message}.")
    if len(refuted) > _MOST_OF_A_KIND:
        yield _alert(f"{len(refuted) - _MOST_OF_A_KIND} more bounds are contradicted.")


def _failures(comparison: Comparison) -> Iterator[Block]:
    """The infeasible problems, and a line for each row and status, with one example."""
    infeasible = list(comparison.infeasible.values())
    for record in infeasible[:_MOST_OF_A_KIND]:
        yield Text(f"{_case_name(comparison, record)} is infeasible and is left out: {record.message}.")
    if len(infeasible) > _MOST_OF_A_KIND:
        yield Text(f"{len(infeasible) - _MOST_OF_A_KIND} more instances are infeasible.")
    for name, runs in comparison.runs.items():
        unsolved = (run for run in runs if not run.solved)
        for status, (first, *others) in grouped(unsolved, attrgetter("status")).items():
            text = f"{name}: {status} on {_case_name(comparison, first)}"
            if first.message:
                text += f" ({first.message})"
            if others:
                text += f" and {counted(len(others), 'other run')}"
            yield Text(f"{text}.", alert=first.failed)


def _hidden_versions(records: Sequence[Record]) -> Iterator[Block]:
    if versions := dict.fromkeys(map(version_of, records)):
        names = listed(list(dict.fromkeys(version.name for version in versions)))
        text = f"Hidden: {counted(len(versions), 'older version')} of {names}, with {counted(len(records), 'result')}."
        yield _alert(text, hint="mpmbench report --all-versions shows them.")


def _rival_versions(comparison: Comparison) -> Iterator[Block]:
    current = {version_of(run) for run in comparison.records if is_versioned(run) and comparison.is_current(run)}
    versions_by_name = Counter(version.name for version in current)
    if names := sorted(name for name, count in versions_by_name.items() if count > 1):
        text = f"Several versions of {listed(names)} are shown, since none is known to have replaced the others."
        yield _alert(text, hint="mpmbench report --version chooses.")


def _unverified_rows(comparison: Comparison) -> Iterator[Block]:
    names = [name for name, runs in comparison.runs.items() if not runs[0].verified]
    if not names:
        return
    yield _alert(f"The costs of {listed(names)} come without powers, so they cannot be checked or count as best known.")
    yield from (_alert(text) for name in names if (text := impossible_costs(comparison, name)))


def impossible_costs(comparison: Comparison, name: str) -> str:
    """Where a row's unverified costs cannot be right, for the note of whatever shows them. Empty if nowhere."""
    cases = [_case_name(comparison, run) for run in comparison.runs[name] if not run.verified and _is_below_bound(run)]
    return f"The costs of {name} are below the best lower bound on {listed(cases, 3)}." if cases else ""


def _is_below_bound(run: Record) -> bool:
    greatest_cost = (run.cost or 0.0) + (run.cost_precision or 0.0)
    return run.solved and exceeds(run.reference_bound or 0.0, greatest_cost)


def _extra_resources(comparison: Comparison) -> Iterator[Block]:
    rows = comparison.runs.items()
    if parallel := [f"{name} ({cores:.1f})" for name, runs in rows if (cores := cores_used(runs))]:
        yield _alert(f"Note: more than one core was used by {listed(parallel)}.")
    if slow := [f"{name} ({duration(seconds)})" for name, runs in rows if (seconds := unusual_set_up(runs))]:
        text = f"Note: much time off the clock went on imports, compiling or other set-up of {listed(slow)}."
        yield _alert(text, hint="If that was a first compilation, run again with --force to clear the flag.")


def _unlike_limits(comparison: Comparison) -> Iterator[Block]:
    verified_rows = [runs for runs in comparison.runs.values() if runs[0].verified]
    verified_runs = [run for runs in verified_rows for run in runs]
    labels = {(run.algorithm, bool(run.imported)) for run in verified_runs}
    if len(verified_rows) > len(labels):
        yield _alert("An algorithm that ran with different limits or code has a row for each.")
    if len(limits := _time_limits(comparison.records)) > 1:
        yield _alert(f"The time limits differ: {listed(limits)}.")
    if len({run.memory_limit for run in verified_runs if run.time_limit}) > 1:
        yield _alert("The memory limits differ between runs.")


def _unlike_machines(comparison: Comparison) -> Iterator[Block]:
    """Of known machines. `time_caveat` speaks of the others."""
    rows_by_machine: dict[str, dict[str, None]] = defaultdict(dict)
    for name, runs in comparison.runs.items():
        for run in runs:
            if run.machine and run.seconds is not None:
                rows_by_machine[_machine(run)][name] = None
    if len(rows_by_machine) > 1:
        places = " ".join(f"{listed(list(names))} ran on {machine}." for machine, names in rows_by_machine.items())
        count = len(rows_by_machine)
        yield _alert(f"These runs come from {count} machines or set-ups, so their times do not compare. {places}")


def _alert(text: str, hint: str = "") -> Text:
    return Text(text, alert=True, hint=hint)


def _case_name(comparison: Comparison, record: Record) -> str:
    return comparison.references.cases[record.digest].name


def _version_text(record: Record) -> str:
    origin = f"imported from {record.imported}" if record.imported else f"code {record.code}"
    if not record.verified:
        return f"unverified, {origin}"
    return f"{record.version or 'unversioned'}, {origin}"


def _time_limits(records: Sequence[Record]) -> list[str]:
    """Imported results may state none."""
    return [f"{limit:g} s" for limit in sorted({record.time_limit for record in records} - {0})]


def _machine(record: Record) -> str:
    cpu, cores, memory, system = (record.machine.get(key, "?") for key in _HARDWARE)
    software = ", ".join(f"{key} {value}" for key, value in record.machine.items() if key not in _HARDWARE)
    return f"{cpu}, {cores} cores, {memory}, {system}; {software}"
