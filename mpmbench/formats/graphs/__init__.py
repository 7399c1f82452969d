"""Graphs, as networkx and its like write them.

GraphML, GML, NetJSON and node-link JSON follow the same rules:
- An edge has a `weight` or `cost`, which is a power, or a `distance`, `rssi`, `snr` or `pdr`. Edges with only an LQI or
  an ETX are refused, and so is a NetJSON `metric` of which more is better.
- An undirected edge works both ways, and of parallel edges the least counts. An edge list does not record whether it is
  directed, so it needs `--symmetric` if it is not.
- Without weights, or if all are alike, the nodes' positions are used. `--columns x=NAME,y=NAME` takes them in any case.
- The labels are the ids, or GML's labels if those are unique. A NetJSON link may name a node by one of its
  `local_addresses`.
- Nested graphs and hyperedges are refused.
"""
