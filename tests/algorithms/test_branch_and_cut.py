"""The tree search itself: small instances close at the root, and the local search hides its mistakes."""

from unittest.mock import Mock

import numpy as np
import pytest

from mpmbench import generate
from mpmbench.algorithms.branch_and_cut import simplex, tree
from mpmbench.algorithms.branch_and_cut.reductions import cost_step
from tests.support import call, cost_of, random_instance


def forgo_local_search(monkeypatch):
    """In its place comes one that only uses up its moves."""
    monkeypatch.setattr(tree, "searcher", lambda incumbent: Mock(step=lambda: incumbent.counts.update(moves=10**9)))


def test_the_tree_alone_finds_what_dp_finds(monkeypatch):
    forgo_local_search(monkeypatch)
    nodes = 0
    for seed in range(90):
        instance = random_instance(seed, 25, 40)
        instance = instance.replace(destinations=instance.destinations[:9])
        optimum = call("dp", instance).lower_bound
        for name in ("bnc", "bnc[triples=false]"):
            solution = call(name, instance)
            assert cost_of(instance, solution) == pytest.approx(optimum, rel=1e-9, abs=0), instance
            assert solution.lower_bound == pytest.approx(optimum, rel=1e-9, abs=0), instance
            nodes += solution.stats.get("nodes", 1) - 1
    assert nodes > 20, "these instances no longer make it branch"


@pytest.mark.parametrize("layout", ["uniform", "grid", "clustered"])
def test_depth_first_without_help_agrees_on_broadcasts(layout, monkeypatch):
    instances = [generate(30, seed=seed, layout=layout) for seed in range(5)]
    optima = [call("bnc", instance).lower_bound for instance in instances]
    forgo_local_search(monkeypatch)
    monkeypatch.setattr(tree, "_MOST_OPEN", 1)
    solutions = [call("bnc[triples=false]", instance) for instance in instances]
    assert [solution.lower_bound for solution in solutions] == optima
    assert list(map(cost_of, instances, solutions)) == optima


@pytest.mark.parametrize("fault", ["inflated duals", "NaN duals", "false cutoff", "damaged inverse"])
def test_a_failing_lp_never_makes_a_false_bound(fault, monkeypatch):
    forgo_local_search(monkeypatch)
    instances = [generate(18, 9, seed=seed) for seed in range(6)]
    optima = [call("dp", instance).lower_bound for instance in instances]
    honest, random = simplex.dual_simplex, np.random.default_rng(0)

    def faulty(lp, cutoff, pivots):
        if fault == "damaged inverse":
            lp.inverse[:8, :8] += random.normal(0, 0.01, (8, 8))
        status = honest(lp, cutoff, pivots)
        with np.errstate(all="ignore"):
            lp.dual[:] *= {"inflated duals": 3, "NaN duals": np.nan}.get(fault, 1)
        return simplex.CUT_OFF if fault == "false cutoff" else status

    monkeypatch.setattr(simplex, "dual_simplex", faulty)
    monkeypatch.setattr(tree.Incumbent, "offer", Mock())  # the first solution stays, so any proof of it is false
    costs = []
    for instance, optimum in zip(instances, optima, strict=True):
        solution = call("bnc", instance, time_limit=0.1)
        costs.append(cost_of(instance, solution))
        assert solution.lower_bound <= optimum * (1 + 1e-9)
    assert costs != optima, "a false proof would have gone unseen"


def test_the_cost_step_divides_every_power():
    assert cost_step(np.array([0.5, 1.25, 7])) == 0.25
    assert cost_step(np.array([6.0, 9, 300])) == 3
    assert cost_step(np.array([1, 2**0.5])) == 0
