"""The rows of an Excel sheet. Line numbers are row numbers."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from mpmbench.formats.tables.rows import Row
from mpmbench.hooks import InputFile, ReadOptions
from mpmbench.hooks.input_file import MAX_BYTES
from mpmbench.problem.errors import InputError, listed, unknown

_LAST_ROW = 2**20  # Excel's own limit


def workbook_rows(file: InputFile, options: ReadOptions) -> Iterator[Row]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            sheet = _sheet(file, options)
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if line > _LAST_ROW:
                raise file.error("the sheet has more rows than Excel allows", line)
            cells = [_text(value) for value in values]
            if line > options.skip_rows and any(cells) and not (cells[0].startswith("#") and not any(cells[1:])):
                yield Row(line, cells)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zip, XML and its own models through
        raise file.error(f"not a readable Excel workbook ({type(error).__name__}: {error})") from None


def _sheet(file: InputFile, options: ReadOptions) -> Any:
    import openpyxl

    data = io.BytesIO(file.data())
    if sum(member.file_size for member in zipfile.ZipFile(data).infolist()) > MAX_BYTES:
        raise file.error(f"once decompressed, the workbook is larger than the limit of {MAX_BYTES // 2**20:,} MB")
    sheets = {sheet.title: sheet for sheet in openpyxl.load_workbook(data, read_only=True, data_only=True).worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # the stated size may be wrong, which would drop rows
    if options.sheet is not None and options.sheet not in sheets:
        raise unknown("sheet", options.sheet, sheets)
    filled = [name for name, sheet in sheets.items() if any(map(any, sheet.iter_rows(max_row=100, values_only=True)))]
    name = options.sheet or (filled or list(sheets))[0]
    others = [other for other in filled if other != name]
    file.note("sheet", name + (f" (--sheet chooses {listed(others)})" if others else ""))
    return sheets[name]


def _text(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
    return "" if value is None else str(value).strip()
