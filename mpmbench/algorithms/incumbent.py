"""The best solution and the best bound of a run, reported as they improve."""

from collections import Counter
from typing import Any

import numpy as np

from mpmbench.algorithms.trees import starting_powers, swept
from mpmbench.hooks import Context
from mpmbench.problem import Floats, Instance, Solution

PROOF_TOLERANCE = 2e-10
"""A bound this close to a cost, as a share of it, proves it. The harness allows five times as much."""


class Incumbent:
    """It starts from the tree heuristics, so there is a solution from the first moment."""

    def __init__(self, instance: Instance, context: Context, bound: float | None = None) -> None:
        self.instance, self.context = instance, context
        self.powers = starting_powers(instance, context, bound)
        self.cost = float(self.powers.sum())
        self.bound = bound
        self.counts: Counter[str] = Counter()
        self.facts: dict[str, Any] = {}

    @property
    def proven(self) -> bool:
        return (self.bound or 0.0) >= self.cost * (1 - PROOF_TOLERANCE)

    def offer(self, powers: Floats) -> bool:
        """Keep the powers if they are a cheaper solution. Returns whether they are a solution at all."""
        from mpmbench.algorithms.cuts.components import reached_nodes

        instance = self.instance
        if not reached_nodes(instance.power, instance.source, powers)[instance.destinations].all():
            return False
        self.adopt(swept(instance, np.ascontiguousarray(powers)))
        return True

    def adopt(self, powers: Floats) -> None:
        """Like `offer`, for powers that are known to be a solution."""
        if powers.sum() < self.cost:
            self.powers, self.cost = powers, float(powers.sum())
            self.context.report(self.solution())

    def raise_bound(self, bound: float) -> None:
        """Record that no solution costs less than the lower of `bound` and the present cost."""
        if self.bound is None or bound > self.bound:
            self.bound = max(0.0, min(bound, self.cost))
            self.context.report(self.solution())

    def solution(self) -> Solution:
        bound = self.cost if self.bound is not None and self.proven else self.bound
        return Solution(self.powers, bound, stats={**self.counts, **self.facts})
