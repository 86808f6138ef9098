"""Simulated annealing, for a few jobs a year under targets. It proves nothing, and the record verifies it.

There the LP is a poor guide, and a dive that packs each year well ends short of a period's floor. So this
moves pipes between years, and in and out of the plan, with all limits in view at once. A limit may be overrun
at a penalty, which rises while it is. A pipe gets one piece of work at most.
"""

import numpy as np
from scipy import sparse

from pipeplan.base.arrays import Floats, Ints
from pipeplan.model.network import NONE
from pipeplan.model.states import State
from pipeplan.solvers.search.record import Record
from pipeplan.solvers.unlike.annealing_loops import BARRED, IDLE, Problem, Walk, anneal
from pipeplan.solvers.unlike.core import Core

_MOST_COPIES = 20_000
_EPOCHS = 2_000  # in one run; the temperature and the penalties change between them
_STEPS, _MOST_PIPES = 20, 400  # in an epoch, for each pipe of the plan up to so many
_HOT, _COLD = 0.12, 0.005  # of a typical price
_RAISE, _LOWER = 1.02, 0.998  # a penalty, after an epoch that ends with its limit broken or kept
_LIKELY = 100_000


def run(record: Record, core: Core, effort: int) -> None:
    """Each `effort` gives a run of its own, so many times as long as the first."""
    if record.finished or not len(core) or core.units.count.sum() > _MOST_COPIES or core.units.together.any():
        return
    rng, size = np.random.default_rng(effort), len(core.limits)
    program, price = core.program, float(np.median(core.units.price * core.scenario.weights[:-1, None]))
    own, shape = program.row < size, (size, len(program.cost) + 1)
    use = sparse.csc_array((program.value[own], (program.row[own], program.column[own])), shape=shape)
    problem = _problem(core, use, price, rng)
    if problem is None or price <= 0:
        return
    typical = abs(use).sum(axis=1) / np.bincount(use.indices, minlength=size).clip(1)
    least = 0.02 * price / np.where(typical > 0, typical, 1.0)
    slot = _start(core, problem, core.values(record.plan))
    x = np.r_[_columns(core, problem, slot), 0.0]
    walk = _walk(
        problem, slot, program.row_upper[:size] - use @ x, core.duals + 10 * least, float(problem.cost @ x)
    )
    each = effort * _STEPS * int(np.clip(np.count_nonzero(slot != IDLE), core.scenario.horizon, _MOST_PIPES))
    for epoch, temperature in enumerate(price * np.geomspace(_HOT, _COLD, _EPOCHS)):
        if record.deadline.passed:
            break
        anneal(problem, walk, each, temperature, effort * _EPOCHS + epoch)
        walk.penalty[:] = np.clip(
            walk.penalty * np.where(walk.left < 0, _RAISE, _LOWER),
            core.duals + least,
            core.duals + 1e6 * least,
        )
    if walk.costs[1] < np.inf:
        record.offer(core.plan(_columns(core, problem, walk.best)))


def _problem(core: Core, use: sparse.csc_array, price: float, rng: np.random.Generator) -> Problem | None:
    """A slot is the state in which a copy ends. None if some unit needs more than one piece of work."""
    unit, source, target, reduced_cost = core.arcs
    empty, may_stop = use.shape[1] - 1, np.isfinite(core.stop_reduced_cost)
    column = np.full(
        (len(core.units), State.how_many(core.scenario.horizon, len(core.units.treatments))), BARRED
    )
    column[:, IDLE] = empty
    column[unit[source.is_original & ~may_stop[core.tail]], IDLE] = BARRED
    arcs = np.flatnonzero(source.is_original & may_stop[core.head])
    column[unit[arcs], target.index[arcs]] = arcs
    if not len(arcs) or (column == BARRED).all(axis=1).any():
        return None
    count = core.units.count
    chance = count[unit[arcs]] / (reduced_cost[arcs].clip(0) + _HOT * price) ** 2
    likely = rng.choice(arcs, _LIKELY, p=chance / chance.sum())
    copy = (np.cumsum(count) - count)[unit[likely]] + rng.integers(count[unit[likely]])
    job = np.full(empty + 1, empty)
    job[: len(core)] = np.where(core.job == NONE, empty, len(core) + core.job)
    return Problem(
        unit=np.repeat(np.arange(len(count)), count),
        column=column,
        job=job,
        cost=np.r_[core.program.cost, 0.0],
        first=use.indptr.astype(np.int64),
        limit=use.indices.astype(np.int64),
        use=use.data,
        likely=np.column_stack((copy, target.index[likely])),
    )


def _start(core: Core, problem: Problem, x: Floats | None) -> Ints:
    """As in the plan `x`, as far as the slots can express it."""
    slot: Ints = (problem.column != BARRED).argmax(axis=1)[problem.unit]
    following = np.cumsum(core.units.count) - core.units.count
    for arc in [] if x is None else np.flatnonzero(x[: len(core)]).tolist():
        unit, target = core.arcs.unit[arc], core.arcs.target.index[arc]
        if x is not None and problem.column[unit, target] == arc:
            slot[following[unit] : following[unit] + int(x[arc])] = target
            following[unit] += int(x[arc])
    return slot


def _columns(core: Core, problem: Problem, slot: Ints) -> Floats:
    copies = np.bincount(problem.column[problem.unit, slot], minlength=len(problem.cost))
    return core.with_jobs(copies[: len(core)].astype(float))


def _walk(problem: Problem, slot: Ints, left: Floats, penalty: Floats, cost: float) -> Walk:
    slots = problem.column.shape[1]
    size, order = np.bincount(slot, minlength=slots), np.argsort(slot, kind="stable")
    place, members = np.empty_like(slot), np.zeros((slots, len(slot)), dtype=np.int64)
    place[order] = np.arange(len(slot)) - np.repeat(np.cumsum(size) - size, size)
    members[slot, place] = np.arange(len(slot))
    needing = np.bincount(problem.job[problem.column[problem.unit, slot]], minlength=len(problem.cost))
    return Walk(slot, members, size, place, needing, left, penalty, np.array([cost, np.inf]), slot.copy())
