"""The stage inside bnc, against the oracle and the checker."""

import subprocess
import sys
from collections import Counter
from functools import cache
from itertools import chain, count, repeat

import numpy as np
import pytest

from mpmbench import Context, Instance, generate, suite
from mpmbench.algorithms import discs
from mpmbench.algorithms.branch_and_cut import bnc, reductions
from mpmbench.algorithms.branch_and_cut.reductions import useful_levels
from mpmbench.algorithms.branch_and_cut.tree import BranchAndCut
from mpmbench.algorithms.discs import flow, graph, pricing, splitting, stage
from mpmbench.algorithms.local_search import LocalSearch
from mpmbench.algorithms.tools import incumbent
from mpmbench.hooks.calling import RunContext
from mpmbench.suites.awkward import awkward_instances, brute_force_optimum
from tests.algorithms.branch_and_cut.unaided import any_instance, forgo_heuristics
from tests.algorithms.discs.forced import force_discs, split_at_random
from tests.certificates.proofs import certified, checked, steps_in
from tests.support import call, cost_of

MERGING = generate(60, seed=2)  # without splitting, its bound stays 0.9% below the optimum


@cache
def optimum_by_the_tree():
    return call("bnc", MERGING)


def assert_solves_and_certifies(instance, optimum, workers=1):
    """Returns how often each step occurs in the certificate."""
    reports = []
    solution = call(f"bnc[workers={workers}]", instance, on_report=reports.append)
    assert cost_of(instance, solution) == pytest.approx(optimum, rel=1e-9, abs=0)
    assert solution.lower_bound == pytest.approx(optimum, rel=1e-9, abs=0)
    assert all((report.lower_bound or 0) <= optimum * (1 + 1e-9) for report in reports)
    proven = checked(instance, path := certified(instance, workers=workers))
    assert proven.optimal and proven.cost == pytest.approx(optimum, rel=1e-9, abs=0)
    return Counter(words[0] for words in steps_in(path))


@pytest.mark.parametrize("splits", ["where flows merge", "at random"])
def test_without_heuristics_it_agrees_with_the_oracle(splits, monkeypatch):
    instances = [*awkward_instances(), *(any_instance(seed, 6, 11) for seed in range(24))]
    forgo_heuristics(monkeypatch)
    force_discs(monkeypatch)
    if splits == "at random":
        split_at_random(monkeypatch)
    seen = sum((assert_solves_and_certifies(each, brute_force_optimum(each)) for each in instances), Counter())
    assert seen["root"] > 20 and seen["relay"] > 20
    assert seen["copy"] > 50 or splits != "at random"


def test_an_incumbent_one_step_above_the_optimum_does_not_hide_it(monkeypatch):
    instances = [any_instance(seed, 7, 12) for seed in range(100, 124)]
    plans = [call("bnc", instance).powers for instance in instances]
    forgo_heuristics(monkeypatch)
    force_discs(monkeypatch)
    split_at_random(monkeypatch)
    seen = Counter()
    for instance, plan in zip(instances, plans, strict=True):
        optimum = brute_force_optimum(instance)
        dearer = np.array(plan)
        dearer[instance.source] += incumbent.Incumbent(instance, Context()).step or 1e-7 * optimum
        with monkeypatch.context() as patch:
            patch.setattr(incumbent, "starting_powers", lambda *_, dearer=dearer: dearer)
            seen += assert_solves_and_certifies(instance, optimum)
    assert seen["root"] > 15


@pytest.mark.parametrize("workers", [1, 2])
def test_it_proves_what_the_tree_alone_proves(workers, monkeypatch):
    optimum = optimum_by_the_tree().lower_bound
    force_discs(monkeypatch)
    assert assert_solves_and_certifies(MERGING, optimum, workers=workers)["copy"] > 0


def test_splitting_closes_the_gap_and_few_levels_survive(monkeypatch):
    def run():
        best = incumbent.Incumbent(MERGING, Context(start=optimum_by_the_tree().powers))
        levels = useful_levels(MERGING, best.cost)
        work = stage.DiscStage(best, levels, best.cost, LocalSearch(best), lambda levels: None, workers=1)
        return len(work.run().power) / len(levels.power), work.bound / best.cost

    surviving, bound = run()
    monkeypatch.setattr(stage, "_SPLITS", 0)
    assert surviving < 1 / 3 and run()[1] < 0.993 < 0.995 < bound <= 1
    for each in (graph._apply_rules, flow._reset_potentials, flow._sweep, pricing._round, pricing._scan):
        assert len(each.signatures) == 1
    assert len(splitting._rises.signatures) == 1


@pytest.mark.parametrize("name", ["bnc", "auto"])
def test_at_the_time_limit_the_bound_so_far_is_reported_and_certified(name, monkeypatch):
    """Time passes only in the rounds, of which there are too few for a proof."""
    force_discs(monkeypatch)
    monkeypatch.setattr(stage, "_SHAPING_ROUNDS", 30)
    monkeypatch.setattr(stage, "_POTENTIALS_PER_SECOND", np.inf)
    instance, rounds, now = MERGING, count(1), [0]
    iterate = stage.DiscStage._iterate

    def timed(self):
        now[0] = next(rounds)
        return iterate(self)

    monkeypatch.setattr(stage.DiscStage, "_iterate", timed)
    reports = []
    solution = call(name, instance, time_limit=25, clock=lambda: now[0], on_report=reports.append)
    assert solution.stats["disc_rounds"] == 25 and len({report.lower_bound for report in reports}) > 5
    proven = checked(instance, certified(instance, Context(time_limit=25, clock=lambda: now[0]), name=name))
    assert 0.9 < proven.lower_bound / proven.cost < 1 and 0.9 < solution.lower_bound / proven.cost < 1


def test_a_bound_that_is_no_better_than_the_trees_is_given_up_and_the_tree_goes_on(monkeypatch):
    optimum, run = optimum_by_the_tree().lower_bound, stage.DiscStage.run
    force_discs(monkeypatch)
    monkeypatch.setattr(stage, "_SHAPING_ROUNDS", 20)
    monkeypatch.setattr(stage.DiscStage, "run", lambda self, to_beat: run(self, to_beat=2 * optimum))
    steps = assert_solves_and_certifies(MERGING, optimum)
    assert (steps["root"], steps["copy"], steps["restart"]) == (1, 0, 1)


def test_a_tree_that_was_due_only_for_a_moment_still_ends_with_a_proof(monkeypatch):
    force_discs(monkeypatch)
    answers = chain([True], repeat(False))
    monkeypatch.setattr(BranchAndCut, "_is_due_for_discs", lambda self: next(answers))
    solution = call("bnc", instance := generate(30, seed=1))
    assert solution.lower_bound == cost_of(instance, solution) and solution.stats["disc_rounds"] > 0


def test_it_suits_points_and_radios_but_no_random_matrix():
    matrix = np.random.default_rng(0).integers(1, 50, (100, 100))
    assert discs.suits(generate(100)) and discs.suits(suite("levels")[0])
    assert not discs.suits(Instance(power=matrix * (1 - np.eye(100))))
    assert not discs.suits(generate(60)) and not discs.suits(generate(1001))


def test_a_small_network_imports_no_kernel_of_the_stage():
    script = (
        "import sys, mpmbench; from mpmbench.algorithms.branch_and_cut import bnc;"
        "bnc(mpmbench.generate(40), mpmbench.Context());"
        "print([name for name in sys.modules if name.startswith('mpmbench.algorithms.discs.')])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[]\n"


@pytest.mark.parametrize(("bytes_left", "rounds"), [([0], 0), ([1e9, 1e9, 1e9, 0], 3)])
def test_it_gives_way_to_the_tree_before_memory_runs_out(bytes_left, rounds, monkeypatch):
    optimum = optimum_by_the_tree().lower_bound
    force_discs(monkeypatch)
    solution = bnc(MERGING, RunContext(MERGING, None, memory_left=iter(bytes_left).__next__))
    assert solution.lower_bound == optimum and solution.stats.get("disc_rounds", 0) == rounds


def test_the_shortened_relay_test_of_large_networks_is_certified_too(monkeypatch):
    forgo_heuristics(monkeypatch)
    force_discs(monkeypatch)
    monkeypatch.setattr(reductions, "_MOST_WITHOUT_HORIZON", 0)
    monkeypatch.setattr(reductions, "_RELAY_HORIZON", 4)
    instances = [any_instance(seed, 8, 11) for seed in range(200, 212)]
    seen = sum((assert_solves_and_certifies(each, brute_force_optimum(each)) for each in instances), Counter())
    assert seen["relay"] > 5 and seen["root"] > 5
