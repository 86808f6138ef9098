"""The core: the integer program that is left by reduced-cost fixing.

A schedule's reduced cost is how much dearer it is, at the duals, than its unit's cheapest. The inequality
behind L(y) in `lagrangian` shows that a plan costs at least L(y) plus the reduced costs of its schedules. The
core keeps the arcs of those within a threshold, less work that never pays. So for each plan that costs under
L(y) + threshold, the cutoff, it holds one at least as cheap. The lower of the cutoff and a bound on the core
is then true of the whole problem.
"""

from functools import cached_property

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.model.network import NONE
from pipeplan.model.plan import Plan
from pipeplan.model.states import State
from pipeplan.model.units import Moves, UnitMap
from pipeplan.solvers.engine.program import Builder, Program
from pipeplan.solvers.unlike import coefficients
from pipeplan.solvers.unlike.lagrangian import LagrangianDual
from pipeplan.solvers.unlike.schedules import Schedules
from pipeplan.solvers.unlike.weights import Weights

_CHUNK = 20_000  # arcs at a time, which bounds the memory for their yearly figures


class Core:
    """A flow network. A node is a unit in one state, and its copies flow from the original's node.

    The program has an integer column for each arc, and then a binary one for each job. A floor on spending
    counts a job's set-up, so a job that could go ahead with no original pipe has a rebate, which undoes that.

    duals, weights      y, and the Lagrangian objective at y
    lp_bound, cutoff    L(y), and L(y) + threshold
    chosen              the units that have arcs; `units`, `shares` and `arcs.unit` are of these alone
    tail, head          (arcs,) the node that each leaves, and the one that it enters
    job                 (arcs,) the job that each needs, or NONE
    on_original         (arcs,) whether it counts towards floors
    share_costs         (T, units) the shares, weighted; with none it is 0
    job_site            (jobs,) the site of each
    year                (columns,) of each
    supply              (nodes,) the copies that start there
    stop_reduced_cost   (nodes,) of staying there to the end; inf if that is past the threshold
    """

    def __init__(self, unit_map: UnitMap, dual: LagrangianDual, threshold: float) -> None:
        self.scenario, self.limits, self.unit_map = unit_map.scenario, unit_map.scenario.limits, unit_map
        self.duals, self.weights = dual.values, Weights.of(self.scenario, dual.values)
        self.lp_bound, self.cutoff = dual.bound, dual.bound + threshold
        # Work that never pays is useless, unless it eases a limit or another pipe must go with it.
        prune = not (self.scenario.breaks_are_limited or unit_map.units.together.any())
        needed = unit_map.units.count_for_floors(self.limits)
        near = dual.least_reduced_cost <= threshold
        self.chosen = np.flatnonzero(near & (dual.active | needed) if prune else near)
        self.units = unit_map.units.take(self.chosen)
        self.shares = None if dual.shares is None else dual.shares[:, self.chosen]
        unlimited = Schedules(self.units, Weights.of(self.scenario)) if prune else None
        schedules = Schedules(self.units, self.weights, self.shares)
        self.arcs, stopping = schedules.within(threshold, unlimited, needed[self.chosen])
        self.share_costs = schedules.charges.setup * (0.0 if self.shares is None else self.shares)
        self.job_site, job_year, self.job = coefficients.jobs_of(self.scenario, self.units, self.arcs)
        self.on_original = coefficients.on_originals(self.units, self.arcs)
        self._floors_count_jobs = bool(self.scenario.setup) and self.limits.has_floor_on_spending
        self._rebates = np.unique(self.job[(self.job != NONE) & ~self.on_original & self._floors_count_jobs])
        self.year = np.r_[self.arcs.target.year, job_year, job_year[self._rebates]]

        self._states = len(stopping)
        unit, source, target, _ = self.arcs
        nodes, ends = np.unique(
            np.r_[self._node(unit, source), self._node(unit, target)], return_inverse=True
        )
        self.tail, self.head = np.split(ends, 2)
        unit, index = np.divmod(nodes, self._states)
        is_original = State(index, self.scenario.horizon).is_original
        self.supply = np.where(is_original, self.units.count[unit], 0).astype(float)
        reduced_cost = stopping[index, unit]
        self.stop_reduced_cost = np.where(reduced_cost <= threshold, reduced_cost, np.inf)

    def __len__(self) -> int:
        """The number of arcs."""
        return len(self.tail)

    def _node(self, unit: Ints, state: State) -> Ints:
        return unit * self._states + state.index

    def _key(self, unit: Ints, source: State, target: State) -> Ints:
        return self._node(unit, source) * self._states + target.index

    def coefficients_of(self, arcs: Ints | slice) -> coefficients.Coefficients:
        return coefficients.of_arcs(self.scenario, self.units, self.arcs.part(arcs))

    @cached_property
    def idle(self) -> coefficients.Idle:
        return coefficients.of_doing_nothing(self.scenario, self.unit_map.units)

    @cached_property
    def program(self) -> Program:
        """Its rows are the limits, then the nodes that arcs leave, then the links to jobs."""
        b = Builder()
        limits = b.rows(-np.inf, self.limits.most - self.idle.use)
        for first in range(0, max(len(self), 1), _CHUNK):
            part = slice(first, first + _CHUNK)
            cost, use = self.coefficients_of(part)
            b.add(limits[:, None], b.columns(cost, self.units.count[self.arcs.unit[part]], True), use)

        # No more copies leave a node than reached it; all leave, where stopping is outside the threshold.
        at_least = np.where(np.isinf(self.stop_reduced_cost), self.supply, -np.inf)
        flow = b.rows(at_least, self.supply, np.bincount(self.tail, minlength=len(self.supply)) > 0)
        b.add(flow[self.tail], np.arange(len(self)), 1)
        b.add(flow[self.head], np.arange(len(self)), -1)
        if len(self.job_site):
            self._add_jobs(b, limits)
        return b.program(self.idle.cost)

    def _add_jobs(self, b: Builder, limits: Ints) -> None:
        """A unit's replacements in a year <= its count times the job's binary, or = if it goes together."""
        year = self.year[len(self) :][: len(self.job_site)]
        cost, use = coefficients.of_jobs(self.scenario, self.job_site, year)
        needs = np.flatnonzero(self.job != NONE)
        pairs, pair = np.unique(
            self.job[needs] * len(self.units) + self.arcs.unit[needs], return_inverse=True
        )
        job, unit = np.divmod(pairs, len(self.units))
        # A job cannot be done if one of the units that must go with it has no arc then.
        everyone = self.unit_map.units
        together = np.bincount(everyone.site[everyone.together], minlength=self.job_site.max() + 1)[
            self.job_site
        ]
        jobs = b.columns(cost, np.where(np.bincount(job) >= together, 1, 0), True)
        b.add(limits[:, None], jobs, use)
        links = b.rows(np.where(self.units.together[unit], 0, -np.inf), 0)
        b.add(links[pair], needs, 1)
        b.add(links, jobs[job], -self.units.count[unit])
        if self._floors_count_jobs:  # job <= its replacements of originals + its rebate
            rebates = b.columns(np.zeros(len(self._rebates)), 1, True)
            b.add(limits[:, None], rebates, -use[:, self._rebates] * self.limits.is_floor[:, None])
            holds, first = b.rows(-np.inf, np.zeros(len(jobs))), needs[self.on_original[needs]]
            b.add(holds, jobs, 1)
            b.add(holds[self.job[first]], first, -1)
            b.add(holds[self._rebates], rebates, -1)

    @property
    def link_rows(self) -> Ints:
        after = len(self.job_site) if self._floors_count_jobs else 0
        return np.arange(len(self.limits) + len(np.unique(self.tail)), len(self.program.row_upper) - after)

    def loss_by_year(self, x: Floats) -> Floats:
        """Where a plan's cost above L(y) arises: in limits left unused, and in reduced costs."""
        unused, horizon = (
            (self.program.row_upper - self.program.activity(x))[: len(self.limits)],
            self.scenario.horizon,
        )
        loss: Floats = np.bincount(self.limits.year, unused * self.duals, horizon).astype(float)
        loss += np.bincount(self.year[: len(self)], x[: len(self)] * self.arcs.reduced_cost, horizon)
        return loss

    def stock(self, x: Floats) -> Floats:
        """(nodes,) the copies that the columns `x` leave at each."""
        arcs, nodes = x[: len(self)], len(self.supply)
        stock: Floats = (
            self.supply + np.bincount(self.head, arcs, nodes) - np.bincount(self.tail, arcs, nodes)
        )
        return stock

    def with_jobs(self, x: Floats) -> Floats:
        """All columns, from those of the arcs."""
        jobs = np.arange(len(self.job_site))
        opened, holds_original = (
            np.isin(jobs, self.job[x > 0]),
            np.isin(jobs, self.job[(x > 0) & self.on_original]),
        )
        return np.concatenate((x, opened, (opened & ~holds_original)[self._rebates]))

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
