import math

import pytest
from hypothesis import given

from mpmbench import Instance, verify
from mpmbench.problem.levels import FREE, power_levels
from mpmbench.problem.verification import why_infeasible
from mpmbench.suites.awkward import brute_force_optimum
from tests.support import LINE, every_plan_optimum, instances


def test_a_valid_plan_is_priced():
    assert verify(LINE, [1, 1, 4, 0]).cost == 6


@pytest.mark.parametrize(
    ("powers", "reason"),
    [
        ([1, 1, 3.999, 0], "destination 3 is not reached"),
        ([0, 9, 9, 9], "destinations 1, 2, 3 are not reached"),
        ([16, math.nan, 0, 0], "NaN"),
        ([16, -1, 0, 0], "negative"),
        ([math.inf, 0, 0, 0], "infinite"),
        ([16, 0, 0], "length 3"),
        ("16", "not a list of numbers"),
    ],
)
def test_a_wrong_plan_gets_its_reason(powers, reason):
    assert reason in verify(LINE, powers).reason


def test_the_maximum_power_is_enforced():
    assert "above the maximum" in verify(LINE.replace(max_power=4), [16, 0, 0, 0]).reason


def test_a_link_of_power_zero_is_always_on():
    assert verify(Instance(power=[[0, 0], [5, 0]]), [0, 0])


def test_an_unreachable_destination_is_named():
    assert "destination far is" in why_infeasible(LINE.replace(max_power=1, labels=["a", "b", "c", "far"]))


@given(instances(largest=4))
def test_the_oracle_agrees_with_trying_every_plan(instance):
    assert brute_force_optimum(instance) == pytest.approx(every_plan_optimum(instance), rel=1e-12)


@given(instances())
def test_each_link_is_reached_by_the_level_of_its_power(instance):
    levels = power_levels(instance)
    for i, j in zip(*levels.links(instance.source), strict=True):
        level = levels.reaching[i, j]
        assert instance.power[i, j] == (0 if level == FREE else levels.power[level])
    assert (levels.steps > 0).all()
