"""The one place that talks to python-mip and CBC."""

import ctypes
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import cbcbox
import mip
import mip.cbc
import numpy as np

from mpmbench.algorithms.tools.linear.model import Model
from mpmbench.hooks.destructors import look_up_destructors
from mpmbench.problem import Floats

BUILD = Path(cbcbox.cbc_lib_dir()).parent.name
"""Which of its builds the CBC package picked for this processor."""

_C_LIBRARY = ctypes.CDLL(None)
_SCALED_COST = 1e6  # of a known solution; CBC's tolerances are absolute, and this puts them far below ours
_OVERRUN = 0.5  # seconds; CBC ends 0.1 to 0.3 s late, and more on the larger models of longer runs

look_up_destructors(mip.cbc)


class Answer(NamedTuple):
    """`objective` is None unless `x` is optimal: the objective of an unfinished solve is no bound."""

    x: Floats | None
    objective: float | None


class Cbc:
    """It follows a Model as that grows, so that LPs are warm-started."""

    def __init__(self, model: Model, known_cost: float) -> None:
        self._model, self._factor = model, _SCALED_COST / known_cost
        self._solver = solver = mip.Model(solver_name=mip.CBC)
        solver.verbose, solver.threads, solver.max_mip_gap, solver.integer_tol = 0, 1, 0.0, 1e-8
        solver.pump_passes, solver.cut_passes = 0, 3  # the many small solves of a cut loop do not repay more
        solver.preprocess = 0  # it is known to call feasible models infeasible
        self._costs, self._binary = np.array(model.costs), np.array(model.binary)
        self._variables = [
            solver.add_var(obj=cost * self._factor, var_type=mip.BINARY if binary else mip.CONTINUOUS)
            for cost, binary in zip(model.costs, model.binary, strict=True)
        ]
        self._constraints: dict[int, Any] = {}
        self._rows_seen = 0
        self._held: set[int] = set()

    def solve(self, *, integer: bool, time_left: Callable[[], float]) -> Answer:
        self._catch_up()
        seconds = _with_room(time_left()) if integer else time_left()  # an unfinished LP has nothing to hand in
        with _silenced():
            status = self._solver.optimize(relax=not integer, max_seconds=min(max(seconds, 0.01), 1e8))
        if status not in (mip.OptimizationStatus.OPTIMAL, mip.OptimizationStatus.FEASIBLE):
            return Answer(None, None)
        x = np.array([variable.x for variable in self._variables], dtype=float)
        if integer:
            x = np.where(self._binary, x.round(), x)
        finished = status == mip.OptimizationStatus.OPTIMAL and np.isfinite(x).all()
        # CBC's x can be slightly negative. It is priced as it is, since raising it to 0 would overstate the bound.
        return Answer(np.nan_to_num(x).clip(0), float(self._costs @ x) if finished else None)

    def _catch_up(self) -> None:
        model = self._model
        if gone := [self._constraints.pop(number) for number in model.idle_rows & self._constraints.keys()]:
            self._solver.remove(gone)
        for number, row in enumerate(model.rows[self._rows_seen :], self._rows_seen):
            if number not in model.idle_rows and len(row.variables):
                terms = dict(
                    zip(
                        map(self._variables.__getitem__, row.variables.tolist()), row.coefficients.tolist(), strict=True
                    )
                )
                self._constraints[number] = self._solver.add_constr(
                    mip.LinExpr(const=-row.limit, sense=row.sense, expr=terms)
                )
        self._rows_seen = len(model.rows)
        for index in self._held ^ model.idle_variables:
            self._variables[index].ub = float(index in self._held)
        self._held = set(model.idle_variables)


def _with_room(seconds: float) -> float:
    """The limit to give CBC so that its best solution is back within `seconds`. It always gets half."""
    return max(seconds / 2, 0.98 * seconds - _OVERRUN)


@contextmanager
def _silenced() -> Iterator[None]:
    """A first LP prints its log whatever `verbose` says."""
    _C_LIBRARY.fflush(None)
    usual, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        _C_LIBRARY.fflush(None)
        os.dup2(usual, 1)
        os.close(usual)
        os.close(nowhere)
