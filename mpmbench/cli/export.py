from pathlib import Path
from typing import Annotated

import typer

from mpmbench.algorithms.export import MODELS, exported
from mpmbench.cli import options, screen
from mpmbench.formats.reading import read_instance
from mpmbench.hooks import ReadOptions
from mpmbench.report import check_output

_MODEL_HELP = "For .stp: layered (default) or study. For .lp and .mps: flow (default), flow-single or setcover-full."


@options.with_reading_options
def export(
    file: options.InstanceFile,
    *,
    output: Annotated[Path, typer.Option(metavar="FILE", help="The .stp, .lp or .mps file to write.")],
    model: Annotated[str | None, typer.Option(metavar="NAME", help=_MODEL_HELP)] = None,
    plugins: options.Plugins = None,
    reading: ReadOptions,
) -> None:
    """Write the Steiner graph or a compact model for another solver."""
    suffix = check_output(output, MODELS)
    instance = read_instance(file, reading, screen.load_plugins(plugins).formats)
    lines, remark = exported(instance, suffix, model)
    screen.describe(instance)
    with output.open("w") as stream:
        stream.writelines(line + "\n" for line in lines)
    screen.say(f"Wrote {output}: {remark}.")
