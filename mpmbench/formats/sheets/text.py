"""Tables as text."""

from mpmbench.formats.site import Site, SiteReader
from mpmbench.formats.tables import read_rows
from mpmbench.formats.tables.delimited import delimited_rows
from mpmbench.hooks import Format, InputFile, ReadOptions


def read_text(file: InputFile, options: ReadOptions) -> Site:
    return read_rows(file, delimited_rows(file, options), options)


TABLE = Format("table", SiteReader(read_text), (".csv", ".tsv", ".txt", ".dat"))
