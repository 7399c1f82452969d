"""What a list of links says on lost packets: a delivery ratio for each link in each snapshot.

A snapshot is one round of measurements on one channel. Links fade together, so the ratios that were measured together
are kept together, and a simulation draws a whole snapshot for each message.

A row's ratio is its `pdr`, or else 1 or 0 for a packet that was heard or not. Its round comes from a column, or else
from the times of the rows. A link without a row in a snapshot either lost everything or was not measured, and in the
second case counts with its mean.

Packets that were lost at a low transmit power say nothing against a higher one. So the snapshots hold each link's rows
at its highest power, and the other rows give the share of that ratio which the link keeps at each lower one.

A row does not count against a stronger setting if its own signal was under the sensitivity anyway. A ratio is in
percent if it has a `%` or any value is above 2. Channels count equally. Given ratios and times but no rounds, a round
ends when a sender has its turn again. A missing row is a loss if the file never writes one out, as in Mercator's
traces, unless its sender evidently did not send in that round.
"""

import re
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from mpmbench.formats.site import Survey
from mpmbench.formats.tables.columns import words_and_unit
from mpmbench.formats.tables.link_rows import Cells, LinkRows, is_one_way, ratio_in
from mpmbench.formats.tables.measures import are_percentages
from mpmbench.formats.tables.numbers import is_missing, value_of
from mpmbench.hooks import InputFile
from mpmbench.problem import Bools, Floats, InputError, Ints

NoRow = Literal["lost", "all lost", "unmeasured"]
"""What it means that a link has no row in a round. "lost" spares a sender that evidently did not send."""

_CROWD = 5  # if a sender with so many listeners is heard by none, it did not send
_MOST_CELLS = 5_000_000  # of links times snapshots; beyond it neighbouring rounds are merged, and then channels


class _Snapshots(NamedTuple):
    """Which rows were measured together."""

    of_row: Ints  # -1 for a row that names no channel or round while others do
    channels: Ints  # by snapshot, as are the next two
    rounds: Ints
    weights: Floats  # these give each channel an equal share
    cut_short: int  # the snapshot in which the survey ended, or -1
    unread_times: str  # the title of a column of times that could not be read

    def describe(self) -> str:
        counts = {"rounds": len(set(self.rounds)), "channels": len(set(self.channels))}
        return " and ".join(f"{count} {kind}" for kind, count in counts.items() if count > 1)


def survey_of(
    file: InputFile, rows: LinkRows, n: int, *, has_strengths: bool, symmetric: bool, no_row: NoRow | None
) -> Survey | None:
    """The losses among n nodes, or None if the rows say nothing about any."""
    keys, link_of_row = np.unique(rows.senders * n + rows.receivers, return_inverse=True)
    senders, listeners = np.divmod(keys, n)
    rows_heard = np.bincount(link_of_row, rows.heard)
    was_heard = rows_heard > 0  # by link; one that never was is no link
    if "pdr" in rows.beside and not all(map(is_missing, rows.beside["pdr"].texts)):
        row_ratios, account = _stated_ratios(file, rows)
    elif (was_heard[link_of_row] & ~rows.heard).any():
        row_ratios = rows.heard.astype(float)
        account = "a link passes the share of its rows that were heard"
    else:
        return None

    no_row = no_row or _meaning_of_no_row(rows, row_ratios)
    mean_strength = np.bincount(link_of_row, np.nan_to_num(rows.values)) / np.maximum(rows_heard, 1)
    levels = kept = None
    if by_power := _by_power(rows, link_of_row, row_ratios):
        levels, kept, at_the_top = by_power
        rows, link_of_row, row_ratios = rows.only(at_the_top), link_of_row[at_the_top], row_ratios[at_the_top]
        account += f", apart for each of {len(levels)} transmit powers"

    snapshots = _snapshots(rows, link_of_row)
    ratio, usual_ratio = _means(row_ratios, link_of_row, snapshots)
    if len(snapshots.weights) > 1:
        account += f", kept together by {snapshots.describe()}"
        if np.isnan(ratio[was_heard]).any():
            if no_row != "unmeasured":
                ratio[np.isnan(ratio) if no_row == "all lost" else _lost(rows, link_of_row, snapshots, senders)] = 0
                account += "; a listener without a row there heard nothing"
            else:
                account += "; a link without a row there counts with its mean"
    if snapshots.unread_times:
        account += f"; rounds are not kept, since {snapshots.unread_times} is not written as in 2021-03-04 10:00:00"
    if without_ratio := np.count_nonzero(was_heard & np.isnan(usual_ratio).all(axis=1)):
        account += f"; {without_ratio} links without any ratio pass nothing"
    ratio = np.nan_to_num(np.where(np.isnan(ratio), usual_ratio, ratio))
    gain = _gains(rows, link_of_row, snapshots, mean_strength) if has_strengths else np.zeros_like(ratio)

    links = np.flatnonzero(was_heard & (senders != listeners))
    senders, listeners = senders[links], listeners[links]
    if symmetric:
        one_way = is_one_way(senders, listeners, n)
        senders, listeners = np.r_[senders, listeners[one_way]], np.r_[listeners, senders[one_way]]
        links = np.r_[links, links[one_way]]
    survey = Survey(
        senders, listeners, ratio[links], gain[links], snapshots.weights, snapshots.rounds, snapshots.channels, account
    )
    return survey if kept is None else replace(survey, levels=levels, kept=kept[links])


def _by_power(rows: LinkRows, link_of_row: Ints, row_ratios: Floats) -> tuple[Floats, Floats, Bools] | None:
    """The Survey's `levels` and `kept`, and the rows at their link's top level. None if each link has one level.

    A link's top level is the highest at which it was heard, or for a link that never was, the highest that it has. A
    link keeps no more at one level than at the next above, and as much if it was not tried there.
    """
    if rows.levels is None:
        return None
    unstated = np.isnan(rows.levels)  # only a row that was not heard may be
    levels, level_of_row = np.unique(np.where(unstated, np.nanmax(rows.levels), rows.levels), return_inverse=True)
    links, count = link_of_row.max() + 1, len(levels)
    is_candidate = rows.heard | (np.bincount(link_of_row, rows.heard) == 0)[link_of_row]
    top = np.zeros(links, dtype=int)
    np.maximum.at(top, link_of_row[is_candidate], level_of_row[is_candidate])
    at_the_top = level_of_row == top[link_of_row]
    if at_the_top.all():
        return None
    if links * count > _MOST_CELLS:
        raise InputError(f"the survey has {count:,} transmit powers, too many to keep apart; round them to whole dBm")

    ratio = _means_by(row_ratios, link_of_row, level_of_row, count)
    with np.errstate(invalid="ignore", divide="ignore"):
        kept = np.fmin(ratio / ratio[np.arange(links), top][:, None], 1)
    kept[np.arange(count) > top[:, None]] = 1
    return levels, np.minimum.accumulate(kept[:, ::-1], axis=1)[:, ::-1], at_the_top


def _stated_ratios(file: InputFile, rows: LinkRows) -> tuple[Floats, str]:
    """Each row's `pdr` as a share, and how it was read. An empty one is 0 if nothing was heard, and otherwise NaN."""
    title, texts, codes = rows.beside["pdr"]
    numbers = np.full(len(texts), np.nan)
    used, first_rows = np.unique(codes, return_index=True)
    for code, line in zip(used.tolist(), rows.lines[first_rows].tolist(), strict=True):
        if not is_missing(texts[code]):
            numbers[code] = ratio_in(file, texts[code], title, line, "; --columns pdr=none ignores it")

    words, unit = words_and_unit(title)
    title_says_percent = "%" in title or unit == "percent" or bool({"percent", "pct"} & set(words))
    in_percent = title_says_percent or "%" in "".join(texts) or are_percentages(numbers)
    shares = np.minimum(numbers / 100 if in_percent else numbers, 1)[codes]
    shares[np.isnan(shares) & ~rows.heard] = 0
    return shares, f"a link passes its {title}, read {'in percent' if in_percent else 'as a share'}"


def _meaning_of_no_row(rows: LinkRows, row_ratios: Floats) -> NoRow:
    """A survey with rounds or channels tried every link in each. But one that writes out ratios of 0 has no others."""
    is_planned = "round" in rows.beside or "channel" in rows.beside
    return "lost" if is_planned and not (row_ratios == 0).any() else "unmeasured"


def _gains(rows: LinkRows, link_of_row: Ints, snapshots: _Snapshots, mean_strength: Floats) -> Floats:
    """By link and snapshot: the dB by which the signal exceeded the link's mean."""
    strength, usual_strength = _means(rows.values, link_of_row, snapshots)
    return np.nan_to_num(np.where(np.isnan(strength), usual_strength, strength) - mean_strength[:, None])


def _means(values: Floats, link_of_row: Ints, snapshots: _Snapshots) -> tuple[Floats, Floats]:
    """Two arrays by link and snapshot: the mean of the rows' values or NaN, and what is usual there.

    That is the link's mean on the snapshot's channel, or else on all channels.
    """
    means_by = partial(_means_by, values, link_of_row)
    channel_of_row = np.where(snapshots.of_row < 0, -1, snapshots.channels[snapshots.of_row])
    on_its_channel = means_by(channel_of_row, snapshots.channels.max() + 1)[:, snapshots.channels]
    on_all_channels = means_by(np.zeros_like(link_of_row), 1)
    usual = np.where(np.isnan(on_its_channel), on_all_channels, on_its_channel)
    return means_by(snapshots.of_row, len(snapshots.weights)), usual


def _means_by(values: Floats, link_of_row: Ints, group_of_row: Ints, groups: int) -> Floats:
    """By link and group: the mean of the rows' values, or NaN. A row of the group -1 does not count."""
    links = link_of_row.max() + 1
    counted = ~np.isnan(values) & (group_of_row >= 0)
    cells = link_of_row[counted] * groups + group_of_row[counted]
    sums = np.bincount(cells, values[counted], minlength=links * groups)
    with np.errstate(invalid="ignore"):
        return (sums / np.bincount(cells, minlength=links * groups)).reshape(links, groups)


def _lost(rows: LinkRows, link_of_row: Ints, snapshots: _Snapshots, sender_of_link: Ints) -> Bools:
    """By link and snapshot: whether the link has no row although its sender sent.

    A sender that nobody heard is taken to have sent, unless it has a crowd of listeners in another round on that
    channel, or the survey ended before its turn.
    """
    count = len(snapshots.weights)
    placed = snapshots.of_row >= 0
    has_row = np.zeros((len(sender_of_link), count), dtype=bool)
    has_row[link_of_row[placed], snapshots.of_row[placed]] = True

    # By sender and snapshot
    listeners = np.zeros((sender_of_link.max() + 1, count), dtype=int)
    np.add.at(listeners, (rows.senders[placed], snapshots.of_row[placed]), 1)
    is_on_channel = snapshots.channels[:, None] == np.arange(snapshots.channels.max() + 1)
    has_a_crowd = ((listeners >= _CROWD) @ is_on_channel)[:, snapshots.channels]
    is_too_late = np.arange(count) == snapshots.cut_short
    sent = (listeners > 0) | ~(has_a_crowd | is_too_late)

    return ~has_row & sent[sender_of_link] & has_row.any(axis=1, keepdims=True)


def _snapshots(rows: LinkRows, link_of_row: Ints) -> _Snapshots:
    all_in_one = np.zeros_like(link_of_row)
    channel = _numbered(rows.beside["channel"]) if "channel" in rows.beside else all_in_one
    round_of_row, times, unread_times = all_in_one, None, ""
    if "round" in rows.beside:
        round_of_row = _numbered(rows.beside["round"])
    elif "time" in rows.beside and "pdr" in rows.beside:  # the times of single packets make no rounds
        times = _times(rows.beside["time"])
        if times is None:
            unread_times = rows.beside["time"].title
        else:
            round_of_row = _rounds_by_time(rows.senders, link_of_row, channel, times)

    most_snapshots = max(1, _MOST_CELLS // (link_of_row.max() + 1))
    channel = _merged(channel, most_snapshots)
    round_of_row = _merged(round_of_row, most_snapshots // (channel.max() + 1))
    placed = (channel >= 0) & (round_of_row >= 0)
    if not placed.any():  # no row names both, so the rounds are given up
        round_of_row = all_in_one
        placed = channel >= 0

    round_count = round_of_row.max() + 1
    of_row = np.full(len(link_of_row), -1)
    keys, of_row[placed] = np.unique((channel * round_count + round_of_row)[placed], return_inverse=True)
    channels, rounds = np.divmod(keys, round_count)
    weights = 1 / np.bincount(channels)[channels]
    cut_short = int(of_row[times.argmax()]) if times is not None and round_count > 1 else -1
    return _Snapshots(of_row, channels, rounds, weights / weights.sum(), cut_short, unread_times)


def _numbered(cells: Cells) -> Ints:
    """By row: the different cells as 0, 1 and so on. An empty one is -1, unless all are."""
    given = np.array([not is_missing(text) for text in cells.texts])
    if not given.any():
        return np.zeros_like(cells.codes)
    return np.where(given, np.cumsum(given) - 1, -1)[cells.codes]


def _merged(numbers: Ints, most: int) -> Ints:
    """The numbers with neighbours joined, so that no more than `most` are left."""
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
    numbers = [int(digits) for digits in re.findall(r"\d+", text)]
    year, month, day, hour, minute, second = [*numbers, 0, 0, 0][:6]  # a date alone means its midnight
    return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()


def _rounds_by_time(senders: Ints, link_of_row: Ints, channel: Ints, times: Floats) -> Ints:
    """Each row's round on its channel, in a survey where the senders take turns to send a burst.

    A burst lasts until its sender pauses for half the time after which links are commonly measured again.
    """
    round_of_row = np.zeros_like(link_of_row)
    for each in range(channel.max() + 1):
        rows = np.flatnonzero(channel == each)
        by_link = rows[np.lexsort((times[rows], link_of_row[rows]))]
        waits = np.diff(times[by_link])[np.diff(link_of_row[by_link]) == 0]
        if not waits.any():
            continue
        pause = np.percentile(waits[waits > 0], 25) / 2  # a low percentile, since a link that misses a round waits two

        by_sender = rows[np.lexsort((times[rows], senders[rows]))]
        starts_a_burst = np.r_[True, (np.diff(senders[by_sender]) != 0) | (np.diff(times[by_sender]) > pause)]
        first_rows = by_sender[starts_a_burst]
        by_time = np.argsort(times[first_rows], kind="stable")
        round_of_burst = np.empty_like(by_time)
        round_of_burst[by_time] = _rounds_of_bursts(senders[first_rows[by_time]], times[first_rows[by_time]])
        round_of_row[by_sender] = round_of_burst[np.cumsum(starts_a_burst) - 1]
    return round_of_row


def _rounds_of_bursts(senders: Ints, times: Floats) -> Ints:
    """When a sender has its turn again, a new round has begun, at the longest pause since its last turn."""
    starts_a_round = np.zeros(len(senders), dtype=int)
    round_start = 0
    last_turn: dict[int, int] = {}
    for burst, sender in enumerate(senders.tolist()):
        if last_turn.get(sender, -1) >= round_start:
            pauses = np.diff(times[last_turn[sender] : burst + 1])
            round_start = burst - int(pauses[::-1].argmax())  # of equal pauses, the last
            starts_a_round[round_start] = 1
        last_turn[sender] = burst
    return np.cumsum(starts_a_round)
