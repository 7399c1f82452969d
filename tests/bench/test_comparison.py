import numpy as np
import pytest

from mpmbench.bench import statistics
from mpmbench.bench.comparison import Comparison
from tests.support import record


def names(records):
    return [standing.name for standing in Comparison(records).standings()]


def test_an_algorithm_cannot_climb_by_failing():
    records = [
        record("honest", "easy", 11),
        record("honest", "hard", 90),
        record("best", "easy", 10),
        record("best", "hard", 10),
    ]
    records += [record("quitter", "easy", 10, seconds=0.001), record("quitter", "hard", None, seconds=0.001)]
    assert names(records) == ["best", "honest", "quitter"]
    assert Comparison(records).scores["quitter"]["hard"] == (0, 0, 800, 60)


def test_an_algorithm_that_ran_on_fewer_instances_is_not_ranked():
    standings = Comparison([record("few", "a", 1), record("all", "a", 2), record("all", "b", 2)]).standings()
    assert [(each.name, each.complete) for each in standings] == [("all", True), ("few", False)]


def test_other_limits_or_code_make_other_rows():
    assert names([record("x", "a", 1), record("x", "a", 2, time_limit=5.0)]) == ["x (60 s)", "x (5 s)"]
    assert names([record("x", "a", 1, code="new"), record("x", "a", 2, code="old")]) == ["x (code new)", "x (code old)"]


def test_gaps_are_to_the_best_cost_even_if_a_filter_hides_it():
    records = [
        record("x", "a", 15),
        record("y", "a", 10, lower_bound=10, status="optimal"),
        record("x", "b", 12, best_known=8),
    ]
    comparison = Comparison(records, keep=lambda each: each.algorithm == "x")
    assert comparison.standings()[0].gaps.tolist() == [50, 50]
    assert [case.proven for case in comparison.cases.values()] == [True, False]


def test_seeds_are_averaged_within_an_instance():
    records = [record("x", "a", 10), record("x", "a", 20, seed=1), record("x", "b", 10)]
    assert Comparison(records).standings()[0].gaps.tolist() == [50, 0]


def test_statistics_on_cases_worked_by_hand():
    assert statistics.shifted_geometric_mean(np.array([0.0, 0.99])) == pytest.approx(0.09)
    assert statistics.holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])
    assert statistics.signed_rank_p(np.array([0, 1.0, 2, 3, 4, 5, 6])) == pytest.approx(2 / 2**6)
    assert statistics.signed_rank_p(np.zeros(4)) == 1
    assert statistics.performance_ratios(np.array([[0.09, np.inf], [0.19, np.inf]])).tolist() == [
        [pytest.approx(1), np.inf],
        [pytest.approx(2), np.inf],
    ]


def test_the_interval_is_close_to_the_normal_one_on_normal_data():
    values = np.random.default_rng(1).normal(5, 1, 400)
    assert statistics.confidence_interval(values) == pytest.approx(
        (values.mean() - 0.098, values.mean() + 0.098), abs=0.02
    )
