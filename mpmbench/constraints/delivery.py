"""A delivery target: so large a share of the messages must reach every destination, although packets get lost.

No ordinary instance expresses that. So the plan comes from a search of its own, in `radios.delivery`. The algorithm
solves the instance that ignores losses, which gives a lower bound and shows what the target costs.

The margin is room for losses, so it is not taken off the signal of a simulated packet. Every plan must have a route
with that margin, even where links below the sensitivity would deliver for less by fading upward. For lifetime, the
longest at which flooding reaches the target comes first. A target that only collisions put out of reach gives
`skipped`, since that is no proof.
"""

import contextlib
import hashlib
from bisect import bisect_left
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mpmbench.hooks import Skip
from mpmbench.problem import Instance, Ints, Solution, verify
from mpmbench.problem.constraint import FACTS, AnyPlan, Attempt, Constraint, Progress, Solve
from mpmbench.problem.plan import full_power_plan
from mpmbench.radios.delivery.firmware import jitter_for
from mpmbench.radios.delivery.search import SAMPLE_BYTES, DeliverySearch, least_plan, lossless_plan
from mpmbench.radios.delivery.space import SearchSpace
from mpmbench.radios.delivery.validation import Validation
from mpmbench.radios.delivery.wording import flooding_text, share
from mpmbench.radios.instance import RadioInstance
from mpmbench.radios.plan import radio_plan

_SEARCH_SHARE = 0.7  # of the time
_LOSSLESS_SHARE = 0.1
_LOSSLESS_SECONDS_A_NODE = 0.015
_LEAST_LOSSLESS_SECONDS, _MOST_LOSSLESS_SECONDS = 0.5, 4.0


class Delivery(Constraint):
    """`validation` holds the target, the losses and any limit on hops. With `redundant`, plans must be that too."""

    is_simulated = True
    has_own_search = True

    def __init__(self, instance: RadioInstance, validation: Validation, redundant: bool) -> None:
        # A RadioInstance would reach a worker as a plain matrix, so it is built anew there.
        self._radio_instance = partial(RadioInstance, instance.site, instance.budget, instance.least_hours)
        self._validation = validation
        self._redundant = redundant
        self._flooding = validation.without_collisions.quickly(instance.strongest)
        self._key = _digest_of_losses(instance, validation)

    @property
    def phrase(self) -> str:
        timing = self._validation.losses.timing
        jitter = f" at a jitter of {timing.jitter:g} ms" if timing else ""
        return f"for {100 * self._validation.target:g}% delivery{jitter}"

    @property
    def key(self) -> str:
        return self._key

    def record_fields(self) -> dict[str, Any]:
        return {"delivery_target": self._validation.target, "flooding_delivery": self._flooding.delivery}

    def why_infeasible(self, instance: Instance) -> str | None:
        """No plan delivers more than flooding does without collisions. With them, fewer senders may do better."""
        if self._flooding.delivery >= self._validation.target:
            return None
        reason = flooding_text(instance, self._flooding, self._validation.target)
        if depth := self._least_depth(instance):
            reason += f" Or allow more hops: the least depth that reaches the target is --max-hops {depth}."
        return reason

    def applied_to(self, plan: AnyPlan) -> AnyPlan:
        return replace(plan, leaf_serves="those who miss it from others")

    def shortfall(self, delivery: float) -> str | None:
        if delivery >= self._validation.target:
            return None
        return f"it delivers {100 * delivery:.5g}% of the messages, not {100 * self._validation.target:g}%"

    def solve(self, attempt: Attempt, algorithm: Solve) -> Solution | None:
        instance, seconds = self._radio_instance(), attempt.time_left()
        validation = replace(self._validation, seed=attempt.seed)
        space = SearchSpace(instance, validation.losses, validation.max_hops, self._redundant)
        progress = Progress(attempt.report)

        def report(choices: Ints) -> None:
            progress.offer(space.powers(choices), found_by="annealing")

        search = DeliverySearch(space, validation, self._flooding, on_gain=report)
        if not search.shortfall:
            report(space.flooding)
        if attempt.start is not None:
            search.offer(space.choices(instance.settings(attempt.start)))
        sample_bytes = min(SAMPLE_BYTES, attempt.memory_limit // 4) if attempt.memory_limit else SAMPLE_BYTES
        choices = least_plan(space, validation, search, attempt.within(_SEARCH_SHARE * seconds).time_left, sample_bytes)

        wanted = _LEAST_LOSSLESS_SECONDS + _LOSSLESS_SECONDS_A_NODE * instance.n
        lossless_seconds = min(wanted, _MOST_LOSSLESS_SECONDS, _LOSSLESS_SHARE * seconds)
        lossless = _ignoring_losses(space, attempt, algorithm, lossless_seconds)
        depth = verify(instance, lossless.powers).hops
        if depth is None or depth > (validation.max_hops or depth):
            return lossless  # for the judge to refuse
        cheapest = space.choices(instance.settings(lossless.powers))
        found_by: str | None = "annealing"
        was_paid_up_for_robustness = choices is not search.best
        would_be_better = search.shortfall or space.cost(cheapest) < space.cost(choices)
        is_worth_a_try = would_be_better and not was_paid_up_for_robustness
        if is_worth_a_try and not validation.is_hopeless(space.dbm(cheapest)) and search.offer(cheapest)[1]:
            choices, found_by = cheapest, lossless.stats[FACTS]["found_by"]
        if search.shortfall:
            if attempt.start is None:
                raise Skip(_jitter_advice(space, validation, search.best))
            choices = space.choices(instance.settings(attempt.start))  # it has reached the target, if narrowly
        cheapest = min(cheapest, choices, key=space.cost)
        facts = {"found_by": found_by, "lossless_draw": radio_plan(instance, space.dbm(cheapest)).draw}
        return Solution(space.powers(choices), lossless.lower_bound, stats={**lossless.stats, FACTS: facts})

    def _least_depth(self, instance: Instance) -> int | None:
        """Beyond the limit on hops, the first at which flooding is valid and reaches the target."""
        validation = self._validation.without_collisions
        if validation.max_hops is None:
            return None
        flooding = self._radio_instance().strongest

        def will_do(depth: int) -> bool:
            return replace(validation, max_hops=depth).quickly(flooding).delivery >= validation.target

        depths = range(max(validation.max_hops + 1, full_power_plan(instance).depth or 0), instance.n)
        if not depths or not will_do(depths[-1]):
            return None
        return depths[bisect_left(depths, True, key=will_do)]


def _jitter_advice(space: SearchSpace, validation: Validation, nearest: Ints) -> str:
    """Why there is no plan with collisions, and the jitter at which the `nearest` miss, or else flooding, passes."""
    timing = validation.losses.timing
    assert timing is not None
    delivery = validation.estimate(space.dbm(nearest)).delivery
    text = (
        f"no plan was found that is sure to deliver {100 * validation.target:g}% at a jitter of {timing.jitter:g} ms; "
        f"the best delivers {share(delivery)}"
    )
    if delivery >= validation.target:
        text += ", which is within the simulation's error of that"
    for dbm in map(space.dbm, (nearest, space.flooding)):
        room = validation.without_collisions.quickly(dbm).delivery - validation.target
        if room <= 0:
            continue
        jitter = jitter_for(space.instance, validation.losses, dbm, timing.airtime, room / 2, validation.seed)
        jitter = max(jitter, 2 * timing.jitter, 1)
        for longer in (jitter, 4 * jitter):
            losses = replace(validation.losses, timing=timing._replace(jitter=longer))
            if replace(validation, losses=losses).accepts(dbm):
                return f"{text}. With --jitter {longer:g} there is one"
    remedy = "lower the target, or add nodes" if validation.max_hops is None else "allow more hops"
    return f"{text}. A longer jitter did not help: {remedy}"


def _ignoring_losses(space: SearchSpace, attempt: Attempt, algorithm: Solve, seconds: float) -> Solution:
    """The algorithm's plan and bound. If it declines or finds nothing in time, annealing gives the plan."""
    progress = Progress(lambda _: None)

    def take(solution: Solution) -> None:
        progress.take(solution, solution.powers)

    with contextlib.suppress(Skip):
        if (solution := algorithm(replace(attempt.within(seconds), report=take))) is not None:
            take(solution)
            return progress.solution()
    progress.offer(space.powers(lossless_plan(space, attempt.seed, attempt.within(seconds).time_left)), "annealing")
    return progress.solution()


def _digest_of_losses(instance: RadioInstance, validation: Validation) -> str:
    """A hash of the target and of all that the delivery depends on, which the power matrix does not show."""
    budget, survey = instance.budget, validation.losses.survey
    figures = validation.target, validation.losses.fading, budget.margin, budget.radio.settings
    digest = hashlib.sha256(repr((*figures, *(validation.losses.timing or ()))).encode())
    tables: list[Any] = [budget.needed, instance.prices]
    if survey:
        tables += [survey.senders, survey.listeners, survey.ratio, survey.gain, survey.weights, survey.rounds]
        tables += [] if survey.kept is None else [survey.levels, survey.kept]
    for table in tables:
        digest.update(np.round(table, 6).astype("<f8").tobytes())  # processors differ in a logarithm's last bit
    return digest.hexdigest()
