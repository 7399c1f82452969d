"""k7 connectivity traces: a line of JSON, then a link list with a row per link, channel and time."""

import re

from mpmbench.formats.parsing.values import load_json, node_count
from mpmbench.formats.site import Site, SiteReader
from mpmbench.formats.tables.delimited import delimited_rows
from mpmbench.formats.tables.layout import find_table
from mpmbench.formats.tables.links import read_links
from mpmbench.formats.tables.rows import split_head
from mpmbench.hooks import Format, InputFile, ReadOptions


def read(file: InputFile, options: ReadOptions) -> Site:
    line, text = next(((line, text) for line, text in file.lines() if text.strip()), (1, ""))
    about = load_json(file, text)
    count = about.get("node_count") if isinstance(about, dict) else None
    n = 0 if count is None else node_count(file, "node_count", str(count), line)
    table = find_table(file, *split_head(delimited_rows(file, options, skip=line)), options)
    return read_links(table, expected=[str(node) for node in range(n)])


_START = re.compile(r"\s*\{[^\n]*\}[ \t,;]*\n[^\n{]*rssi", re.IGNORECASE)
FORMAT = Format("k7", SiteReader(read), (".k7",), recognizes=_START.match)
