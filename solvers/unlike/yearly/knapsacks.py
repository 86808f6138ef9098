"""The Lagrangian relaxation that leaves one knapsack with set-ups for each year.

The yearly budgets are enforced, and so is "a pipe goes only if its job does". The core's other rows are
dualised, by the same inequality as in `lagrangian`: the flow of each unit, and any limit that is no yearly
budget for work, whatever it counts. The sum of the knapsacks is then a bound at any multipliers of the right
sign.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model.network import NONE
from pipeplan.solvers.engine.packing import ALONE, Layout, Packing, pack
from pipeplan.solvers.unlike.core import Core


class Point(NamedTuple):
    """Multipliers, the bound that they prove, and a primal solution near them, which need not be a plan."""

    multipliers: Floats
    bound: float
    x: Floats


class Branch(NamedTuple):
    """The least and the most copies of each column. A column that is forced has its set-up forced too."""

    least: Floats
    most: Floats


@dataclass(frozen=True, eq=False)
class Knapsacks:
    """Minimise `offset + cost @ x`, for whole x from 0 to `most`, with each year's `weight @ x <= capacity`.

    year, setup       (columns,) the knapsack of each, and the column of the set-up that it needs, or ALONE
    rows, upper       what is dualised: `rows @ x <= upper`
    is_equality       (rows,) those that hold with equality, whose multipliers may be negative
    """

    offset: float
    cost: Floats
    weight: Floats
    most: Floats
    year: Ints
    setup: Ints
    capacity: Floats
    rows: sparse.csr_array
    upper: Floats
    is_equality: Bools

    @classmethod
    def of(cls, core: Core) -> tuple[Self, Floats]:
        """And the multipliers that the core's duals imply, at which the knapsacks prove at least L(y).

        The budget must be for work alone, and not carry over.
        """
        program, limits = core.program, core.limits
        shape = len(program.row_upper), len(program.cost)
        matrix = sparse.csr_array((program.value, (program.row, program.column)), shape=shape)
        budgets = np.flatnonzero(limits.are("budget"))
        is_equality = program.row_lower == program.row_upper
        enforced = np.zeros(shape[0], dtype=bool)
        enforced[budgets] = True
        # A link with one arc and its job says no more than the knapsack does.
        links = core.link_rows
        enforced[links] = (np.diff(matrix.indptr)[links] == 2) & ~is_equality[links]
        dualised = np.flatnonzero(~enforced)
        knapsacks = cls(
            offset=program.offset,
            cost=program.cost,
            weight=matrix[budgets].sum(axis=0),
            most=program.upper,
            year=core.year,
            setup=np.r_[
                np.where(core.job == NONE, ALONE, len(core) + core.job), np.full(shape[1] - len(core), ALONE)
            ],
            capacity=limits.most_by_year("budget") * limits.price_level,
            rows=matrix[dualised],
            upper=program.row_upper[dualised],
            is_equality=is_equality[dualised],
        )
        return knapsacks, knapsacks.valid(_row_duals(core)[dualised])

    @cached_property
    def _layout(self) -> Layout:
        return Layout.of(self.year, self.setup, len(self.capacity))

    @cached_property
    def _by_column(self) -> sparse.csr_array:
        return self.rows.T.tocsr()

    @cached_property
    def typical_entries(self) -> Floats:
        """(rows,) the mean size of a row's entries, which is its unit."""
        mean = abs(self.rows).sum(axis=1) / np.diff(self.rows.indptr).clip(1)
        return np.where(mean > 0, mean, 1.0)

    def valid(self, multipliers: Floats) -> Floats:
        """The multiplier of an inequality may not be negative."""
        return np.where(self.is_equality, multipliers, np.maximum(multipliers, 0.0))

    def profit(self, multipliers: Floats) -> Floats:
        profit: Floats = -(self.cost + self._by_column @ multipliers)
        return profit

    def pack(self, profit: Floats, most: Floats, tolerance: float) -> Packing:
        return pack(self._layout, profit, self.weight, most, self.capacity, tolerance)

    def solve(self, multipliers: Floats, tolerance: float, within: Branch | None = None) -> Point:
        """At valid multipliers. It ends sooner by giving away up to `tolerance` of the bound."""
        profit, weight, most, capacity = self.profit(multipliers), self.weight, self.most, self.capacity
        bound, least = self.offset - multipliers @ self.upper, np.zeros(len(most))
        if within is not None:
            least, most, capacity = within.least, within.most - within.least, self.room(within.least)
            if (capacity < 0).any() or (most < 0).any():
                return Point(multipliers, np.inf, least)
            bound -= profit @ least
            paid = self._layout.is_setup & (least > 0)  # such a set-up is there for the taking
            profit, weight, most = (
                np.where(paid, 0.0, profit),
                np.where(paid, 0.0, weight),
                np.where(paid, 1.0, most),
            )
        packing = pack(self._layout, profit, weight, most, capacity, tolerance / len(capacity))
        x = np.minimum(least + packing.copies, self.most)
        return Point(multipliers, float(bound - packing.bound.sum()), x)

    def room(self, x: Floats) -> Floats:
        """What `x` leaves of each year's capacity."""
        room: Floats = self.capacity - np.bincount(self.year, self.weight * x, len(self.capacity))
        return room

    def rest(self, fixed: Floats, most: Floats) -> "Rest":
        """What is left to decide beside the solution `fixed`, with up to `most` more of each column."""
        capacity = self.room(fixed)
        needs_setup = (self.setup != ALONE) & (fixed[self.setup] == 0)
        possible = (most > 0) & (self.weight <= capacity[self.year])
        possible &= ~needs_setup | possible[self.setup]
        columns, place = np.flatnonzero(possible), np.cumsum(possible) - 1
        by_column = self._by_column[columns]
        rows = np.flatnonzero(np.bincount(by_column.indices, minlength=len(self.upper)))
        knapsacks = Knapsacks(
            offset=self.offset + float(self.cost @ fixed),
            cost=self.cost[columns],
            weight=self.weight[columns],
            most=most[columns],
            year=self.year[columns],
            setup=np.where(needs_setup, place[self.setup], ALONE)[columns],
            capacity=capacity,
            rows=by_column[:, rows].T.tocsr(),
            upper=(self.upper - self.rows @ fixed)[rows],
            is_equality=self.is_equality[rows],
        )
        return Rest(knapsacks, columns, rows)


class Rest(NamedTuple):
    """A smaller problem, and which of the whole one's columns and rows it has."""

    knapsacks: Knapsacks
    columns: Ints
    rows: Ints


def _row_duals(core: Core) -> Floats:
    """A dual for each row of the program, from those of the limits and the shares of the set-ups."""
    duals, program, nodes = core.duals, core.program, np.unique(core.tail)
    values: Floats = np.r_[duals, np.zeros(len(program.row_upper) - len(duals))]
    if core.shares is not None and len(core.job_site):
        in_link = np.isin(program.row, core.link_rows) & (program.column < len(core))
        arc = program.column[in_link]
        year = core.year[arc]
        values[program.row[in_link]] = core.share_costs[year, core.arcs.unit[arc]]
    gain = -(
        program.cost + np.bincount(program.column, program.value * values[program.row], len(program.cost))
    )
    # A node's dual is the gain of the best path out of it. At an original's node, any value down to that
    # of the second best path is as good, and halfway makes the best arc a clear choice.
    best = np.where(np.isinf(core.stop_reduced_cost), -np.inf, 0.0)
    second = np.full(len(best), -np.inf)
    for t in reversed(range(core.scenario.horizon)):
        arcs = np.flatnonzero(core.year[: len(core)] == t)
        for target in np.unique(core.arcs.target.index[arcs]):
            own = arcs[core.arcs.target.index[arcs] == target]
            tail, worth = core.tail[own], gain[own] + best[core.head[own]]
            second[tail] = np.maximum(second[tail], np.minimum(best[tail], worth))
            best[tail] = np.maximum(best[tail], worth)
    worth = np.where((core.supply > 0) & np.isfinite(second), (best + second) / 2, best)[nodes]
    values[len(duals) : len(duals) + len(nodes)] = np.where(np.isfinite(worth), worth, 0.0)
    return values
