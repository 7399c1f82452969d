"""The best solution and the best bound of a run, reported as they improve."""

import math
import threading
from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np

from mpmbench.algorithms.trees import starting_powers, swept
from mpmbench.certificates.draft import Draft
from mpmbench.hooks import Context
from mpmbench.problem import Floats, Instance, Solution

PROOF_TOLERANCE = 2e-10
"""A bound this close to a cost, as a share of it, proves it. The harness allows five times as much."""

_STEP_MARGIN = 1e-9  # a bound that passes a multiple of the step by less than this share of the cost is not rounded up


class Incumbent:
    """It starts from the tree heuristics, so there is a solution from the first moment.

    With `rounding`, bounds are rounded up to the next possible cost. That suits only bounds that are sure to hold,
    which an LP solver's objective is not. With a `certificate`, whoever raises the bound writes there why it holds.
    """

    def __init__(
        self,
        instance: Instance,
        context: Context,
        bound: float | None = None,
        *,
        rounding: bool = False,
        certificate: Draft | None = None,
    ) -> None:
        self.instance, self.context, self._rounding = instance, context, rounding
        self.certificate, self._lock = certificate, threading.Lock()
        self.first_powers = self.powers = starting_powers(instance, context, bound)
        self.cost = float(self.powers.sum())
        self.bound = bound
        self.counts: Counter[str] = Counter()
        self.facts: dict[str, Any] = {}

    @property
    def proven(self) -> bool:
        return (self.bound or 0.0) >= self.cost * (1 - PROOF_TOLERANCE)

    @cached_property
    def step(self) -> float:
        """Every solution that is no dearer than this one costs a multiple of this number; 0 if none is known."""
        from mpmbench.algorithms.tools.steps import cost_step

        return cost_step(self.instance.power, self.cost)

    @property
    def cutoff(self) -> float:
        """Only a solution that costs less than this is worth finding: a bound that reaches it is a proof."""
        below = self.cost * (1 - PROOF_TOLERANCE)
        if not self.step:
            return below
        next_cost = math.floor(below / self.step) * self.step
        return min(below, next_cost + _STEP_MARGIN * self.cost)

    def start_certificate(self) -> Draft | None:
        """Call it before the first step, and as late as may be: the present cost sets the certificate's precision."""
        if self.certificate:
            self.certificate.start(self.cost, self.step)
            self.certificate.lower_target(self.cutoff)
        return self.certificate

    def offer(self, powers: Floats) -> bool:
        """Keep the powers if they are a cheaper solution. Returns whether they are a solution at all."""
        from mpmbench.algorithms.tools.cuts.components import reached_nodes

        instance = self.instance
        if not reached_nodes(instance.power, instance.source, powers)[instance.destinations].all():
            return False
        self.adopt(swept(instance, np.ascontiguousarray(powers)))
        return True

    def adopt(self, powers: Floats) -> None:
        """Like `offer`, for powers that are known to be a solution."""
        with self._lock:
            if powers.sum() < self.cost:
                self.powers, self.cost = powers, float(powers.sum())
                self.context.report(self.solution())

    def raise_bound(self, bound: float) -> None:
        """Record that no solution costs less than the lower of `bound` and the present cost."""
        bound = max(0.0, min(bound, self.cost))
        if self._rounding and bound:
            bound = self._rounded_up(bound)
        with self._lock:
            if self.bound is None or bound > self.bound:
                self.bound = bound
                self.context.report(self.solution())

    def _rounded_up(self, bound: float) -> float:
        if bound >= self.cutoff:
            return self.cost
        if not self.step:
            return bound
        return math.ceil(max(0.0, bound - _STEP_MARGIN * self.cost) / self.step) * self.step

    def solution(self) -> Solution:
        bound = self.cost if self.bound is not None and self.proven else self.bound
        return Solution(self.powers, bound, stats={**self.counts, **self.facts})
