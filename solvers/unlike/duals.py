"""Prices for the yearly limits, by Dantzig-Wolfe column generation, and the bound they prove.

At any prices p >= 0, the sum of every unit's cheapest schedule, less p times the limits, is a lower bound
for the whole problem. The master LP only serves to find good prices.
"""

from collections.abc import Iterator

import highspy
import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.base.errors import SolverError
from pipeplan.model.units import Units
from pipeplan.solvers.engine import highs
from pipeplan.solvers.search import Search
from pipeplan.solvers.unlike.schedules import Paths, Weights, idle_effects

# The master mixes schedules per block of units, not per unit, so its size does not grow with the network.
_BLOCKS = 32
_OBJECTIVE_SIZE, _ROW_SIZE = 1e6, 1e3
# What overrunning a limit by all of itself may cost, in whole objectives. Low prices converge soonest.
_PENALTIES = (0.1, 1, 10, 1e2, 1e3, 1e4, 1e5)
_CHUNK = 4096  # units priced at a time, to stay in the processor's cache


class _Master:
    """Mixes the proposals of each block. Slack columns keep it feasible, at a penalty."""

    def __init__(self, search: Search, units: Units) -> None:
        limits = search.scenario.limits.most
        self.rows = np.arange(len(limits))
        self.idle_cost, idle = idle_effects(search.scenario, units)
        self.room = limits - idle
        self.scale = _OBJECTIVE_SIZE / search.size
        one_pipe = {"budget": units.price.mean() or 1.0, "max_breaks": units.old_breaks.mean() or 1.0}
        typical = np.array([one_pipe[limit.kind] for limit in search.scenario.limits.each])
        self.row_scale = _ROW_SIZE / np.where(limits > 0, limits, np.maximum(typical, idle))[self.rows]
        self.lp = highs.configured({"presolve": "off", "simplex_strategy": 4})
        size, ones, none = len(self.rows), np.ones(_BLOCKS), np.zeros(0)
        lower, upper, index = np.full(size, -np.inf), self.room[self.rows] * self.row_scale, np.arange(size)
        self.lp.addRows(size + _BLOCKS, np.r_[lower, ones], np.r_[upper, ones], 0, none, none, none)
        self.lp.addCols(size, np.zeros(size), np.zeros(size), -lower, size, index, index, -np.ones(size))
        self.value, self.fine = np.inf, 0.0

    def penalise(self, penalty: float) -> None:
        self._slack_cost, size = penalty * _OBJECTIVE_SIZE / _ROW_SIZE, len(self.rows)
        self.lp.changeColsCost(size, np.arange(size), np.full(size, self._slack_cost))

    def add(self, block: Ints, cost: Floats, use: Floats, only_better: bool) -> int:
        """Add each block's proposal, given by unit, and return how many were added."""
        costs = np.bincount(block, cost, _BLOCKS) * self.scale
        uses = np.array([np.bincount(block, line, _BLOCKS) for line in use[self.rows]])
        matrix = np.vstack((uses * self.row_scale[:, None], np.eye(_BLOCKS)))
        chosen = np.flatnonzero(costs - self._duals @ matrix < -1e-6) if only_better else np.arange(_BLOCKS)
        column, row = np.nonzero(matrix[:, chosen].T)
        size, starts = len(chosen), np.searchsorted(column, np.arange(len(chosen)))
        bounds = np.zeros(size), np.full(size, np.inf)
        self.lp.addCols(size, costs[chosen], *bounds, len(row), starts, row, matrix[row, chosen[column]])
        return size

    def solve(self) -> Floats:
        """The prices of the limits. Also sets `value`, and `fine`, the part of it that is penalty."""
        self.lp.run()
        if self.lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self.lp.clearSolver()
            self.lp.run()
        solution = self.lp.getSolution()
        if not solution.dual_valid:
            raise SolverError("HiGHS could not solve the LP that prices the budget")
        self._duals = np.array(solution.row_dual)
        overrun = sum(solution.col_value[: len(self.rows)])
        self.fine = overrun * self._slack_cost / self.scale if overrun > 1e-7 else 0.0
        self.value = self.lp.getObjectiveValue() / self.scale + self.idle_cost
        duals = np.zeros(len(self.rows))
        duals[self.rows] = np.maximum(-self._duals[: len(self.rows)], 0.0) * self.row_scale / self.scale
        return duals


class Prices:
    """After `find`: `duals`, the `bound` they prove, and each unit's `least_excess` for any replacement.

    `active` marks the units that were worth replacing at some prices, those of 0 included.
    """

    def __init__(self, search: Search, units: Units) -> None:
        self.search, self.units, self.scenario = search, units, search.scenario
        self.limits = self.scenario.limits.most
        self.duals = np.zeros(len(self.limits))
        self.bound = -np.inf
        self.least_excess = np.zeros(len(units))
        self.active = np.zeros(len(units), dtype=bool)

    def find(self, precision: float) -> None:
        """Prices whose bound is within `precision` of the LP optimum, or a proof that no plan exists."""
        self._survey(self.duals)
        if self.bound == np.inf or not len(self.limits):
            return
        master, duals = _Master(self.search, self.units), self.duals
        for penalty in _PENALTIES:
            master.penalise(penalty)
            while not self.search.pointless:
                duals = self._generate(master, duals, precision)
                if master.fine and self.search.plan is None and self._overruns(duals):
                    self.search.prove(np.inf)
                elif not self._survey(duals):
                    break
            if not master.fine:
                return

    def _all_paths(self, weights: Weights) -> Iterator[tuple[slice, Paths]]:
        for first in range(0, len(self.units), _CHUNK):
            part = slice(first, first + _CHUNK)
            yield part, Paths(self.units.take(part), weights)

    def _survey(self, duals: Floats) -> bool:
        """Price every unit for a bound. Returns whether that made more of them active."""
        excess, wanted = np.empty(len(self.units)), np.empty(len(self.units), dtype=bool)
        bound = -_worth(duals, self.limits)
        for part, paths in self._all_paths(Weights.of(self.scenario, duals)):
            bound += float((paths.value * paths.units.count).sum())
            excess[part], wanted[part] = paths.least_excess(), paths.first < self.scenario.horizon
        if bound > self.bound:
            self.duals, self.bound, self.least_excess = duals, bound, excess
            self.search.prove(bound)
        grew = bool((wanted & ~self.active).any())
        self.active |= wanted
        return grew

    def _overruns(self, duals: Floats) -> bool:
        """Whether every plan, whatever it costs, uses more than the limits allow, weighed by `duals`."""
        parts = self._all_paths(Weights.of(self.scenario, duals, with_costs=False))
        least = sum(float((paths.value * paths.units.count).sum()) for _, paths in parts)
        return least > _worth(duals, self.limits)

    def _generate(self, master: _Master, centre: Floats, precision: float) -> Floats:
        """Generate columns from the active units alone, until their LP is solved to `precision`."""
        units, block = self.units.take(np.flatnonzero(self.active)), np.flatnonzero(self.active) % _BLOCKS

        def propose(duals: Floats, only_better: bool) -> tuple[float, int]:
            paths = Paths(units, Weights.of(self.scenario, duals))
            cost, use = (effect * units.count for effect in paths.best_effects(self.scenario))
            value = master.idle_cost + cost.sum() + _worth(duals, use.sum(axis=1) - master.room)
            return value, master.add(block, cost, use, only_better)

        best, _ = propose(centre, False)
        while self.search.seconds_left > 0:
            duals = master.solve()
            # While a limit is overrun the penalty is about to rise, so rough prices will do.
            if master.value - best <= max(precision, 0.2 * master.fine):
                break
            # Staying near the best prices so far damps the swings of the master's own.
            for mix in (0.2, 1.0):
                trial = centre + mix * (duals - centre)
                value, added = propose(trial, True)
                if value > best:
                    best, centre = value, trial
                if added:
                    break
            else:
                break
        return centre


def _worth(duals: Floats, amounts: Floats) -> float:
    priced = duals > 0
    return float(duals[priced] @ amounts[priced])
