"""The steps of `annealing`. Numba compiles these loops on first use."""

import math
import random
from typing import NamedTuple

from pipeplan.base.arrays import Floats, Ints
from pipeplan.base.compiled import compiled

BARRED = -1  # in place of a column
IDLE = 0  # the slot of the copies that get no work
_FROM_THE_PLAN, _EJECTS, _SWAPS = 0.5, 0.8, 0.7  # chances; see `anneal`


class Problem(NamedTuple):
    """Each copy is in one slot. The last column is empty: it stands for no work, and for no job."""

    unit: Ints  # (copies,)
    column: Ints  # (units, slots) the arc that leads there, or BARRED
    job: Ints  # (columns,) the column of the job that each arc needs
    cost: Floats  # (columns,)
    first: Ints  # (columns + 1,) each one's entries in the next two
    limit: Ints
    use: Floats
    likely: Ints  # (n, 2) copies and slots, the more often the lower their reduced cost


class Walk(NamedTuple):
    slot: Ints  # (copies,)
    members: Ints  # (slots, copies) the first `size` of each
    size: Ints  # (slots,)
    place: Ints  # (copies,) among the members of its slot
    needing: Ints  # (columns,) how many copies need each job
    left: Floats  # (limits,)
    penalty: Floats  # (limits,) for a unit of overrun
    costs: Floats  # (2,) now, and of `best`
    best: Ints  # (copies,) the slots of the cheapest valid plan so far


@compiled
def anneal(problem: Problem, walk: Walk, steps: int, temperature: float, seed: int) -> None:
    """A step moves a copy, of the plan or a likely one. Mostly it ejects another, to its own old slot."""
    random.seed(seed)
    slots = len(walk.size)
    for _ in range(steps):
        if random.random() < _FROM_THE_PLAN:
            one, target = _member(walk, _below(slots)), _below(slots)
        else:
            pick = _below(len(problem.likely))
            one, target = problem.likely[pick, 0], problem.likely[pick, 1]
        if one < 0 or target == walk.slot[one] or problem.column[problem.unit[one], target] == BARRED:
            continue
        source, other, refuge = walk.slot[one], -1, IDLE
        if random.random() < _EJECTS:
            other = _member(walk, target)
            refuge = source if random.random() < _SWAPS else _below(slots) * _below(2)
            if other >= 0 and problem.column[problem.unit[other], refuge] == BARRED:
                continue
        rise = _move(problem, walk, one, target)
        if other >= 0:
            rise += _move(problem, walk, other, refuge)
        if rise > 0 and rise > -temperature * math.log(1.0 - random.random()):
            if other >= 0:
                _move(problem, walk, other, target)
            _move(problem, walk, one, source)
        elif walk.costs[0] < walk.costs[1]:
            _keep_if_valid(walk)


@compiled
def _below(count: int) -> int:
    return int(random.random() * count)


@compiled
def _member(walk: Walk, slot: int) -> int:
    """One at random, or -1."""
    return int(walk.members[slot, _below(walk.size[slot])]) if walk.size[slot] > 0 else -1


@compiled
def _keep_if_valid(walk: Walk) -> None:
    for k in range(len(walk.left)):
        if walk.left[k] < 0:
            return
    walk.costs[1] = walk.costs[0]
    for copy in range(len(walk.slot)):
        walk.best[copy] = walk.slot[copy]


@compiled
def _move(problem: Problem, walk: Walk, copy: int, target: int) -> float:
    """Returns the rise in the cost and the penalties."""
    source = walk.slot[copy]
    walk.size[source] -= 1
    last = walk.members[source, walk.size[source]]
    walk.members[source, walk.place[copy]], walk.place[last] = last, walk.place[copy]
    walk.members[target, walk.size[target]], walk.place[copy], walk.slot[copy] = (
        copy,
        walk.size[target],
        target,
    )
    walk.size[target] += 1

    old, new = problem.column[problem.unit[copy], source], problem.column[problem.unit[copy], target]
    rise = _add(problem, walk, old, -1.0) + _add(problem, walk, new, 1.0)
    walk.needing[problem.job[old]] -= 1
    if walk.needing[problem.job[old]] == 0:
        rise += _add(problem, walk, problem.job[old], -1.0)
    if walk.needing[problem.job[new]] == 0:
        rise += _add(problem, walk, problem.job[new], 1.0)
    walk.needing[problem.job[new]] += 1
    return rise


@compiled
def _add(problem: Problem, walk: Walk, column: int, times: float) -> float:
    rise: float = times * problem.cost[column]
    walk.costs[0] += rise
    for entry in range(problem.first[column], problem.first[column + 1]):
        k = problem.limit[entry]
        before = walk.left[k]
        walk.left[k] -= times * problem.use[entry]
        rise += walk.penalty[k] * (min(before, 0.0) - min(walk.left[k], 0.0))
    return rise
