import inspect
import threading
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given, settings

from mpmbench import Context, Instance, generate, verify
from mpmbench.algorithms import local_search
from mpmbench.algorithms.local_search import (
    LocalSearch,
    annealing,
    crossover,
    kicks,
    network,
    paths,
    population,
    repair,
    tree,
    trials,
    weighting,
)
from mpmbench.algorithms.local_search.population import Population, Walker
from mpmbench.algorithms.local_search.weighting import WeightingSearch
from mpmbench.algorithms.tools.incumbent import Incumbent
from mpmbench.suites.awkward import brute_force_optimum
from tests.algorithms.branch_and_cut.unaided import any_instance
from tests.support import call, cost_of, instances, random_instance, wait_for


@settings(max_examples=40)
@given(instances())
def test_ils_finds_the_optimum_of_small_instances(instance):
    cost = cost_of(instance, call("ils[iterations=3000]", instance))
    assert cost == pytest.approx(brute_force_optimum(instance), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "instance", [generate(120), generate(400), generate(400, 30), *(random_instance(s, 270, 300) for s in range(6))]
)
def test_ils_repeats_itself_and_reports_only_solutions(instance):
    reports = []
    one = call("ils[iterations=6000]", instance, seed=7, on_report=reports.append)
    assert one.powers.tolist() == call("ils[iterations=6000]", instance, seed=7).powers.tolist()
    assert cost_of(instance, one) == pytest.approx(min(cost_of(instance, each) for each in reports))


def test_ils_finds_the_large_transmission_that_bip_misses():
    instance = generate(1000)
    instance = instance.replace(source=int(instance.power.max(axis=1).argmin()), destinations=None)  # in the middle
    powers = call("ils[iterations=60000]", instance).powers
    assert powers.max() > 0.3 * powers.sum()
    assert powers.sum() < 0.85 * call("bip", instance).powers.sum()


@pytest.mark.parametrize("sorted_links", [10**7, 300])
def test_every_step_of_the_walk_leaves_a_trimmed_solution_at_the_cost_that_it_counts(sorted_links, monkeypatch):
    monkeypatch.setattr(network, "_SORTED_LINKS", sorted_links)  # with few, most nodes keep only some links
    monkeypatch.setattr(network, "_SHORT_ROW", 12)
    for seed in range(30):
        instance = any_instance(seed, 3, 70)
        incumbent = Incumbent(instance, Context(seed=seed))
        if not incumbent.cost:
            continue
        walker = Walker(Population(incumbent), incumbent.context.rng)
        for step in range(8):
            if step == 4:
                walker.step_from(incumbent.powers * incumbent.context.rng.choice([0, 1, 3], instance.n))
            else:
                walker.step()
            paid = walker._tree.nodes["paid"]
            assert verify(instance, paid.copy()).cost == pytest.approx(walker._tree.state["cost"], rel=1e-6)
            assert not paid[walker._tree.parent == tree.NOBODY].any()


def test_workers_search_side_by_side():
    instance, threads, reports = generate(300), threading.active_count(), []
    solution = call("ils[iterations=60000,workers=3]", instance, on_report=reports.append)
    assert [each.powers.sum() for each in reports[2:]] == sorted(
        (each.powers.sum() for each in reports[2:]), reverse=True
    )
    assert cost_of(instance, solution) == pytest.approx(reports[-1].powers.sum())
    assert threading.active_count() == threads


def test_background_threads_improve_the_incumbent_on_their_own():
    instance = generate(300)
    incumbent = Incumbent(instance, Context())
    with LocalSearch(incumbent).in_background(2):
        wait_for(lambda: incumbent.counts["moves"] > 20_000, seconds=600)  # the first of them may have to compile
        target = 0.85 * call("bip", instance).powers.sum()
        wait_for(lambda: incumbent.cost < target, seconds=600)
    assert cost_of(instance, incumbent.solution()) < target


def test_the_search_by_weights_holds_a_true_cover_and_finds_only_solutions():
    improved = 0
    for seed in range(45):
        instance = random_instance(seed, 5, 60)
        incumbent = Incumbent(instance, Context(seed=seed))
        first, walker = incumbent.cost, WeightingSearch(incumbent)
        incumbent.offer = incumbent.adopt  # unchecked
        walker.step()
        walker.step()
        assert cost_of(instance, incumbent.solution()) == pytest.approx(incumbent.cost)
        improved += incumbent.cost < first
    assert improved > 10


def test_weights_lead_across_the_plateaus_where_annealing_stays(monkeypatch):
    random = np.random.default_rng(0)
    instance = Instance(power=np.where(random.random((250, 250)) < 0.2, random.integers(1, 9, (250, 250)), np.inf))
    with_weights = call("ils[iterations=50000]", instance).powers.sum()
    monkeypatch.setattr(local_search, "_WEIGHTING_NODES", 0)
    assert with_weights < call("ils[iterations=50000]", instance).powers.sum()


def test_few_destinations_in_a_large_network_are_joined_by_shortest_paths():
    instance = generate(1500, 12)
    assert cost_of(instance, call("ils[iterations=1]", instance)) < 0.9 * call("mlu[sweep=true]", instance).powers.sum()


def test_crossover_takes_over_one_region_of_the_donor_and_leaves_the_others():
    # Two arms from the source, each served by two relays at a power of 1, or in the donor by one at 4.
    arms = Instance(coordinates=[[0, 0], [1, 0], [2, 0], [3, 0], [-1, 0], [-2, 0], [-3, 0]], destinations=[3, 6])
    links = network.lay_out(arms, np.zeros(7), np.random.default_rng(0), Context().time_left)
    working = tree.empty_tree(arms, links, typical_power=1.0, seed=1)
    repair.load(working, np.array([-1, 0, 1, 2, 0, 4, 5]))
    working.nodes["donor_power"] = [1, 4, 0, 0, 4, 0, 0]
    working.state["follows_donor"] = True
    working.lists[tree.FOCUS, :3] = [2, 1, 2]  # the length, and the two relays of the first arm
    crossover.inherit_region(working)
    assert working.nodes["paid"].tolist() == [1, 4, 0, 0, 1, 1, 0]


def test_a_short_run_does_not_call_for_crossover_to_be_compiled(monkeypatch):
    monkeypatch.setattr(population, "try_crossovers", crossovers := Mock(wraps=trials.try_crossovers))
    call("ils[iterations=500]", generate(50))
    assert not crossovers.called
    call("ils[iterations=5000]", generate(50))
    assert crossovers.called


def test_each_kernel_has_one_signature():
    """Kernels that come from the cache do not show what they call, so the cause of further copies is tested too."""
    for seed in range(6):
        instance = random_instance(seed, 30, 40)
        incumbent = Incumbent(instance, Context())
        search = LocalSearch(incumbent)
        search.run(moves=8000)
        search.step_from(incumbent.powers)
    called_only_from_python = {trials.try_crossovers, trials.try_kicks, weighting._search}
    assert all(kernel.signatures for kernel in called_only_from_python)
    for module in (annealing, crossover, kicks, network, paths, repair, tree, trials, weighting):
        for name, value in vars(module).items():
            kernel = getattr(value, "kernel", value)
            if not hasattr(kernel, "py_func") or kernel.__module__ != module.__name__:
                continue
            assert len(kernel.signatures) <= 1, name
            takes_integers = any(each.annotation is int for each in inspect.signature(kernel).parameters.values())
            if takes_integers and kernel not in called_only_from_python:
                decorator = inspect.getsource(kernel.py_func).partition("\n")[0]
                assert "widen=True" in decorator or 'inline="numba"' in decorator, name


@pytest.mark.parametrize("workers", [1, 2])
def test_the_time_limit_interrupts_the_sorting_of_links(workers, monkeypatch):
    monkeypatch.setattr(network, "_BLOCK_LINKS", 0)  # one sender at a time
    monkeypatch.setattr(network, "sort_keys", sort_keys := Mock(wraps=network.sort_keys))
    instance = generate(100)
    solution = call(f"ils[workers={workers}]", instance, time_limit=20, clock=lambda: sort_keys.call_count)
    assert sort_keys.call_count == 20
    assert cost_of(instance, solution) == cost_of(instance, call("ils[iterations=0]", instance))


def test_an_annealing_that_the_time_limit_cuts_short_keeps_its_gain(monkeypatch):
    monkeypatch.setattr(population, "_SLICE", 500)
    monkeypatch.setattr(population, "anneal", anneal := Mock(wraps=annealing.anneal))
    instance = generate(1000)
    instance = instance.replace(source=int(instance.power.max(axis=1).argmin()), destinations=None)  # in the middle
    # The first tree takes two slices, and the one with a large disc would take forty.
    first_tree = call("ils", instance, time_limit=2, clock=lambda: anneal.call_count)
    cut_short = call("ils", instance, time_limit=20, clock=lambda: anneal.call_count)
    assert cost_of(instance, cut_short) < 0.95 * cost_of(instance, first_tree)


def test_a_share_of_unlimited_time_is_unlimited():
    best = Incumbent(generate(30), Context())
    LocalSearch(best).run(moves=1000, share=0.1)
    assert best.counts["moves"] >= 1000
