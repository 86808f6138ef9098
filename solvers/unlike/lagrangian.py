"""The Lagrangian dual of the limits, maximised by column generation.

Take any duals y >= 0. A valid plan uses no more than the limits allow, so

    its cost  >=  its cost + y * (use - allowed)
              >=  sum of each unit's cheapest schedule at y  -  y * allowed

The right side is the Lagrangian bound L(y). It is true for every y, so the search for good ones cannot make
it false. Set-up costs enter as `shares`, which keep it true too.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model.network import NONE
from pipeplan.model.units import Units
from pipeplan.solvers.search.record import Record
from pipeplan.solvers.unlike import coefficients
from pipeplan.solvers.unlike.coefficients import Coefficients
from pipeplan.solvers.unlike.master import PENALTIES, Priced, RestrictedMaster
from pipeplan.solvers.unlike.schedules import Schedules
from pipeplan.solvers.unlike.shares import Shares
from pipeplan.solvers.unlike.weights import Weights

_SWEEPS = 15  # over the shares, before a bound is taken; one is enough to follow a step in the duals
_SHARES_PRECISION = 5  # times that of the duals, as the last gains from the shares come very slowly
_FEWEST_BLOCKS = 32  # with more limits than that, there is a block for each, up to two a year
_CHUNK = 4096  # units at a time, to stay in the processor's cache


class LagrangianDual:
    """The best that `maximise` has found so far.

    values               (limits,) the duals y
    bound                L(y)
    shares               (T, units) those of the set-up costs behind it; None if no units share one
    least_reduced_cost   (units,) at y, of the best schedule that does any work
    active               (units,) whether work on it paid at any duals tried, those of 0 included

    Pricing looks only at the active units, which is quick. The bound is then taken over all of them.
    """

    def __init__(self, record: Record, units: Units, start: Sequence[int] | Ints = ()) -> None:
        """`start` lists the units that a valid plan works on."""
        self.record, self.units, self.scenario = record, units, record.scenario
        self._start, self._has_floors = start, bool(self.scenario.limits.is_floor.any())
        self.values = np.zeros(len(self.scenario.limits))
        self.shares: Floats | None = None
        self.bound = -np.inf
        self._block_count = max(min(len(self.values), 2 * self.scenario.horizon), _FEWEST_BLOCKS)
        self.least_reduced_cost = np.zeros(len(units))
        self.active = np.zeros(len(units), dtype=bool)
        self._sharing: tuple[Ints, Shares] | None = None

    def maximise(self, precision: float) -> None:
        """Bring the bound within `precision` of the LP optimum, or prove that no plan exists.

        A second call goes on from the first.
        """
        if self.bound == -np.inf:
            self._evaluate(self.values, None)
            self.active |= self.units.together
            if self._has_floors:  # or the first duals are so high that all work pays
                self._activate(np.isin(np.arange(len(self.units)), self._start))
        if self.bound == np.inf:
            return
        if not len(self.values):
            self._evaluate(self.values, self._settled_shares(self.values))
            return
        master, duals = self._master, self.values
        for penalty in PENALTIES:
            master.penalise(penalty)
            while self.record.wants_a_better_plan:
                duals = self._generate(master, duals, precision)
                if master.penalty_paid and self.record.plan is None and self._proves_infeasible(duals):
                    self.record.prove(np.inf)
                    return
                before, shares = self.bound, self._settled_shares(duals)
                grew = self._evaluate(duals, shares)
                if not grew and (shares is None or self.bound < before + _SHARES_PRECISION * precision):
                    break
            if not master.penalty_paid:
                return

    def _all_schedules(self, weights: Weights, shares: Floats | None) -> Iterator[tuple[slice, Schedules]]:
        for first in range(0, len(self.units), _CHUNK):
            part = slice(first, first + _CHUNK)
            yield part, Schedules(self.units.take(part), weights, None if shares is None else shares[:, part])

    def _evaluate(self, duals: Floats, shares: Floats | None) -> bool:
        """Prove L(duals), over every unit. Returns whether that made more of them active."""
        reduced_cost, wanted = np.empty(len(self.units)), np.empty(len(self.units), dtype=bool)
        bound = self.scenario.set_aside - float(duals @ self.scenario.limits.most)
        for part, schedules in self._all_schedules(Weights.of(self.scenario, duals), shares):
            bound += float(schedules.value @ schedules.units.count)
            reduced_cost[part], wanted[part] = schedules.least_reduced_cost(), schedules.acts
        if bound > self.bound:
            self.values, self.bound, self.least_reduced_cost, self.shares = duals, bound, reduced_cost, shares
            self.record.prove(bound)
        grew = bool((wanted & ~self.active).any())
        self._activate(wanted)
        return grew

    def _activate(self, units: Bools) -> None:
        """Floors bring in whole streets, so there a site's units go in together."""
        site = self.units.site
        self.active |= units
        if self._has_floors:
            self.active |= np.isin(site, site[self.active]) & (site != NONE)

    def _proves_infeasible(self, duals: Floats) -> bool:
        """Farkas: with all costs set to 0, every valid plan costs 0. If L is then above 0, there is none."""
        parts = self._all_schedules(Weights.of(self.scenario, duals, with_costs=False), self.shares)
        least = sum(float(schedules.value @ schedules.units.count) for _, schedules in parts)
        return least > float(duals @ self.scenario.limits.most)

    def _active_shares(self) -> Shares | None:
        """Those of the active units. They are kept from one call to the next, as a start."""
        active = np.flatnonzero(self.active)
        if (self.units.site[active] == NONE).all():
            return None
        if self._sharing is None or len(self._sharing[0]) != len(active):
            self._sharing = active, Shares(self.scenario, self.units.take(active))
        return self._sharing[1]

    def _settled_shares(self, duals: Floats) -> Floats | None:
        if (shares := self._active_shares()) is None:
            return None
        for _ in range(_SWEEPS):
            if not self.record.deadline.passed:
                shares.sweep(Weights.of(self.scenario, duals))
        # With floors no site is active in part, so the others can have shares too: by size, for a start.
        of_all = (
            Shares(self.scenario, self.units).values if self._has_floors else np.zeros(self.units.price.shape)
        )
        of_all[:, self.active] = shares.values
        return of_all

    @cached_property
    def _master(self) -> RestrictedMaster:
        return RestrictedMaster(self.scenario, self.units, self.record.magnitude, self._block_count)

    @cached_property
    def _blocks(self) -> tuple[Ints, Ints]:
        """The master's block for each unit, and for each site, whose work must stay in one column.

        Units that are about as urgent go together. Each block then depends on a few years' duals only.
        """
        units, sites = self.units, len(self.scenario.setups)
        owner = np.where(units.site == NONE, sites + np.arange(len(units)), units.site)
        risk, price = (
            np.bincount(owner, table.sum(axis=0), sites) for table in (units.old_cost, units.price)
        )
        urgency = risk / np.maximum(price, 1e-300)
        edges = np.quantile(
            urgency[owner[self.active]] if self.active.any() else urgency,
            np.arange(1, self._block_count) / self._block_count,
        )
        block = np.searchsorted(edges, urgency)
        return block[owner], block[:sites]

    def _generate(self, master: RestrictedMaster, centre: Floats, precision: float) -> Floats:
        """The best duals for the active units alone. Leaving the others out is quick, but proves nothing."""
        active, scenario, shares = np.flatnonzero(self.active), self.scenario, self._active_shares()
        units = self.units.take(active)
        block, of_site = self._blocks

        def pricing(duals: Floats) -> Priced:
            weights = Weights.of(scenario, duals)
            if shares:
                shares.sweep(weights)
            schedules = Schedules(units, weights, shares.values if shares else None)
            arcs = schedules.cheapest()
            site, year, job = coefficients.jobs_of(scenario, units, arcs)
            holds_original = np.isin(np.arange(len(site)), job[coefficients.on_originals(units, arcs)])
            moves, jobs = (
                coefficients.of_arcs(scenario, units, arcs),
                coefficients.of_jobs(scenario, site, year, holds_original),
            )
            both = (
                np.concatenate((own * units.count[arcs.unit], setup), axis=-1)
                for own, setup in zip(moves, jobs, strict=True)
            )
            unpaid = 0.0
            if shares and self._has_floors:
                paid = (schedules.charges.setup * shares.values * units.count)[arcs.target.year, arcs.unit]
                unpaid = float((jobs.cost + duals @ jobs.use).sum() - paid[job != NONE].sum())
            return Priced(np.r_[block[active[arcs.unit]], of_site[site]], Coefficients(*both), unpaid)

        return master.best_duals(pricing, centre, precision, self.record.deadline)
