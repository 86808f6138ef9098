"""The restricted master LP of Dantzig-Wolfe column generation. It proves nothing; it only suggests duals."""

from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.base.deadline import Deadline
from pipeplan.base.errors import SolverError
from pipeplan.model.scenario import Scenario
from pipeplan.model.units import Units
from pipeplan.solvers.engine import highs
from pipeplan.solvers.unlike import coefficients
from pipeplan.solvers.unlike.coefficients import Coefficients

PENALTIES = (0.1, 1, 10, 1e2, 1e3, 1e4, 1e5)  # the lowest that keeps the limits converges soonest
_STEPS = (0.2, 1.0)  # Wentges smoothing: from the best duals towards the master's, a short step first
_OBJECTIVE_SIZE, _ROW_SIZE = 1e6, 1e3  # scaled to these, HiGHS's absolute tolerances are negligible
_GAIN = 1e-6  # a scaled reduced cost must be below minus this to be more than noise
_PLAINLY = 0.5  # of the penalty paid
_OVERRUN = 1e-7  # HiGHS's own tolerance on a row


class Priced(NamedTuple):
    """The decisions that are best at some duals, and the block of each.

    `unpaid` is what they cost there beyond the relaxation that chose them, which pays only shares of set-ups.
    """

    block: Ints
    decisions: Coefficients
    unpaid: float = 0.0


Pricing = Callable[[Floats], Priced]


class RestrictedMaster:
    """A column is all the work on one block of units, so the LP does not grow with the network.

    Each block has a convexity row. A limit may be overrun at a penalty, so the LP is always feasible.

    room           (limits,) what each leaves once doing nothing is paid for
    idle_cost      the objective of doing nothing, which the columns are relative to
    value          the LP's objective at its last solve
    penalty_paid   the part of that which is for overruns
    """

    def __init__(self, scenario: Scenario, units: Units, magnitude: float, blocks: int = 32) -> None:
        self._blocks = blocks
        limits = scenario.limits
        self.idle_cost, idle = coefficients.of_doing_nothing(scenario, units)
        self.room = limits.most - idle
        money, breaks = units.price.mean(), units.old_breaks.mean()
        one_pipe = {"budget": money, "spending": money, "length": units.length.mean()}
        typical = np.maximum([one_pipe.get(limit.kind, breaks) or 1.0 for limit in limits.each], idle)
        self._row_scale = _ROW_SIZE / np.where(limits.most != 0, np.abs(limits.most), typical)
        self._scale = _OBJECTIVE_SIZE / magnitude
        self.value, self.penalty_paid = np.inf, 0.0
        self._plainly = _PLAINLY if limits.is_floor.any() else 0.0

        # A row and a column of overrun for each limit, then a row for each block: its weights add up to 1.
        self._lp = highs.configured({"presolve": "off", "simplex_strategy": highs.PRIMAL_SIMPLEX})
        rows, ones, none = len(limits), np.ones(self._blocks), np.zeros(0)
        free, index = np.full(rows, np.inf), np.arange(rows)
        upper = np.r_[self.room * self._row_scale, ones]
        self._lp.addRows(rows + self._blocks, np.r_[-free, ones], upper, 0, none, none, none)
        self._lp.addCols(rows, np.zeros(rows), np.zeros(rows), free, rows, index, index, -np.ones(rows))

    def penalise(self, penalty: float) -> None:
        """Overrunning a limit by all of itself now costs `penalty` whole objectives."""
        self._overrun_cost, rows = penalty * _OBJECTIVE_SIZE / _ROW_SIZE, len(self.room)
        self._lp.changeColsCost(rows, np.arange(rows), np.full(rows, self._overrun_cost))

    def best_duals(self, pricing: Pricing, centre: Floats, precision: float, deadline: Deadline) -> Floats:
        """Improve on `centre` until their value is within `precision` of the master's, an upper bound.

        Once it is plain that a floor will be overrun at this penalty, exact duals are of no use.
        """

        def tried(duals: Floats, only_better: bool) -> tuple[float, int]:
            block, decisions, unpaid = pricing(duals)
            value = self.idle_cost + decisions.cost.sum() + duals @ (decisions.use.sum(axis=1) - self.room)
            return value - unpaid, self._add(block % self._blocks, decisions, only_better)

        best, _ = tried(centre, False)
        while not deadline.passed:
            suggested = self._solve()
            if self.value - best <= max(precision, self._plainly * self.penalty_paid):
                break
            for step in _STEPS:
                trial = centre + step * (suggested - centre)
                value, added = tried(trial, True)
                if value > best:
                    best, centre = value, trial
                if added:
                    break
            else:
                break  # no column improves the master, so its duals are the best
        return centre

    def _add(self, block: Ints, decisions: Coefficients, only_better: bool) -> int:
        """The decisions of each block make one column. Returns how many were added."""
        costs = np.bincount(block, decisions.cost, self._blocks) * self._scale
        uses = np.array([np.bincount(block, line, self._blocks) for line in decisions.use])
        matrix = np.vstack((uses * self._row_scale[:, None], np.eye(self._blocks)))
        chosen = (
            np.flatnonzero(costs - self._duals @ matrix < -_GAIN) if only_better else np.arange(self._blocks)
        )
        highs.add_columns(self._lp, costs[chosen].astype(float), matrix[:, chosen])
        return len(chosen)

    def _solve(self) -> Floats:
        """The duals of the limits, none below 0."""
        self._lp.run()
        if self._lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._lp.clearSolver()
            self._lp.run()
        solution, rows = self._lp.getSolution(), len(self.room)
        if not solution.dual_valid:
            raise SolverError("HiGHS could not solve the LP for the duals of the limits")
        self._duals = np.array(solution.row_dual)
        overrun = sum(solution.col_value[:rows])
        self.penalty_paid = overrun * self._overrun_cost / self._scale if overrun > _OVERRUN else 0.0
        self.value = self._lp.getObjectiveValue() / self._scale + self.idle_cost
        duals: Floats = np.maximum(-self._duals[:rows], 0.0) * self._row_scale / self._scale
        return duals
