"""KML and KMZ. Placemarks with a point are the nodes, and their ExtendedData are columns."""

import re
from collections.abc import Iterator

from mpmbench.formats.parsing import archive
from mpmbench.formats.parsing.markup import elements, has_root
from mpmbench.formats.parsing.values import PARSED_MAX_BYTES, pick
from mpmbench.formats.site import Site, SiteReader
from mpmbench.formats.tables.positions import read_positions
from mpmbench.formats.tables.records import Record, places_table
from mpmbench.hooks import Format, InputFile, ReadOptions

_SHAPES = ("LineString", "LinearRing", "Polygon", "Model", "Track")


def read(file: InputFile, options: ReadOptions) -> Site:
    if file.first_bytes.startswith(b"PK"):
        with archive.opened(file, "KMZ archive", PARSED_MAX_BYTES) as parts:
            names = [name for name in parts.namelist() if name.lower().endswith(".kml") and "__MACOSX" not in name]
            if not names:
                raise file.error("the archive holds no .kml file")
            names = [name for name in names if "/" not in name] or names  # the others are what it links to
            file = file.member(archive.content(parts, pick(file, "KML file", names, options)))
    return read_positions(places_table(file, _placemarks(file), options))


def _placemarks(file: InputFile) -> Iterator[Record]:
    others = 0
    for line, _, place in elements(file, "Placemark", "NetworkLink"):
        points = [point.findtext("coordinates", "") for point in place.iter("Point")]
        if not points and (place.tag == "NetworkLink" or any(part.tag in _SHAPES for part in place.iter())):
            others += 1
            file.note("shapes", f"{others} lines, areas or links to other files are no nodes, and are left out")
            continue
        fields = {"name": place.findtext("name")}
        fields |= {data.get("name", ""): data.findtext("value") for data in place.iter("Data")}
        fields |= {data.get("name", ""): data.text for data in place.iter("SimpleData")}
        for point in points or [""]:
            parts = [part.strip() for part in point.split(",")]
            if point.strip() and (len(parts) not in (2, 3) or len(parts[-1].split()) > 1):
                raise file.error(f"the point {point.strip()!r:.60} is not longitude,latitude[,altitude]", line)
            yield line, fields | dict(zip(("lon", "lat"), [*parts, ""], strict=False))


_MARK = re.compile(rf"{has_root('kml').pattern}|PK\x03\x04.{{20,300}}?\.kml", re.DOTALL)
FORMAT = Format("kml", SiteReader(read), (".kml", ".kmz"), recognizes=_MARK.match, max_bytes=PARSED_MAX_BYTES)
