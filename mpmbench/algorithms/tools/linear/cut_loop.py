"""The loop that solves every model: relax, cut, and turn to the integer problem only when no cut is left.

CBC is called for whole solves, with its own preprocessing off and no callbacks, because its users report wrong optima
from both. An unfinished solve gives no bound, and an objective above a known solution ends the run unproven.
"""

from collections.abc import Callable
from typing import Protocol

from mpmbench.algorithms.tools.incumbent import Incumbent
from mpmbench.algorithms.tools.linear.model import Model
from mpmbench.hooks import Context, Skip
from mpmbench.problem import Floats, Instance, Solution
from mpmbench.problem.levels import power_levels

MOST_NODES = 500
_TOLERANCE = 1e-7  # an objective that passes a known solution's cost by this share is wrong


class Formulation(Protocol):
    """An integer model of an instance, whose rows may be generated on demand."""

    model: Model

    def add_cuts(self, x: Floats) -> int:
        """Add rows that `x` violates, and return how many."""

    def powers(self, x: Floats) -> Floats:
        """The powers that an integral `x` stands for."""


Builder = Callable[..., Formulation]
"""Called with the instance and its Levels."""


def solve(
    build: Builder, instance: Instance, context: Context, *, relaxations: bool = True, integer: bool = True
) -> Solution:
    """Solve a formulation on CBC, adding the rows that each solution violates.

    Without `relaxations` every solve is an integer one. Without `integer` none is, and the result is the LP bound.
    """
    from mpmbench.algorithms.tools.linear.cbc import BUILD, Cbc

    if instance.n > MOST_NODES:
        raise Skip(f"a model of {instance.n:,} nodes is too large; the CBC models take {MOST_NODES} at most")
    incumbent = Incumbent(instance, context, bound=0.0)
    incumbent.facts = {"cbc": BUILD, "converged": True}
    if incumbent.proven:
        return incumbent.solution()
    # Levels dearer than a known solution are of no use; in an LP, where one may count n times, dearer than n of them.
    ceiling = incumbent.cost if integer else incumbent.cost * instance.n
    formulation = build(instance, power_levels(instance, ceiling))
    solver = Cbc(formulation.model, incumbent.cost)
    is_integer_solve = not relaxations
    incumbent.facts["converged"] = False
    while context.time_left() and not incumbent.proven:
        x, objective = solver.solve(integer=is_integer_solve, time_left=context.time_left)
        incumbent.counts["iterations"] += 1
        if x is not None and integer:
            incumbent.offer(formulation.powers(x))
        if x is None or objective is None or objective > incumbent.cost * (1 + _TOLERANCE):
            break  # out of time, or an answer that the incumbent refutes
        incumbent.raise_bound(objective)
        cuts = 0 if incumbent.proven else formulation.add_cuts(x)
        incumbent.counts["cuts"] += cuts
        is_last_stage = is_integer_solve or not integer
        if incumbent.proven or (is_last_stage and not cuts):
            incumbent.facts["converged"] = True
            break
        is_integer_solve = not cuts or not relaxations
    return incumbent.solution()
