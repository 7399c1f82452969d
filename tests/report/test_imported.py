"""Results from elsewhere: costs with few digits, and times from machines that we do not know."""

import csv
from pathlib import Path

import pytest

from mpmbench import Results
from mpmbench.bench.scoring.anytime import primal_integral
from mpmbench.bench.scoring.comparison import Comparison
from tests.support import record

OPTIMA = [12_345_678.0, 98_764_321.0, 20_004_999.0, 5_555_499.0, 31_415_926.0, 27_182_818.0]
THEIRS = "theirs (unverified)"


def exact(**fields):
    return [record("dp", f"i{k}", cost, status="optimal", lower_bound=cost, **fields) for k, cost in enumerate(OPTIMA)]


def imported(costs, name="theirs", **fields):
    fields = {"verified": False, "imported": "theirs.csv"} | fields
    return [record(name, f"i{k}", cost, **fields) for k, cost in enumerate(costs)]


def printed(costs, spec=".3e"):
    return [float(format(cost, spec)) for cost in costs]


@pytest.mark.parametrize("spec", [".3e", ".2e", ".0f"])
def test_a_rounded_optimum_is_at_the_best_ties_and_is_below_no_bound(spec):
    results = Results(exact() + imported(printed([cost + 0.3 for cost in OPTIMA], spec)))
    comparison = Comparison(results)
    theirs = comparison.row(THEIRS, comparison.cases)
    assert (theirs.at_best, theirs.mean_gap) == (6, 0)
    assert comparison.paired_tests("gap")["dp", THEIRS][:3] == (0, 6, 0)
    assert primal_integral(comparison, THEIRS, comparison.cases) == 1  # the second before its solution
    assert "below" not in str(results)


@pytest.mark.parametrize(("factor", "outcome"), [(1.002, (6, 0, 0)), (0.998, (0, 0, 6))])
def test_a_difference_in_the_printed_digits_counts(factor, outcome):
    """2.000e7 has four digits like the others, though the float does not show it."""
    results = Results(exact() + imported(printed([cost * factor for cost in OPTIMA])))
    assert Comparison(results).paired_tests("gap")["dp", THEIRS][:3] == outcome
    assert ("below the best lower bound" in str(results)) == (factor < 1)


@pytest.mark.parametrize("table", ["leaderboard", "instances", "sizes"])
def test_an_impossible_cost_is_pointed_out_in_a_table_of_its_own(table):
    Results(exact() + imported([1e6, *OPTIMA[1:]])).report("table.tex", table=table)
    assert "below the best lower bound on i0." in Path("table.tex").read_text()


def test_costs_that_may_be_equal_tie_also_above_the_best():
    dearer = [cost * 1.1 for cost in OPTIMA]
    ours = [record("mine", f"i{k}", cost) for k, cost in enumerate(dearer)]
    rivals = imported(printed(dearer)) + imported(printed(dearer, ".2e"), "coarse")
    tests = Comparison(exact() + ours + rivals).paired_tests("gap")
    assert tests["mine", THEIRS].ties == tests["coarse (unverified)", THEIRS].ties == 6


def test_a_stated_precision_goes_before_the_inferred_one_and_a_selection_keeps_either():
    results = Results([*exact(), record("theirs", "i2", 2e7, verified=False, imported="a.csv", cost_precision=0.5)])
    assert results.select("theirs")[0].gap_percent < 0
    results = Results(exact() + imported([*printed(OPTIMA[:2]), 2e7]))
    assert results.select("theirs", "i2").select("theirs")[0].cost_precision == 5000


@pytest.mark.parametrize(
    ("machine", "is_tested", "caveat"),
    [({}, False, "an unknown machine"), ({"cpu": "B"}, False, "2 different processors"), ({"cpu": "A"}, True, None)],
)
def test_times_are_tested_only_on_one_processor_and_the_file_says_so(machine, is_tested, caveat):
    results = Results(exact(machine={"cpu": "A"}) + imported(OPTIMA, seconds=9.0, machine=machine))
    results.report("pairs.csv", table="head-to-head")
    (pair,) = csv.DictReader(Path("pairs.csv").read_text().splitlines())
    assert pair["time_wins"] == ("6" if is_tested else "")
    for table in ("head-to-head", "leaderboard", "instances", "sizes"):
        results.report("t.tex", table=table)
        text = Path("t.tex").read_text()
        assert caveat in text if caveat else "do not compare" not in text
    results.report("t.tex", table="leaderboard", columns="gap")
    assert "do not compare" not in Path("t.tex").read_text()


def test_an_unknown_machine_is_named_but_counts_as_no_second_machine():
    text = " ".join(str(Results(exact(machine={"cpu": "A"}) + imported(OPTIMA, seconds=9.0))).split())
    assert "come from an unknown machine" in text and "2 machines" not in text
