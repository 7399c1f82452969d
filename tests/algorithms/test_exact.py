"""Every exact method against the brute-force oracle."""

from unittest.mock import Mock

import pytest

from mpmbench import Skip, generate, solve, suite
from mpmbench.algorithms.dynamic import subsets
from mpmbench.suites.awkward import awkward_instances, brute_force_optimum
from tests.support import call, cost_of, random_instance

ON_CBC = [
    "setcover2",
    "setcover2[preprocess=false]",
    "setcover2[separation=study]",
    "setcover2[logic=true]",
    "setcover2[logic=true,preprocess=false]",
    "setcover1",
    "setcover1[logic=true]",
    "setcover-full",
    "setcover-full[logic=true]",
    "leino",
    "montemanni",
    "altinkemer",
    "power-cut",
    "flow",
    "flow[commodities=single]",
    "steiner",
    "steiner[graph=layered]",
]


def assert_proves_the_optimum(name, instance):
    solution, optimum = call(name, instance), brute_force_optimum(instance)
    assert cost_of(instance, solution) == pytest.approx(optimum, rel=1e-9, abs=0), instance
    assert solution.lower_bound == pytest.approx(optimum, rel=1e-9, abs=0), instance


@pytest.mark.parametrize("name", ON_CBC)
def test_the_models_are_exact(name):
    for instance in [*awkward_instances(), *(random_instance(seed, 3, 7) for seed in range(18))]:
        assert_proves_the_optimum(name, instance)


@pytest.mark.parametrize("name", ["bnc", "bnc[triples=false]", "dp", "auto"])
def test_the_solvers_are_exact(name):
    for instance in [*awkward_instances(), *(random_instance(seed, 2, 11) for seed in range(200))]:
        assert_proves_the_optimum(name, instance)


def test_method_one_runs_at_the_size_of_the_study():
    instance = generate(20, 10)
    assert call("setcover1", instance).lower_bound == pytest.approx(call("dp", instance).lower_bound, rel=1e-9)


@pytest.mark.parametrize("name", ["setcover1", "setcover-full"])
def test_too_many_rows_are_declined_with_their_number(name):
    with pytest.raises(Skip, match=f"{2**39 - 2**36:,} rows"):
        call(name, generate(40, 3))


@pytest.mark.parametrize(
    ("name", "m", "reason"), [("dp", 40, "subsets"), ("dp[megabytes=1]", 12, "MB"), ("dp", 18, "would take")]
)
def test_dp_says_why_it_declines(name, m, reason):
    with pytest.raises(Skip, match=reason):
        call(name, generate(50, m), time_limit=1, clock=lambda: 0.0)


def test_dp_declines_tables_that_would_pass_the_memory_limit():
    record = solve(generate(200, 20), "dp[megabytes=1000000]", memory_limit="600M", time_limit=1e6)
    assert record.status == "skipped" and "memory limit" in record.message


def test_dp_cut_short_takes_its_bound_from_the_subsets_that_it_has_done(monkeypatch):
    instance = generate(40, 13)
    optimum = call("dp", instance).lower_bound
    monkeypatch.setattr(subsets, "fill", fill := Mock(wraps=subsets.fill))
    solution = call("dp", instance, time_limit=100, clock=lambda: 100 * fill.call_count)
    assert 0 < solution.stats["subsets"] < 2**13 - 1
    assert 0 < solution.lower_bound <= optimum <= cost_of(instance, solution)


@pytest.mark.parametrize("name", ["setcover2", "bnc", "auto"])
def test_a_run_cut_short_has_a_solution_and_a_valid_bound(name):
    instance = generate(50, 49, seed=3)
    optimum, reports = call("bnc", instance).lower_bound, []
    solution = call(name, instance, time_limit=0.02, on_report=reports.append)
    for claim in (*reports, solution):
        assert (claim.lower_bound or 0) <= optimum * (1 + 1e-9)
        assert cost_of(instance, claim) >= optimum
    assert solution.lower_bound is not None


def test_slightly_negative_lp_values_do_not_inflate_the_bound():
    instance = next(each for each in suite("large") if each.name == "n50-m25-s1")
    assert call("setcover2", instance).lower_bound == 32387982


def test_method_two_counts_its_work():
    stats = call("setcover2", generate(12)).stats
    assert stats["iterations"] > 1
    assert stats["cuts"] >= stats["iterations"] - 2
    assert stats["cbc"]
