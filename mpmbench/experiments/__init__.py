"""An experiment is a file that names its runs and its outputs."""

import warnings
from pathlib import Path
from typing import Literal, overload

from mpmbench.api.results import Results
from mpmbench.experiments.running import Experiment, Missing


@overload
def experiment(path: str | Path, *, dry_run: Literal[False] = False) -> Results: ...
@overload
def experiment(path: str | Path, *, dry_run: Literal[True]) -> list[Missing]: ...
def experiment(path: str | Path, *, dry_run: bool = False) -> Results | list[Missing]:
    """Run what the store lacks of an experiment file, write its outputs, and return its records under its names.

    With `dry_run` nothing is run or written, and the runs that are missing are returned as (algorithm, instance, seed).
    """
    checked = Experiment(path, warnings.warn)
    if dry_run:
        return checked.missing()
    results, _ = checked.run(f"mpmbench.experiment({str(path)!r})")
    list(checked.write(results))
    return results
