"""Square matrices of powers, distances or signal strengths, with or without labels along the top and the side."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain

import numpy as np

from mpmbench.formats.parsing.labels import likeness
from mpmbench.formats.parsing.values import too_many_nodes
from mpmbench.formats.site import Site
from mpmbench.formats.tables.choice import Reading
from mpmbench.formats.tables.columns import is_placeholder
from mpmbench.formats.tables.frames import MOST_AXES, Frame, frames, is_no_link, is_value
from mpmbench.formats.tables.measures import assumed_measure, heard, note_direction, powers
from mpmbench.formats.tables.numbers import NumberReader, counts_rows, is_missing
from mpmbench.formats.tables.rows import SAMPLE, Row
from mpmbench.hooks import InputFile, ReadOptions
from mpmbench.problem import MAX_NODES, Bools, Floats, Instance


def matrix_readings(
    file: InputFile, head: list[Row], rest: Iterator[Row] | None, options: ReadOptions
) -> list[Reading]:
    """A matrix is square, and its labels mirror each other, or its diagonal is blank, or `--values` says so."""
    rows = [row for row in head if not row.remark]
    if indent := _indent(rows):
        rows, rest = list(_unindented(rows, indent)), rest and _unindented(rest, indent)
    if options.columns or options.id_column or not (found := list(frames(file, rows))):
        return []
    square = [each for each in found if each.n == len(each.body) or (rest and each.n > len(each.body))]
    frame = next(iter([each for each in square if each.is_hollow()] or square or found))
    if not square:
        if options.values or frame.has_telling_labels() or (frame.n > MOST_AXES + 1 and frame.is_hollow()):
            _weights(file, frame, iter(()), options)  # names the first row that breaks it
        return []
    asked = bool(options.values)
    certain = frame.has_telling_labels() or frame.has_telling_diagonal()
    certain |= asked and (frame.n != MOST_AXES or frame.is_hollow())  # three columns may be links instead
    if not (certain or asked or (frame.starts_with_values() and (frame.is_hollow() or frame.mirrored))):
        return []
    flag = "write 0 on its diagonal" if asked else "--values power"
    return [Reading("a matrix", flag, partial(_read, file, frame, rest or iter(()), options), certain)]


def matrix_site(file: InputFile, matrix: Floats, labels: Sequence[str] | None, options: ReadOptions) -> Site:
    """The site of a matrix, which is used up. Infinity in it is no link, and NaN a cell that was left blank."""
    measure = assumed_measure(options)
    hint = "" if options.values else " (assumed; --values takes power, distance or rssi)"
    file.note("matrix", f"{measure} from row to column{hint}")
    np.fill_diagonal(matrix, np.inf)
    if measure == "rssi":
        matrix[~heard(file, matrix)] = np.inf
    else:
        _settle_gaps(file, matrix, options)
    missing = np.isinf(matrix)
    one_way = missing & ~missing.T
    note_direction(file, int(np.count_nonzero(one_way)), symmetric=options.symmetric)
    if options.symmetric:
        matrix[one_way] = matrix.T[one_way]
    return Site(Instance(power=powers(file, matrix, measure, options), labels=labels), measure, matrix.copy)


def _indent(rows: list[Row]) -> int:
    """The empty columns to the left of the rows' names. Without names, they might be the matrix's own."""
    starts = [next((k for k, cell in enumerate(row.cells) if cell), 0) for row in rows]
    has_names = bool(rows) and not is_value(rows[-1].cells[starts[-1]])
    return min(starts) if has_names else 0


def _unindented(rows: Iterable[Row], indent: int) -> Iterator[Row]:
    return (row._replace(cells=row.cells[indent:]) for row in rows)


def _settle_gaps(file: InputFile, matrix: Floats, options: ReadOptions) -> None:
    """Blanks are no links and zeros are free ones, except where either is more likely to mean something else."""
    if (least := np.nanmin(matrix)) < 0:
        raise file.error(f"the weight {least:g} is negative; for dBm use --values rssi")
    blank, zero = np.isnan(matrix), matrix == 0
    if not blank.any() and not zero.any():
        return
    unfilled, below = blank | zero, np.tri(len(matrix), k=-1, dtype=bool)
    for half in (below, below.T) if len(matrix) > 2 else ():
        if unfilled[half].all() and not unfilled[half.T].all():
            if not options.symmetric:
                raise file.error("only one triangle of the matrix is filled in; --symmetric mirrors it")
            matrix[half], blank[half], zero[half] = np.inf, False, False
    if (count := np.count_nonzero(blank)) == 1:
        row, column = np.argwhere(blank)[0] + 1
        cause = f"the weight in row {row}, column {column} of the matrix is an empty cell or NaN, and no other is"
        raise file.error(f"{cause}; write inf or - for no link")
    if count:
        matrix[blank] = np.inf
        file.note("blanks", f"{count} cells that are empty or NaN are no links")
    if count := np.count_nonzero(zero):
        if not options.values and count > 2 and _are_missing_links(matrix, zero):
            cause = "0 is a free link, and here so many are 0 that it seems to mean no link"
            raise file.error(f"{cause}; write inf or - for no link, or confirm free links with --values")
        file.note("zeros", f"{count} off the diagonal are free links; write inf or - for no link")


def _are_missing_links(matrix: Floats, zero: Bools) -> bool:
    """Zeros are, as in an adjacency matrix, if they are many or paired, nothing else marks a missing link, and they
    do not come from nodes in one place, whose rows would be equal."""
    pairs = ((i, zero[i].argmax()) for i in np.flatnonzero(zero.any(axis=1)))
    apart = any(np.delete(matrix[i] != matrix[j], [i, j]).any() for i, j in pairs)
    return bool(apart and np.isinf(matrix).sum() == len(matrix) and (zero.mean() > 0.25 or (zero == zero.T).all()))


def _read(file: InputFile, frame: Frame, rest: Iterator[Row], options: ReadOptions) -> Site:
    matrix, side = _weights(file, frame, rest, options)
    if frame.above:
        file.note("title", f"line {', '.join(str(row.line) for row in frame.above)} skipped")
    numbered = frame.top is not None and counts_rows(side) and not all(map(is_placeholder, frame.top))
    return matrix_site(file, matrix, side if frame.side and not numbered else frame.top, options)


def _weights(file: InputFile, frame: Frame, rest: Iterator[Row], options: ReadOptions) -> tuple[Floats, list[str]]:
    """The values, and the first cell of each row."""
    n, signed = frame.n, assumed_measure(options) == "rssi"
    if n > MAX_NODES:
        raise too_many_nodes(file, frame.body[0].line, n)
    sample = ((row.line, cell) for row in frame.body[:SAMPLE] for cell in row.cells[frame.side : 500])
    numbers = NumberReader(file, options, sample)
    top = [likeness(label) for label in frame.top or ()]
    firsts = [row.cells[0] for row in frame.body]
    alike = frame.side and not counts_rows(firsts) and bool(set(top) & set(map(likeness, firsts)))
    matrix, side = np.empty((n, n)), list[str]()
    for node, row in enumerate(chain(frame.body, rest)):
        if node == n:
            raise file.error(f"the matrix has {n} columns, but more rows", row.line)
        if (frame.mirrored or alike) and likeness(row.cells[0]) != top[node]:
            raise file.error(f"the row {row.cells[0]!r:.40} is not in the order of the columns", row.line)
        side.append(row.cells[0])
        matrix[node] = _values(file, row, node, frame, numbers)
        if not signed and (matrix[node] < 0).any():
            cause = f"the weight {np.nanmin(matrix[node]):g} is negative"
            raise file.error(f"{cause}; for dBm use --values rssi", row.line)
    if len(side) < n:
        raise file.error(f"too few weights: the matrix has {n} columns, but {len(side)} rows", row.line)
    return matrix, side


def _values(file: InputFile, row: Row, node: int, frame: Frame, numbers: NumberReader) -> Floats | list[float]:
    cells = row.cells[frame.side : frame.side + frame.n]
    if row.width > frame.n + frame.side or (len(cells) < frame.n and not row.aligned):
        raise file.error(f"the row has {row.width - frame.side} weights; the matrix has {frame.n} columns", row.line)
    cells += [""] * (frame.n - len(cells))
    cells[node] = "0"
    if (values := numbers.read_plain(cells)) is not None:
        return values
    what = "the weight in column {} (inf or - would mean no link)"
    return [
        np.inf if is_no_link(cell) else np.nan if is_missing(cell) else numbers.read(cell, what.format(k), row.line)
        for k, cell in enumerate(cells, 1 + frame.side)
    ]
