"""What a run has to say as it goes."""

import sys
import warnings

from mpmbench.bench.record import Record

COMPILING = "compiling {} for its first use, off the clock"


class Observer:
    """This one suits a script or a notebook. The command line has its own, with a progress bar."""

    def __init__(self) -> None:
        self._announced: set[str] = set()

    def done(self) -> None:
        """One more job has its result."""

    def cut_short(self, record: Record) -> None:
        """A run was interrupted, and this is the best that it had handed in. The store does not get it."""

    def warn(self, text: str) -> None:
        warnings.warn_explicit(text, UserWarning, "mpmbench", 0)  # `warn` would be silent the next time in a notebook

    def note(self, text: str) -> None:
        print(f"note: {text}", file=sys.stderr, flush=True)

    def compiling(self, name: str, active: bool) -> None:
        """A worker starts or stops compiling for this algorithm. Any thread may call it."""
        if active and name not in self._announced:
            self._announced.add(name)
            self.note(COMPILING.format(name))
