"""Which rows of a survey were measured together. A sweep is one round on one channel."""

import re
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from mpmbench.formats.tables.link_rows import Cells, LinkRows
from mpmbench.formats.tables.numbers import is_missing, value_of
from mpmbench.problem import Floats, Ints

_MOST_CELLS = 5_000_000  # of links times sweeps; beyond it neighbouring rounds are merged, and then channels


class Sweeps(NamedTuple):
    """`of_row` is -1 for a row that names no channel or round while others do. The next three are by sweep.

    The weights give each channel an equal share. `cut_short` is the sweep in which the survey ended, or -1.
    """

    of_row: Ints
    channels: Ints
    rounds: Ints
    weights: Floats
    cut_short: int
    account: str
    unread_times: str  # the title of a column of times that could not be read


def sweeps_of(rows: LinkRows, link: Ints) -> Sweeps:
    """Rounds come from their column, or else from the times at which ratios were measured."""
    together = np.zeros_like(link)
    channel = _numbered(rows.beside["channel"]) if "channel" in rows.beside else together
    is_timed = "time" in rows.beside and "pdr" in rows.beside and "round" not in rows.beside
    times = _times(rows.beside["time"]) if is_timed else None
    if times is not None:
        turn = _rounds_by_time(rows.senders, link, channel, times)
    else:
        turn = _numbered(rows.beside["round"]) if "round" in rows.beside else together
    room = max(1, _MOST_CELLS // (link.max() + 1))
    channel = _merged(channel, room)
    turn = _merged(turn, room // (channel.max() + 1))
    placed = (channel >= 0) & (turn >= 0)
    if not placed.any():
        turn, placed = together, channel >= 0
    of_row = np.full(len(link), -1)
    keys, of_row[placed] = np.unique((channel * (turn.max() + 1) + turn)[placed], return_inverse=True)
    channels, rounds = np.divmod(keys, turn.max() + 1)
    weights = 1 / np.bincount(channels)[channels]
    cut_short = -1 if times is None or not turn.any() else int(of_row[times.argmax()])
    counts = {"rounds": len(set(rounds)), "channels": len(set(channels))}
    account = " and ".join(f"{count} {kind}" for kind, count in counts.items() if count > 1)
    unread_times = rows.beside["time"].title if is_timed and times is None else ""
    return Sweeps(of_row, channels, rounds, weights / weights.sum(), cut_short, account, unread_times)


def _numbered(cells: Cells) -> Ints:
    """The different cells as 0, 1 and so on. An empty one is -1, unless all are."""
    given = np.array([not is_missing(text) for text in cells.texts])
    return np.where(given, np.cumsum(given) - 1, -1)[cells.codes] if given.any() else np.zeros_like(cells.codes)


def _merged(numbers: Ints, most: int) -> Ints:
    count = numbers.max() + 1
    return numbers if count <= most else numbers * most // count


def _times(cells: Cells) -> Floats | None:
    """In seconds or the column's own unit; None if a cell is neither a number nor a date that starts with its year."""
    try:
        return np.array([_time(text) for text in cells.texts])[cells.codes]
    except (ValueError, OverflowError):
        return None


def _time(text: str) -> float:
    if (number := value_of(text)) is not None:
        return number
    year, month, day, hour, minute, second = ([*map(int, re.findall(r"\d+", text)), 0, 0, 0])[:6]
    return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()


def _rounds_by_time(senders: Ints, link: Ints, channel: Ints, times: Floats) -> Ints:
    """A sender's rows form a burst until it pauses for half the time after which links are commonly measured again."""
    turn = np.zeros_like(link)
    for rows in (np.flatnonzero(channel == each) for each in range(channel.max() + 1)):
        by_link = rows[np.lexsort((times[rows], link[rows]))]
        waits = np.diff(times[by_link])[np.diff(link[by_link]) == 0]
        if not waits.any():
            continue
        pause = np.percentile(waits[waits > 0], 25) / 2
        by_sender = rows[np.lexsort((times[rows], senders[rows]))]
        starts = np.r_[True, (np.diff(senders[by_sender]) != 0) | (np.diff(times[by_sender]) > pause)]
        firsts = by_sender[starts]
        order = np.argsort(times[firsts], kind="stable")
        of_burst = np.empty_like(order)
        of_burst[order] = _rounds_of_bursts(senders[firsts[order]], times[firsts[order]])
        turn[by_sender] = of_burst[np.cumsum(starts) - 1]
    return turn


def _rounds_of_bursts(senders: Ints, times: Floats) -> Ints:
    """When a sender has its turn again, a new round has begun, at the longest pause since its last turn."""
    begins, begun, last = np.zeros(len(senders), dtype=int), 0, dict[int, int]()
    for burst, sender in enumerate(senders.tolist()):
        if last.get(sender, -1) >= begun:
            pauses = np.diff(times[last[sender] : burst + 1])
            begun = burst - int(pauses[::-1].argmax())
            begins[begun] = 1
        last[sender] = burst
    return np.cumsum(begins)
