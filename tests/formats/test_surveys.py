"""What link lists say on lost packets, on the power of the survey, and on which columns are the ends of links."""

import json

import numpy as np
import pytest

from mpmbench import InputError
from tests.formats.files import site


def ratios(name, text, **options):
    """By link, such as "ab": the ratio in each sweep."""
    found = site(name, text, **options)
    labels, survey = found.instance.labels, found.survey()
    links = zip(survey.senders, survey.listeners, survey.ratio.round(6).tolist(), strict=True)
    return {labels[i] + labels[j]: row for i, j, row in links}


def trace(rows, **header):
    lines = [f"2021-03-04 {time}:00,{link[0]},{link[1]},{channel},-70,{pdr}" for time, link, channel, pdr in rows]
    return "\n".join([json.dumps(header), "datetime,src,dst,channel,mean_rssi,pdr", *lines])


@pytest.mark.parametrize(
    ("title", "cells"),
    [("pdr", "0.5 0.01"), ("pdr", "50 1"), ("PRR", "50% 1%"), ("pdr (%)", "50 1"), ("delivery_ratio", "0.5 0.01")],
)
def test_a_ratio_is_a_share_or_in_percent(title, cells):
    text = "from,to,rssi,{}\na,b,-70,{}\nb,c,-80,{}\n".format(title, *cells.split())
    assert ratios("a.csv", text) == {"ab": [0.5], "bc": [0.01]}
    assert ratios("a.csv", text, symmetric=True)["cb"] == [0.01]


def test_a_log_gives_the_share_of_its_rows_that_were_heard():
    assert ratios("a.csv", "from,to,rssi\na,b,-70\na,b,\na,b,0\na,b,-72\nb,a,-70\n") == {"ab": [0.5], "ba": [1]}
    assert ratios("a.csv", "from,to,rssi,received\na,b,-70,1\na,b,-100,0\n") == {"ab": [0.5]}
    assert site("a.csv", "from,to,rssi\na,b,-70\na,b,-71\nb,a,NaN\n").survey() is None


def test_a_bad_ratio_matters_only_to_those_who_ask():
    found = site("a.csv", "from,to,rssi,pdr\na,b,-70,1\nb,a,-70,good\n")
    with pytest.raises(InputError, match=r"line 3: pdr is 'good'.*pdr=none"):
        found.survey()


ROUNDS = [
    *[("10:00", "ac", 11, 0.5), ("10:01", "bc", 11, 0.6), ("10:05", "ac", 12, 0.7), ("10:06", "bc", 12, 0.8)],
    *[("12:00", "ab", 11, 0.9), ("12:00", "ac", 11, 0.1), ("12:01", "bc", 11, 0.2)],
    *[("12:05", "ac", 12, 0.3), ("12:06", "bc", 12, 0.4)],
]


def test_rounds_are_found_by_time_and_a_missing_row_is_a_loss_unless_the_trace_is_of_traffic():
    found = {"ac": [0.5, 0.1, 0.7, 0.3], "bc": [0.6, 0.2, 0.8, 0.4]}
    assert ratios("a.k7", trace(ROUNDS)) == found | {"ab": [0, 0.9, 0, 0]}
    assert ratios("a.k7", trace(ROUNDS, type="SOL_TYPE_DUST")) == found | {"ab": [0.9] * 4}
    assert "heard nothing" in site("a.k7", trace(ROUNDS)).survey().account


def test_times_that_cannot_be_read_and_a_column_without_ratios_are_not_taken_for_data():
    assert "rounds are not kept" in site("a.k7", trace(ROUNDS).replace("2021-03-04", "4 Mar 2021")).survey().account
    assert site("a.csv", "from,to,rssi,pdr\na,b,-70,\nb,a,-70,\n").survey() is None


def test_a_sender_whose_turn_had_not_come_has_lost_nothing():
    assert ratios("a.k7", trace(ROUNDS[:-1]))["bc"] == [0.6, 0.2, 0.8, 0.8]


def test_rounds_may_have_a_column_and_channels_may_be_empty():
    text = "from,to,rssi,pdr,round,channel\na,b,-70,1,1,\na,c,-70,0.5,1,\na,b,-74,0.2,2,\n"
    assert ratios("a.csv", text) == {"ab": [1, 0.2], "ac": [0.5, 0]}
    assert site("a.csv", text).survey().gain[0].tolist() == [2, -2]
    assert ratios("a.csv", text, columns="round=none") == {"ab": [0.6], "ac": [0.5]}


def test_a_survey_has_its_own_transmit_power_unless_the_flag_overrules_it():
    text = trace(ROUNDS, txpower=20)
    assert (site("a.k7", text).transmit_power, site("a.k7", text).instance.power[0, 1]) == (20, pytest.approx(1))
    assert site("a.k7", text, transmit_power=0).instance.power[0, 1] == pytest.approx(0.01)
    mixed = site("a.csv", "from,to,rssi,tx_power\na,b,-70,0\na,b,-80,-10\n")
    assert (mixed.transmit_power, mixed.rssi[0, 1]) == (0, -70)
    unreadable = site("a.k7", trace(ROUNDS, txpower="high"))
    assert unreadable.transmit_power is None
    assert "'high', which is no level in dBm; --transmit-power" in " ".join(unreadable.instance.notes)


def test_a_gain_of_zero_is_a_link_without_loss():
    assert site("a.txt", "gain 0 1 0\ngain 1 0 -999\n").rssi.tolist() == [[-np.inf, 0], [-np.inf, -np.inf]]


def test_damaged_packets_name_no_nodes():
    assert site("a.csv", "src,dst,rssi,crc\na,b,-70,1\nq,b,-95,0\n").instance.labels == ("a", "b")


def test_a_column_may_say_that_links_work_both_ways():
    assert site("a.csv", "from,to,power,bidirectional\na,b,3,true\n").instance.power[1, 0] == 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mac,frequency,length,rssi,srcmac\nb,17,80,-85,a\na,18,80,-84,b\nc,17,80,-60,b\n", "--columns"),
        ("who,band,octets,rssi,peer\nb,17,80,-85.5,a\na,18,80,-84.5,b\nc,17,80,-60.5,b\n", "--columns"),
        ("node,src,rssi\nb,a,-85\nc,b,-60\n", "--columns from=NAME,to=NAME"),
        ("src,dst,rssi\na,b,-60\nb,0xFFFF,-70\n", "address of everyone"),
        ("src,dst,rssi (mW)\na,b,0.001\n", "must be in dBm"),
        ("from,to,power,relay\na,b,1,no\n", "relay belongs to a node"),
    ],
)
def test_what_decides_the_network_and_is_not_understood_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        site("a.csv", text).column("relay")
