"""A diving heuristic: fill each year's limits in turn, valuing later years at their duals.

It proves nothing, and its plan may break a limit. The search verifies it.
"""

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model.network import NONE
from pipeplan.solvers.engine.refit import refit
from pipeplan.solvers.unlike import coefficients
from pipeplan.solvers.unlike.core import Core


def dive(core: Core) -> Floats:
    """A plan, in the core's columns."""
    tail, head, year = core.tail, core.head, core.year[: len(core)]
    by_year = [np.flatnonzero(year == t) for t in range(core.scenario.horizon)]
    regret = _regrets(core, by_year)
    x, room = np.zeros(len(core)), core.limits.most - core.idle.use
    stock = core.supply.copy()
    for t, arcs in enumerate(by_year):
        now = arcs[stock[tail[arcs]] > 0]
        choice = _Year(core, t, now, regret[now], stock[tail[now]].astype(np.int64))
        x[now], used = choice.fill(room)
        room = room - used
        np.subtract.at(stock, tail[now], x[now])
        np.add.at(stock, head[now], x[now])
    return core.with_jobs(x)


def _regrets(core: Core, by_year: list[Ints]) -> Floats:
    """What a copy gives up by taking each arc, against the best that it could still do by waiting."""
    reduced_cost, later, regret = core.arcs.reduced_cost, core.stop_reduced_cost.copy(), np.empty(len(core))
    for now in reversed(by_year):
        regret[now] = reduced_cost[now] - later[core.tail[now]]
        np.minimum.at(later, core.tail[now], reduced_cost[now])
    if core.shares is not None:  # this year's set-up is paid whole, and not in shares
        year = core.year[: len(core)]
        regret -= np.where(core.job == NONE, 0.0, core.share_costs[year, core.arcs.unit])
    return regret


class _Year:
    """One year's choice among the arcs `now`: first which jobs to open, then which pipes to take."""

    def __init__(self, core: Core, t: int, now: Ints, regret: Floats, stock: Ints) -> None:
        self.core, self.t, self.regret, self.stock = core, t, regret, stock
        self.tail, self.job, self.together = (
            core.tail[now],
            core.job[now],
            core.units.together[core.arcs.unit[now]],
        )
        self.together &= self.job != NONE
        self.use = core.coefficients_of(now).use
        self.due = np.flatnonzero(core.limits.year == t)
        self.duals = core.duals[self.due]

    def fill(self, room: Floats) -> tuple[Floats, Floats]:
        """The copies for each arc, and what they use of each limit."""
        opened, used = self._open_jobs(room)
        arcs = self._best_of_each_node((self.job == NONE) | np.isin(self.job, opened))
        x = np.zeros(len(self.tail))
        forced, free = arcs[self.together[arcs]], arcs[~self.together[arcs]]
        x[forced] = self.stock[forced]
        item, copies = _binary_split(self.stock[free])
        arc = free[item]
        take = self._fit(self.regret[arc] * copies, self.use[:, arc] * copies, room - used - self.use @ x)
        x += np.bincount(arc, np.where(take, copies, 0), len(x))
        return x, self.use @ x + self._setups(np.unique(self.job[(x > 0) & (self.job != NONE)])).use.sum(
            axis=1
        )

    def _best_of_each_node(self, allowed: Bools) -> Ints:
        """A pipe may have a choice of treatments and replacement. Only the best is considered."""
        arcs = np.flatnonzero(allowed)
        arcs = arcs[np.lexsort((self.regret[arcs], ~self.together[arcs], self.tail[arcs]))]
        return np.sort(arcs[np.r_[True, np.diff(self.tail[arcs]) != 0][: len(arcs)]])

    def _setups(self, jobs: Ints) -> coefficients.Coefficients:
        return coefficients.of_jobs(self.core.scenario, self.core.job_site[jobs], np.full(len(jobs), self.t))

    def _open_jobs(self, room: Floats) -> tuple[Ints, Floats]:
        """Each job is weighed whole, with the pipes that would join it, beside the work that needs none."""
        alone = self._best_of_each_node(self.job == NONE)
        otherwise = np.zeros(len(self.core.supply))
        otherwise[self.tail[alone]] = self.regret[alone].clip(-1e300, 0.0)
        gain = otherwise[self.tail] - self.regret
        joins = np.flatnonzero((self.job != NONE) & ((gain > 0) | self.together))
        jobs, job = np.unique(self.job[joins], return_inverse=True)
        if not len(jobs):
            return jobs, np.zeros_like(room)
        cost, setups = self._setups(jobs)
        regret = cost + self.core.duals @ setups
        regret -= np.bincount(job, (gain * self.stock)[joins])
        use = setups + np.array(
            [np.bincount(job, line) for line in self.use[:, joins] * self.stock[joins]]
        ).reshape(setups.shape)
        alone = alone[~np.isin(self.tail[alone], self.tail[joins[regret[job] < 0]])]
        take = self._fit(
            np.r_[regret, (self.regret * self.stock)[alone]],
            np.c_[use, self.use[:, alone] * self.stock[alone]],
            room,
        )
        return jobs[take[: len(jobs)]], setups @ take[: len(jobs)]

    def _fit(self, regret: Floats, use: Floats, room: Floats) -> Bools:
        """Take what has no regret, then reverse the closest calls to fit this year's limits."""
        take, use = regret < 0, use[self.due]
        if len(take) and len(self.due):
            take ^= refit(
                use * np.where(take, -1.0, 1.0),
                np.abs(regret),
                room[self.due] - use @ take,
                self.duals,
            )
        return take


def _binary_split(counts: Ints) -> tuple[Ints, Ints]:
    """Each count as items of 1, 2, 4... copies and a rest, which can make up any number up to it.

    Returns the count that each item stems from, and its copies.
    """
    items, sizes, size = [counts[:0]], [counts[:0]], 1
    while len(left := np.flatnonzero(counts)):
        items.append(left)
        sizes.append(np.minimum(counts[left], size))
        counts, size = np.maximum(counts - size, 0), 2 * size
    return np.concatenate(items), np.concatenate(sizes)
