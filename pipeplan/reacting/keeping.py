"""Keeps the targets on spending and length in each run, year by year.

A target for a period is paced by the fixed plan: each year must leave less of a floor, and no less of a cap,
than that plan does in the years still to come. Where a year cannot do that and keep its own limits, the
period gives way.
"""

from typing import NamedTuple

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model.costing import columns, cost_plan
from pipeplan.model.network import NONE
from pipeplan.model.plan import Plan, until_year
from pipeplan.model.states import State
from pipeplan.reacting import exchanges
from pipeplan.reacting.beliefs import Known
from pipeplan.reacting.choosing import Candidates
from pipeplan.reacting.recursion import REPLACE
from pipeplan.reacting.values import Values

_SPARE_YEARS = 2  # of a floor's work, which is on standby beyond what is needed so far
_AHEAD = 0.9  # of the fixed plan's later work for a floor; no rule packs a year as well as it does
_CLOSE_CALLS = 24


class Keeping:
    """What all rules share. `plan` is a valid fixed plan, and `values` those of the bound.

    standby   (T, rows) original pipes that a rule may take for a floor, whether or not they gain
    """

    def __init__(self, values: Values, plan: Plan) -> None:
        self.scenario = scenario = values.scenario
        self._limits = limits = scenario.limits
        used = np.array([cost_plan(scenario, until_year(plan, year)).used for year in scenario.years])
        # A cap is saved for later only if a floor may need it then. Otherwise its dual does the pacing.
        self._later = (used[-1] - used) * np.where(limits.is_floor, _AHEAD, float(limits.is_floor.any()))
        self.standby = np.zeros((scenario.horizon, len(scenario.network)), dtype=bool)
        if limits.is_floor.any():
            self._fill_standby(values, plan)

    def in_force(self, t: int) -> Ints:
        limits = self._limits
        return np.flatnonzero((limits.group != NONE) & (limits.first_year <= t) & (t <= limits.year))

    def _fill_standby(self, values: Values, plan: Plan) -> None:
        """The fixed plan's pipes, and as many of each floor's group that gain most with no further breaks."""
        scenario, limits, network, rows = (
            self.scenario,
            self._limits,
            self.scenario.network,
            values.programs.rows,
        )
        planned, row, _, count = columns(scenario, plan)
        pipes = Known(rows, np.zeros_like(rows), State.original(scenario.horizon, len(rows)))
        for t in range(scenario.horizon):
            gain = values.gains(t, pipes)[REPLACE]
            for k in (k for k in self.in_force(t).tolist() if limits.is_floor[k]):
                size = scenario.prices[:, t] if limits.each[k].kind == "spending" else network.length
                assert size is not None
                size = size * network.memberships[limits.group[k]]
                own = np.flatnonzero((size[rows] > 0) & (gain > -np.inf))
                queue = rows[own[np.argsort(-gain[own] / size[rows[own]], kind="stable")]]
                wanted = (size[row] * count)[planned <= t].sum() + (1 + _SPARE_YEARS) * limits.each[k].amount
                offered = (size * network.count)[queue]
                self.standby[t, queue[offered.cumsum() - offered <= wanted]] = True
                self.standby[t, row[planned <= t + _SPARE_YEARS]] = True

    def use(self, t: int, work: Candidates) -> tuple[Floats, Floats]:
        """Of each target in force: (pipes, targets) by the work, and (jobs, targets) by whole set-ups."""
        scenario, limits, own, pipes = self.scenario, self._limits, self.in_force(t), work.pipes
        network, group, is_floor = scenario.network, limits.group[own], limits.is_floor[own]
        on_spending, counts = limits.are("spending")[own], limits.counts[own, t]
        length = 0.0 if network.length is None else network.length[pipes.row]
        figure = np.where(
            on_spending, work.price[:, None], np.where(work.option == REPLACE, length, 0.0)[:, None]
        )
        by_pipe = figure * counts * network.memberships[group].T[pipes.row]
        by_job = (scenario.setups[:, t, None] * scenario.setup_parts[group].T * counts * on_spending)[
            work.place
        ]
        by_pipe[np.ix_(pipes.state.is_laid, is_floor)] = 0.0
        # A job might be left with only its new pipes, so no floor counts on its set-up.
        by_job[np.ix_(np.unique(work.job[pipes.state.is_laid]), is_floor)] = 0.0
        return by_pipe, by_job

    def used(self, t: int, work: Candidates, before: Floats) -> Floats:
        """(runs, limits) once all of that work is done."""
        by_pipe, by_job = self.use(t, work)
        jobs, first = np.unique(work.job, return_index=True)
        by_pipe[first] += by_job[jobs]
        used = before.copy()
        for k, use in zip(self.in_force(t), by_pipe.T, strict=True):
            used[:, k] += np.bincount(work.run, use, len(used))
        return used

    def room(self, t: int, money: Floats, used: Floats) -> "_Room":
        """`money` is by run, and `used` by run and limit."""
        left = self._limits.exactly - self._later[t] - used
        left = np.where(self._limits.is_floor, left, left.clip(0))[:, self.in_force(t)]
        return _Room(self, t, np.column_stack((money, left)))


class _Room(NamedTuple):
    keeping: Keeping
    t: int
    left: Floats  # (runs, 1 + targets) of the money, and then of each target in force

    def best(self, work: Candidates, duals: Floats) -> Bools:
        """The gains have the floors' credit in them, but work beyond a floor that ends now earns none."""
        limits, own = self.keeping.scenario.limits, self.keeping.in_force(self.t)
        expiring = np.where((limits.year == self.t) & limits.is_floor, duals, 0.0)[own]
        return self._searched(work, np.r_[0.0, expiring], _CLOSE_CALLS)

    def by_rank(self, work: Candidates) -> Bools:
        """Work that does not gain goes only as far as it is needed."""
        return self._searched(work, np.zeros(self.left.shape[1]), 0)

    def _searched(self, work: Candidates, duals: Floats, close_calls: int) -> Bools:
        jobs, take = len(work.setup), np.zeros(len(work.job), dtype=bool)
        pays = np.bincount(work.job, work.gain.clip(0), jobs) > work.charge
        may_be_needed = np.bincount(work.job, self.keeping.standby[self.t, work.pipes.row], jobs) > 0
        order = np.flatnonzero((pays | may_be_needed)[work.job])
        if len(order):
            order = order[np.lexsort((work.job[order], work.run[order]))]
            table, column = self._columns(work.part(order))
            moves = exchanges.Moves.none(*table.use.shape)
            exchanges.search_each(
                table, exchanges.Lines(self.left, duals, self._weights(), close_calls), moves
            )
            take[order] = moves.taken[column]
        return take

    def _columns(self, work: Candidates) -> tuple[exchanges.Columns, Ints]:
        """From work in the order of runs and jobs. It also returns each pipe's column."""
        is_first = np.diff(work.job, prepend=NONE) != 0
        jobs, job = work.job[is_first], np.cumsum(is_first) - 1
        column, heads = np.arange(len(job)) + job + 1, np.flatnonzero(is_first) + np.arange(len(jobs))
        ends = np.r_[heads[1:], len(job) + len(jobs)]

        def laid_out(by_pipe: np.ndarray, by_job: np.ndarray) -> np.ndarray:
            table = np.empty((ends[-1], *by_pipe.shape[1:]), by_pipe.dtype)
            table[column], table[heads] = by_pipe, by_job
            return table

        by_pipe, by_job = self.keeping.use(self.t, work)
        unpaid = np.column_stack((work.setup, by_job * (work.setup > 0)[:, None]))
        gains = work.gain > 0
        return exchanges.Columns(
            first=np.searchsorted(laid_out(work.run, work.run[is_first]), np.arange(len(self.left) + 1)),
            head=laid_out(heads[job], heads),
            end=laid_out(ends[job], ends),
            gain=laid_out(work.gain, -work.charge[jobs]),
            use=laid_out(np.column_stack((work.price, by_pipe)), unpaid[jobs]),
            in_whole=laid_out(gains | (np.bincount(job, gains) == 0)[job], np.ones(len(jobs), dtype=bool)),
        ), column

    def _weights(self) -> Floats:
        """An overrun is measured in typical pipes. Periods that go on give way first, then those that end."""
        limits, own = self.keeping.scenario.limits, self.keeping.in_force(self.t)
        network, is_length = self.keeping.scenario.network, np.r_[False, limits.are("length")[own]]
        metres = 1.0 if network.length is None else float(network.length.mean())
        weights = 1 / np.where(is_length, metres or 1.0, float(network.price.mean()) or 1.0)
        ends_now = np.r_[True, limits.year[own] == self.t]
        is_yearly = np.r_[True, limits.first_year[own] == limits.year[own]]
        return np.array([weights, weights * ends_now, weights * is_yearly])
