"""The search for the least draw among the plans that deliver."""

import time
from typing import Any, NamedTuple

import numpy as np

from mpmbench.problem import InputError, Ints
from mpmbench.radios.delivery.annealing import Annealing
from mpmbench.radios.delivery.check import Check
from mpmbench.radios.delivery.estimate import MESSAGES, SEARCHING, Estimate
from mpmbench.radios.delivery.formula import Formula
from mpmbench.radios.delivery.losses import Losses
from mpmbench.radios.delivery.messages import WORD
from mpmbench.radios.delivery.sample import Sample
from mpmbench.radios.delivery.task import Judge, Outcome, Task

MOST_NODES = 2000
SAMPLE_BYTES = 400 << 20
_FEWEST_MESSAGES, _MOST_MESSAGES = 512, 1 << 15
_WORK_A_NODE, _LEAST_WORK, _MOST_WORK = 0.055, 0.4, 18.0  # roughly seconds
_MENDINGS, _MENDING_WORK = 4, 0.05
_WORTH_MENDING = 0.97  # of the best plan's cost
_MENDED_TO = 0.8  # of the loss that the target allows
_DRIFT_PREMIUM = 1.25 + 1e-9  # the most that is paid for room against drift, as a multiple of the least cost
_LEAST_LOSS = 1e-6


class Stage(NamedTuple):
    """A share of the work, on the formula or on a sample in which about so many messages fail, and then some checks."""

    failures: int
    work: float
    heat: float
    checks: int
    by_formula: bool = False


_MOST_NODES_OF_SMALL = 100
_SMALL = (Stage(60, 0.2, 0.25, 2), Stage(120, 0.25, 0.1, 3), Stage(400, 0.25, 0.04, 4), Stage(1600, 0.3, 0.01, 4))
_LARGE = (*(Stage(200, work, 0.08, 1, by_formula=True) for work in (0.05, 0.15, 0.3)), Stage(1000, 0.5, 0.005, 3))


class _Passed(NamedTuple):
    """A plan that reaches the target, and what it lacks to have room for drift as well."""

    lack: float
    cost: float
    plan: Ints


class Search:
    """Anneals from flooding on ever larger samples. At any moment, `best` is a plan that has passed the check.

    A search fits itself to its sample. So after each stage its cheapest plans are checked on other messages, and the
    next stage aims as much higher as the check has shown to be due. Work is counted and not timed, so a seed gives one
    plan unless the time limit or an interrupt cuts the search short. Nothing is proven.
    """

    def __init__(self, task: Task, check: Check, flooding: Estimate) -> None:
        self._task, self._check, self._flooding = task, check, flooding
        self._rng = np.random.Generator(np.random.SFC64([check.seed, SEARCHING]))
        self._allowed = self._allowed_loss(flooding)
        self._scale = {False: 1.0, True: 0.4}  # by `by_formula`: the judge's loss over the true one
        self._passed = [_Passed(0, task.cost(task.flooding), task.flooding)]

    @property
    def best(self) -> Ints:
        return self._best.plan

    def offer(self, plan: Ints, messages: int = MESSAGES) -> tuple[Estimate, bool]:
        """Check a valid plan. Returns its estimate, and whether it has passed with all the room that is wanted."""
        found = self._check.estimate(self._task.dbm(plan), messages)
        lack = max(0.0, 1 - found.delivery - self._allowed_loss(found))
        if found.delivery >= min(self._check.needed(found), self._flooding.delivery):
            self._passed.append(_Passed(lack, self._task.cost(plan), plan))
        return found, not lack

    def run(self, seconds: float, sample_bytes: int = SAMPLE_BYTES) -> None:
        task, deadline = self._task, time.monotonic() + seconds
        most_messages = min(_MOST_MESSAGES, 8 * sample_bytes // max(task.size, 1))
        if most_messages < _FEWEST_MESSAGES:
            raise InputError(f"--delivery has no room in memory for this site's {task.size:,} links and settings")
        work, plan = min(max(_WORK_A_NODE * task.instance.n, _LEAST_WORK), _MOST_WORK, seconds / 2), task.flooding
        for stage in _SMALL if task.instance.n <= _MOST_NODES_OF_SMALL else _LARGE:
            if time.monotonic() > deadline:
                return
            messages = min(max(round(stage.failures / self._allowed), _FEWEST_MESSAGES), most_messages)
            allowed = self._allowed * self._scale[stage.by_formula]
            allowed = allowed if stage.by_formula else max(allowed, 0.5 / messages)
            front = _annealed(self._judge(stage, messages), plan, allowed, stage, work, deadline, self._rng)
            plan = self._checked(front, allowed, stage, messages, deadline)
        for _ in range(_MENDINGS):
            if task.cost(plan) < _WORTH_MENDING * self._least_cost and time.monotonic() < deadline:
                allowed = _MENDED_TO * self._allowed
                front = _mended(self._judge(stage, messages), plan, allowed, work * _MENDING_WORK, self._rng)
                plan = self._checked(front, allowed, stage._replace(checks=1), messages, deadline)

    @property
    def _least_cost(self) -> float:
        return min(each.cost for each in self._passed)

    @property
    def _best(self) -> _Passed:
        dearest = _DRIFT_PREMIUM * self._least_cost
        return min((each for each in self._passed if each.cost <= dearest), key=lambda each: (each.lack, each.cost))

    def _judge(self, stage: Stage, messages: int) -> Judge[Any]:
        return Formula(self._task, self._rng) if stage.by_formula else Sample(self._task, messages, self._rng)

    def _allowed_loss(self, found: Estimate) -> float:
        return max(1 - self._check.needed(found, drift=True), 1 - self._flooding.delivery, _LEAST_LOSS)

    def _checked(self, front: list[Outcome], allowed: float, stage: Stage, messages: int, deadline: float) -> Ints:
        """Look along the front for the cheapest plan that passes. Returns the last one checked, to go on from."""
        plans, onward = sorted(front, key=lambda each: each.cost), self.best
        for _ in range(stage.checks):
            dearest = _DRIFT_PREMIUM * self._least_cost if self._best.lack else self._best.cost * (1 - 1e-9)
            if not (plans := [each for each in plans if each.cost <= dearest]):
                break
            place = next((k for k, each in enumerate(plans) if each.loss <= allowed), len(plans) - 1)
            onward, noise = plans[place].plan, 5 / messages
            found, has_passed = self.offer(onward, 8 * messages)
            scale = (plans[place].loss + noise) / (1 - found.delivery + noise)
            self._scale[stage.by_formula] = min(scale, 5 if stage.by_formula else 1.5)
            self._allowed = self._allowed_loss(found)
            allowed = self._allowed * self._scale[stage.by_formula]
            plans = plans[:place] if has_passed else plans[place + 1 :]
            if time.monotonic() > deadline:
                break
        return onward


def lossless_plan(task: Task, seed: int, seconds: float) -> Ints:
    """A cheap valid plan, by the same annealing where no packet is lost."""
    task = Task(task.instance, Losses(task.instance.budget), task.max_hops)
    rng, work = np.random.default_rng(seed), min(_WORK_A_NODE * task.instance.n / 5, seconds / 2)
    stage, deadline = Stage(0, 1, 0.15, 0), time.monotonic() + seconds
    front = _annealed(Sample(task, WORD, rng), task.flooding, 1, stage, work, deadline, rng)
    return min(front, key=lambda each: each.cost).plan


def _annealed(
    judge: Judge[Any], plan: Ints, allowed: float, stage: Stage, work: float, deadline: float, rng: np.random.Generator
) -> list[Outcome]:
    annealing, work = Annealing(judge, plan, allowed, rng), work * stage.work
    if plan is judge.task.flooding:
        annealing.thin()
    while judge.work < work and time.monotonic() < deadline and annealing.can_move:
        annealing.step(stage.heat * (1 - 0.9 * judge.work / work))
    return annealing.front


def _mended(judge: Judge[Any], plan: Ints, allowed: float, work: float, rng: np.random.Generator) -> list[Outcome]:
    """Add to a plan that fell short what a new sample shows it to lack. Adding alone hardly fits the sample."""
    annealing = Annealing(judge, plan, allowed, rng)
    while annealing.is_short and judge.work < work:
        annealing.mend()
    return annealing.front
