"""Each section turns a Comparison into blocks."""
