"""The problem: instances, solutions, verification, power levels and generators. Arrays in, arrays out."""

from mpmbench.problem.arrays import Bools, Floats, Ints
from mpmbench.problem.errors import InputError
from mpmbench.problem.generators import generate
from mpmbench.problem.instance import MAX_NODES, Instance
from mpmbench.problem.solution import Solution
from mpmbench.problem.verification import Verdict, verify

__all__ = [
    "MAX_NODES",
    "Bools",
    "Floats",
    "InputError",
    "Instance",
    "Ints",
    "Solution",
    "Verdict",
    "generate",
    "verify",
]
