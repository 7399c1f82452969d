"""Reading the files that people have, and registering their formats as any plugin would.

`reading.read_site` is the way in. Each format is one module that turns its syntax into rows, and `tables` decides what
the rows mean. A few formats have a fixed meaning and build their instance themselves.

A file is recognised by its content, and then by its extension. Three things are always refused: a file with two
plausible readings; one in which something that is not understood decides which nodes exist or where they are; and a
single node, unless the file is native JSON. A note is only for what cannot change the answer.

A file that is too large, that claims to be, or that nests too deeply is refused before any large allocation.
"""

from mpmbench.formats.benchmarks import csplib, steinlib, tsplib
from mpmbench.formats.data import arrays, matlab, native
from mpmbench.formats.graphs import edgelist, gml, graphml
from mpmbench.formats.maps import geojson, gpx, kml
from mpmbench.formats.sheets import text, workbook
from mpmbench.formats.simulators import bonnmotion, cooja, ns2, omnetpp
from mpmbench.formats.surveys import k7, tossim
from mpmbench.hooks import Format, hookimpl


@hookimpl
def mpmbench_formats() -> list[Format]:
    """The first that recognises a file gets it, so those that know a file by its very start come first."""
    by_start = [arrays, matlab, kml, workbook, gpx, steinlib, tossim, bonnmotion, edgelist, geojson]
    by_search = [native, cooja, tsplib, ns2, omnetpp]
    return [
        *(module.FORMAT for module in by_start),
        graphml.FORMAT,
        gml.FORMAT,
        k7.FORMAT,
        *(module.FORMAT for module in by_search),
        *csplib.FORMATS,
        text.TABLE,
    ]
