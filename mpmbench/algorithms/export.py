"""An instance as a file for other solvers: a Steiner graph as STP, or a model without lazy rows as LP or MPS.

Levels dearer than a heuristic's solution are left out. If that solution costs less than 1 or more than 1e10, costs are
scaled by a power of ten, which the file's comment states. Variables are named x_i_k, y_i_k and fD_i_j, with nodes and
levels counted from 0. STP vertices count from 1, and the first n are the nodes.
"""

import math
from collections.abc import Iterator

from mpmbench.algorithms import study
from mpmbench.algorithms.steiner.reduction import check_size, steiner_arcs
from mpmbench.algorithms.steiner.stp import stp_lines
from mpmbench.algorithms.tools.linear.cut_loop import MOST_NODES
from mpmbench.algorithms.tools.linear.files import lp_lines, mps_lines
from mpmbench.algorithms.trees import starting_powers
from mpmbench.hooks import Context, Skip
from mpmbench.problem import InputError, Instance
from mpmbench.problem.errors import unknown
from mpmbench.problem.levels import power_levels
from mpmbench.problem.verification import why_infeasible

_COMPLETE_MODELS = ("flow", "flow-single", "setcover-full")
MODELS = {".stp": ("layered", "study"), ".lp": _COMPLETE_MODELS, ".mps": _COMPLETE_MODELS}
"""By file extension; the first is the default."""

_LEAST_COST, _GREATEST_COST = 1, 1e10  # outside these, the absolute tolerances of solvers call for scaling
_SCALED_MAGNITUDE = 6  # a scaled solution costs some millions


def exported(
    instance: Instance, suffix: str, model: str | None, objective: str = "the total power"
) -> tuple[Iterator[str], str]:
    """The lines of the file, and the remark in it that names the model, the `objective` and its scale.

    Levels dearer than a heuristic's solution are left out.
    """
    model = model or MODELS[suffix][0]
    _check_exportable(instance, suffix, model)
    cost = float(starting_powers(instance, Context()).sum())
    levels = power_levels(instance, cost)

    remark = f"Minimum Power Multicast, {model} model; the objective is {objective}"
    scale = 1.0
    if cost > 0 and not _LEAST_COST <= cost <= _GREATEST_COST:
        exponent = _SCALED_MAGNITUDE - math.floor(math.log10(cost))
        scale = 10.0**exponent
        remark += f" times 1e{exponent}"

    if suffix == ".stp":
        arcs = steiner_arcs(instance, levels, layered=model == "layered")
        return stp_lines(instance, arcs, scale, remark), remark
    try:
        if model == "setcover-full":
            study.check_row_count(instance, study.MATRIX_NODES)
        formulation = study.builder(model)(instance, levels)
    except Skip as reason:
        raise InputError(str(reason)) from None
    write_lines = lp_lines if suffix == ".lp" else mps_lines
    return write_lines(formulation.model, scale, remark), remark


def _check_exportable(instance: Instance, suffix: str, model: str) -> None:
    if model not in MODELS[suffix]:
        raise unknown(f"model for {suffix}", model, MODELS[suffix])
    if reason := why_infeasible(instance):
        raise InputError(f"there is no model to export: {reason}")
    if suffix == ".stp":
        check_size(instance, layered=model == "layered")
    elif instance.n > MOST_NODES:
        raise InputError(f"a model of {instance.n:,} nodes is too large; the limit is {MOST_NODES}")
