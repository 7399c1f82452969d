"""Nested data and arrays: JSON, numpy and MATLAB.

The file is searched for its one list of nodes or of links, whose fields are then read as the columns of a table
(`parts`). That includes objects keyed by id, one object on each line, pandas' `to_json`, vectors such as `x` and `y`,
and structs.

- If several parts could be the site, `--sheet` chooses one by its name or its dotted path. Each of IoT-LAB's sites is a
  part, since each has its own origin.
- Without `--sheet`, nodes beside the part are refused: a `sink`, a list of `gateways`, or a longer list with a node
  that the part lacks.
- A gateway of The Things Stack stands at its first antenna that has a location.
- An array is a table without a header. One of 2 to 4 rows and more than 4 columns has a node in each column. One that
  is named `rssi` or `distances` holds those. A sparse matrix has no link where it stores nothing.
- MATLAB's `-v7.3` files and `table` objects are not read.
"""
