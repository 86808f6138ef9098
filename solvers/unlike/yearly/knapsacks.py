"""A stronger bound under a capital budget, which sees that whole pipes cannot fill a year exactly.

Here the budgets are enforced, and the core's other rows are dualised, by the same inequality as in
`lagrangian`. That leaves one knapsack per year, and their sum is a bound at any multipliers of the right
sign. Good ones come from `patterns` for a small core, and from `volume` for a large one.
"""

import numpy as np
from scipy import sparse

from pipeplan.base.arrays import Floats
from pipeplan.solvers.engine.knapsack import binary_split, pack
from pipeplan.solvers.unlike.core import Core


class Knapsacks:
    """The rows that are dualised are `rows @ x <= upper`, with equality where not `one_sided`.

    The core must have no jobs.
    """

    def __init__(self, core: Core) -> None:
        self._core, self.program = core, core.program
        program = core.program
        self._budgets = budgets = [limit.kind for limit in core.limits.each].count("budget")
        shape = len(program.row_upper), len(program.cost)
        matrix = sparse.csr_array((program.value, (program.row, program.column)), shape=shape)
        self.rows, self.upper = matrix[budgets:], program.row_upper[budgets:]
        self.one_sided = np.isinf(program.row_lower[budgets:])
        self.price: Floats = matrix[:budgets].sum(axis=0)
        self._column, self._copies = binary_split(program.upper.astype(np.int64))
        self._by_year = [np.flatnonzero(core.year[self._column] == t) for t in range(core.scenario.horizon)]
        self._room = core.limits.most_by_year("budget") * core.limits.price_level

    def first_multipliers(self, duals: Floats) -> Floats:
        """What `duals` imply for the other rows. At these the knapsacks prove at least L(y)."""
        core, program = self._core, self.program
        multipliers = np.r_[duals, np.zeros(len(program.row_upper) - len(duals))]
        gain = -program.dualised(multipliers, multipliers != 0).cost
        # The LP dual of a node's row is the gain of the best path out of it. At an original's node, any
        # value down to that of the second best path is as good, and halfway makes the best arc a clear
        # choice.
        best = np.where(np.isinf(core.stop_reduced_cost), -np.inf, 0.0)
        second = np.full(len(best), -np.inf)
        for t in reversed(range(core.scenario.horizon)):
            arcs = np.flatnonzero(core.year == t)
            for same in np.unique(core.arcs.target.index[arcs]):
                own = arcs[core.arcs.target.index[arcs] == same]
                tail, worth = core.tail[own], gain[own] + best[core.head[own]]
                second[tail] = np.maximum(second[tail], np.minimum(best[tail], worth))
                best[tail] = np.maximum(best[tail], worth)
        worth = np.where((core.supply > 0) & np.isfinite(second), (best + second) / 2, best)[
            np.unique(core.tail)
        ]
        multipliers[len(duals) :] = np.where(np.isfinite(worth), worth, 0.0)
        return self.valid(multipliers[self._budgets :])

    def valid(self, multipliers: Floats) -> Floats:
        """The multiplier of an inequality may not be negative, and a row with no limit has none."""
        signed = np.where(self.one_sided, np.maximum(multipliers, 0.0), multipliers)
        return np.where(np.isfinite(self.upper), signed, 0.0)

    def solve(self, multipliers: Floats, tolerance: float) -> tuple[float, Floats]:
        """A bound at valid multipliers, and its packing. It ends sooner by giving away `tolerance`."""
        program, column, copies = self.program, self._column, self._copies
        profit, weight = (
            -(program.cost + multipliers @ self.rows)[column] * copies,
            self.price[column] * copies,
        )
        bound = program.offset - float(multipliers[multipliers != 0] @ self.upper[multipliers != 0])
        taken = np.zeros(len(column))
        for items, room in zip(self._by_year, self._room, strict=True):
            most, taken[items] = pack(profit[items], weight[items], room, tolerance / len(self._room))
            bound -= most
        return bound, np.bincount(column, taken * copies, len(program.cost)).astype(float)
