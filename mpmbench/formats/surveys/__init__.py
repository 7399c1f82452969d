"""Signal strengths that were measured on a site.

A k7 trace is a list of links under one line of JSON. TOSSIM's `gain FROM TO DB` lines are signal strengths at 0 dBm,
and its noise floors are ignored.
"""
