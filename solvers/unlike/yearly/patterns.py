"""Multipliers for the knapsacks of a small core, by column generation. A pattern is one year's packing.

The LP that mixes the patterns proves nothing. It suggests multipliers, and the knapsacks give their bound.
"""

from typing import NamedTuple

import highspy
import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.base.deadline import Deadline
from pipeplan.solvers.engine import highs
from pipeplan.solvers.engine.program import WHOLE
from pipeplan.solvers.unlike.yearly.knapsacks import Branch, Knapsacks

_RADIUS_SIZE = 100.0  # `trust_radius` in the LP, where HiGHS's absolute tolerances are negligible
_GAIN = 1e-5  # a reduced cost must be below minus this to be more than noise
_PRICING_TOLERANCE = 0.1  # the share of the distance still to go that the knapsacks may give away
_KEPT_PER_ROW, _KEPT_ANYWAY = 3, 200  # patterns; those that have long gone unused only slow the LP down


class Effort(NamedTuple):
    rounds: int
    tailing_off: float  # stop when the bound could gain only this share of what would still be missing
    step: float  # trial multipliers go this share of the way from the best to the LP's


class Blend(NamedTuple):
    """The LP's convex combination of patterns. Each year's shares add up to 1."""

    copies: Floats  # (patterns, columns)
    share: Floats  # (patterns,)
    year: Ints  # (patterns,)

    @property
    def x(self) -> Floats:
        return self.share @ self.copies

    def nearest(self, t: int, weight: Floats) -> Floats:
        """Of year t's patterns, the one most like their mean."""
        own = self.copies[self.year == t]
        best: Floats = own[np.argmin(np.abs(own - self.x) @ weight)]
        return best


class MasterSolution(NamedTuple):
    bound: float
    multipliers: Floats  # the best found
    blend: Blend | None  # None if the LP was not needed, or failed


class Patterns:
    """The restricted master, stabilised by a box step: each multiplier stays near the best so far.

    `trust_radius` is how near, in money.
    """

    def __init__(self, knapsacks: Knapsacks, trust_radius: float, deadline: Deadline) -> None:
        self._knapsacks, self._scale, self._deadline = knapsacks, _RADIUS_SIZE / trust_radius, deadline
        self._years = years = len(knapsacks.capacity)
        self._year = np.zeros(0, dtype=np.int64)  # of each pattern
        self._last_used, self._round = np.zeros(0, dtype=np.int64), 0  # likewise, counted in pricing rounds
        self._entries = np.zeros((3, 0), dtype=np.int64)  # each is a pattern, a column, and its copies there

        # A row for each year, whose shares add up to 1, and then the rows that are dualised.
        self._lp = highs.configured({"presolve": "off", "simplex_scale_strategy": 0})
        ones, none = np.ones(years), np.zeros(0)
        lower = np.r_[ones, np.where(knapsacks.is_equality, knapsacks.upper, -np.inf)]
        self._lp.addRows(len(lower), lower, np.r_[ones, knapsacks.upper], 0, none, none, none)
        # Each of the latter may be missed either way at a price, and the two prices box its dual in.
        size = len(knapsacks.upper)
        zeros, own = np.zeros(size), np.arange(size)
        for sign in (-1.0, 1.0):
            self._lp.addCols(size, zeros, zeros, zeros + np.inf, size, own, years + own, zeros + sign)
        self._slacks = 2 * size  # the patterns' columns follow these
        self._box = trust_radius / knapsacks.typical_entries

    def improve(
        self,
        bound: float,
        centre: Floats,
        enough: float,
        precision: float,
        effort: Effort,
        within: Branch | None = None,
    ) -> MasterSolution:
        """Raise a known bound towards `enough`, until what it could still gain is under `precision`."""
        self._forget_unused()
        if within is not None:
            self._admit(within)
        at_centre, _ = self._price(centre, precision, None, within)  # this gives each year a usable pattern
        solution = None
        for done in range(effort.rounds):
            if max(bound, at_centre) >= enough or self._deadline.passed:
                break
            if not self._solve(centre, highs.PRIMAL_SIMPLEX if done else highs.DUAL_SIMPLEX):
                return MasterSolution(max(bound, at_centre), centre, None)
            value = self._lp.getObjectiveValue() / self._scale + self._knapsacks.offset
            solution, near = self._lp.getSolution(), max(precision, effort.tailing_off * (enough - value))
            if value - at_centre < near and value < enough:
                break
            duals = np.array(solution.row_dual)
            tolerance = max(0.5 * near, _PRICING_TOLERANCE * (min(value, enough) - at_centre))
            for step in dict.fromkeys((effort.step, 1.0)):
                trial = self._knapsacks.valid(centre + step * (-duals[self._years :] / self._scale - centre))
                found, added = self._price(trial, tolerance, duals, within)
                if added:
                    break
            if found > at_centre:
                at_centre, centre = found, trial
            elif not added:
                break
        blend = None if solution is None else self._blend(np.array(solution.col_value[self._slacks :]))
        return MasterSolution(max(bound, at_centre), centre, blend)

    def _solve(self, centre: Floats, strategy: int) -> bool:
        prices = np.concatenate((self._box + centre, self._box - centre)) * self._scale
        self._lp.changeColsCost(self._slacks, np.arange(self._slacks), prices)
        self._lp.setOptionValue("simplex_strategy", strategy)
        self._lp.run()
        return bool(self._lp.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    def _price(
        self, multipliers: Floats, tolerance: float, duals: Floats | None, within: Branch | None
    ) -> tuple[float, int]:
        """The bound at these multipliers, and how many of its patterns were added: all, without `duals`."""
        knapsacks = self._knapsacks
        _, bound, x = knapsacks.solve(multipliers, tolerance, within)
        if bound == np.inf:
            return bound, 0
        patterns = np.zeros((len(x), self._years))
        patterns[np.arange(len(x)), knapsacks.year] = x
        matrix = np.vstack((np.eye(self._years), knapsacks.rows @ patterns))
        costs = knapsacks.cost @ patterns * self._scale
        is_new = np.ones(self._years, dtype=bool) if duals is None else costs - duals @ matrix < -_GAIN
        years, column = np.flatnonzero(is_new), np.flatnonzero((x > 0) & is_new[knapsacks.year])
        pattern = len(self._year) + np.searchsorted(years, knapsacks.year[column])
        self._round += 1
        self._entries = np.hstack((self._entries, [pattern, column, x[column].astype(np.int64)]))
        self._year = np.concatenate((self._year, years))
        self._last_used = np.concatenate((self._last_used, np.full(len(years), self._round)))
        highs.add_columns(self._lp, costs[years], matrix[:, years])
        return bound, len(years)

    def _blend(self, share: Floats) -> Blend:
        used, (pattern, column, copies) = np.flatnonzero(share > WHOLE), self._entries
        self._last_used[used] = self._round
        own, table = np.isin(pattern, used), np.zeros((len(used), len(self._knapsacks.cost)))
        table[np.searchsorted(used, pattern[own]), column[own]] = copies[own]
        year, share = self._year[used], share[used]
        return Blend(table, share / np.bincount(year, share)[year], year)  # or noise would look like a split

    def _admit(self, within: Branch) -> None:
        """Only the patterns that obey the branch may be used."""
        (pattern, column, copies), size = self._entries, len(self._year)
        too_many = np.bincount(pattern, copies > within.most[column], size) > 0
        forced = np.bincount(pattern, np.minimum(copies, within.least[column]), size)
        too_few = forced < np.bincount(self._knapsacks.year, within.least, self._years)[self._year]
        upper = np.where(too_many | too_few, 0.0, np.inf)
        self._lp.changeColsBounds(size, self._slacks + np.arange(size), np.zeros(size), upper)

    def _forget_unused(self) -> None:
        keep = _KEPT_PER_ROW * self._lp.getNumRow() + _KEPT_ANYWAY
        if len(self._year) < 1.5 * keep:
            return
        kept = self._last_used >= np.sort(self._last_used)[-keep]
        statuses = self._lp.getBasis().col_status[self._slacks :]
        kept[np.flatnonzero([status == highspy.HighsBasisStatus.kBasic for status in statuses])] = True
        self._lp.deleteCols(np.count_nonzero(~kept), self._slacks + np.flatnonzero(~kept))
        self._year, self._last_used = self._year[kept], self._last_used[kept]
        self._entries = self._entries[:, kept[self._entries[0]]]
        self._entries[0] = (np.cumsum(kept) - 1)[self._entries[0]]
