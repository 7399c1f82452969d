"""Tables as text and as workbooks. What their rows mean is decided in `tables`.

Text:
- Commas, semicolons, tabs, bars and spaces all separate. Spaces cannot mark an empty cell, so write `-` for one.
- Titles, empty rows, a row of units, a repeated header, `sep=;` and comments (`#`, `%`, `//`) are skipped, and so are
  the row names of R and pandas.
- Decimal commas, full-width digits, byte-order marks and UTF-16 are understood. Other text that is not UTF-8 is taken
  as Windows-1252, with a note.

Workbooks:
- The first visible sheet with numbers is read. If it has positions, and another has positions or measured links,
  `--sheet` must choose.
- A formula without a saved value is an error, unless its column is unused.

Without a header, a table is read only if just one reading explains every column of numbers (`tables.headerless`):
- Two columns of numbers, after names or not, are x and y. Three are x, y and z, if none of them could be ids.
- Of three or four, a first or last one that counts the rows holds the ids.
- Two columns of names and one of numbers are links: powers, or distances with `--kappa`, or dBm if they are negative.
- Whole numbers that also form a graph are refused, unless `--symmetric` says that they are links.
- A first line that counts the rows or the columns is refused, since it may be a node.
- A last line of `0 0` or `-1 -1` that is unlike the others is refused, since it may be an end mark.

`--columns` takes these roles: id, x, y, z, lat, lon, role, max_dbm, battery, relay, antenna_gain, tx_gain, rx_gain,
cable_loss, sensitivity, from, to, power, distance, rssi, snr, pdr, channel, round, time and txpower.

The modules `tables.positions`, `tables.links` and `tables.matrix` have the rules for each kind of table.
"""
