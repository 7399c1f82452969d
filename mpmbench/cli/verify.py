from pathlib import Path
from typing import Annotated

import typer

from mpmbench import problem
from mpmbench.cli import options, screen
from mpmbench.formats.plan import read_plan
from mpmbench.formats.reading import read_instance
from mpmbench.hooks import ReadOptions


@options.with_reading_options
def verify(
    file: options.InstanceFile,
    plan: Annotated[Path, typer.Argument(help="Powers as JSON or CSV, in node order or by label.")],
    *,
    plugins: options.Plugins = None,
    as_json: options.AsJson = False,
    reading: ReadOptions,
) -> None:
    """Check anyone's power plan, and name the destinations it misses."""
    instance = read_instance(file, reading, screen.load_plugins(plugins).formats)
    verdict = problem.verify(instance, read_plan(plan, instance))
    screen.describe(instance, aside=as_json)
    missed = [instance.labels[node] for node in verdict.missed]
    if as_json:
        screen.print_json({"valid": verdict.valid, "cost": verdict.cost, "reason": verdict.reason, "missed": missed})
    elif verdict:
        screen.say(f"The plan is valid: it reaches every destination, with a total power of {verdict.cost:.12g}.")
    else:
        reason = f"destinations {', '.join(missed)} are not reached" if len(missed) > 1 else verdict.reason
        screen.say(f"The plan is invalid: {reason}.")
    raise typer.Exit(int(not verdict))
