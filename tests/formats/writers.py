"""One site, written in many spellings by the libraries that people use, or as R, QGIS and simulators do.

Each writer takes a Site, writes a file in the working folder, and returns its name.
"""

import csv
import json
import unicodedata
import zipfile
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
import openpyxl
from scipy.io import savemat
from scipy.sparse import csc_matrix

NAMES = ["alder", "Süd", "café", "elm", "fir", "hazel", "larch", "maple", "oak", "pine", "rowan", "yew"]
WIDE = {code: code + 0xFEE0 for code in map(ord, "0123456789.-")}


class Site(NamedTuple):
    names: list
    points: np.ndarray  # on a plane, in two or three dimensions
    degrees: np.ndarray  # longitude and latitude
    weights: np.ndarray  # symmetric and connected, with infinity for no link

    @classmethod
    def random(cls, seed):
        rng = np.random.default_rng(seed)
        n, decimals = int(rng.integers(3, 13)), int(rng.choice([0, 2, 2, 9]))
        points = np.round(rng.uniform(0, rng.choice([15, 400]), (n, rng.choice([2, 2, 3]))), decimals)
        degrees = np.round(rng.uniform([-170, -60], [170, 60]) + rng.uniform(0, 0.05, (n, 2)), 6)
        linked = np.triu(rng.random((n, n)) < rng.choice([0, 0.4, 1]), 1) | np.eye(n, k=1, dtype=bool)
        linked[0, -1] = True
        upper = np.where(linked, np.round(rng.uniform(1, 60, (n, n)), decimals), np.inf)
        weights = np.minimum(upper, upper.T)
        np.fill_diagonal(weights, 0)
        return cls(NAMES[:n], points, degrees, weights)

    @property
    def axes(self):
        return list("xyz"[: self.points.shape[1]])

    def rows(self, first=None):
        """Each node's point, after its name, or after its number from `first`."""
        ids = self.names if first is None else range(first, first + len(self.names))
        return [[label, *point] for label, point in zip(ids, self.points.tolist(), strict=True)]

    def records(self):
        return [dict(zip(["id", *self.axes], row, strict=True)) for row in self.rows()]

    def places(self):
        return [(name, *place) for name, place in zip(self.names, self.degrees.tolist(), strict=True)]

    def graph(self, kind=nx.Graph, named=True, weight="weight"):
        graph, labels = kind(), self.names if named else range(len(self.names))
        graph.add_nodes_from(labels)
        pairs = np.argwhere(np.isfinite(self.weights) & (self.weights > 0))
        graph.add_weighted_edges_from([(labels[i], labels[j], self.weights[i, j].item()) for i, j in pairs], weight)
        return graph

    def links(self, named=True):
        return [list(edge) for edge in self.graph(nx.DiGraph, named).edges(data="weight")]

    def layout(self):
        graph = nx.Graph()
        graph.add_nodes_from((record.pop("id"), record) for record in self.records())
        return graph


def saved(name, write):
    write(name)
    return name


def text(content, name="site.txt"):
    return saved(name, lambda path: Path(path).write_text(content, encoding="utf-8"))


def lines(rows, separator=" ", name="site.txt"):
    return text("".join(separator.join(map(str, row)) + "\n" for row in rows), name)


def table(rows, **style):
    with Path("site.csv").open("w", newline="", encoding="utf-8") as stream:
        csv.writer(stream, **style).writerows(rows)
    return "site.csv"


def savetxt(array, **style):
    return saved("site.txt", lambda path: np.savetxt(path, array, **style))


def document(value):
    return text(json.dumps(value), "site.json")


def workbook(rows, hidden=()):
    book = openpyxl.Workbook()
    for row in hidden:
        book.active.append(row)
    sheet = book.create_sheet()
    book.active.sheet_state, book.active = "hidden", 1
    for row in rows:
        sheet.append(row)
    return saved("site.xlsx", book.save)


def npy(array):
    return saved("site.npy", lambda path: np.save(path, array))


def npz(**arrays):
    return saved("site.npz", lambda path: np.savez_compressed(path, **arrays))


def mat(variables, **style):
    return saved("site.mat", lambda path: savemat(path, variables, **style))


def networkx(write, graph, name, **style):
    return saved(name, lambda path: write(graph, path, **style))


def numbered(rows, first=0):
    return [[k, *row] for k, row in enumerate(rows, first)]


def r_table(names, rows, **style):
    """write.table: quoted names, and row names that have no field in the header."""
    return table([names, *([str(k), *row] for k, row in enumerate(rows, 1))], quoting=csv.QUOTE_NONNUMERIC, **style)


def kml(site):
    marks = "".join(
        f"<Placemark><name>{name}</name><LookAt><longitude>1</longitude><latitude>2</latitude></LookAt>"
        f"<Point><coordinates>\n {lon},{lat},9\n</coordinates></Point></Placemark>"
        for name, lon, lat in site.places()
    )
    path = "<Placemark><name>path</name><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>"
    return f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Folder>{path}{marks}</Folder></kml>'


def kmz(site):
    with zipfile.ZipFile("site.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("files/icon.png", b"\x89PNG" * 200)
        archive.writestr("doc.kml", kml(site))
    return "site.kmz"


def wkt(point):
    return f"POINT{' Z' * (len(point) - 2)} ({' '.join(map(str, point))})"


def structured(site):
    return np.array(list(map(tuple, site.rows())), dtype=[("name", "U9"), *((axis, float) for axis in site.axes)])


def with_gaps(matrix, gap):
    return [[gap if np.isinf(value) else value for value in row] for row in matrix.tolist()]


def zero_unless_one_pair(site):
    """A single pair of zeros is what the manual says it is: a free link."""
    return np.inf if np.isinf(site.weights).sum() == 2 else 0.0


def beside(labels, rows):
    return [[label, *row] for label, row in zip(labels, rows, strict=True)]


# Writers whose file must be read. Those in *_OR_REFUSAL leave the header out, so that a file may be ambiguous.
PLANE = {
    "csv": lambda s: table([["id", *s.axes], *s.rows()]),
    "csv, all quoted": lambda s: table([["id", *s.axes], *s.rows()], quoting=csv.QUOTE_ALL, delimiter=";"),
    "csv, no header": lambda s: table(s.rows()),
    "decimal commas": lambda s: text(
        Path(lines([["id", *s.axes], *s.rows()], ";")).read_text(encoding="utf-8").replace(".", ",")
    ),
    "units": lambda s: table([["name", *s.axes], ["", *("[m]" for _ in s.axes)], *s.rows()]),
    "units, spaces": lambda s: lines([["name", *s.axes], ["m" for _ in s.axes], *s.rows()]),
    "short row": lambda s: table([["id", *s.axes, "energy"], s.rows()[0], *([*row, 2.5] for row in s.rows()[1:])]),
    "full width": lambda s: table([["id", *s.axes], *([str(c).translate(WIDE) for c in r] for r in s.rows(1))]),
    "tabs and spaces": lambda s: lines([["id   x", *s.axes[1:]], *([f"{a}  {x}", *r] for a, x, *r in s.rows())], "\t"),
    "spaces and tabs": lambda s: lines(
        [["id", " ".join(s.axes)], *([a, " ".join(map(str, r))] for a, *r in s.rows())], "\t"
    ),
    "tabs, names with spaces": lambda s: lines([["id", *s.axes], *([f"Room {k}", *r] for k, *r in s.rows(1))], "\t"),
    "a node with no position": lambda s: table([["id", *s.axes], *s.rows(), ["spare", *("NaN" for _ in s.axes)]]),
    "savetxt, header": lambda s: savetxt(s.rows(0), header=" ".join(["id", *s.axes])),
    "pandas": lambda s: table([["", "name", *s.axes], *numbered(s.rows())]),
    "pandas, unnamed ids": lambda s: table([["", *range(len(s.axes) + 1)], *numbered(s.rows())]),
    "pandas, workbook": lambda s: workbook([[None, *s.axes], *s.rows(0)]),
    "pandas, tuples": lambda s: table([["name", "pos"], *([name, tuple(point)] for name, *point in s.rows())]),
    "pandas json, columns": lambda s: document(
        {a: dict(enumerate(s.points[:, k].tolist())) for k, a in enumerate(s.axes)}
    ),
    "pandas json, split": lambda s: document({"columns": ["id", *s.axes], "index": [], "data": s.rows()}),
    "pandas json, lines": lambda s: lines([[json.dumps(record)] for record in s.records()], name="site.jsonl"),
    "R": lambda s: r_table(s.axes, s.points.tolist(), delimiter=" "),
    "R, names": lambda s: r_table(["name", *s.axes], s.rows(), delimiter="\t"),
    "R, ids": lambda s: r_table(["id", *s.axes], s.rows(101), delimiter=" "),
    "R, unquoted": lambda s: lines([s.axes, *s.rows(1)]),
    "QGIS": lambda s: table([["WKT", "fid"], *([wkt(point), k] for k, *point in s.rows(1))]),
    "QGIS, no names": lambda s: table([["geom"], *([wkt(point)] for point in s.points.tolist())]),
    "PostGIS": lambda s: lines([["name", "geom"], *([name, f"SRID=25832;{wkt(p)}"] for name, *p in s.rows())], ","),
    "workbook": lambda s: workbook([["Survey"], [], ["id", *s.axes], *s.rows()], hidden=[["x", "y"], [1, 2], [3, 4]]),
    "workbook, a formula": lambda s: workbook([["id", *s.axes, "sum"], *([*row, "=1+1"] for row in s.rows())]),
    "json": lambda s: document(s.records()),
    "json, nested": lambda s: document(
        {"area": {"x": 9, "y": 9}, "data": {"nodes": [{"name": r.pop("id"), "at": r} for r in s.records()]}}
    ),
    "json, by id": lambda s: document({record.pop("id"): record for record in s.records()}),
    "json, points by id": lambda s: document({name: point for name, *point in s.rows()}),
    "json, lists": lambda s: document({"names": s.names} | dict(zip(s.axes, s.points.T.tolist(), strict=True))),
    "node-link": lambda s: document(
        {"nodes": [{"id": name, "pos": point} for name, *point in s.rows()], "links": [{"source": 0, "target": 1}]}
    ),
    "graphml": lambda s: networkx(nx.write_graphml_xml, s.layout(), "site.xml"),
    "gml": lambda s: networkx(nx.write_gml, s.layout(), "site.gml"),
    "npy, fields": lambda s: npy(structured(s)),
    "npz, columns": lambda s: npz(names=s.names, seed=3, **dict(zip(s.axes, s.points.T, strict=True))),
    "mat, columns": lambda s: mat(dict(zip(s.axes, s.points.T, strict=True)), oned_as="column"),
    "mat, struct array": lambda s: mat({"nodes": structured(s), "range": 30}, do_compression=True),
    "omnetpp": lambda s: lines(
        [["[General]"]]
        + [
            [f"*.host[{k}].mobility.initial{a.upper()} = {v}m"]
            for k, *p in s.rows(0)
            for a, v in zip(s.axes, p, strict=True)
        ]
        + [["**.mobility.initialX = uniform(0m, 9m)"]],
        name="omnetpp.ini",
    ),
    "steinlib": lambda s: lines(
        [["33D32945 STP File"], ["SECTION Graph"], ["Nodes", len(s.names)], ["END"], ["SECTION Coordinates"]]
        + [["D" * len(s.axes), *row] for row in s.rows(1)]
        + [["END"], ["EOF"]]
    ),
    "bonnmotion": lambda s: lines([[0.0, *p, 7.5, *p[::-1]] for p in s.points.tolist()], name="site.movements"),
}
PLANE_OR_REFUSAL = {
    "savetxt": lambda s: savetxt(s.points),
    "savetxt, shortest": lambda s: savetxt(s.points, fmt="%.15g", delimiter=","),
    "savetxt, ids": lambda s: savetxt(s.rows(0)),
    "savetxt, ids last": lambda s: savetxt(np.roll(s.rows(1), -1, axis=1)),
    "savetxt, ids with gaps": lambda s: savetxt([[7 * k + 3, *point] for k, *point in s.rows(0)]),
    "count": lambda s: lines([[len(s.names)], *s.points.tolist()]),
    "count and range": lambda s: lines([[len(s.names), 217], *s.points.tolist()]),
    "count and range, ids": lambda s: lines([[len(s.names), 217, 3], *s.rows(0)]),
    "pandas, unnamed": lambda s: table([range(len(s.axes)), *s.points.tolist()]),
    "pandas, unnamed with index": lambda s: table([["", *range(len(s.axes))], *s.rows(0)]),
    "pandas, unnamed with ids": lambda s: table([range(len(s.axes) + 1), *s.rows(1)]),
    "pandas, unnamed with names": lambda s: table([range(len(s.axes) + 1), *s.rows()]),
    "pandas, unnamed with index and ids": lambda s: table([["", *range(len(s.axes) + 1)], *numbered(s.rows(1))]),
    "pandas, unnamed workbook": lambda s: workbook([list(range(len(s.axes))), *s.points.tolist()]),
    "R, matrix": lambda s: r_table([f"V{k + 1}" for k in range(len(s.axes))], s.points.tolist(), delimiter=" "),
    "MATLAB, writetable": lambda s: table([[f"Var{k + 1}" for k in range(len(s.axes))], *s.points.tolist()]),
    "npy": lambda s: npy(s.points),
    "npy, ids": lambda s: npy(np.asfortranarray(s.rows(1))),
    "npz": lambda s: npz(positions=s.points, labels=s.names),
    "mat": lambda s: mat({"P": s.points, "n": len(s.names)}),
    "mat, version 4": lambda s: mat({"P": s.points}, format="4"),
    "json, array": lambda s: document(s.points.tolist()),
}
SPHERE = {
    "csv": lambda s: table([["name", "lon", "lat"], *s.places()]),
    "no fix": lambda s: table([["name", "lon", "lat"], *s.places(), ["a", 0, 0], ["b", "", ""]]),
    "units": lambda s: table([["name", "X", "Y"], ["", "deg", "deg"], *s.places()]),
    "one cell": lambda s: table([["name", "LatLng"], *([name, f"{lat}, {lon}"] for name, lon, lat in s.places())]),
    "PostGIS": lambda s: table([["name", "geom"], *([name, f"SRID=4326;{wkt(p)}"] for name, *p in s.places())]),
    "meshviewer": lambda s: document(
        {
            "nodes": [{"node_id": n, "location": {"longitude": x, "latitude": y}} for n, x, y in s.places()]
            + [{"node_id": "indoors", "location": {}}],
            "links": [{"source": "alder", "target": "elm", "source_tq": 0.5}],
        }
    ),
    "meshviewer, version 1": lambda s: document(
        {
            "version": 1,
            "nodes": {n: {"nodeinfo": {"location": {"longitude": x, "latitude": y}}} for n, x, y in s.places()},
        }
    ),
    "The Things Stack": lambda s: document(
        [
            {"ids": {"gateway_id": n}, "antennas": [{"location": {"longitude": x, "latitude": y}}, {"gain": 3}]}
            for n, x, y in s.places()
        ]
    ),
    "kml": lambda s: text(kml(s), "site.xml"),
    "kmz": kmz,
    "gpx": lambda s: text(
        '<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1"><metadata><name>walk</name></metadata>'
        + "".join(
            f'<wpt lat="{lat}" lon="{lon}"><ele>3</ele><name>{name}</name></wpt>' for name, lon, lat in s.places()
        )
        + '<trk><trkseg><trkpt lat="1" lon="2"/></trkseg></trk></gpx>',
        "site.gpx",
    ),
    "npz": lambda s: npz(latlon=s.degrees[:, ::-1]),
}
LINKS = {
    "csv": lambda s: table([["source", "target", "weight"], *s.links()]),
    "csv, other names": lambda s: table([["u", "v", "cost"], *s.links(named=False)]),
    "csv, no header": lambda s: table(s.links()),
    "two Unicode forms": lambda s: table(
        [["from", "to", "power"], *([unicodedata.normalize("NFD", a), b, w] for a, b, w in s.links())]
    ),
    "ids as floats": lambda s: table([["from", "to", "power"], *([a, float(b), w] for a, b, w in s.links(False))]),
    "pandas": lambda s: table([["", "source", "target", "weight"], *numbered(s.links())]),
    "R": lambda s: r_table(["from", "to", "weight"], s.links(), delimiter=" "),
    "edge list": lambda s: networkx(nx.write_edgelist, s.graph(nx.DiGraph), "site.txt"),
    "edge list, commas": lambda s: networkx(nx.write_edgelist, s.graph(nx.DiGraph, False), "site.csv", delimiter=","),
    "weighted edge list": lambda s: networkx(nx.write_weighted_edgelist, s.graph(nx.DiGraph, False), "site.edgelist"),
    "graphml": lambda s: networkx(nx.write_graphml_xml, s.graph(), "site.graphml"),
    "graphml, directed": lambda s: networkx(nx.write_graphml_xml, s.graph(nx.MultiDiGraph), "site.graphml.gz"),
    "gml": lambda s: networkx(nx.write_gml, s.graph(weight="cost"), "site.txt"),
    "node-link": lambda s: document(nx.node_link_data(s.graph(named=False), edges="links")),
    "adjacency": lambda s: document(nx.adjacency_data(s.graph())),
    "cytoscape": lambda s: document(nx.cytoscape_data(s.graph())),
    "json": lambda s: document([dict(zip(("from", "to", "power"), link, strict=True)) for link in s.links()]),
    "matrix, labels": lambda s: table([["", *s.names], *beside(s.names, s.weights.tolist())]),
    "matrix, pandas": lambda s: table([["", *range(len(s.names))], *numbered(with_gaps(s.weights, ""))]),
    "matrix, workbook": lambda s: workbook([[None, *s.names], *beside(s.names, with_gaps(s.weights, None))]),
    "matrix, R": lambda s: r_table([f"V{k + 1}" for k in range(len(s.names))], s.weights.tolist(), delimiter=" "),
    "matrix, npy": lambda s: npy(s.weights),
    "matrix, npz": lambda s: npz(power=s.weights, names=s.names),
    "matrix, json": lambda s: document(with_gaps(s.weights, None)),
    "matrix, sparse": lambda s: mat({"W": csc_matrix(np.nan_to_num(s.weights, posinf=0))}),
}
LINKS_OR_REFUSAL = {
    "weighted edge list": lambda s: networkx(nx.write_weighted_edgelist, s.graph(nx.DiGraph, False), "site.txt"),
    "savetxt": lambda s: savetxt(s.links(named=False)),
    "npy": lambda s: npy(s.links(named=False)),
    "counts": lambda s: lines([[len(s.names), len(s.links())], *s.links(named=False)]),
    "pandas, unnamed": lambda s: table([["", 0, 1, 2], *numbered(s.links(named=False))]),
    "pandas, no header": lambda s: table(numbered(s.links(named=False))),
    "letter case": lambda s: table([["from", "to", "power"], *([a.upper(), b, w] for a, b, w in s.links())]),
    "matrix, pandas without index": lambda s: table([range(len(s.names)), *s.weights.tolist()]),
    "matrix, zeros for no link": lambda s: savetxt(nx.to_numpy_array(s.graph(), nonedge=zero_unless_one_pair(s))),
    "matrix, blank diagonal": lambda s: table(np.where(s.weights == 0, "", np.char.mod("%.15g", s.weights)).tolist()),
    "matrix, one triangle": lambda s: savetxt(np.triu(s.weights)),
}
