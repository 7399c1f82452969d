"""Benchmark suite and solvers for Minimum Power Multicast. What is not named here is internal."""

from mpmbench.algorithms.steiner.reduction import steiner_graph, steiner_powers
from mpmbench.api import Results, check_algorithm, generate, read, run, solve, suite, verify
from mpmbench.api.result_store import ResultStore
from mpmbench.api.results import draw
from mpmbench.bench.record import Record
from mpmbench.bench.variant import grid
from mpmbench.experiments import experiment
from mpmbench.formats.data.native import write
from mpmbench.hooks import Algorithm, Context, Format, InputFile, Radio, ReadOptions, Skip, Suite, hookimpl
from mpmbench.hooks.executable import executable
from mpmbench.problem import InputError, Instance, Solution
from mpmbench.problem.graphs import solution_tree

__all__ = [
    "Algorithm",
    "Context",
    "Format",
    "InputError",
    "InputFile",
    "Instance",
    "Radio",
    "ReadOptions",
    "Record",
    "ResultStore",
    "Results",
    "Skip",
    "Solution",
    "Suite",
    "check_algorithm",
    "draw",
    "executable",
    "experiment",
    "generate",
    "grid",
    "hookimpl",
    "read",
    "run",
    "solution_tree",
    "solve",
    "steiner_graph",
    "steiner_powers",
    "suite",
    "verify",
    "write",
]
