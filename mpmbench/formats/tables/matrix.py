"""Square matrices of powers, distances, signals or delivery ratios, with or without labels along the top and side.

- `inf` and `-` are no link, and so are blanks and NaN if there are several.
- 0 is a free link, but among signal strengths it means not heard. Zeros that look like the missing edges of an
  adjacency matrix count as free only if `--values` is given.
- The corner or the title may name the kind of values. `printed` reads a matrix with ruled lines and blank cells.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from mpmbench.formats.parsing.labels import likeness
from mpmbench.formats.parsing.values import too_many_nodes
from mpmbench.formats.site import SIGNALS, Site, Survey
from mpmbench.formats.tables.choice import Reading
from mpmbench.formats.tables.columns import is_placeholder
from mpmbench.formats.tables.figures import figure_in_caption, figure_of, refuse_as
from mpmbench.formats.tables.frames import MOST_AXES, Frame, frames, is_no_link, is_value
from mpmbench.formats.tables.layout import note_titles
from mpmbench.formats.tables.measures import (
    ASSUMED,
    IF_NEGATIVE,
    are_percentages,
    assumed_measure,
    heard,
    heard_by_snr,
    note_direction,
    powers,
)
from mpmbench.formats.tables.numbers import NumberReader, counts_rows, is_missing
from mpmbench.formats.tables.rows import SAMPLE, Row
from mpmbench.hooks import InputFile, ReadOptions
from mpmbench.problem import MAX_NODES, Bools, Floats, Instance

_COLUMNS_FOR_THE_MARK = 500  # the decimal mark is judged by so many columns of the first rows
_IF_BLANK = "; if cells are blank, write - in each, or line the values up under the same labels as the rows have"


def matrix_readings(
    file: InputFile, head: list[Row], rest: Iterator[Row] | None, options: ReadOptions
) -> list[Reading]:
    """The table as a matrix, if it is square and its labels, its diagonal or `--values` suggest one.

    `rest` holds the rows after the `head`, and is None if there are none.
    """
    if options.columns or options.id_column:  # a matrix has no columns to name
        return []
    rows = [row for row in head if not row.remark]
    if indent := _indent(rows):
        rows = list(_unindented(rows, indent))
        rest = rest and _unindented(rest, indent)
    found = list(frames(file, rows))
    if not found:
        return []

    may_be_square = [each for each in found if each.n == len(each.body) or (rest and each.n > len(each.body))]
    if not may_be_square:
        _refuse_broken_matrix(file, found[0], options)
        return []
    frame = next((each for each in may_be_square if each.is_hollow()), may_be_square[0])
    above = [row for row in head if row.line < frame.body[0].line]

    if options.values:  # three columns may be a list of links instead: `1 2 5 / 2 3 6 / 3 1 7`
        flag = "write 0 on its diagonal"
        certain = frame.n != MOST_AXES or frame.is_hollow() or frame.has_telling_labels()
    else:
        flag = "--values power"
        certain = frame.has_telling_labels() or frame.has_telling_diagonal()
        is_plausible = frame.starts_with_values() and (frame.is_hollow() or frame.mirrored)  # `0 2 / 3 0`
        if not certain and not is_plausible:
            return []
    return [Reading("a matrix", flag, partial(_read, file, frame, above, rest or iter(()), options), certain)]


def _refuse_broken_matrix(file: InputFile, frame: Frame, options: ReadOptions) -> None:
    """If a frame that is not square was still meant as a matrix, name the first row that breaks it."""
    is_too_wide_for_positions = frame.n > MOST_AXES + 1
    if options.values or frame.has_telling_labels() or (is_too_wide_for_positions and frame.is_hollow()):
        _weights(file, frame, iter(()), options)


def matrix_site(file: InputFile, matrix: Floats, labels: Sequence[str] | None, options: ReadOptions) -> Site:
    """The site of a matrix, which is changed in place. Infinity in it is no link, and NaN a blank cell."""
    measure = assumed_measure(options)
    hint = "" if options.values else f" ({ASSUMED})"
    file.note("matrix", f"{measure} from row to column{hint}")
    np.fill_diagonal(matrix, np.inf)
    if measure == "rssi":
        matrix[~heard(file, matrix)] = np.inf
    elif measure == "snr":
        matrix[~heard_by_snr(file, matrix)] = np.inf
    elif measure == "pdr":
        matrix[np.isnan(matrix) | (matrix == 0)] = np.inf
    else:
        _settle_blanks_and_zeros(file, matrix, options)
    missing = np.isinf(matrix)
    one_way = missing & ~missing.T
    note_direction(file, int(np.count_nonzero(one_way)), symmetric=options.symmetric)
    if options.symmetric:
        matrix[one_way] = matrix.T[one_way]
    survey = _survey_of_ratios(file, matrix) if measure == "pdr" else None
    if survey:
        matrix[np.isfinite(matrix)] = 0  # the dB that a link is known to spare
    instance = Instance(power=powers(file, matrix, measure, options), labels=labels)
    return Site(instance, measure, matrix.copy, survey=lambda: survey)


def _survey_of_ratios(file: InputFile, matrix: Floats) -> Survey:
    """The finite cells as the one snapshot of a survey."""
    senders, listeners = np.isfinite(matrix).nonzero()
    ratios = matrix[senders, listeners][:, None]
    if (wrong := ratios[(ratios < 0) | (ratios > 100)]).size:
        raise file.error(f"the ratio {wrong[0]:g} is neither a share nor a percentage")
    in_percent = are_percentages(ratios)
    shares = np.minimum(ratios / 100 if in_percent else ratios, 1)
    account = f"a link passes its cell of the matrix, read {'in percent' if in_percent else 'as a share'}"
    first = np.zeros(1, dtype=int)
    return Survey(senders, listeners, shares, np.zeros_like(shares), np.ones(1), first, first, account)


def _by_caption(file: InputFile, frame: Frame, above: list[Row], options: ReadOptions) -> ReadOptions:
    """The options for a matrix whose title or corner names a figure: `PRR,a,b`. LQI and its kin are refused.

    A title may mention anything, so `--values` overrules it.
    """
    titles = [] if options.values else [row for row in above if row.remark] + frame.titles
    captions = [" ".join(row.cells[:SAMPLE]) for row in titles]
    if frame.top and above[-1].width > frame.n:
        captions.append(above[-1].cells[0])
    if not (name := figure_in_caption(" ".join(captions))):
        return options
    if not options.values and figure_of(name) in SIGNALS:
        return replace(options, values=figure_of(name))
    refuse_as(file, name, assumed_measure(options))
    return options


def _indent(rows: list[Row]) -> int:
    """The number of empty columns to the left of the rows' names, as in a sheet: `,,a,b / ,a,0,25 / ,b,25,0`.

    Without names, empty columns might be the matrix's own.
    """
    starts = [next((k for k, cell in enumerate(row.cells) if cell), 0) for row in rows]
    has_names = bool(rows) and not is_value(rows[-1].cells[starts[-1]])
    return min(starts) if has_names else 0


def _unindented(rows: Iterable[Row], indent: int) -> Iterator[Row]:
    return (row._replace(cells=row.cells[indent:]) for row in rows)


def _settle_blanks_and_zeros(file: InputFile, matrix: Floats, options: ReadOptions) -> None:
    """Blanks become no links and zeros stay free ones. Either is refused where it more likely means something else."""
    if (least := np.nanmin(matrix)) < 0:
        raise file.error(f"the weight {least:g} is negative; {IF_NEGATIVE}")
    blank, zero = np.isnan(matrix), matrix == 0
    if not blank.any() and not zero.any():
        return

    if (triangle := _unfilled_triangle(blank | zero)) is not None:
        if not options.symmetric:
            raise file.error("only one triangle of the matrix is filled in; --symmetric mirrors it")
        matrix[triangle] = np.inf
        blank[triangle] = zero[triangle] = False

    blanks = np.count_nonzero(blank)
    if blanks == 1:  # more likely forgotten than meant
        row, column = np.argwhere(blank)[0] + 1
        cause = f"the weight in row {row}, column {column} of the matrix is an empty cell or NaN, and no other is"
        raise file.error(f"{cause}; write inf or - for no link")
    if blanks:
        matrix[blank] = np.inf
        file.note("blanks", f"{blanks} cells that are empty or NaN are no links")

    zeros = np.count_nonzero(zero)
    if zeros > 2 and not options.values and _are_missing_links(matrix, zero):
        cause = "0 is a free link, and here so many are 0 that it seems to mean no link"
        raise file.error(f"{cause}; write inf or - for no link, or confirm free links with --values")
    if zeros:
        file.note("zeros", f"{zeros} off the diagonal are free links; write inf or - for no link")


def _unfilled_triangle(unfilled: Bools) -> Bools | None:
    """The one triangle that was left out, as in a table of distances: `0,3,4 / ,0,5 / ,,0`. One cell is none."""
    if len(unfilled) > 2:
        below = np.tri(len(unfilled), k=-1, dtype=bool)
        for triangle in (below, below.T):
            if unfilled[triangle].all() and not unfilled[triangle.T].all():
                return triangle
    return None


def _are_missing_links(matrix: Floats, zero: Bools) -> bool:
    """Whether the zeros seem to mean no link, as in an adjacency matrix: `0 3 0 0 / 3 0 5 0 / 0 5 0 7 / 0 0 7 0`."""
    has_other_gaps = np.isinf(matrix).sum() > len(matrix)  # than the diagonal
    are_many_or_paired = zero.mean() > 0.25 or (zero == zero.T).all()
    if has_other_gaps or not are_many_or_paired:
        return False
    # Two nodes in one place do have a free link, and then they have the same links to all the others
    pairs = ((i, zero[i].argmax()) for i in np.flatnonzero(zero.any(axis=1)))
    return any(np.delete(matrix[i] != matrix[j], [i, j]).any() for i, j in pairs)


def _read(file: InputFile, frame: Frame, above: list[Row], rest: Iterator[Row], options: ReadOptions) -> Site:
    options = _by_caption(file, frame, above, options)
    matrix, side = _weights(file, frame, rest, options)
    if frame.titles:
        note_titles(file, frame.titles)
    # The side gives the labels, unless it only numbers the rows under names: `,a,b / 0,0,1 / 1,3,0`
    is_an_index = frame.top is not None and counts_rows(side) and not all(map(is_placeholder, frame.top))
    labels = side if frame.has_side and not is_an_index else frame.top
    return matrix_site(file, matrix, labels, options)


def _weights(file: InputFile, frame: Frame, rest: Iterator[Row], options: ReadOptions) -> tuple[Floats, list[str]]:
    """The values, and the first cell of each row."""
    n = frame.n
    may_be_negative = assumed_measure(options) in SIGNALS
    if n > MAX_NODES:
        raise too_many_nodes(file, frame.body[0].line, n)
    columns = slice(frame.first_column, _COLUMNS_FOR_THE_MARK)
    sample = ((row.line, cell) for row in frame.body[:SAMPLE] for cell in row.cells[columns])
    numbers = NumberReader(file, options, sample, frame.body[0].separator)

    top = [likeness(label) for label in frame.top or ()]
    firsts = [row.cells[0] for row in frame.body]
    shares_labels = frame.has_side and not counts_rows(firsts) and not set(top).isdisjoint(map(likeness, firsts))
    must_follow_top = frame.mirrored or shares_labels

    matrix = np.empty((n, n))
    side = []
    for node, row in enumerate(chain(frame.body, rest)):
        if node == n:
            if advice := _advice_on_blanks(frame):
                raise file.error(f"the matrix has more rows than the {n} weights of its fullest row{advice}", row.line)
            raise file.error(f"the matrix has {n} columns, but more rows", row.line)
        if must_follow_top and likeness(row.cells[0]) != top[node]:
            raise file.error(f"the row {row.cells[0]!r:.40} is not in the order of the columns", row.line)
        side.append(row.cells[0])
        matrix[node] = _row_of_weights(file, row, node, frame, numbers, has_ratios=options.values == "pdr")
        if not may_be_negative and (matrix[node] < 0).any():
            cause = f"the weight {np.nanmin(matrix[node]):g} is negative"
            raise file.error(f"{cause}; {IF_NEGATIVE}", row.line)
    if len(side) < n:
        raise file.error(f"too few weights: the matrix has {n} columns, but {len(side)} rows", row.line)
    return matrix, side


def _advice_on_blanks(frame: Frame) -> str:
    """Between spaces a blank cell leaves no trace, nor do tabs at a line's end, so there seem to be too few columns."""
    has_joined_cells = any(" " in cell for row in frame.body[:SAMPLE] for cell in row.cells[1:])  # `2 | -61   -70`
    return _IF_BLANK if frame.body[0].separator.isspace() or has_joined_cells else ""


def _row_of_weights(
    file: InputFile, row: Row, node: int, frame: Frame, numbers: NumberReader, *, has_ratios: bool
) -> Floats | list[float]:
    first, n = frame.first_column, frame.n
    cells = row.cells[first : first + n]
    if row.width > first + n or (len(cells) < n and not row.aligned):
        advice = _advice_on_blanks(frame) if len(cells) < n else ""
        raise file.error(f"the row has {row.width - first} weights; the matrix has {n} columns{advice}", row.line)
    cells += [""] * (n - len(cells))
    cells[node] = "0"  # the diagonal may hold anything
    if (values := numbers.read_plain(cells)) is not None:
        return values

    def weight(column: int, cell: str) -> float:
        if is_no_link(cell):
            return np.inf
        if is_missing(cell):
            return np.nan
        if has_ratios and cell.endswith("%"):
            return numbers.read(cell[:-1].strip(), f"the ratio in column {column}", row.line) / 100
        return numbers.read(cell, f"the weight in column {column} (inf or - would mean no link)", row.line)

    return [weight(column, cell) for column, cell in enumerate(cells, first + 1)]
