"""The initial positions in a simulator's scenario.

Movements are ignored. A node that the file counts or gives a mobility, but no fixed position, is an error.

- ns-2: lines such as `$node_(0) set X_ 10.0`. Computed positions are refused, and so is `source`, unless the script
  counts or makes its nodes itself.
- Cooja: the motes. If the medium lists edges, the file is a survey with each edge's `ratio`, `signal` and `channel`, or
  of ratios alone if all signals are the default of -10 dBm. The ranges and obstacles of other media are not used.
- OMNeT++: `initialX`, `initialLatitude`, `mobility.x`, `xCoor` and their kin, with wildcards and `extends`. `--sheet`
  names the configuration. Random positions are refused, as are Castalia's `deployment` and `pathLossMapFile`, and a
  mobility that places the nodes itself.
- BonnMotion: the first waypoint of each line.

`--columns x=x,y=y` goes by the positions in spite of edges or a `pathLossMapFile`.

OMNeT++'s NED files are not read, so a module that only they mention is no node. A count such as `numHosts` is the
length of the vector of a like name. A count of nodes or hosts may also be that of the only vector, unless it is of
gateways. Positions beyond it are not used, and a count that fits no vector is refused. `include` is followed only to a
file beside or below the one given. Any other is refused, unless each vector's length is stated and each node has its
own position, as is usual with Castalia.
"""
