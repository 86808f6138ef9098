"""The core: the integer program over the schedules that are nearly the cheapest at given duals.

The inequality behind L(y) in `duals` shows more: a plan costs at least L(y) plus the excess of each schedule
that it uses. So every plan outside the core costs more than L(y) + margin, and the lower of that and a bound
on the core holds for the whole problem.
"""

from functools import cached_property

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.model.network import NONE
from pipeplan.model.plan import Plan
from pipeplan.model.states import State
from pipeplan.model.units import Moves, UnitMap
from pipeplan.solvers.engine.program import Builder, Program
from pipeplan.solvers.unlike import effects
from pipeplan.solvers.unlike.schedules import Schedules, Weights
from pipeplan.solvers.unlike.shares import with_shares

_CHUNK = 20_000  # arcs at a time, which bounds the memory for their yearly effects


def can_prune(unit_map: UnitMap) -> bool:
    """Whether work that does not pay for itself is useless: it eases no limit, and no other pipe needs it."""
    return not (unit_map.scenario.work_can_ease_a_limit or unit_map.units.tied.any())


class Core:
    """An integer column per arc, then a binary one per job. Only the units `chosen` have arcs.

    A node is a unit in one state. Copies flow from the original's node along the arcs: `tail` and `head` are
    each arc's nodes, `supply` the copies that start at a node, and `stop_excess` the excess of staying there
    to the end, which is inf where that is outside the margin. `job` is the job that each arc needs, or NONE.
    """

    def __init__(
        self,
        unit_map: UnitMap,
        chosen: Ints,
        weights: Weights,
        margin: float,
        prune: bool = False,
        shares: Floats | None = None,
    ) -> None:
        self.scenario, self.limits = unit_map.scenario, unit_map.scenario.limits
        self.unit_map, self.chosen, self.margin, self.weights = unit_map, chosen, margin, weights
        self.units = unit_map.units.take(chosen)
        self.shares = None if shares is None else shares[:, chosen]
        free = Schedules(self.units, Weights.of(self.scenario)) if prune else None
        self.arcs, stopping = Schedules(with_shares(self.units, self.shares), weights).within(margin, free)
        self.job_site, job_year, self.job = effects.jobs_of(self.scenario, self.units, self.arcs)
        self.year = np.r_[self.arcs.target.year, job_year]  # of each column

        self._states = len(stopping)
        unit, source, target, _ = self.arcs
        nodes, ends = np.unique(
            np.r_[self._node(unit, source), self._node(unit, target)], return_inverse=True
        )
        self.tail, self.head = np.split(ends, 2)
        unit, index = np.divmod(nodes, self._states)
        is_original = State(index, self.scenario.horizon).is_original
        self.supply = np.where(is_original, self.units.count[unit], 0).astype(float)
        excess = stopping[index, unit]
        self.stop_excess = np.where(excess <= margin, excess, np.inf)

    def __len__(self) -> int:
        """The number of arcs."""
        return len(self.tail)

    def _node(self, unit: Ints, state: State) -> Ints:
        return unit * self._states + state.index

    def _key(self, unit: Ints, source: State, target: State) -> Ints:
        return self._node(unit, source) * self._states + target.index

    def effects(self, arcs: Ints | slice) -> effects.Effects:
        return effects.of_arcs(self.scenario, self.units, self.arcs.part(arcs))

    @cached_property
    def idle(self) -> tuple[float, Floats]:
        return effects.of_doing_nothing(self.scenario, self.unit_map.units)

    @cached_property
    def program(self) -> Program:
        """Its rows are the limits, then the nodes that arcs leave, then the links to jobs."""
        b = Builder()
        limits = b.rows(-np.inf, self.limits.most - self.idle[1])
        for first in range(0, max(len(self), 1), _CHUNK):
            part = slice(first, first + _CHUNK)
            cost, use = self.effects(part)
            b.add(limits[:, None], b.columns(cost, self.units.count[self.arcs.unit[part]], True), use)

        # No more copies leave a node than reached it; all leave, where stopping is outside the margin.
        at_least = np.where(np.isinf(self.stop_excess), self.supply, -np.inf)
        flow = b.rows(at_least, self.supply, np.bincount(self.tail, minlength=len(self.supply)) > 0)
        b.add(flow[self.tail], np.arange(len(self)), 1)
        b.add(flow[self.head], np.arange(len(self)), -1)
        if len(self.job_site):
            self._add_jobs(b, limits)
        return b.program(self.idle[0])

    def _add_jobs(self, b: Builder, limits: Ints) -> None:
        """A unit's replacements in a year are at most its count times the job's binary; exactly, if tied."""
        cost, use = effects.of_jobs(self.scenario, self.job_site, self.year[len(self) :])
        needs = np.flatnonzero(self.job != NONE)
        pairs, pair = np.unique(
            self.job[needs] * len(self.units) + self.arcs.unit[needs], return_inverse=True
        )
        job, unit = np.divmod(pairs, len(self.units))
        # A job cannot be done if one of the units that must go with it has no arc then.
        everyone = self.unit_map.units
        tied = np.bincount(everyone.site[everyone.tied], minlength=self.job_site.max() + 1)[self.job_site]
        jobs = b.columns(cost, np.bincount(job) >= tied, True)
        b.add(limits[:, None], jobs, use)
        links = b.rows(np.where(self.units.tied[unit], 0, -np.inf), 0)
        b.add(links[pair], needs, 1)
        b.add(links, jobs[job], -self.units.count[unit])

    def loss_by_year(self, x: Floats, duals: Floats) -> Floats:
        """Where a plan's cost above L(y) arises: in limits left unused, and in schedules with an excess."""
        unused, horizon = (
            (self.program.row_upper - self.program.activity(x))[: len(duals)],
            self.scenario.horizon,
        )
        loss: Floats = np.bincount(self.limits.year, unused * duals, horizon).astype(float)
        loss += np.bincount(self.year[: len(self)], x[: len(self)] * self.arcs.excess, horizon)
        return loss

    def with_jobs(self, x: Floats) -> Floats:
        """All columns, from those of the arcs."""
        return np.concatenate((x, np.bincount(self.job + 1, x, len(self.job_site) + 1)[1:] > 0), dtype=float)

    def plan(self, x: Floats) -> Plan:
        copies = np.round(x[: len(self)]).astype(np.int64)
        unit, source, target, _ = self.arcs.part(np.flatnonzero(copies))
        return self.unit_map.plan(Moves(self.chosen[unit], source, target, copies[copies != 0]))

    def values(self, plan: Plan | None) -> Floats | None:
        """`plan` in this program's columns, if they can express it."""
        if plan is None or not len(self):
            return None
        unit, source, target, copies = self.unit_map.moves(plan)
        if not np.isin(unit, self.chosen).all():
            return None
        wanted, move = np.unique(
            self._key(np.searchsorted(self.chosen, unit), source, target), return_inverse=True
        )
        totals = np.bincount(move, copies, len(wanted))
        keys, wanted = self._key(*self.arcs[:3]), wanted[totals > 0]
        order = np.argsort(keys)
        column = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
        if (keys[column] != wanted).any():
            return None
        return self.with_jobs(np.bincount(column, totals[totals > 0], len(keys)).astype(float))
