import gzip
import json
import math

import numpy as np
import openpyxl
import pytest

import mpmbench
from tests.formats.files import FILES, K7, ON_EARTH, POINTS, SQUARED, read
from tests.support import random_instance

SAVED_AS = {
    "plain": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "old mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "blank lines": lambda text: (text.replace("\n", "\n\n") + "\n \n").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_powers_however_it_is_saved(name):
    for form, encode in SAVED_AS.items():
        instance = read(name + ".gz" * (form == "gzip"), encode(FILES[name]))
        assert instance.power.tolist() == SQUARED, form
        assert (instance.source, instance.is_broadcast) == (0, True)


@pytest.mark.parametrize("name", ["header.csv", "powers.csv", "plane.tsp", "UPPER_ROW.tsp"])
def test_letter_case_does_not_matter(name):
    for text in (FILES[name].upper(), FILES[name].lower()):
        assert read(name.upper(), text).power.tolist() == SQUARED


@pytest.mark.parametrize("name", ON_EARTH)
def test_degrees_give_great_circle_metres(name):
    assert read(name, ON_EARTH[name], kappa=1).power[0, 1] == pytest.approx(math.radians(1.5) * 6_371_008.8)


def test_meshtastic_counts_degrees_in_ten_millionths():
    nodes = {"!a": {"position": {"latitudeI": 5, "longitudeI": 10**8}}, "!b": {}}
    nodes["!c"] = {"position": {"latitudeI": -15 * 10**6, "longitudeI": 10**8}}
    table = "id,latitude_i,longitude_i\na,5,100000000\nc,-15000000,100000000\n"
    for instance in (read("a.json", json.dumps(nodes)), read("a.csv", table)):
        assert (instance.geographic, instance.coordinates.tolist()) == (True, [[10, 5e-7], [10, -1.5]])


def test_a_windows_code_page_keeps_its_labels():
    instance = read("a.csv", "id;x;y\nKüche;0;0\nBüro;1,5;2\n".encode("cp1252"), source="Büro")
    assert (instance.labels, instance.source, instance.power[0, 1]) == (("Küche", "Büro"), 1, 6.25)


def test_a_workbook_with_a_title_and_roles():
    book = openpyxl.Workbook()
    roles = ["", "Source", "relay", "destination"]
    for row in [["Survey"], [], ["Node", "X", "Y", "Role"], *([k + 7, *POINTS[k], roles[k]] for k in range(4))]:
        book.active.append(row)
    book.save("site.xlsx")
    instance = mpmbench.read("site.xlsx")
    assert instance.power.tolist() == SQUARED
    assert (instance.labels, instance.source, instance.destinations.tolist()) == (("7", "8", "9", "10"), 1, [3])


def test_signal_strengths_are_averaged_in_dbm_and_stay_directed():
    assert read("t.k7", K7).power == pytest.approx(np.array([[0, 0.01, np.inf], [np.inf, 0, 1], [np.inf, np.inf, 0]]))
    assert read("t.k7", K7, sensitivity=-100, symmetric=True).power[1, 0] == pytest.approx(0.001)


def test_zero_is_no_link_in_csplib_but_a_free_one_in_tsplib():
    assert read("a.dzn", FILES["data.dzn"].replace("100", "0")).power[0, 3] == np.inf
    assert read("a.atsp", FILES["FULL_MATRIX.tsp"].replace("6 10", "6 0")).power[[0, 3], [3, 0]].tolist() == [0, 100]


def test_flags_use_the_labels_and_the_notes_say_what_was_assumed():
    instance = read("a.csv", FILES["header.csv"], source="n2", destinations="n1,n4", max_power=30)
    assert (instance.source, instance.destinations.tolist(), instance.max_power) == (1, [0, 3], 30)
    assert {"source: n2 (as asked)", "columns: id = id, x = x, y = y"} <= set(instance.notes)
    assert any(note.startswith("kappa: 2 (assumed") for note in instance.notes)


def test_flags_settle_what_cannot_be_guessed():
    text = "17 0 0\n4 3 4\n9 6 0\n30 6 8\n"
    with pytest.raises(mpmbench.InputError, match="--columns id,x,y"):
        read("a.txt", text)
    assert read("a.txt", text, columns="id,x,y").power.tolist() == SQUARED


@pytest.mark.parametrize("seed", range(9))
def test_the_native_format_loses_nothing(seed):
    instance = random_instance(seed)
    instance = instance.replace(labels=[f"ü{k}" for k in range(instance.n)], max_power=1e30)
    mpmbench.write(instance, "a.json")
    back = mpmbench.read("a.json")
    assert (back.digest, back.labels, back.name) == (instance.digest, instance.labels, instance.name)
