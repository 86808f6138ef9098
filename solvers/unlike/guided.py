"""A dive for targets, which follows the core's LP. It proves nothing, and the record verifies its plan.

A target for a period is met only in its last year, and several floors can fall due at once. Fixed duals leave
the former to chance, and `refit` handles one or two limits. So here each year is a small integer program, and
the LP of the later years is solved again after it.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pipeplan.base.arrays import Floats, Ints
from pipeplan.model.network import NONE
from pipeplan.solvers.engine import highs
from pipeplan.solvers.engine.program import WHOLE, Program
from pipeplan.solvers.search.record import Record
from pipeplan.solvers.unlike.core import Core

_CLOSE_CALLS = 40  # jobs that a year reconsiders first
_GAP_SHARE = 0.3  # of the gap asked for, which all years together may give away
_ENDLESS = 1e3  # times the dearest work: stands for the regret of a copy that cannot wait
_SETTINGS = {"mip_max_nodes": 500, **highs.NO_HEURISTICS}


def dive(record: Record, core: Core) -> None:
    program, limits = core.program, core.limits
    lp, x = highs.Lp(program, record.magnitude), np.zeros(len(program.cost))
    use = sparse.csr_array(
        (program.value, (program.row, program.column)), shape=(len(program.row_upper), len(x))
    )[: len(limits)].T
    for t in np.unique(core.year).tolist():
        if (solved := lp.solve(record.deadline.seconds_left)) is None or solved.objective >= record.objective:
            return
        duals, now = np.maximum(-solved.row_duals[: len(limits)], 0.0), np.flatnonzero(core.year == t)
        priced = program.cost + use @ duals
        regret = priced[now] + _later_costs(core, t, priced, now)
        # The limits that end now are enforced, and so are not priced.
        cost = regret - (use @ np.where(limits.year == t, duals, 0.0))[now]
        year = replace(program.stage(now, x, later=core.year > t), cost=cost)
        due = np.flatnonzero((limits.year == t) & (duals > 0))
        binding: list[Ints] = [
            np.arange(len(now)),
            *(use[now][:, [k]].nonzero()[0].astype(np.int64) for k in due),
        ]
        for attempt in (_narrowed(core, year, now, regret, solved.x[now], binding), year):
            found = highs.run(
                attempt,
                seconds=record.deadline.seconds_left,
                magnitude=record.magnitude,
                absolute_gap=_GAP_SHARE * record.allowed_gap / core.scenario.horizon,
                settings=_SETTINGS,
            )
            if found.x is not None:
                break
        else:
            return
        x[now] = np.round(found.x)
        lp.fix(now, x[now])
    record.offer(core.plan(x))


def _narrowed(
    core: Core, year: Program, now: Ints, regret: Floats, x: Floats, binding: list[Ints]
) -> Program:
    """The year's program, for the jobs that the LP's `x` leaves open or that would cost least to reverse.

    So many are taken from each list of columns in `binding`. A job of several pipes goes whole or not at all.
    A part of one would look too good, as the pipes left behind pay only their shares of a later set-up.
    """
    arcs = np.flatnonzero(now < len(core))
    has_job = core.job[now[arcs]] != NONE
    leader = np.arange(len(now))  # the column of each one's job
    leader[arcs[has_job]] = np.searchsorted(now, len(core) + core.job[now[arcs[has_job]]])
    follows = leader != np.arange(len(now))
    joins = follows & np.where(x[leader] > WHOLE, x > WHOLE, regret < 0)
    margin = np.abs(regret + np.bincount(leader[joins], (regret * year.upper)[joins], len(now)))

    free = np.abs(x - np.round(x)) > WHOLE
    for columns in binding:
        leaders = np.unique(leader[columns])
        free[leaders[np.argsort(margin[leaders], kind="stable")[:_CLOSE_CALLS]]] = True
    free[now >= len(core) + len(core.job_site)] = True  # the rebates
    free |= np.bincount(leader, free, len(now)) > 0
    free = free[leader] & (joins | ~follows)
    tied = np.flatnonzero(free & joins & (np.bincount(leader[joins], minlength=len(now))[leader] > 1))
    whole = np.round(x)
    return year.in_step(tied, leader[tied]).between(np.where(free, 0.0, whole), np.where(free, np.inf, whole))


def _later_costs(core: Core, t: int, priced: Floats, now: Ints) -> Floats:
    """For each column of year t, what it changes in the least cost of its copy after that year."""
    year, later = core.year[: len(core)], np.where(np.isinf(core.stop_reduced_cost), np.inf, 0.0)
    priced = priced[: len(core)]
    if core.shares is not None:
        priced = priced + np.where(core.job == NONE, 0.0, core.share_costs[year, core.arcs.unit])
    later = np.minimum(later, _ENDLESS * np.abs(priced).max())
    for s in range(core.scenario.horizon - 1, t, -1):
        arcs = np.flatnonzero(year == s)
        np.minimum.at(later, core.tail[arcs], priced[arcs] + later[core.head[arcs]])
    arcs = now[now < len(core)]
    return np.pad(later[core.head[arcs]] - later[core.tail[arcs]], (0, len(now) - len(arcs)))
