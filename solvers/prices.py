"""Prices for the yearly limits, by Dantzig-Wolfe column generation, and the bound they prove.

At any prices p >= 0, the sum of every unit's cheapest schedule, less p times the limits, is a lower bound
for the whole problem. The master LP only serves to find good prices.
"""

import highspy
import numpy as np

from pipeplan.model.arrays import Floats, Ints
from pipeplan.model.errors import SolverError
from pipeplan.model.units import Units
from pipeplan.solvers import highs
from pipeplan.solvers.paths import Arcs, Paths, Weights, arc_effects, idle_effects, yearly_limits
from pipeplan.solvers.search import Search

# The master mixes schedules per block of units, not per unit, so its size does not grow with the network.
_BLOCKS = 32
_SIZE = 1e6
_PENALTY = 1e4  # the highest price at first: the whole objective for a ten-thousandth of a limit
_CHUNK = 4096  # units priced at a time, to stay in the processor's cache


class _Master:
    """Mixes the proposals of each block. Slack columns keep it feasible at a penalty."""

    def __init__(self, search: Search, units: Units) -> None:
        self.scenario = search.scenario
        limits = yearly_limits(self.scenario)
        self.rows = np.flatnonzero(np.isfinite(limits))
        self.idle_cost, idle = idle_effects(self.scenario, units)
        self.room = (limits - idle)[self.rows]
        self.scale = _SIZE / search.size
        typical = np.repeat(
            [units.price.mean() or 1.0, units.old_breaks.mean() or 1.0], self.scenario.horizon
        )
        self.row_scale = 1e3 / np.where(limits > 0, limits, typical)[self.rows]
        self.costs: list[float] = []
        self.lp = highs.configured({"presolve": "off", "simplex_strategy": 4})
        size = len(self.rows)
        lower, upper = np.full(size, -np.inf), self.room * self.row_scale
        ones, none = np.ones(_BLOCKS), np.zeros(0)
        self.lp.addRows(size + _BLOCKS, np.r_[lower, ones], np.r_[upper, ones], 0, none, none, none)
        index = np.arange(size)
        self.lp.addCols(size, np.zeros(size), np.zeros(size), -lower, size, index, index, -np.ones(size))
        self.aim(True)

    def aim(self, with_costs: bool, penalty: float = _PENALTY) -> None:
        """Minimise cost plus penalty, or else just the overrun of the limits."""
        self.with_costs = with_costs
        slack = np.full(len(self.rows), penalty * _SIZE / 1e3 if with_costs else 1.0)
        costs = np.r_[slack, np.array(self.costs) * with_costs]
        self.lp.changeColsCost(len(costs), np.arange(len(costs)), costs)

    def add(self, block: Ints, copies: Ints, cost: Floats, use: Floats, only_better: bool) -> int:
        """Add each block's proposal, given by its arcs, and return how many were new."""
        costs = np.bincount(block, cost * copies, _BLOCKS) * self.scale
        uses = [np.bincount(block, line * copies, _BLOCKS) for line in use[self.rows]]
        matrix = np.vstack((np.array(uses) * self.row_scale[:, None], np.eye(_BLOCKS)))
        chosen = np.arange(_BLOCKS)
        if only_better:
            chosen = np.flatnonzero(costs * self.with_costs - self._duals @ matrix < -1e-6)
        column, row = np.nonzero(matrix[:, chosen].T)
        size, starts = len(chosen), np.searchsorted(column, np.arange(len(chosen)))
        bounds = np.zeros(size), np.full(size, np.inf)
        values = matrix[row, chosen[column]]
        self.lp.addCols(size, costs[chosen] * self.with_costs, *bounds, len(row), starts, row, values)
        self.costs += costs[chosen].tolist()
        return size

    def solve(self) -> Floats:
        """The prices of all 2T limits. Also sets `value` and `overrun`."""
        self.lp.run()
        if self.lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self.lp.clearSolver()
            self.lp.run()
        solution = self.lp.getSolution()
        if not solution.dual_valid:
            raise SolverError("HiGHS could not solve the LP that prices the budget")
        self._duals = np.array(solution.row_dual)
        self.overrun = float(sum(solution.col_value[: len(self.rows)]))
        scale = self.scale if self.with_costs else 1.0
        self.value: float = self.lp.getObjectiveValue() / scale + self.idle_cost * self.with_costs
        duals = np.zeros(2 * self.scenario.horizon)
        duals[self.rows] = np.maximum(-self._duals[: len(self.rows)], 0.0) * self.row_scale / scale
        return duals


class Prices:
    """After `find`: `duals`, the `bound` they prove, and each unit's `least_excess` for any replacement."""

    def __init__(self, search: Search, units: Units) -> None:
        self.search, self.units, self.scenario = search, units, search.scenario
        self.duals = np.zeros(2 * self.scenario.horizon)
        self.bound = -np.inf
        self.least_excess = np.zeros(len(units))
        self.active = np.zeros(len(units), dtype=bool)

    def _survey(self, duals: Floats, with_costs: bool = True) -> tuple[float, bool]:
        """Price every unit. Returns the bound, and whether more units now want replacing."""
        weights, total = Weights.of(self.scenario, duals, with_costs), 0.0
        excess, wanted = np.empty(len(self.units)), np.empty(len(self.units), dtype=bool)
        for first in range(0, len(self.units), _CHUNK):
            part = slice(first, first + _CHUNK)
            paths = Paths(self.units.take(part), weights)
            total += float((paths.value * paths.units.count).sum())
            excess[part], wanted[part] = paths.least_excess(), paths.first < self.scenario.horizon
        bound = total - _worth(duals, yearly_limits(self.scenario))
        if with_costs and bound > self.bound:
            self.duals, self.bound, self.least_excess = duals, bound, excess
            self.search.prove(bound)
        grew = bool((wanted & ~self.active).any())
        self.active |= wanted
        return bound, grew

    def _generate(self, master: _Master, centre: Floats, precision: float) -> Floats:
        """Generate columns from the active units alone, until their LP is solved to `precision`."""
        units = self.units.take(np.flatnonzero(self.active))
        idle_cost, idle = idle_effects(self.scenario, self.units)
        room = yearly_limits(self.scenario) - idle

        def propose(duals: Floats, only_better: bool) -> tuple[float, int]:
            arcs: Arcs = Paths(units, Weights.of(self.scenario, duals, master.with_costs)).best()
            cost, use = arc_effects(self.scenario, units, arcs)
            copies = units.count[arcs.unit]
            value = (idle_cost + (cost * copies).sum()) * master.with_costs
            value += _worth(duals, (use * copies).sum(axis=1) - room)
            return value, master.add(block[arcs.unit], copies, cost, use, only_better)

        block = np.flatnonzero(self.active) % _BLOCKS
        best, _ = propose(centre, False)
        while self.search.seconds_left > 0:
            duals = master.solve()
            if master.value - best <= precision:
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

    def _converge(self, master: _Master, duals: Floats, precision: float) -> float:
        bound, grew = -np.inf, True
        while grew and not self.search.pointless:
            duals = self._generate(master, duals, precision)
            bound, grew = self._survey(duals, master.with_costs)
        return bound

    def find(self, precision: float) -> None:
        """Prices whose bound is within `precision` of the LP optimum, or a proof that no plan exists."""
        if self._survey(self.duals)[0] == np.inf or not np.isfinite(yearly_limits(self.scenario)).any():
            return
        master = _Master(self.search, self.units)
        self._converge(master, self.duals, precision)
        if self.search.pointless or self.search.plan is not None or master.overrun <= 1e-7:
            return
        # With costs left out, a positive bound shows that even fractions of schedules overrun a limit.
        master.aim(False)
        if self._converge(master, 0 * self.duals, 1e-7) > 1e-6 * len(master.rows):
            self.search.prove(np.inf)


def _worth(duals: Floats, amounts: Floats) -> float:
    priced = duals > 0
    return float(duals[priced] @ amounts[priced])
