"""Points on a map.

- GeoJSON: points, with their properties as columns. A projected `crs` is a plane. Other geometries and Mercator are
  refused.
- KML and KMZ: placemarks with a point, with their names and ExtendedData. Lines and areas are left out with a note, and
  a `NetworkLink` that may hold points is refused. `--sheet` chooses among the KML files of a KMZ.
- GPX: waypoints, or else route points, with their names, types and extensions. Tracks are not read.
"""
