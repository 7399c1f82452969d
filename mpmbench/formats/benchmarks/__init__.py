"""Libraries of benchmark instances.

- TSPLIB: all nine explicit layouts, and ATSP. Weights are distances; the diagonal is ignored, and 0 elsewhere is a free
  link. Coordinates give unrounded Euclidean distances whatever the type says, but `GEO` is degrees.minutes. An
  `EDGE_DATA_SECTION` is refused.
- SteinLib: coordinates, or edges as powers; `--columns` chooses if there are both. The root or the first terminal is
  the source, and the other terminals are the destinations.
- CSPLib 048: `linkCosts` are powers, with 0 for no link, and `initialNode` is the source.
"""
