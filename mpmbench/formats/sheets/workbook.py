"""Excel workbooks. Line numbers are row numbers."""

import contextlib
import io
import re
import warnings
from collections.abc import Iterator
from typing import Any

from mpmbench.formats.parsing import archive
from mpmbench.formats.parsing.values import pick
from mpmbench.formats.site import Site, SiteReader
from mpmbench.formats.tables import read_rows
from mpmbench.formats.tables.columns import PLANE, SPHERE, has_pair, role_of
from mpmbench.formats.tables.numbers import UNSAVED, is_number
from mpmbench.formats.tables.points import point_in
from mpmbench.formats.tables.rows import Row
from mpmbench.hooks import Format, InputFile, ReadOptions
from mpmbench.hooks.input_file import MAX_BYTES
from mpmbench.problem.errors import InputError, listed, unknown

_LAST_ROW = 2**20  # Excel's own limit


def read(file: InputFile, options: ReadOptions) -> Site:
    """A formula without a saved value is an error wherever it matters, which is anywhere but in an unused column."""
    unsaved: list[str] = []
    try:
        site = read_rows(file, sheet_rows(file, options, unsaved), options)
        if UNSAVED not in site.instance.labels:
            return site
    except InputError:
        if not unsaved:
            raise
    cause = f"{listed(unsaved, 3)}: a formula has no saved value, as when a script writes the workbook"
    raise file.error(f"{cause}; open it in a spreadsheet program and save it, or write the values")


def sheet_rows(file: InputFile, options: ReadOptions, unsaved: list[str]) -> Iterator[Row]:
    """A formula without a saved value reads as UNSAVED, and its cell is added to `unsaved`."""
    with archive.opened(file, "Excel workbook", MAX_BYTES) as parts:
        about = archive.content(parts, "xl/workbook.xml") if "xl/workbook.xml" in parts.namelist() else b""
    # Writers that cannot calculate ask for it to be done on loading, and save 0 or nothing
    no_values = (None, 0) if re.search(rb'fullCalcOnLoad="(1|true)"', about) else (None,)
    with _explained(file):
        name = _sheet_name(file, sheets := _sheets(file, saved_values=False), options)
        saved: Iterator[tuple[int, Any]] | None = None  # read alongside, from the first formula on
        for line, cells in enumerate(sheets[name].iter_rows(), 1):
            if line > _LAST_ROW:
                raise file.error("the sheet has more rows than Excel allows", line)
            texts = [_text(cell.value) for cell in cells]
            if line > options.skip_rows and (formulas := [k for k, cell in enumerate(cells) if cell.data_type == "f"]):
                saved = saved or enumerate(_sheets(file, saved_values=True)[name].iter_rows(), 1)
                results = next(row for number, row in saved if number == line)
                for k in formulas:
                    texts[k] = _text(results[k].value)
                    if results[k].value in no_values and results[k].data_type != "str":
                        texts[k] = UNSAVED
                        unsaved.append(cells[k].coordinate)
            if line > options.skip_rows and any(texts) and not (texts[0].startswith("#") and not any(texts[1:])):
                yield Row(line, texts, aligned=True)


@contextlib.contextmanager
def _explained(file: InputFile) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zip, XML and its own models through
        raise file.error(f"not a readable Excel workbook ({type(error).__name__}: {error})") from None


def _sheets(file: InputFile, *, saved_values: bool) -> dict[str, Any]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        book = openpyxl.load_workbook(io.BytesIO(file.data()), read_only=True, data_only=saved_values)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # the stated size may be wrong, which would drop rows
    return {sheet.title: sheet for sheet in book.worksheets}


def _sheet_name(file: InputFile, sheets: dict[str, Any], options: ReadOptions) -> str:
    """The first visible sheet with numbers, so not a cover. If it has positions, no other may have some."""
    if options.sheet is not None and options.sheet not in sheets:
        raise unknown("sheet", options.sheet, sheets)
    filled = [name for name, sheet in sheets.items() if _has_data(sheet)]
    shown = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
    name = options.sheet or next((name for name in filled if name in shown), None) or (shown or list(sheets))[0]
    others = [other if other in shown else f"{other}, which is hidden" for other in filled if other != name]
    if others and name not in filled and not options.sheet:
        raise file.error(f"no visible sheet has numbers; --sheet chooses {listed(others)}")
    with_positions = [each for each in filled if each in shown and _names_positions(sheets[each])]
    if name in with_positions:
        pick(file, "sheet", with_positions, options)
    file.note("sheet", name + (f" (--sheet chooses {listed(others)})" if others else ""))
    return name


def _has_data(sheet: Any) -> bool:
    cells = (_text(value) for row in sheet.iter_rows(max_row=100, values_only=True) for value in row)
    return any(cell.startswith("=") or is_number(cell) or point_in(cell) for cell in cells)


def _names_positions(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=100, values_only=True)
    return any(has_pair({role_of(_text(value)) for value in row}, (PLANE, SPHERE)) for row in rows)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
    return "" if value is None else str(value).strip()


_MARK = re.compile(r"PK\x03\x04.*?(?:xl/|\[Content_Types\]\.xml)", re.DOTALL)
FORMAT = Format("xlsx", SiteReader(read), (".xlsx", ".xlsm"), recognizes=_MARK.match)
