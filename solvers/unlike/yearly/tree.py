"""Branch and price on a small core: where one year's patterns disagree on a pipe or a job, try it both ways.

The branches cover every plan of the core, so the least of their bounds holds for it. A branch is enforced
inside the knapsacks. As a row of the LP it could be evaded, by mixing patterns with more and fewer copies.
"""

import heapq
from itertools import count
from typing import NamedTuple

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.solvers.engine.packing import ALONE
from pipeplan.solvers.engine.program import WHOLE
from pipeplan.solvers.search.record import Record
from pipeplan.solvers.unlike import polish
from pipeplan.solvers.unlike.core import Core
from pipeplan.solvers.unlike.yearly import rolling
from pipeplan.solvers.unlike.yearly.knapsacks import Branch, Knapsacks
from pipeplan.solvers.unlike.yearly.patterns import Blend, Effort, Patterns

_PRECISION = 0.15  # of the gap asked for
_AT_THE_ROOT, _AT_A_NODE = Effort(100, tailing_off=0.03, step=0.4), Effort(100, tailing_off=0.3, step=1.0)
_AT_A_LEAF = Effort(100, tailing_off=0.0, step=1.0)
_LATER = 0.5  # how much less a split counts a year on; early years settle what is left for the others
_DIVE_EVERY, _BACK_OFF = 12, 1.3  # nodes between dives, and how that grows while they find nothing
_PATIENCE, _PROGRESS = 100, 0.03  # give up when so many nodes close less than this share of the gap


class _Split(NamedTuple):
    """One side of a split: so many copies of a column."""

    column: int
    least: float
    most: float


class _Node(NamedTuple):
    bound: float
    number: int  # breaks ties in the heap
    splits: tuple[_Split, ...]
    multipliers: Floats
    effort: Effort


def branch_and_price(
    record: Record, core: Core, knapsacks: Knapsacks, multipliers: Floats, bound: float
) -> None:
    """Always take the node with the least bound, for as long as that pays. `bound` is known for the core."""
    patterns = Patterns(knapsacks, (record.objective - bound) / len(knapsacks.capacity), record.deadline)

    def enough() -> float:
        return min(core.cutoff, record.objective - record.allowed_gap)

    numbers, plans = count(), _Plans(record, core, knapsacks)
    waiting = [_Node(bound, next(numbers), (), multipliers, _AT_THE_ROOT)]
    closed, gap_before = core.cutoff, np.inf  # no plan under a closed node, or outside the core, is cheaper
    for nodes in count(1):
        node = heapq.heappop(waiting)
        branch = _branch(knapsacks, node.splits)
        bound, multipliers, blend = patterns.improve(
            node.bound, node.multipliers, enough(), _PRECISION * record.allowed_gap, node.effort, branch
        )
        sides = _split(knapsacks, blend) if blend is not None and bound < enough() else ()
        if blend is not None and not sides:
            record.offer(core.plan(blend.x))
        if sides:
            for side in sides:
                heapq.heappush(
                    waiting, _Node(bound, next(numbers), (*node.splits, side), multipliers, _AT_A_NODE)
                )
        elif bound < enough() and node.effort is not _AT_A_LEAF:  # it was cut short, so look again
            heapq.heappush(waiting, _Node(bound, next(numbers), node.splits, multipliers, _AT_A_LEAF))
        else:
            closed = min(closed, bound)
        record.prove(min(closed, waiting[0].bound) if waiting else closed)
        if blend is not None and sides:
            plans.visit(branch, multipliers, bound, blend)
        if record.finished or not waiting or waiting[0].bound >= closed:
            return
        if nodes % _PATIENCE == 0:
            gap = record.objective - record.allowed_gap - record.bound
            if gap > (1 - _PROGRESS) * gap_before:
                return
            gap_before = gap


def _branch(knapsacks: Knapsacks, splits: tuple[_Split, ...]) -> Branch:
    least, most = np.zeros(len(knapsacks.most)), knapsacks.most.copy()
    for split in splits:
        least[split.column] = max(least[split.column], split.least)
        most[split.column] = min(most[split.column], split.most)
        if split.least and knapsacks.setup[split.column] != ALONE:
            least[knapsacks.setup[split.column]] = 1
    return Branch(least, most)


def _split(knapsacks: Knapsacks, blend: Blend) -> tuple[_Split, ...]:
    """On the column where both sides would move the most money, and early. None if the patterns agree."""
    columns = np.flatnonzero(blend.copies.any(axis=0))
    copies, mean = blend.copies[:, columns], blend.x[columns]
    share = np.where(blend.year[:, None] == knapsacks.year[columns], blend.share[:, None], 0.0)
    at_most = np.floor(mean + WHOLE)
    down = (share * (copies - at_most).clip(0)).sum(axis=0)
    up = (share * (at_most + 1 - copies).clip(0)).sum(axis=0)
    if not (down > WHOLE).any():
        return ()
    # A set-up stands for the pipes of its job too.
    needs_setup, price = knapsacks.setup[columns] != ALONE, knapsacks.weight[columns]
    in_job = np.bincount(
        knapsacks.setup[columns[needs_setup]], (price * mean)[needs_setup], len(knapsacks.cost)
    )
    moved = np.minimum(down, up) * (price + in_job[columns] + 1.0) * _LATER ** knapsacks.year[columns]
    k = int(np.argmax(np.where(down > WHOLE, moved, -1.0)))
    return _Split(int(columns[k]), 0, at_most[k]), _Split(int(columns[k]), at_most[k] + 1, np.inf)


class _Plans:
    """Dives from some of the nodes, less often while that finds nothing."""

    def __init__(self, record: Record, core: Core, knapsacks: Knapsacks) -> None:
        self._record, self._core, self._knapsacks = record, core, knapsacks
        self._interval, self._wait, self._dives = float(_DIVE_EVERY), 0.0, 0

    def visit(self, branch: Branch, multipliers: Floats, bound: float, blend: Blend) -> None:
        record, before = self._record, self._record.objective
        self._wait -= 1
        if self._wait > 0 or record.finished:
            return
        rolling.Dive(record, self._core, self._knapsacks, before - bound).by_lp(multipliers, branch)
        if self._dives % 2 == 0 and not record.finished:
            polish.towards(record, self._core, blend.x)
        self._interval = _DIVE_EVERY if record.objective < before else _BACK_OFF * self._interval
        self._wait, self._dives = self._interval, self._dives + 1
