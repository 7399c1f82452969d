from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from mpmbench.api.planning import make_plan
from mpmbench.bench.entrant import entrants
from mpmbench.bench.job import DEFAULT_TIME_LIMIT
from mpmbench.cli import options, screen
from mpmbench.formats.plan import PLAN_SUFFIXES, write_plan
from mpmbench.formats.reading import read_instance
from mpmbench.hooks import ReadOptions
from mpmbench.problem import InputError
from mpmbench.report import check_output
from mpmbench.report.network import PICTURE_SUFFIXES, solution_blocks, write_picture

_PLAN_FACTS = ("instance", "algorithm", "status", "cost", "lower_bound")


@options.with_reading_options
def solve(
    file: options.InstanceFile,
    *,
    algo: Annotated[str, typer.Option(metavar="NAME", help="The algorithm; see `mpmbench algos`.")] = "auto",
    time_limit: options.TimeLimit = DEFAULT_TIME_LIMIT,
    memory_limit: options.MemoryLimit = None,
    seed: options.Seed = 0,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the plan as .json or .csv.")] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the network as .png, .svg or .pdf.")] = None,
    plugins: options.Plugins = None,
    as_json: options.AsJson = False,
    reading: ReadOptions,
) -> None:
    """Find a power plan for one file: who transmits, at what power, reaching whom."""
    for path, suffixes in ((output, PLAN_SUFFIXES), (plot, PICTURE_SUFFIXES)):
        if path and check_output(path, suffixes) and path.exists() and file.exists() and path.samefile(file):
            raise InputError(f"{path} is the instance itself; name another file")
    registry = screen.load_plugins(plugins)
    if len(chosen := entrants(algo, registry)) > 1:
        raise InputError("solve takes one algorithm; `mpmbench run` compares several")
    instance = read_instance(file, reading, registry.formats)
    plan = make_plan([instance], chosen, time_limit, memory_limit, seed)
    screen.describe(instance, aside=as_json)
    (record,) = screen.records_of(plan)
    if as_json:
        screen.print_json(record.to_dict() | {"labels": instance.labels, "notes": instance.notes})
    else:
        screen.show(solution_blocks(instance, record))
    if output and record.solved:
        write_plan(output, instance, np.array(record.powers), {key: getattr(record, key) for key in _PLAN_FACTS})
    if plot and record.solved:
        write_picture(instance, record, plot)
    for path in filter(None, (output, plot)):
        screen.say(
            f"Wrote {path}." if record.solved else f"There is no plan, so {path} was not written.", aside=as_json
        )
    raise typer.Exit(int(record.failed))
