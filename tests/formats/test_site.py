import math

import numpy as np
import pytest

from mpmbench import InputError, ReadOptions
from tests.formats.files import FILES, K7, ON_EARTH, SQUARED, site


@pytest.mark.parametrize("name", ["header.csv", "distances.csv", "UPPER_ROW.tsp", "native.json", "cooja.csc"])
def test_positions_and_distances_give_metres_whatever_kappa_is(name):
    found = site(name, FILES[name], kappa=3, max_power=1)
    assert (found.distances().tolist(), found.rssi) == (np.sqrt(SQUARED).tolist(), None)


def test_other_units_and_degrees_become_metres():
    assert site("a.csv", "x (km),y (km)\n0,0\n3,4\n").distances()[0, 1] == 5000
    assert site("a.csv", ON_EARTH["places.csv"]).distances()[0, 1] == pytest.approx(math.radians(1.5) * 6_371_008.8)


def test_signal_strengths_stay_in_dbm_and_bare_powers_have_neither():
    found = site("a.k7", K7, symmetric=True)
    assert (found.rssi[1].tolist(), found.distances()) == ([-70, -np.inf, -90], None)
    found = site("a.csv", FILES["powers.csv"])
    assert (found.rssi, found.distances()) == (None, None)


def test_attributes_are_no_ids_and_are_read_only_on_request():
    found = site("a.csv", "max_dbm,x,y,Battery (mWh)\n3,0,0,full\n,3,4,7\n")
    assert found.instance.labels == ("0", "1")
    np.testing.assert_array_equal(found.column("max_dbm"), [3, np.nan])
    with pytest.raises(InputError, match=r"line 2: .*'full'"):
        found.column("battery")
    assert site("a.csv", FILES["header.csv"]).column("battery") is None


def test_a_given_sensitivity_can_be_told_from_the_default():
    assert ReadOptions() == ReadOptions(sensitivity=-90)
    assert (ReadOptions().sensitivity_given, ReadOptions(sensitivity=-90).sensitivity_given) == (False, True)


def test_a_column_relay_says_yes_or_no_and_one_of_labels_stays_an_id():
    found = site("a.csv", "Relay,x,y\nyes,0,0\nNo,3,4\n,5,5\n")
    assert (found.column("relay").tolist(), found.instance.labels) == ([1, 0, 1], ("0", "1", "2"))
    for labels in ("abc", "012"):
        found = site("a.csv", "relay,x,y\n" + "".join(f"{label},{k},7\n" for k, label in enumerate(labels)))
        assert (found.column("relay"), found.instance.labels) == (None, tuple(labels))
    with pytest.raises(InputError, match="line 4: 'maybe' in relay is not yes, no or empty"):
        site("a.csv", "x,y,relay\n0,0,yes\n3,4,no\n5,5,maybe\n").column("relay")
