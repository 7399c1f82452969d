from pathlib import Path
from typing import Annotated

import typer

from mpmbench import problem
from mpmbench.api.planning import load_instance
from mpmbench.cli import options, screen
from mpmbench.formats.plan import DBM, read_plan
from mpmbench.radios.instance import RadioInstance
from mpmbench.radios.options import SiteOptions
from mpmbench.radios.plan import RadioVerdict, verify_settings
from mpmbench.report.plans.settings import lifetime_text


@options.with_reading_options
def verify(
    file: options.InstanceFile,
    plan: Annotated[
        Path, typer.Argument(help="Powers, or with --radio dBm, as JSON or CSV, in node order or by label.")
    ],
    *,
    plugins: options.Plugins = None,
    as_json: options.AsJson = False,
    reading: SiteOptions,
) -> None:
    """Check anyone's plan, and name the destinations it misses."""
    instance = load_instance(file, reading, screen.load_plugins(plugins))
    verdict: problem.Verdict
    if isinstance(instance, RadioInstance):
        verdict = verify_settings(instance, read_plan(plan, instance, DBM))
    else:
        verdict = problem.verify(instance, read_plan(plan, instance))
    screen.describe(instance, aside=as_json)
    missed = [instance.labels[node] for node in verdict.missed]
    with_radio, with_lifetime = isinstance(verdict, RadioVerdict), reading.objective == "lifetime"
    if as_json:
        facts = ["valid", "cost", "reason", *["draw"] * with_radio, *["lifetime", "first_to_die"] * with_lifetime]
        screen.print_json({name: getattr(verdict, name) for name in facts} | {"missed": missed})
    elif not verdict:
        in_full = f"destinations {', '.join(missed)} are not reached"
        screen.say(f"The plan is invalid: {in_full if len(missed) > 1 and not with_radio else verdict.reason}.")
    elif isinstance(verdict, RadioVerdict):
        screen.say(f"The plan is valid: it reaches every destination, with a total draw of {verdict.draw:.12g} mW.")
        if with_lifetime:
            screen.say(lifetime_text(verdict))
    else:
        screen.say(f"The plan is valid: it reaches every destination, with a total power of {verdict.cost:.12g}.")
    raise typer.Exit(int(not verdict))
