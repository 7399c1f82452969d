"""A limit on hops: every destination must be reached within so many transmissions.

The algorithm first solves the instance without the limit, whose optimum may keep to it and is a bound in any case. Then
it gets a copy of each node for each hop. A node sends once, with the highest power of its copies, so the two optima are
equal.
"""

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from mpmbench.constraints.copies import Copies, most_copies
from mpmbench.hooks import Skip
from mpmbench.problem import Floats, InputError, Instance, Ints, Solution, Verdict
from mpmbench.problem.constraint import AnyPlan, Attempt, Constraint, Progress, Solve
from mpmbench.problem.plan import Plan, full_power_plan, power_plan
from mpmbench.problem.solution import exceeds
from mpmbench.problem.verification import missing

_UNLIMITED_SHARE = 0.2  # of the time, for the instance without the limit


@dataclass(frozen=True)
class HopLimit(Constraint):
    max_hops: int

    def __post_init__(self) -> None:
        if isinstance(self.max_hops, bool) or not isinstance(self.max_hops, Integral) or self.max_hops < 1:
            raise InputError(f"--max-hops is {self.max_hops!r:.40}; it must be a whole number, at least 1")
        object.__setattr__(self, "max_hops", int(self.max_hops))

    @property
    def phrase(self) -> str:
        return f"within {self._in_words}"

    @property
    def key(self) -> str:
        return f"within {self.max_hops} hops"

    def record_fields(self) -> dict[str, Any]:
        return {"max_hops": self.max_hops}

    def why_infeasible(self, instance: Instance) -> str | None:
        plan = full_power_plan(instance)
        advice = f" at any allowed power; the least depth that can be met is --max-hops {plan.depth}"
        verdict = self._too_deep(plan, advice)
        return None if verdict is None else verdict.reason

    def applied_to(self, plan: AnyPlan) -> AnyPlan:
        return replace(plan, ttl=self.max_hops)

    def violation(self, plan: Plan) -> Verdict | None:
        return None if plan.missed.size else self._too_deep(plan, f"; its depth is {plan.depth}")

    def solve(self, attempt: Attempt, algorithm: Solve) -> Solution | None:
        """First without the limit, since that optimum may keep to it and is a bound in any case. Then on the layers.

        A plan of the least depth stands in until the algorithm has a cheaper one.
        """
        instance = attempt.instance
        if self.max_hops >= instance.n - 1:  # no route is longer
            return algorithm(attempt)
        progress = Progress(attempt.report)
        shallowest = _shallowest_powers(instance)
        progress.offer(shallowest, found_by="breadth-first search")

        def take_if_shallow(solution: Solution) -> None:
            depth = power_plan(instance, solution.powers).depth
            fits = depth is not None and depth <= self.max_hops
            progress.take(solution, solution.powers if fits else None)

        algorithm(replace(attempt.within(_UNLIMITED_SHARE * attempt.time_left()), report=take_if_shallow))
        if progress.bound is not None and not exceeds(progress.cost, progress.bound):
            return progress.solution()

        layers = Layers(instance, self.max_hops)
        if len(layers.node) > (most := most_copies(attempt)):
            size = f"{len(layers.node):,} copies of nodes, and there is room for {most:,}"
            progress.facts["message"] = f"the limit on hops takes {size}"
            return progress.solution()
        assert progress.powers is not None
        start = progress.powers
        if attempt.start is not None and attempt.start.sum() < progress.cost:
            start = attempt.start
        try:
            layers.solve(attempt, algorithm, progress, start)
        except Skip:
            if progress.facts["found_by"]:  # the algorithm has given no plan at all
                raise
        return progress.solution()

    @property
    def _in_words(self) -> str:
        return "1 hop" if self.max_hops == 1 else f"{self.max_hops} hops"

    def _too_deep(self, plan: Plan, remark: str) -> Verdict | None:
        destinations = plan.instance.destinations
        late = destinations[plan.tree.hops[destinations] > self.max_hops]
        if not late.size:
            return None
        return missing(plan.instance, late, f"more than {self._in_words} from the source{remark}")


class Layers(Copies):
    """The copy (v, h) stands for "v has the message after h hops". It reaches (w, h + 1) at the power from v to w.

    A copy passes the message to its node's later copies for nothing, and each destination's last copy must be reached.
    The two optima are equal. A plan within the limit is a layered one of the same cost, in which each node sends from
    the layer of its first hearing. And where several copies of a node send, the node need only send once, at the first
    of their hops with the highest of their powers, which costs no more and informs nobody later. This is the layered
    graph of Gouveia, Simonetti and Uchoa for hop-constrained trees.

    Copies that cannot be reached in time, or cannot reach a destination in time, are left out.
    """

    hop: Ints

    def __init__(self, instance: Instance, max_hops: int) -> None:
        earliest = full_power_plan(instance).tree.hops
        has_link = np.isfinite(instance.power)
        is_useful = np.isin(np.arange(instance.n), instance.destinations)
        backwards = []
        for hop in range(max_hops, 0, -1):
            layer = np.flatnonzero(is_useful & (earliest > 0) & (earliest <= hop))
            backwards.append(layer)
            is_useful = np.logical_or.reduce(has_link[:, layer], axis=1)
        layers = [np.array([instance.source]), *reversed(backwards)]
        self.original = instance
        self.node = np.concatenate(layers)
        self.hop = np.repeat(np.arange(len(layers)), [len(layer) for layer in layers])

    def instance(self) -> Instance:
        original, node, hop = self.original, self.node, self.hop
        power = np.full((len(node), len(node)), np.inf)
        for layer in range(hop[-1]):
            senders, listeners = np.flatnonzero(hop == layer), np.flatnonzero(hop == layer + 1)
            power[np.ix_(senders, listeners)] = original.power[np.ix_(node[senders], node[listeners])]
        return Instance(power=power, destinations=np.flatnonzero(hop == hop[-1]), name=original.name)

    def lifted(self, powers: Floats) -> Floats:
        first_hearing = power_plan(self.original, powers).tree.hops
        return np.where(self.hop == first_hearing[self.node], powers[self.node], 0.0)


def _shallowest_powers(instance: Instance) -> Floats:
    """A solution of the least possible depth, in which each node hears the nearest sender of the hop before."""
    hops = full_power_plan(instance).tree.hops
    powers = np.zeros(instance.n)
    is_needed = np.isin(np.arange(instance.n), instance.destinations)
    for hop in range(hops.max(), 0, -1):
        senders = np.flatnonzero(hops == hop - 1)
        for listener in np.flatnonzero(is_needed & (hops == hop)):
            sender = senders[instance.power[senders, listener].argmin()]
            powers[sender] = max(powers[sender], instance.power[sender, listener])
            is_needed[sender] = True
    return powers
