import gzip
import io
import random
import struct
import tracemalloc
import zipfile
import zlib
from functools import reduce
from pathlib import Path

import pytest

from mpmbench import InputError
from tests.formats import writers
from tests.formats.files import FILES, K7, ON_EARTH, read

ALL = FILES | ON_EARTH | {"trace.k7": K7}
DEBRIS = [
    b"",
    b"\n",
    b",",
    b";",
    b" ",
    b'"',
    b"-",
    b"#",
    b"[",
    b"}",
    b"<",
    b"\0",
    b"\xff",
    b"nan",
    b"1e999",
    b"9" * 400,
    b"null",
]


NPY_HEADER = b"{'descr': '<f8', 'fortran_order': False, 'shape': (99999, 99999), }".ljust(0x45)


def claiming_zip(name, size):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr(name, b"")
        archive.getinfo(name).file_size = size
    return data.getvalue()


def matlab_element(kind, body):
    return struct.pack("<II", kind, len(body)) + body


def matlab_file(kind, body):
    return b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + matlab_element(kind, body)


def matlab_cell(length, inner):
    parts = [(6, struct.pack("<II", 1, 0)), (5, struct.pack("<II", 1, length)), (1, b""), (14, inner)]
    return b"".join(matlab_element(*part) for part in parts)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("header.csv", "3,4", ",4", "line 3: x is an empty cell"),
        ("header.csv", "3,4", "3,four", "line 3: y is 'four'"),
        ("header.csv", "3,4", "nan,4", "line 3: x is 'nan'"),
        ("header.csv", "3,4", "3", "line 3: the row has 2 cells"),
        ("header.csv", "n3", "n1", "line 4: the id 'n1' is repeated from line 2.*--id-column"),
        ("header.csv", "id,x,y", "id,a,b", "--columns"),
        ("header.csv", "6,8\n", "6,8\nTotal,15,12\n", "line 6: .*sums"),
        ("bare.txt", "0 0", "0 o", "line 1"),
        ("powers.csv", "0,1,25", "0,1,-25", "line 2: .*negative"),
        ("powers.csv", "0,2,36", "0,1,36", "line 3: .*another value on line 2"),
        ("UPPER_ROW.tsp", "5 8", "5", "line 7: too few weights"),
        ("plane.tsp", "4 6 8\n", "", "DIMENSION is 4, but 3"),
        ("data.dzn", "36, 25, 0, 64", "36, 25, 0", "line 6: .*3 weights"),
        ("scenario", "$node_(2) set Y_ 0\n", "", "node 2 has no initial Y_"),
        ("cooja.csc", "<simconf>", '<!DOCTYPE s [<!ENTITY e SYSTEM "secret.txt">]><simconf>&e;', "entities"),
        ("native.json", '"source": 0', '"source": 4', "source is 4, out of range"),
        ("native.json", "[3, 4]", "[3, NaN]", r"coordinates\[1\]\[1\] is NaN"),
        ("native.json", "kappa", "kapa", "did you mean kappa"),
        ("native.json", '"version": 1', '"version": 2', "version"),
    ],
)
def test_an_error_names_the_file_the_line_and_the_cause(name, old, new, message):
    assert old in FILES[name]
    with pytest.raises(InputError, match=f"^{name}.*{message}"):
        read(name, FILES[name].replace(old, new, 1))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.tsp", FILES["UPPER_ROW.tsp"].replace(": 4", ": 2000000000"), "limit of 10,000"),
        ("a.dzn", FILES["data.dzn"].replace("= 4", "= 2000000000"), "limit of 10,000"),
        ("a.k7", K7.replace("3}", "2000000000}"), "limit of 10,000"),
        ("a.json", "[" * 200_000, "nested"),
        ("a.csc", "<simconf>" + "<a>" * 200_000, "nested"),
        ("a.csc.gz", gzip.compress(b"<simconf>") + gzip.compress(b" " * 2**20) * 130, "larger than"),
        ("a.csv.gz", gzip.compress(FILES["header.csv"].encode())[:-9], "cut short"),
        ("a.xlsx", b"PK\x03\x04 but no more", "workbook"),
        ("a.csv", "", "no rows"),
        ("a.json", "[" + '{"x": 1, "y": 2},' * 60_000, "limit of 10,000"),
        ("a.json", '{"a":' * 500 + "1" + "}" * 500, "nested"),
        ("a.kml", '<!DOCTYPE kml [<!ENTITY a "aaaa">]><kml>&a;</kml>', "entities"),
        ("a.gpx", "<gpx>" + "<a>" * 200_000, "nested"),
        ("a.gml", "graph [" + "a [" * 5_000, "nested"),
        ("a.stp", "SECTION Graph\nNodes 2000000000\n", "limit of 10,000"),
        ("a.ini", "*.host[0..999999].mobility.initialX = 1m\n", "limit of 10,000"),
        ("a.kmz", claiming_zip("doc.kml", 2**28), "larger than"),
        ("a.npz", claiming_zip("a.npy", 2**31), "larger than"),
        ("a.npy", b"\x93NUMPY\x01\x00E\x00" + NPY_HEADER, "claims the shape"),
        ("a.mat", matlab_file(15, zlib.compress(struct.pack("<II", 14, 2**31))), "larger than"),
        ("a.mat", matlab_file(14, matlab_cell(10**9, b"")), "claims more"),
        ("a.mat", matlab_file(14, reduce(lambda inner, _: matlab_cell(1, inner), range(200), b"")), "nested"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 12 else "",
)
def test_the_absurd_is_refused_before_much_is_allocated(name, content, message):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read(name, content)
        assert tracemalloc.get_traced_memory()[1] < 30 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("name", "start", "node"),
    [
        ("a.csv", "x,y\n", "{},2\n"),
        ("a.kml", "<kml>", "<Placemark/>"),
        ("a.graphml", "<graphml>", '<node id="{}"/>'),
        ("a.gml", "graph [", "node [ id {} ]"),
    ],
)
def test_one_node_too_many_is_refused(name, start, node):
    with pytest.raises(InputError, match="limit of 10,000"):
        read(name, start + "".join(map(node.format, range(10_001))))


@pytest.mark.parametrize("name", ALL)
def test_a_damaged_file_is_read_or_gets_our_own_error(name):
    rng = random.Random(name)
    for _ in range(80):
        data = ALL[name].encode()
        for _ in range(rng.randint(1, 3)):
            place = rng.randint(0, len(data))
            data = data[:place] + rng.choice(DEBRIS) + data[place + rng.choice([0, 1, 3, 20, 10**6]) :]
        try:
            instance = read(name, data)
        except InputError as error:
            assert str(error).startswith(name), data
        else:
            assert (instance.power >= 0).all(), data


@pytest.mark.parametrize("kind", ["PLANE", "PLANE_OR_REFUSAL", "SPHERE", "LINKS"])
def test_so_does_one_from_any_writer(kind):
    rng = random.Random(0)
    for write in getattr(writers, kind).values():
        name = write(writers.Site.random(11))
        data = Path(name).read_bytes()
        for place in rng.choices(range(len(data)), k=12):
            try:
                read(name, data[:place] + rng.choice(DEBRIS) + data[place + rng.choice([0, 1, 1, 20]) :])
            except InputError as error:
                assert str(error).startswith(name)
