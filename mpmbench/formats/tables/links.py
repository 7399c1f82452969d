"""Lists of links: a row gives a power, distance, signal or delivery ratio from one node to another. No row, no link.

- Links are directed, unless `--symmetric` is given or a column says otherwise: `type` is `undirected`, `directed` is
  no, or `bidirectional` is yes.
- A link's dBm values are averaged. Empty, NaN, n/a, None, 0, and -200 or less mean not heard, and so does a no under
  `received`. Only under `gain` is 0 a link without loss.
- Rows with a no under `crc` are skipped, and a broadcast address is refused as an end.
- A power, distance or signal strength goes before an SNR or a ratio, unless `--values` names one of those.
- A label is one node in any Unicode form or width, and `7.0` is `7`. Labels that differ only in letter case, leading
  zeros or a last punctuation mark are refused, unless they are single letters or are linked to each other.
"""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mpmbench.formats.site import ATTRIBUTES, SIGNALS, Site
from mpmbench.formats.tables.choice import Reading
from mpmbench.formats.tables.columns import AXES, ENDS, MEASURES, METRES, SURVEY_NAMES, is_placeholder, role_of, word
from mpmbench.formats.tables.figures import figure_of, refuse_as, why_unusable
from mpmbench.formats.tables.headerless import form_a_graph_with_gaps, look_like_ends
from mpmbench.formats.tables.levels import at_one_power
from mpmbench.formats.tables.link_rows import Ends, arrival_columns, is_one_way, link_rows
from mpmbench.formats.tables.measures import ASSUMED, WEIGHT_FLAGS, assumed_measure, note_direction, powers
from mpmbench.formats.tables.nodes import choose_relay_column
from mpmbench.formats.tables.numbers import NO, YES, is_missing, value_of, whole_numbers
from mpmbench.formats.tables.survey import NoRow, survey_of
from mpmbench.formats.tables.table import Table
from mpmbench.hooks import InputFile
from mpmbench.problem import Bools, Floats, Instance, Ints

_OF_A_PACKET = "(?:pk|pkt|packet|frame|payload|tx|rx)?(?:len|length|size|bytes|seq|seqno|ctr|count|crc|lqi|snr)"
_NO_END = re.compile("|".join([*SURVEY_NAMES.values(), _OF_A_PACKET]))  # small whole numbers, but no nodes
_LEAST_USUAL_DBM = -30  # of a transmitter
_COLUMNS_TO_TRY = 5  # ends without names are sought among the first so many
_BOTH_WAYS = {  # by the name of a column, the cells that call a link undirected
    "type": ("undirected",),
    "direction": ("undirected",),
    "directed": NO,
    "undirected": YES,
    "bidirectional": YES,
    "symmetric": YES,
}
_RECEIVED = ("gain", "dbm", "rxpower", "receivedpower")  # signal strengths, if they are negative


class _Links(NamedTuple):
    senders: Ints
    receivers: Ints
    values: Floats

    def with_reverse(self, which: Bools) -> "_Links":
        return _Links(
            np.r_[self.senders, self.receivers[which]],
            np.r_[self.receivers, self.senders[which]],
            np.r_[self.values, self.values[which]],
        )

    def matrix(self, n: int) -> Floats:
        matrix = np.full((n, n), np.inf)
        matrix[self.senders, self.receivers] = self.values
        return matrix


def link_readings(table: Table) -> list[Reading]:
    """Links by the header's names or the flags. Without either, two columns side by side that look like ends."""
    header = table.header
    as_named = Reading("links", "", partial(read_links, table), certain=True)
    if "from" in header.roles or (header.offers(*ENDS) and not header.has_any(*AXES)):
        return [as_named]
    if header.has_any("id", *AXES):
        return []
    if not has_measure(table) and not all(map(is_placeholder, header.names)):
        return []  # with words above them and no measure among those, they may be anything
    columns = _without_row_names(table, header.free())[:_COLUMNS_TO_TRY]
    for ends in pairwise(columns):
        if reading := _reading_with_ends(table, ends, columns):
            return [reading]
    if has_measure(table) and any(map(header.offers, ENDS)):
        return [as_named]  # `node,src,rssi`, where the error asks for the other end
    return []


def _reading_with_ends(table: Table, ends: tuple[int, int], columns: list[int]) -> Reading | None:
    """The list of links between two of the `columns`, with the next numbers as weights, if that is plausible."""
    are_first = ends[0] == columns[0]
    if not _may_be_ends(table, ends, are_first=are_first):
        return None
    senders, receivers = map(table.column, ends)
    roles = dict(zip(ENDS, ends, strict=True))
    read = partial(read_links, table, roles)
    certain = table.options.symmetric  # positions have no direction
    weights = next((k for k in table.numeric_columns() if k > ends[1]), None)
    if weights is None:
        return _edge_list(read, certain=certain) if look_like_ends(senders, receivers, []) else None

    # `p,q,weight` leaves the first two no other meaning. Nor does --values, but a few rows may be a broken matrix.
    has_weights = has_measure(table) or (table.options.values and len(table.head) > 4)
    is_plain_list = has_weights and len(columns) == 3
    if not is_plain_list and not look_like_ends(senders, receivers, table.column(weights)):
        return None
    return Reading("a list of links", table.header.flag(roles | {_measure_of(table, weights): weights}), read, certain)


def _may_be_ends(table: Table, columns: tuple[int, int], *, are_first: bool) -> bool:
    """Whether the names of two columns allow them to be the sender and the receiver."""
    names = [table.header.meanings[k] for k in columns]
    if any(role_of(name) in MEASURES or _NO_END.fullmatch(word(name)) for name in names):
        return False
    if any(table.header.offers(end) and role_of(name) != end for end, name in zip(ENDS, names, strict=True)):
        return False  # another column is named as that end
    # A log has many columns of small numbers. Beyond its first two, some node must stand in both.
    share_a_node = not set(table.column(columns[0])).isdisjoint(table.column(columns[1]))
    return are_first or share_a_node or all(map(is_placeholder, names))


def edge_list_readings(table: Table) -> list[Reading]:
    """Two bare columns of whole numbers as an edge list whose ids have gaps. `link_readings` finds those without."""
    if table.header.names != ["", ""] or table.header.roles or look_like_ends(table.column(0), table.column(1), []):
        return []
    tails, heads = whole_numbers(table.column(0)), whole_numbers(table.column(1))
    if not tails or not heads or not form_a_graph_with_gaps(tails, heads):
        return []
    return [_edge_list(partial(read_links, table, {"from": 0, "to": 1}))]


def _edge_list(read: Callable[[], Site], *, certain: bool = False) -> Reading:
    """A rival to positions that can only end in a refusal, since powers cannot be guessed."""
    return Reading("an edge list, whose links lack weights", "add a column of powers", read, certain)


def has_measure(table: Table) -> bool:
    header = table.header
    is_named = any(map(header.offers, MEASURES)) or header.has_any("snr", "pdr") or bool(header.called("weight"))
    return is_named or bool(_figure_columns(table, "snr") or _figure_columns(table, "pdr"))


def _figure_columns(table: Table, figure: str) -> list[int]:
    """The free columns that are named as this figure and hold something, unless a flag has settled it."""
    header = table.header
    named = [k for k in header.free() if figure_of(header.meanings[k]) == figure and not header.is_settled(figure)]
    return [k for k in named if not all(map(is_missing, table.column(k)))]


def read_links(
    table: Table,
    roles: dict[str, int] | None = None,
    *,
    declared: Sequence[str] = (),
    expected: Collection[str] = (),
    undirected: bool = False,
    parallel: bool = False,
    sent_at: str | Sequence[str] | None = None,
    no_row: NoRow | None = None,
) -> Site:
    """The site of a list of links.

    Parameters
    ----------
    roles
        Columns that were guessed, in addition to those that are named.
    declared
        All the nodes, in order, if the file lists them. A link can then name no other.
    expected
        Nodes that exist even without a link. They are added unless a link names a node that is not among them.
    parallel
        Whether a link may be repeated with another power or distance. The least then counts.
    sent_at
        The dBm of the survey, if the file gives it outside the table: for all, or for each of the `declared`.
    no_row
        What it means that a link has no row in a round, if the format says so.
    """
    file, header, options = table.file, table.header, table.options
    header.roles |= roles or {}
    measure = _choose_measure(table)
    ends = Ends(file, declared)
    rows = link_rows(table, measure, ends)
    transmit_power = None
    if measure in SIGNALS:
        rows, transmit_power = at_one_power(file, rows, sent_at, options)
    if transmit_power is not None:
        options = replace(options, transmit_power=transmit_power)

    heard = _Links(rows.senders[rows.heard], rows.receivers[rows.heard], rows.values[rows.heard])
    ends.check_spelling(heard.senders, heard.receivers)
    ends.refuse_broadcast(rows.senders)
    labels = ends.labels
    if set(labels) <= set(expected):
        labels = list(dict.fromkeys([*labels, *expected]))
    n = len(labels)

    links = _each_once(file, heard, rows.lines[rows.heard], n, measure, parallel=parallel)
    one_way = is_one_way(links.senders, links.receivers, n)
    symmetric = options.symmetric or undirected or _is_undirected(table)
    note_direction(file, int(one_way.sum()), symmetric=symmetric)
    if symmetric:
        links = links.with_reverse(one_way)
    power = links._replace(values=powers(file, links.values, measure, options)).matrix(n)

    choose_relay_column(table)
    file.note("columns", header.describe())
    unit = header.unit(measure)
    has_strengths = measure in ("rssi", "snr")
    has_unknown_unit = measure == "distance" and unit not in ("", *METRES)
    return Site(
        Instance(power=power, labels=labels),
        measure=measure,
        measured=partial(_refuse_unit, file, unit) if has_unknown_unit else partial(links.matrix, n),
        metres=METRES.get(unit, 1.0),
        attributes={name: partial(_refuse_attribute, file, name) for name in ATTRIBUTES if header.offers(name)},
        transmit_power=transmit_power,
        survey=partial(survey_of, file, rows, n, has_strengths=has_strengths, symmetric=symmetric, no_row=no_row),
        doubts=_doubts_on_noise(table) if measure == "rssi" else (),
    )


def _doubts_on_noise(table: Table) -> tuple[str, ...]:
    """LoRa hears below the noise, and its RSSI there is that of the noise: `a,b,-110,-12` has a signal of -122 dBm."""
    for column in _figure_columns(table, "snr"):
        if any(value < 0 for value in filter(None, map(value_of, table.column(column)))):
            title = table.header.title(column)
            cause = f"where {title} is negative, a signal strength may be that of the noise, and the link weaker"
            return (f"{cause} than planned; --columns snr={title} plans by it",)
    return ()


def _choose_measure(table: Table) -> str:
    """Give the ends and the measure their columns, and return the measure."""
    header = table.header
    header.adopt(*ENDS)
    _tell_transmit_power_from_cost(table)
    measure = _named_measure(table) or _guess_measure(table)
    if measure is None and (cause := why_unusable(header)):
        raise table.file.error(cause, header.line)
    if measure is None or not header.offers(*ENDS):
        cause = "a link list needs two ends and a weight, which cannot be told here"
        flags = "--columns from=NAME,to=NAME" if measure else f"--columns from=NAME,to=NAME and {WEIGHT_FLAGS}"
        raise table.file.error(f"{cause}; name them with {flags}", header.line)
    refuse_as(table.file, header.meanings[header.roles[measure]], measure, header.line)
    if measure == "power" and header.unit("power") in ("dbm", "db"):
        cause = "powers are added up, so they cannot be in dBm; convert them to mW"
        raise table.file.error(f"{cause}, or use --columns rssi=NAME if they are received strengths", header.line)
    if measure == "rssi" and header.unit("rssi") in ("mw", "w"):
        raise table.file.error("signal strengths must be in dBm, not in watts; convert them", header.line)
    return measure


def _tell_transmit_power_from_cost(table: Table) -> None:
    """Beside a signal or a ratio, `power` may be what the survey sent with: `a,b,0,-70 / a,b,-10,-80`.

    It is so if it is in dBm or negative, or if a link has several. No cost is any of these. But it may be what was
    received, if no other column is and it is lower than radios send: `from,to,power,pdr / a,b,-60,0.9`.
    """
    header = table.header
    columns = header.called("power")
    has_signals = header.offers("rssi") or header.has_any(*SIGNALS) or any(_figure_columns(table, s) for s in SIGNALS)
    if len(columns) != 1 or not has_signals or not header.has_any(*ENDS) or header.is_settled("txpower"):
        return
    values = [value_of(cell) or 0 for cell in table.column(columns[0])]
    if values and np.median(values) < _LEAST_USUAL_DBM and not header.offers("rssi"):
        return
    links = list(zip(*(table.column(header.roles[end]) for end in ENDS if end in header.roles), strict=True))
    has_several = len(set(zip(links, values, strict=True))) > len(set(links))
    if header.unit_at(columns[0]) == "dbm" or min(values, default=0) < 0 or has_several:
        header.roles["txpower"] = columns[0]


def _named_measure(table: Table) -> str | None:
    """The measure that a flag or a column's name gives. An SNR, and then a ratio, is one only for lack of a better."""
    header, asked = table.header, table.options.values
    if "snr" in header.roles:
        asked = "snr"
    if asked in ("snr", "pdr") and not header.has_any(*MEASURES) and _adopt_figure(table, asked):
        return asked
    if named := header.choose(*((measure,) for measure in MEASURES)):
        return named[0]
    weights = _possible_weights(table)
    if len(weights) == 1 and not figure_of(header.meanings[weights[0]]) and not _is_all_ones(table, weights[0]):
        return None  # `from,to,weight,pdr`, where `_guess_measure` takes the weight
    figure = next((figure for figure in ("snr", "pdr") if _adopt_figure(table, figure)), None)
    if figure is None and not asked and (arrivals := arrival_columns(table)):  # a log of packets: `a,b,yes / a,b,no`
        header.roles["pdr"] = arrivals[0]
        return "pdr"
    if figure and asked:
        refuse_as(table.file, header.meanings[header.roles[figure]], asked, header.line)
    return figure


def _adopt_figure(table: Table, figure: str) -> bool:
    """Give the role to the first column that is named so, and return whether a column has it."""
    if columns := _figure_columns(table, figure):
        table.header.roles[figure] = columns[0]
    return figure in table.header.roles


def _is_all_ones(table: Table, column: int) -> bool:
    """Programs that draw graphs give every edge a weight of 1, which means nothing."""
    return all(value_of(cell) == 1 for cell in table.column(column))


def _guess_measure(table: Table) -> str | None:
    columns = _possible_weights(table)
    if len(columns) != 1:
        return None
    measure = _measure_of(table, columns[0])
    table.header.roles[measure] = columns[0]
    if not table.options.values:
        table.file.note("weights", f"{measure} ({ASSUMED})")
    return measure


def _possible_weights(table: Table) -> list[int]:
    """The columns that could hold the weights, where none is named as a measure."""
    header = table.header
    if columns := header.called("weight"):
        return columns
    numeric = _without_row_names(table, table.numeric_columns())
    if all(is_placeholder(header.names[k]) for k in numeric):
        return numeric
    if columns := [k for k in numeric if word(header.meanings[k]) in _RECEIVED and _is_negative(table, k)]:
        return columns
    return numeric if table.options.values else []  # `from,to,w` has numbers, but only the user can call them weights


def _without_row_names(table: Table, columns: list[int]) -> list[int]:
    return [k for k in columns if k > 0] if table.has_row_names else columns


def _measure_of(table: Table, column: int) -> str:
    """What a column without a telling name holds."""
    if (figure := figure_of(table.header.meanings[column])) in ("snr", "pdr") and not table.options.values:
        return str(figure)
    if not table.options.values:
        if _is_negative(table, column):  # as only signal strengths are: `a b -60`
            return "rssi"
        if column in table.header.called("weight"):  # a graph's weights are costs, whatever --kappa is
            return "power"
    return assumed_measure(table.options)


def _is_negative(table: Table, column: int) -> bool:
    """Whether all its numbers are, but for the zeros with which loggers mark a silence."""
    return max(filter(None, map(value_of, table.column(column))), default=0) < 0


def _is_undirected(table: Table) -> bool:
    """Whether a column says so, as Gephi's does: `Source,Target,Type,Weight / a,b,Undirected,25`."""
    for name, words in _BOTH_WAYS.items():
        for column in table.header.called(name):
            both_ways = [cell.lower() in words for cell in table.column(column)]
            if all(both_ways):
                return True
            if any(both_ways):
                cause = f"{table.header.title(column)} calls only some links undirected"
                raise table.file.error(f"{cause}; list those in both directions as directed, or give --symmetric")
    return False


def _each_once(file: InputFile, rows: _Links, lines: Ints, n: int, measure: str, *, parallel: bool) -> _Links:
    """Each link once: with its mean signal, the least of parallel values, or the one that they must all have.

    Ratios give no signal, only the most dB that were spared in a row that was heard.
    """
    _, first_row, link_of_row = np.unique(rows.senders * n + rows.receivers, return_index=True, return_inverse=True)
    values = rows.values[first_row]
    if measure == "pdr":
        np.maximum.at(values, link_of_row, rows.values)
    elif measure in SIGNALS:
        values = np.bincount(link_of_row, rows.values) / np.bincount(link_of_row)
    elif (differs := rows.values != values[link_of_row]).any():
        if not parallel:
            row = int(differs.argmax())
            first_line = lines[first_row[link_of_row[row]]]
            raise file.error(f"this link has another value on {file.unit} {first_line}", int(lines[row]))
        np.minimum.at(values, link_of_row, rows.values)
        file.note("parallel links", "the least counts")
    return _Links(rows.senders[first_row], rows.receivers[first_row], values)


def _refuse_unit(file: InputFile, unit: str) -> Floats:
    raise file.error(f"the distances are in {unit!r:.20}; a radio needs them in one of {', '.join(METRES)}")


def _refuse_attribute(file: InputFile, name: str) -> Floats:
    cause = f"{name} belongs to a node, but these rows are links"
    advice = f"give it on the nodes of GraphML or node-link JSON, or ignore it with --columns {name}=none"
    raise file.error(f"{cause}; {advice}")
