"""A table put together from columns, of which the reader may choose some."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mpmbench.report.blocks import Table

Figures = Mapping[str, Sequence[Any]]


@dataclass(frozen=True)
class Column:
    """`name` is what the reader chooses it by. Those without one come first, say what a row is, and are always shown.

    `figures` are its unrounded values for CSV, by their headings there. The sentences in `notes` go with it. It is
    shown unasked if it is `usual`.
    """

    name: str
    heading: str
    cells: Sequence[str]
    figures: Figures = field(default_factory=dict)
    notes: Sequence[str] = ()
    usual: bool = True
    left: bool = False
    group: str = ""


def table_of(title: str, columns: Sequence[Column], chosen: Sequence[str] = (), notes: Iterable[str] = ()) -> Table:
    """The chosen columns in the order of choosing, or else the usual ones. CSV then gets the figures of all."""
    if chosen:
        groups = list(dict.fromkeys(column.group for column in columns))
        order = ["", *chosen]
        shown = [column for column in columns if column.name in order]
        shown.sort(key=lambda column: (groups.index(column.group), order.index(column.name)))
    else:
        shown = [column for column in columns if column.usual]
    figures = {name: values for column in (shown if chosen else columns) for name, values in column.figures.items()}
    sentences = dict.fromkeys([*notes, *(note for column in shown for note in column.notes)])
    return Table(
        title,
        header=[column.heading for column in shown],
        rows=[list(row) for row in zip(*(column.cells for column in shown), strict=True)],
        note=" ".join(filter(None, sentences)),
        left=tuple(place for place, column in enumerate(shown) if column.left),
        groups=[column.group for column in shown] if any(column.group for column in shown) else (),
        data=[dict(zip(figures, row, strict=True)) for row in zip(*figures.values(), strict=True)],
        stub=sum(not column.name for column in shown),
    )
