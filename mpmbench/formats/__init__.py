"""File formats, one module each, registered as any plugin would register them."""

from mpmbench.formats import cooja, csplib, geojson, native, ns2, tables, tsplib
from mpmbench.hooks import Format, hookimpl


@hookimpl
def mpmbench_formats() -> list[Format]:
    return [geojson.FORMAT, native.FORMAT, cooja.FORMAT, tsplib.FORMAT, ns2.FORMAT, *csplib.FORMATS, *tables.FORMATS]
