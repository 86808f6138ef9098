"""Multipliers for the knapsacks of a small core, by column generation. A pattern is one year's packing.

The LP that mixes the patterns proves nothing. It suggests multipliers, and the knapsacks give their bound.
"""

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from pipeplan.base.arrays import Floats, Ints
from pipeplan.solvers.engine import highs
from pipeplan.solvers.unlike.yearly.knapsacks import Knapsacks

_RADIUS_SIZE = 100.0  # `trust_radius` in the LP, where HiGHS's absolute tolerances are negligible
_GAIN = 1e-5  # a reduced cost must be below minus this to be more than noise
_FIRM = 30  # times the whole gap: what it costs to miss an added row, which the mix should never do
_SLOPPINESS = 0.1  # the share of the distance still to go that the knapsacks may give away


class MasterSolution(NamedTuple):
    bound: float
    multipliers: Floats  # that prove it
    x: Floats | None  # the LP's blend of patterns, in the core's columns


class Patterns:
    """The restricted master, stabilised by a box step: each multiplier stays near the best so far.

    `trust_radius` is how near, in money.
    """

    def __init__(self, knapsacks: Knapsacks, year: Ints, trust_radius: float) -> None:
        self.knapsacks, self._trust_radius, self._scale = knapsacks, trust_radius, _RADIUS_SIZE / trust_radius
        self._in_year = year[:, None] == np.unique(year)
        self._years = years = self._in_year.shape[1]
        self._patterns: list[Floats] = []
        self._columns: list[int] = []  # of the patterns in the LP
        self._slacks, self._box = np.zeros((2, 0), dtype=np.int64), np.zeros(0)

        # A row for each year, whose weights add up to 1, and then the rows that are dualised.
        self._lp, ones, none = highs.configured({"presolve": "off"}), np.ones(years), np.zeros(0)
        lower = np.r_[ones, np.where(knapsacks.one_sided, -np.inf, knapsacks.upper)]
        self._lp.addRows(len(lower), lower, np.r_[ones, knapsacks.upper], 0, none, none, none)
        self._add_slacks(knapsacks.rows, trust_radius)

    def _add_slacks(self, rows: sparse.csr_array, trust_radius: float) -> None:
        """Each row may be missed either way at a price, and those two prices box its dual in."""
        size, first = rows.shape[0], self._lp.getNumCol()
        own, zeros = self._years + len(self._box) + np.arange(size), np.zeros(size)
        for sign in (-1.0, 1.0):
            self._lp.addCols(size, zeros, zeros, zeros + np.inf, size, np.arange(size), own, zeros + sign)
        self._slacks = np.c_[self._slacks, first + np.arange(2 * size).reshape(2, size)]
        typical = abs(rows).sum(axis=1) / np.diff(rows.indptr).clip(1)
        self._box = np.r_[self._box, trust_radius / np.where(typical > 0, typical, 1.0)]

    def add_row(self, row: sparse.csr_array) -> int:
        """One more row to dualise, so far with no limit. Returns its number."""
        knapsacks = self.knapsacks
        knapsacks.rows = sparse.csr_array(sparse.vstack((knapsacks.rows, row)))
        knapsacks.upper, knapsacks.one_sided = (
            np.r_[knapsacks.upper, np.inf],
            np.r_[knapsacks.one_sided, True],
        )
        values = np.array([pattern[row.indices] for pattern in self._patterns]) @ row.data
        used = np.flatnonzero(values)
        self._lp.addRow(-np.inf, np.inf, len(used), np.array(self._columns)[used], values[used])
        self._add_slacks(row, _FIRM * self._years * self._trust_radius)
        return len(knapsacks.upper) - 1

    def limit(self, first: int, upper: Floats) -> None:
        """New limits for the added rows, which begin at number `first`."""
        self.knapsacks.upper = np.r_[self.knapsacks.upper[:first], upper]
        rows = self._years + first + np.arange(len(upper))
        self._lp.changeRowsBounds(len(upper), rows, np.full(len(upper), -np.inf), upper)

    def improve(
        self,
        known: MasterSolution,
        enough: float,
        precision: float,
        tailing_off: float,
        step: float,
        rounds: int,
    ) -> MasterSolution:
        """Raise a bound towards `enough`, until what it could still gain is under `precision`.

        If it cannot get there, it also stops once it could gain only `tailing_off` times what would be left.
        Trial multipliers go `step` of the way from the best to the LP's.
        """
        bound, centre = known.bound, np.pad(known.multipliers, (0, len(self._box) - len(known.multipliers)))
        if not self._patterns:
            bound = max(bound, self._price(centre, precision, None)[0])
        for done in range(rounds):
            if not self._solve(centre, highs.PRIMAL_SIMPLEX if done else highs.DUAL_SIMPLEX):
                return MasterSolution(bound, centre, None)
            value = self._lp.getObjectiveValue() / self._scale + self.knapsacks.program.offset
            solution, near = self._lp.getSolution(), max(precision, tailing_off * (enough - value))
            if value - bound < near and value < enough:
                break
            duals, tolerance = (
                np.array(solution.row_dual),
                max(0.5 * near, _SLOPPINESS * (min(value, enough) - bound)),
            )
            for length in dict.fromkeys((step, 1.0)):
                trial = self.knapsacks.valid(centre + length * (-duals[self._years :] / self._scale - centre))
                found, added = self._price(trial, tolerance, duals)
                if added:
                    break
            if found > bound:
                bound, centre = found, trial
            elif not added:
                break
            if bound >= enough:
                break
        weights = np.array(solution.col_value)
        used = [(weights[column], k) for k, column in enumerate(self._columns) if column < len(weights)]
        x = sum(
            (weight * self._patterns[k] for weight, k in used if weight > 0), np.zeros(len(self._in_year))
        )
        return MasterSolution(bound, centre, x)

    def _solve(self, centre: Floats, strategy: int) -> bool:
        prices = np.r_[self._box + centre, self._box - centre] * self._scale
        self._lp.changeColsCost(len(prices), self._slacks.ravel(), prices)
        self._lp.setOptionValue("simplex_strategy", strategy)
        self._lp.run()
        return bool(self._lp.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    def _price(self, multipliers: Floats, tolerance: float, duals: Floats | None) -> tuple[float, int]:
        """The bound at these multipliers, and how many of its patterns the LP could use."""
        bound, x = self.knapsacks.solve(multipliers, tolerance)
        patterns = x[:, None] * self._in_year
        matrix = np.vstack((np.eye(self._years), self.knapsacks.rows @ patterns))
        costs = self.knapsacks.program.cost @ patterns * self._scale
        chosen = np.arange(self._years) if duals is None else np.flatnonzero(costs - duals @ matrix < -_GAIN)
        self._patterns += list(patterns.T[chosen])
        self._columns += range(self._lp.getNumCol(), self._lp.getNumCol() + len(chosen))
        highs.add_columns(self._lp, costs[chosen], matrix[:, chosen])
        return bound, len(chosen)
