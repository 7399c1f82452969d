"""What `run` returns."""

from collections.abc import Iterable
from pathlib import Path
from typing import Self

from mpmbench.bench.record import Record
from mpmbench.bench.storage.store import DEFAULT_STORE
from mpmbench.report import Request, as_html, as_text, write_report
from mpmbench.report.stores import Stores


class Results(list[Record]):
    """A list of records, each with its `gap_percent`, that prints as a leaderboard."""

    @classmethod
    def load(cls, *stores: str | Path) -> Self:
        """What `mpmbench report` reads from these stores, or from the default one."""
        return cls(Stores(stores or [DEFAULT_STORE]))

    def report(
        self, path: str | Path, *, table: str | None = None, at: Iterable[float] = (), all_versions: bool = False
    ) -> None:
        """Write a report. The extension picks the format, and the options are those of `mpmbench report`."""
        write_report(self, Path(path), Request(all_versions=all_versions, table=table, moments=tuple(at)))

    def __str__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)
