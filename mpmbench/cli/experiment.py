from collections import Counter
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from mpmbench.bench.record import brief
from mpmbench.bench.scoring.comparison import Comparison
from mpmbench.cli import options, screen
from mpmbench.cli.run import tracebacks
from mpmbench.experiments.running import Experiment
from mpmbench.problem.errors import listed
from mpmbench.report import summary
from mpmbench.report.blocks import Table, counted


def experiment(
    file: Annotated[Path, typer.Argument(metavar="FILE.toml", help="The runs and the outputs.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say which runs are missing.")] = False,
    jobs: Annotated[int | None, typer.Option(metavar="N", min=1, help="Runs at a time. Default: the file's.")] = None,
    force: options.Force = False,
) -> None:
    """Run what the store lacks of an experiment file, and write its tables and plots."""
    checked = Experiment(file, partial(screen.complain, "warning"))
    checked.options |= {key: value for key, value in {"jobs": jobs, "force": force}.items() if value}
    store = file.parent / checked.store
    if dry_run:
        return _say_missing(checked, store)
    results, work = checked.run(screen.command_line(), screen.execute)
    shown = list(summary(Comparison(map(brief, results)), screen.room()))
    failed = any(record.failed and not record.imported for record in results)
    screen.show([*shown, *(tracebacks(results, store) if failed else ())])
    screen.say(f"{counted(work.done, 'result')} in {store}: {work.done - work.reused:,} new, {work.reused:,} reused.")
    if to_go := work.total - work.done:
        screen.say(f"Interrupted with {to_go:,} to go, so no output was written. The same command resumes.", aside=True)
        raise typer.Exit(screen.INTERRUPTED)
    for path, left_out in checked.write(results):
        screen.say(f"Wrote {path}.")
        screen.show(block for block in left_out if block not in shown)
    raise typer.Exit(int(failed))


def _say_missing(checked: Experiment, store: Path) -> None:
    missing, plan = checked.missing(), checked.plan
    if not missing:
        return screen.say(f"Nothing is missing: {store} has all {counted(len(plan), 'run')}.")
    each_row = len(plan.instances) * plan.repeats
    counts = Counter(run.algorithm for run in missing)
    rows = []
    for title in (row.title for row in checked.rows if row.variant):
        instances = list(dict.fromkeys(run.instance for run in missing if run.algorithm == title))
        where = "all instances" if len(instances) == len(plan.instances) > 1 else listed(instances, 2)
        rows.append([title, f"{each_row - counts[title]:,}", f"{counts[title]:,}", where])
    title = f"{len(missing):,} of {counted(each_row * len(rows), 'run')} are missing from {store}"
    note = f"They take {len(missing) * plan.limits.seconds:,.10g} s if each runs to its limit. Nothing was run."
    screen.show([Table(title, ["algorithm", "stored", "missing", "on"], rows, note, left=(0, 3))])
