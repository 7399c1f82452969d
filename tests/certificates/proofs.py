import gzip
import tempfile
from pathlib import Path

from mpmbench import Context
from mpmbench.algorithms.certifying import certifying
from mpmbench.certificates import checker, draft


def certified(instance, context=None, name="bnc", **parameters):
    """Solve in this process. Returns the certificate's path."""
    folder = Path(tempfile.mkdtemp(dir="."))
    solution = certifying(name, folder, instance, context or Context(), **parameters)
    draft.finish(folder, instance, solution.powers, folder / "proof.gz")
    return folder / "proof.gz"


def checked(instance, path):
    return checker.check(instance.power, instance.source, instance.destinations, path)


def steps_in(path):
    return [line.split() for line in gzip.decompress(path.read_bytes()).decode().splitlines()]
