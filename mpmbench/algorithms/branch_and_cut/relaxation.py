"""The LP of one subproblem: rows separated and columns priced on demand. Costs are shares of `scale`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from mpmbench.algorithms.branch_and_cut import program, simplex
from mpmbench.algorithms.branch_and_cut.ascent import ascend, start_ascent
from mpmbench.algorithms.branch_and_cut.pricing import promising, rule_out, safe_bound
from mpmbench.algorithms.branch_and_cut.program import BANNED, NO_FLOOR, PIVOTS, ROWS, TIGHT
from mpmbench.algorithms.cuts.channels import Channels, blended, channels_of
from mpmbench.algorithms.cuts.cover import uncovered_sides
from mpmbench.algorithms.cuts.triples import violated_triples
from mpmbench.hooks import Context
from mpmbench.problem import Bools, Floats, Instance, Ints
from mpmbench.problem.levels import Levels

_CORE_PER_NODE = 7
_SLICE = 4e7  # multiplications between two looks at the clock
_OVERSHOOT = 1e-9  # how far the simplex method aims past a cutoff, so that the safe bound reaches it
_ASCENT_ROUNDING = 1e-11
_FEW_ROWS = 5
_SLACK = 0.15  # a row with more is dropped
_NEARLY_ONE = 0.98  # rows above this are not worth a round
_PROBE_PIVOTS = 30


class Subproblem(NamedTuple):
    """All it takes to set the LP up again, in a few kilobytes: sets are packed into bits."""

    live: np.ndarray
    core: np.ndarray
    sides: np.ndarray
    floors: Ints
    tight: int
    """The first rows are tight, and `basis` holds as many levels."""
    basis: Ints


class Relaxation:
    def __init__(self, instance: Instance, levels: Levels, scale: float, context: Context, *, triples: bool) -> None:
        self.levels, self.cuts, self._triples = levels, 0, triples
        self.lp = program.empty_program(levels, scale)
        self._bound, self._reduced = 0.0, self.lp.cost.copy()  # these two always come from the same duals
        self._instance, self._context = instance, context
        self._at_root, self._mean = True, (np.empty(0, dtype=np.int64), np.empty(0))
        self._destinations = self._sinks = instance.destinations.copy()
        self._set_core(np.arange(len(levels.power)) - levels.first[levels.node] < _CORE_PER_NODE)

    @property
    def pivots(self) -> int:
        return int(self.lp.size[PIVOTS])

    def support(self) -> tuple[Ints, Floats]:
        return program.support(self.lp)

    def start(self, cutoff: float) -> float:
        """Give the empty LP the rows of a dual ascent, and ban what its bound rules out. Returns that bound."""
        lp, state = self.lp, start_ascent(self.lp, self._destinations)
        steps, found, total = max(1, int(_SLICE / (len(lp.cost) + 10_000))), [], 0.0
        while self._context.time_left():
            rows, duals = ascend(lp, state, self._instance.source, steps)
            found.append(rows)
            total += duals
            if len(rows) < steps:
                break
        self._bound, self._reduced = total * (1 - _ASCENT_ROUNDING), state.reduced
        if found and self._bound < cutoff:
            self.eliminate(cutoff)
            program.add_rows(lp, np.concatenate(found), None)
        return self._bound

    def tighten(self, cutoff: float, *, exact: bool) -> Iterator[float]:
        """Yield valid bounds, until one reaches `cutoff` or rows and columns are exhausted."""
        lp, target = self.lp, cutoff + _OVERSHOOT
        budget = self.pivots + 1000 * self._instance.n
        while self.pivots < budget and target < cutoff + 10:
            status = simplex.dual_simplex(lp, target, self._slice())
            if status == simplex.CUT_OFF and (bound := self._evaluate()) >= cutoff:
                yield bound
                return
            if status == simplex.CUT_OFF and not self._widen_core():
                target = cutoff + 100 * (target - cutoff)
            elif status == simplex.OPTIMAL:
                bound = self._price()
                yield bound
                if bound >= cutoff:
                    return
                program.drop_slack_rows(lp, _SLACK)
                if not self._separate(1.0 if exact else _NEARLY_ONE):
                    return
            if not self._context.time_left():
                break
        yield self._evaluate()

    def probe(self, level: int, upward: bool, cutoff: float) -> tuple[float, bool]:
        """A quick estimate of a branch's bound, and whether the branch is proven to reach `cutoff`."""
        lp = self.lp
        with self._undone():
            self.restrict(level, upward)
            if simplex.dual_simplex(lp, cutoff + _OVERSHOOT, _PROBE_PIVOTS) == simplex.CUT_OFF:
                return cutoff, safe_bound(lp, np.empty_like(self._reduced)) >= cutoff
            return simplex.publish_duals(lp), False

    def restrict(self, level: int, upward: bool) -> None:
        """The level's node stays below it; or transmits at least that far, and so must be reached itself."""
        node = self.levels.node[level]
        if not upward:
            return self._ban_range(level, self.levels.first[node + 1])
        self._ban_range(self.levels.first[node], level)
        program.add_rows(self.lp, np.zeros((1, 1, self._instance.n), dtype=bool), np.array([level]))
        if not self._instance.is_broadcast:
            self._sinks = np.append(self._sinks, node)

    def eliminate(self, cutoff: float) -> None:
        """Ban the levels that would raise the last bound to `cutoff`, and keep the likeliest others as the core."""
        lp, room = self.lp, cutoff - self._bound
        if self._instance.is_broadcast:
            lp.live[self._reduced >= room] = False
        else:
            lp.live[
                rule_out(lp.reached_by, lp.node, self._reduced, room, self._instance.source, self._destinations)
            ] = False
        prices, size = self._reduced[lp.live], _CORE_PER_NODE * self._instance.n
        self._set_core(lp.live & (self._reduced <= (np.partition(prices, size)[size] if size < len(prices) else room)))

    def save(self) -> Subproblem:
        lp = self.lp
        basic = lp.basic[: lp.size[ROWS]]
        loose = ~basic[basic < 0]
        keep = (lp.floor[loose] != NO_FLOOR) | (lp.value[: lp.size[ROWS]][basic < 0] < _SLACK)
        rows = np.concatenate([lp.tight[: lp.size[TIGHT]], loose[keep]])
        packed = np.packbits(lp.live), np.packbits(self._core()), np.packbits(lp.sides[rows], axis=2)
        return Subproblem(*packed, lp.floor[rows].astype(np.int32), int(lp.size[TIGHT]), basic[basic >= 0])

    def load(self, saved: Subproblem) -> None:
        """This also inverts the basis afresh, so rounding errors do not pile up."""
        lp, count = self.lp, len(self.lp.live)
        lp.size[ROWS] = lp.size[TIGHT] = 0
        self._at_root, self._mean = False, (self._mean[0][:0], self._mean[1][:0])
        lp.live[:] = np.unpackbits(saved.live, count=count)
        program.set_core(lp, np.unpackbits(saved.core, count=count).view(bool))
        sides, floors = np.unpackbits(saved.sides, axis=2, count=self._instance.n).view(bool), saved.floors.astype(int)
        program.add_rows(lp, sides[: saved.tight], floors[: saved.tight])
        simplex.force_into_basis(lp, saved.basis, saved.tight)
        program.add_rows(lp, sides[saved.tight :], floors[saved.tight :])
        simplex.refresh_costs(lp)
        if not self._instance.is_broadcast:
            self._sinks = np.concatenate([self._destinations, self.levels.node[floors[floors != NO_FLOOR]]])

    def _separate(self, unit: float) -> int:
        """Add the plain rows whose value is below `unit`, and violated triples.

        Successive solutions zigzag around a few rows at a time. The rows that their running mean violates lie deeper,
        so those are added too: at the root, and wherever the solution itself yields few.
        """
        lp, source, (used, x) = self.lp, self._instance.source, self.support()
        channels = channels_of(self.levels, used, x, source)
        added = self._add_plain_rows(channels, unit)
        self._mean = blended(*self._mean, used, x) if len(self._mean[0]) else (used, x)
        if added and (self._at_root or added <= _FEW_ROWS):
            added += self._add_plain_rows(channels_of(self.levels, *self._mean, source), unit)
        if self._triples:
            known = lp.sides[lp.numbers[: lp.size[ROWS]]].reshape(-1, self._instance.n)
            added += program.add_rows(lp, violated_triples(channels, known, self.pivots), None)
        self.cuts += added
        return added

    def _add_plain_rows(self, channels: Channels, unit: float) -> int:
        sides = uncovered_sides(channels, self._instance.source, self._sinks, unit)
        return program.add_rows(self.lp, sides.reshape(-1, 1, self._instance.n), None)

    def _evaluate(self) -> float:
        self._bound = safe_bound(self.lp, self._reduced)
        return self._bound

    def _price(self) -> float:
        """Make the basis optimal over all live levels, and return its bound."""
        for _ in range(100):
            bound = self._evaluate()
            if simplex.publish_duals(self.lp) - bound < 2e-11 or not self._context.time_left():
                break
            self._widen_core()
            before = self.pivots
            simplex.primal_simplex(self.lp, self._slice())
            if self.pivots == before:
                return self._evaluate()
        return bound

    def _widen_core(self) -> bool:
        core = self._core()
        wanted = promising(self.lp.first, self._reduced, core)
        self._set_core(core)
        return bool(wanted)

    def _core(self) -> Bools:
        return self.lp.core_before[1:] != self.lp.core_before[:-1]

    def _set_core(self, chosen: Bools) -> None:
        program.set_core(self.lp, chosen)
        simplex.refresh_costs(self.lp)

    def _ban_range(self, begin: int, end: int) -> None:
        self.lp.live[begin:end] = False
        self.lp.reduced[self.lp.core_before[begin] : self.lp.core_before[end]] = BANNED

    def _slice(self) -> int:
        rows, _, core, _ = self.lp.size.tolist()
        return max(5, int(_SLICE / (rows * rows + 4 * core + 10_000)))

    @contextmanager
    def _undone(self) -> Iterator[None]:
        """Whatever is done inside is taken back, so long as no row is dropped and the core stays."""
        lp, sinks = self.lp, self._sinks
        rows, tight, core, _ = lp.size.tolist()
        parts = [lp.size[:PIVOTS], lp.live, lp.reduced[: core + tight], lp.tight[:tight], lp.inverse[:tight, :rows]]
        parts += [lp.basic[:rows], lp.value[:rows], lp.weight[:rows]]
        copies = [part.copy() for part in parts]
        yield
        for part, copy in zip(parts, copies, strict=True):
            part[...] = copy
        self._sinks = sinks
