"""What the accounts of a solution share, with a radio or without."""

from collections.abc import Callable, Iterator

import numpy as np

from mpmbench.bench.record import Record
from mpmbench.problem import Instance, Ints
from mpmbench.problem.errors import listed
from mpmbench.report.blocks import Table, amount, counted, duration, percent

_MOST_ROWS = 200


def sender_table(
    instance: Instance,
    senders: Ints,
    parent: Ints,
    header: list[str],
    cells: Callable[[int], list[str]],
    *,
    backups: bool = False,
) -> Iterator[Table]:
    """A row for each sender, the source first: its name, its `cells`, and whom it serves."""
    nobody = "those who miss it from others" if backups else "nobody who needs it"
    rows = [
        [
            instance.labels[node] + " (source)" * bool(node == instance.source),
            *cells(node),
            listed([instance.labels[child] for child in np.flatnonzero(parent == node)], 12) or nobody,
        ]
        for node in sorted(senders, key=lambda node: node != instance.source)[:_MOST_ROWS]
    ]
    note = f"The first {_MOST_ROWS} are shown; --output saves them all." if len(senders) > _MOST_ROWS else ""
    title = f"{counted(len(senders), 'transmitter')} among {instance.n:,} nodes"
    if rows:
        yield Table(title, ["node", *header, "passes the message to"], rows, note, (0, len(header) + 1))


def outcome(record: Record, total: float, bound: float | None, unit: str = "", best: str = "optimal") -> str:
    """The total, and what is known of how good it is."""
    limit = within_limit(record)
    if record.status == "optimal" or not bound or bound < 0:
        return f"{amount(total)}{unit}, {'proven' if record.status == 'optimal' else 'not proven'} {best}{limit}"
    return f"{amount(total)}{unit}; no plan{limit} saves more than {percent(100 * (1 - bound / total))} of that"


def within_limit(record: Record) -> str:
    """What a claim on all plans must add if their hops were limited."""
    max_hops = getattr(record, "max_hops", None)
    return f" within {counted(max_hops, 'hop')}" if max_hops else ""


def found_by(record: Record) -> str:
    return f"Found by {record.algorithm} in {duration(record.seconds or 0)}, and verified."
