"""Several stores read as one."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from mpmbench.bench.record import Record
from mpmbench.bench.scoring.references import References
from mpmbench.bench.scoring.rows import version_of
from mpmbench.bench.storage.store import Store
from mpmbench.suites.best_known import known_values


class Stores:
    """The latest record of each job in each store, measured against all of them and today's best-known table.

    Each pass reads the files anew, so that they are never held whole.
    """

    def __init__(self, paths: Iterable[str | Path]) -> None:
        self._paths = list(paths)
        self._references = References((record for _, record in self._read(Store.history)), known_values())

    def __iter__(self) -> Iterator[Record]:
        first_seen: dict[int, int] = {}
        for place, record in self._read(Store.records):
            is_copy = first_seen.setdefault(_fingerprint(record), place) != place  # as after a merge
            if not is_copy and record.digest in self._references.cases:  # a running command may have added to it
                yield self._references.measured(record)

    def _read(self, select: Callable[[Store], Iterable[Record]]) -> Iterator[tuple[int, Record]]:
        for place, path in enumerate(self._paths):
            with Store(path, create=False) as store:
                yield from ((place, record) for record in select(store))


def _fingerprint(run: Record) -> int:
    return hash((run.algorithm, version_of(run), run.digest, run.seed, run.finished, run.seconds, run.cost))
