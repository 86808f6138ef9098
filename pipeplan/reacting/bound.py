"""A lower bound on the expected cost of any way of reacting that names the firm years' work now.

A rule that keeps the limits in every draw keeps them on average. So, as for a fixed plan, charging for their
use at duals y >= 0 and crediting y times what they allow cannot raise its cost. Nor can splitting each set-up
among its location's pipes, as no job costs less than their shares. Each pipe is then on its own, and the sum
of their least costs is the bound. It is true at any duals and shares, so the search for them cannot spoil it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.base.deadline import Deadline
from pipeplan.model.plan import Plan
from pipeplan.reacting.beliefs import Beliefs
from pipeplan.reacting.fixed_duals import FixedDuals
from pipeplan.reacting.values import Programs, Values
from pipeplan.solvers.unlike.coefficients import Coefficients
from pipeplan.solvers.unlike.master import PENALTIES, Priced, RestrictedMaster

_COARSE = 1e-3  # the chance that is negligible in the search for duals
_PRECISION = 1e-3  # of the saving with no budget
_FLOORS_FINER = 5  # times, as a share of what the limits are worth at their duals
_EAGER = 1.1  # times the floors' duals; pipes that gain nothing even then are left out of the search
_BLOCKS = 32
_STEPS = 6  # on the shares, before the duals and again after them
_OWN_YEAR = 0.5  # how far a share follows the pipe's chance in that year, and not that in all years


@dataclass(frozen=True, eq=False)
class Relaxation:
    """`values` covers the rows on which some run of breaks would lead to work. The rest never get any."""

    bound: float
    duals: Floats
    values: Values
    exact: bool  # whether the states lumped together are too rare to matter
    fixed: FixedDuals | None  # if the search started from them

    @classmethod
    def of(cls, everyone: Programs, plan: Plan, deadline: Deadline) -> Self:
        """`plan` is a valid fixed one."""
        beliefs, count = everyone.beliefs, everyone.units.count
        limits, none = beliefs.scenario.limits, np.zeros(len(beliefs.scenario.limits))
        # Set-ups and the duals of caps only make work dearer, so what never gains without them never does.
        free = Values(everyone, none, np.zeros(everyone.setups.shape))
        matters = free.could_gain | everyone.units.count_for_floors(limits)
        programs, fixed = everyone.take(np.flatnonzero(matters)), None
        precision = _PRECISION * abs(beliefs.waiting - float(free.least @ count))

        if limits.is_floor.any():  # most work is then for them, and goes much as in the fixed plan
            fixed = FixedDuals.of(programs, plan, deadline)
            shares = _Shares(programs, fixed.shares)
            precision = max(precision, _PRECISION * float(fixed.duals @ np.abs(limits.most) / _FLOORS_FINER))
            duals = _best_duals(programs, shares.values, precision, deadline, fixed.duals)
        else:
            shares = _Shares(
                programs, np.broadcast_to(free.replaced[:, matters].sum(axis=0), programs.setups.shape)
            )
            shares.improve(none, deadline)
            duals = _best_duals(programs, shares.values, precision, deadline)
        if duals.any() and shares.improve(duals, deadline) > 2 * precision:
            duals = _best_duals(programs, shares.values, precision, deadline, duals)

        values = Values(programs, duals, shares.values, tabulated=True)
        least = free.least.copy()
        least[matters] = values.least
        expected_at_the_top = values.kept_at_the_top() + _untouched_at_the_top(beliefs, ~matters)
        exact = expected_at_the_top <= 2 * beliefs.negligible * count.sum()
        return cls(float(least @ count - duals @ limits.most), duals, values, exact, fixed)


def _untouched_at_the_top(beliefs: Beliefs, untouched: np.ndarray) -> float:
    rows = np.flatnonzero(untouched & (beliefs.top > 0))
    chance = beliefs.chance_of(beliefs.scenario.horizon, rows, beliefs.top[rows])
    return float(chance @ beliefs.scenario.network.count[rows])


class _Shares:
    """`values` (T, P) adds up to the set-up over the pipes of each location.

    A share counts only as often as its pipe goes. So the bound rises as the shares move towards the likeliest
    pipes, until those are equally likely. This is exponentiated gradient ascent, location by location.
    """

    def __init__(self, programs: Programs, sizes: Floats) -> None:
        self._programs, count = programs, programs.units.count
        location = programs.beliefs.scenario.network.location[programs.rows]
        self._place: Ints = np.unique(location, return_inverse=True)[1]
        self.values = self._scaled(sizes + 1e-12)
        has_others = np.bincount(self._place)[self._place] > 1
        self._own = np.flatnonzero(has_others & programs.setups.any(axis=0) & (count > 0))

    def _total(self, table: Floats, own: Ints | slice = slice(None)) -> Floats:
        """For each of these rows, the sum over the pipes of its location."""
        place, count = self._place[own], self._programs.units.count[own]
        return np.array([np.bincount(place, line * count)[place] for line in table], dtype=float)

    def _scaled(self, sizes: Floats, own: Ints | slice = slice(None)) -> Floats:
        return self._programs.setups[:, own] * sizes / np.maximum(self._total(sizes, own), 1e-300)

    def improve(self, duals: Floats, deadline: Deadline) -> float:
        """Returns about how much that raised the bound."""
        if not len(own := self._own):
            return 0.0
        programs = self._programs.take(own).coarser(_COARSE**2)
        best = Values(programs, duals, self.values[:, own])
        before, least, replaced, step = best.least, best.least, best.replaced, np.full(len(own), 0.5)
        for _ in range(_STEPS):
            if deadline.passed:
                break
            chance = _OWN_YEAR * replaced + (1 - _OWN_YEAR) * replaced.mean(axis=0) + 1e-12
            trial = self._scaled(self.values[:, own] * chance**step, own)
            tried = Values(programs, duals, trial)
            better = self._total((tried.least - least)[None], own)[0] > 0
            self.values[:, own[better]] = trial[:, better]
            least, replaced = np.where(better, tried.least, least), np.where(better, tried.replaced, replaced)
            step = np.where(better, step, step / 3)
        return float((least - before) @ programs.units.count)


def _best_duals(
    programs: Programs, shares: Floats, precision: float, deadline: Deadline, start: Floats | None = None
) -> Floats:
    scenario, coarse = programs.beliefs.scenario, programs.coarser(_COARSE)
    limits, none = scenario.limits, np.zeros(len(scenario.limits))
    if not len(limits):
        return none
    unlimited = Values(coarse, none, shares)
    if (unlimited.use() @ coarse.units.count <= limits.most).all():
        return none
    could_gain = unlimited.could_gain
    if start is not None and limits.is_floor.any():
        could_gain = (
            could_gain | Values(coarse, np.where(limits.is_floor, _EAGER * start, start), shares).could_gain
        )
    if not len(active := np.flatnonzero(could_gain)):
        return none if start is None else start
    coarse, shares, count = coarse.take(active), shares[:, active], coarse.units.count[active]
    # Pipes that are about as urgent share a block of the master, which then depends on a few years' duals.
    urgency = coarse.units.old_cost.sum(axis=0) / np.maximum(
        (coarse.units.price + shares).sum(axis=0), 1e-300
    )
    block = np.argsort(np.argsort(urgency)) * _BLOCKS // len(active)

    def pricing(duals: Floats) -> Priced:
        values = Values(coarse, duals, shares)
        use = values.use()
        cost = (values.least - duals @ use - unlimited.least[active]) * count
        return Priced(block, Coefficients(cost, use * count))

    master = RestrictedMaster(
        scenario, coarse.units, float(np.abs(unlimited.least[active]) @ count) or 1.0, _BLOCKS
    )
    duals = none if start is None else start
    for penalty in PENALTIES:
        master.penalise(penalty)
        duals = master.best_duals(pricing, duals, precision, deadline)
        if not master.penalty_paid:
            break
    return duals
