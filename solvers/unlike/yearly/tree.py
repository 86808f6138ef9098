"""Branch and price on a small core: where the best mix of patterns splits a pipe, try it both ways.

The branches cover every plan of the core, so the least of their bounds holds for it.
"""

import heapq
from itertools import count

import numpy as np
from scipy import sparse

from pipeplan.base.arrays import Floats
from pipeplan.model.method import OPTIMAL_GAP
from pipeplan.solvers.engine.program import WHOLE
from pipeplan.solvers.search.record import Record
from pipeplan.solvers.unlike import polish
from pipeplan.solvers.unlike.core import Core
from pipeplan.solvers.unlike.lagrangian import LagrangianDual
from pipeplan.solvers.unlike.yearly.knapsacks import Knapsacks
from pipeplan.solvers.unlike.yearly.patterns import MasterSolution, Patterns

_PRECISION = 0.15  # of the gap asked for
_TRIAL, _PROMISE = 25, 0.1  # after so many rounds the root must have closed this share of the gap
_MOST_ROUNDS = 150
_LATER = 0.6  # how much less a split counts a year on; early years settle what is left for the others
_PATIENCE, _PROGRESS = 48, 0.15  # give up when so many nodes close less than this share of the gap

Branches = tuple[tuple[int, float], ...]  # rows, each with its limit


class _Tree:
    def __init__(self, record: Record, core: Core, duals: LagrangianDual) -> None:
        self.record, self.core, self.knapsacks = record, core, Knapsacks(core)
        self.cutoff = duals.bound + core.threshold
        trust_radius = (record.objective - duals.bound) / record.scenario.horizon
        self.patterns = Patterns(self.knapsacks, core.year, trust_radius)
        self.first = len(self.knapsacks.upper)
        self.rows: dict[tuple[int, int], int] = {}  # by column and side

    def bound(self, branches: Branches, known: MasterSolution, rounds: int = _MOST_ROUNDS) -> MasterSolution:
        upper = np.full(len(self.rows), np.inf)
        for row, limit in branches:
            upper[row - self.first] = min(limit, upper[row - self.first])
        if len(upper):
            self.patterns.limit(self.first, upper)
        allowed = max(self.record.options.gap, OPTIMAL_GAP) * abs(self.record.objective)
        enough = min(self.cutoff, self.record.objective - 0.999 * allowed)
        tailing_off, step = (
            (0.3, 1.0) if branches else (0.05, 0.4)
        )  # a branch starts near its best multipliers
        return self.patterns.improve(known, enough, _PRECISION * allowed, tailing_off, step, rounds)

    def split(self, x: Floats) -> list[tuple[int, float]]:
        """Both sides of "so many copies have left this state by this year", for a large and early pipe."""
        core, price = self.core, self.knapsacks.price
        node = core.tail  # its arcs go in order of year, and each counts those before it
        order = np.lexsort((core.year, node))
        total, start = np.cumsum(x[order]), np.searchsorted(node[order], node[order])
        total -= np.r_[0.0, total][start]
        part = np.abs(total - np.round(total))
        score = np.where(part > WHOLE, part * (price[order] + 1.0) ** 2 * _LATER ** core.year[order], 0.0)
        if not score.any():
            return []
        k = int(score.argmax())
        columns = order[start[k] : k + 1]
        for side in (1, -1):
            if (k, side) not in self.rows:
                row = sparse.csr_array(
                    (np.full(len(columns), float(side)), columns, [0, len(columns)]), (1, len(x))
                )
                self.rows[k, side] = self.patterns.add_row(row)
        return [(self.rows[k, side], float(np.floor(side * total[k]))) for side in (1, -1)]


def branch_and_price(record: Record, core: Core, duals: LagrangianDual) -> None:
    """Always take the branch with the least bound, for as long as that pays."""
    tree = _Tree(record, core, duals)
    bound, multipliers, _ = tree.bound(
        (), MasterSolution(-np.inf, tree.knapsacks.first_multipliers(duals.values), None), _TRIAL
    )
    if record.prove(min(bound, tree.cutoff)) or bound - duals.bound < _PROMISE * (
        record.objective - duals.bound
    ):
        return
    numbers, closed, gap_then = count(), tree.cutoff, np.inf
    waiting: list[tuple[float, int, Branches, Floats]] = [(bound, next(numbers), (), multipliers)]
    for nodes in count(1):
        bound, _, branches, multipliers = heapq.heappop(waiting)
        bound, multipliers, x = tree.bound(branches, MasterSolution(bound, multipliers, None))
        sides = [] if x is None else tree.split(x)
        for side in sides:
            heapq.heappush(waiting, (bound, next(numbers), (*branches, side), multipliers))
        if not sides:
            closed = min(closed, bound)
        record.prove(min(closed, waiting[0][0]) if waiting else closed)
        if x is not None and not sides:
            record.offer(core.plan(x))
        elif x is not None and not record.finished and nodes % _PATIENCE == 1:
            polish.towards(record, core, x)
        if record.finished or not waiting or waiting[0][0] >= closed:
            return
        if nodes % _PATIENCE == 0:
            if (gap := record.objective - record.options.gap * abs(record.objective) - record.bound) > (
                1 - _PROGRESS
            ) * gap_then:
                return
            gap_then = gap
