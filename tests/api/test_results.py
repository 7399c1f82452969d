"""Results in a notebook."""

from pathlib import Path

import pytest

import mpmbench
from mpmbench import InputError, Results
from mpmbench.report.figures import style
from tests.support import LINE, record


def test_flat_rows_have_typed_parameters_and_all_the_same_keys():
    parameters = {"alpha": "0.5", "starts": "20", "greedy": "true", "tag": "007", "cost": "none"}
    trace = [(0.1, 9, None), (0.2, 8, None), (0.9, 8, 7)]
    first, second = Results(
        [record("g[alpha=0.5]", "a", 8, parameters=parameters, stats={"moves": 3}, trace=trace), record("bip", "a", 9)]
    ).rows()
    keys = ("name", "alpha", "starts", "greedy", "tag", "parameter.cost", "cost", "stats.moves", "seconds_to_best")
    assert [repr(first[key]) for key in keys] == ["'g'", "0.5", "20", "True", "'007'", "None", "8", "3", "0.2"]
    assert (second.keys() == first.keys(), second["alpha"]) == (True, None)


def test_parts_are_results_and_display_briefly():
    results = Results(record("x", f"i{k}", 5, powers=[1.0] * 999) for k in range(500))
    assert {type(part) for part in (results[:2], results + results, results.copy())} == {Results}
    assert repr(results) == "<Results: 500 records of x on 500 instances>"
    assert repr(results[0]) == "<Record of x on i0, seed 0: feasible, cost 5, 1 s>"


def test_a_part_keeps_the_colours_of_the_whole():
    Results([record("x", "a", 5), record("y", "a", 6)]).select("y").report("y.svg", plot="profile")
    assert style(1)["color"] in Path("y.svg").read_text()


def test_a_part_with_only_outdated_results_shows_them():
    assert "1/1" in str(Results([record("x", "a", 5, code="old", current=False)]))


def test_a_solution_is_drawn_for_a_notebook_or_into_a_file():
    assert mpmbench.draw(LINE, [1, 1, 4, 0])._repr_png_().startswith(b"\x89PNG")
    mpmbench.draw(LINE, record("x", "line", 16, digest=LINE.digest, powers=[16, 0, 0, 0]), "line.svg")
    assert "total power 16" in Path("line.svg").read_text()
    for wrong, cause in (([1, 0, 0, 0], "no solution"), (record("x", "other", 1), "differs from the instance")):
        with pytest.raises(InputError, match=cause):
            mpmbench.draw(LINE, wrong)
