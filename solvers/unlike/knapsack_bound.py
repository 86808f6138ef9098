"""A stronger bound under a capital budget, which sees that whole pipes cannot fill a year exactly.

Here the budgets are enforced, and the core's other rows are charged for, by the same inequality as in
`duals`. What remains is one knapsack per year, and their sum is a bound at any charges of the right sign. The
volume algorithm of Barahona and Anbil improves the charges: it steps along the average of the recent
violations.
"""

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.solvers.engine import highs
from pipeplan.solvers.engine.knapsack import lots, pack
from pipeplan.solvers.search import Search
from pipeplan.solvers.unlike.core import Core
from pipeplan.solvers.unlike.dive import dive
from pipeplan.solvers.unlike.duals import Duals

_ROUNDS = 200
_MEMORY = 0.9  # the weight of earlier packings in their running average
_SLOPPINESS = 0.003  # the share of the gap that all knapsacks together may give away, to end sooner
# A step is a share of the way to the best plan's cost. It grows while it helps, and shrinks after some
# misses.
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.3, 2.0, 0.002
_GROW, _SHRINK, _PATIENCE = 1.3, 0.66, 6
_DIVE_EVERY = 12  # rounds; a dive takes about as long as a few of them
_HEAD_STARTS = (0.15, 0.45)  # of a year's share of the gap, for the arcs that the knapsacks keep choosing


class _Knapsacks:
    """The core with only its budgets enforced."""

    def __init__(self, core: Core, tolerance: float) -> None:
        self.program, self.tolerance = core.program, tolerance
        self.charged = np.arange(len(self.program.row_upper)) >= len(core.limits)
        self.one_sided = np.isinf(self.program.row_lower)
        self.column, self.copies = lots(self.program.upper.astype(np.int64))
        in_budget = self.program.row < len(core.limits)
        spent = np.bincount(self.program.column[in_budget], self.program.value[in_budget], len(core.year))
        self.weight = spent.astype(float)[self.column] * self.copies
        self.by_year = [np.flatnonzero(core.year[self.column] == t) for t in range(core.scenario.horizon)]
        self.budgets = core.limits.most_by_year("budget") * core.limits.price_level

    def solve(self, charges: Floats) -> tuple[float, Floats]:
        """A bound on the core, and the packing behind it."""
        relaxed = self.program.dualised(charges, self.charged)
        profit, bound, taken = (
            -relaxed.cost[self.column] * self.copies,
            relaxed.offset,
            np.zeros(len(self.column)),
        )
        for items, budget in zip(self.by_year, self.budgets, strict=True):
            most, taken[items] = pack(profit[items], self.weight[items], budget, self.tolerance)
            bound -= most
        return bound, np.bincount(self.column, taken * self.copies, len(relaxed.cost)).astype(float)

    def violations(self, x: Floats) -> Floats:
        return np.where(self.charged, self.program.activity(x) - self.program.row_upper, 0.0)

    def valid(self, charges: Floats) -> Floats:
        """The charge on an inequality may not be negative."""
        return np.where(self.one_sided, np.maximum(charges, 0.0), charges)


def tighten(search: Search, core: Core, duals: Duals) -> None:
    """Raise the bound and look for better plans. Needs a plan, and yearly budgets as the only limits."""
    ceiling, yearly_gap = duals.bound + core.margin, (search.objective - duals.bound) / len(core.limits)
    start = highs.run(core.program.relaxed(), seconds=search.seconds_left, size=search.size).duals
    if start is None:
        return
    knapsacks = _Knapsacks(core, _SLOPPINESS * yearly_gap)
    centre = knapsacks.valid(-start)
    best, average = knapsacks.solve(centre)
    search.prove(min(best, ceiling))
    step, misses = _FIRST_STEP, 0
    for done in range(1, _ROUNDS + 1):
        direction = knapsacks.violations(average)
        direction[knapsacks.one_sided & (centre <= 0) & (direction < 0)] = 0.0
        if search.over or best >= ceiling or step < _SHORTEST_STEP or not direction.any():
            return
        trial = knapsacks.valid(
            centre + step * (search.objective - best) / (direction @ direction) * direction
        )
        bound, x = knapsacks.solve(trial)
        average = _MEMORY * average + (1 - _MEMORY) * x
        if bound > best:
            search.prove(min(bound, ceiling))
            best, centre, misses = bound, trial, 0
            step = min(_GROW * step, _LONGEST_STEP) if direction @ knapsacks.violations(x) > 0 else step
        elif (misses := misses + 1) % _PATIENCE == 0:
            step *= _SHRINK
        for head_start in _HEAD_STARTS if done % _DIVE_EVERY == 0 else ():
            favour = head_start * yearly_gap * (average / core.program.upper.clip(1))[: len(core)]
            search.offer(core.plan(dive(core, duals.values, favour=favour)))
