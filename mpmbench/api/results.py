"""What `run` returns."""

from pathlib import Path

from mpmbench.bench.record import Record
from mpmbench.report import as_html, as_text, write_report


class Results(list[Record]):
    """A list of records that prints as a leaderboard."""

    def report(self, path: str | Path) -> None:
        """Write a report; the extension picks the format, as for `mpmbench report --output`."""
        write_report(lambda: self, Path(path))

    def __str__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)
