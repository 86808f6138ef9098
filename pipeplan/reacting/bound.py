"""A lower bound on the expected cost of any way of reacting.

A rule that keeps the budget in every draw keeps it on average. So, as for a fixed plan, charging for spending
at duals y >= 0 and crediting y times the budget cannot raise its cost. With the budget gone, each pipe's best
way of reacting is a small dynamic program over (year, further breaks), and their sum is the bound.

A set-up cost is shared out by length. No job costs less than its pipes' shares, so the bound stays true.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.base.deadline import Deadline
from pipeplan.base.errors import InputError
from pipeplan.model.network import NONE
from pipeplan.model.scenario import Scenario
from pipeplan.model.units import UnitMap, Units
from pipeplan.reacting.beliefs import Beliefs, top_states
from pipeplan.solvers.unlike.coefficients import Coefficients
from pipeplan.solvers.unlike.master import PENALTIES, RestrictedMaster
from pipeplan.solvers.unlike.schedules import Schedules, Weights

_CHUNK = 4096  # rows at a time, while finding those that no run of breaks would have replaced
_MOST_STATE_YEARS = 60_000_000  # about 5 GB
_PRECISION = 1e-3  # of the saving with no budget


def shares(scenario: Scenario, units: Units) -> Floats:
    """By year, each pipe's part of a set-up that it has in common with others."""
    network = scenario.network
    if network.setup_share is None:
        return np.zeros(units.price.shape)
    return scenario.setups[units.site].T * network.setup_share / scenario.setup


class Values:
    """The dynamic program at given duals.

    `gain[t, s]` is what replacing saves against keeping, in year t and state s, if all is done best
    afterwards. `least` is each pipe's least expected cost. A replacement has no hidden factor, so `schedules`
    covers it.
    """

    def __init__(self, beliefs: Beliefs, units: Units, duals: Floats | None = None) -> None:
        self.beliefs, self.units, self.weights = beliefs, units, Weights.of(beliefs.scenario, duals)
        self.schedules = Schedules(units, self.weights)
        replacing = np.where(units.may_start, self.schedules.onward, np.inf)
        value = np.where(units.must[beliefs.pipe], np.inf, self.weights.end * beliefs.end_values)
        self.gain = np.empty(beliefs.break_costs.shape)
        for t in reversed(range(len(self.gain))):
            keep = self.weights.failure_cost[t] * beliefs.break_costs[t] + beliefs.steps[t] @ value
            replace = replacing[t, beliefs.pipe]
            self.gain[t] = np.subtract(keep, replace, out=np.full(len(keep), -np.inf), where=replace < np.inf)
            value = np.minimum(keep, replace)
        self.least = value[beliefs.first]

    def _standing(self) -> Iterator[tuple[Floats, Floats]]:
        """By year and state, the chance of being replaced and of being kept, if all that gains goes."""
        standing = self.beliefs.chances[0]
        for gain, step in zip(self.gain, self.beliefs.steps, strict=True):
            goes = np.where(gain > 0, standing, 0.0)
            yield goes, standing - goes
            standing = (standing - goes) @ step

    def spending(self) -> Floats:
        """Each pipe's expected spending by year."""
        horizon, size = self.units.price.shape
        replaced = np.zeros((horizon + 1, size))
        for t, (goes, _) in enumerate(self._standing()):
            replaced[t] += np.bincount(self.beliefs.pipe, goes, size)
            replaced[self.schedules.following[t], np.arange(size)] += replaced[t]
        return replaced[:-1] * self.units.price

    def kept_at_the_top(self) -> float:
        """How many pipes can expect to be kept in a top state, where further breaks are not followed."""
        beliefs = self.beliefs
        tops = (beliefs.first + beliefs.top)[beliefs.top > 0]
        return max(float(kept[tops] @ self.units.count[beliefs.top > 0]) for _, kept in self._standing())


@dataclass(frozen=True, eq=False)
class Relaxation:
    """`values` covers the rows that some run of breaks would have replaced. The rest never are."""

    bound: float
    duals: Floats
    values: Values
    units: Units  # of all rows
    waiting: float  # the expected cost of replacing nothing until after the horizon
    top: Ints
    exact: bool  # whether the states lumped together are too rare to matter

    @classmethod
    def of(cls, scenario: Scenario, deadline: Deadline) -> Self:
        units, rows = UnitMap(scenario, merge=False).units, np.arange(len(scenario.network))
        units = replace(units, price=units.price + shares(scenario, units), site=np.full(len(units), NONE))
        negligible = float(np.clip(1e-11 * len(rows), 1e-12, 1e-6))  # a few pipes can afford many states
        top = top_states(scenario, negligible)
        if (size := int((top + 1).sum()) * scenario.horizon) > _MOST_STATE_YEARS:
            raise InputError(
                f"horizon: the outlook would follow {size:,} states of pipes, over its limit of "
                f"{_MOST_STATE_YEARS:,}; plan fewer years or fewer pipes"
            )
        waiting, free, matters = np.empty(len(rows)), np.empty(len(rows)), np.empty(len(rows), dtype=bool)
        for part in np.array_split(rows, 1 + len(rows) // _CHUNK):
            beliefs = Beliefs(scenario, part, top, negligible)
            values = Values(beliefs, units.take(part))
            # Duals only make replacing dearer, so what never gains without them never does.
            matters[part] = np.bincount(beliefs.pipe, (values.gain > 0).any(axis=0)) > 0
            free[part], waiting[part] = values.least, _waiting(beliefs, values.units)

        beliefs, own = Beliefs(scenario, rows[matters], top, negligible), units.take(rows[matters])
        precision = _PRECISION * float(np.abs(waiting - free) @ units.count)
        duals = _best_duals(beliefs, own, waiting[matters], precision, deadline)
        values = Values(beliefs, own, duals)
        bound = (
            values.least @ own.count + (waiting * units.count)[~matters].sum() - duals @ scenario.limits.most
        )
        return cls(
            float(bound),
            duals,
            values,
            units,
            float(waiting @ units.count),
            top,
            values.kept_at_the_top() <= negligible * scenario.network.pipes,
        )


def _waiting(beliefs: Beliefs, units: Units) -> Floats:
    w = beliefs.scenario.weights
    end = np.bincount(beliefs.pipe, beliefs.chances[-1] * beliefs.end_values)
    cost: Floats = w[:-1] @ units.old_cost + w[-1] * end
    return cost


def _best_duals(
    beliefs: Beliefs, units: Units, waiting: Floats, precision: float, deadline: Deadline
) -> Floats:
    scenario = beliefs.scenario
    duals = np.zeros(len(scenario.limits))
    if not len(duals) or not len(units):
        return duals

    def pricing(duals: Floats) -> tuple[Ints, Coefficients]:
        values = Values(beliefs, units, duals)
        spending = values.spending()
        use = scenario.limits.used(spending)
        return np.arange(len(units)), Coefficients(
            (values.least - duals @ use - waiting) * units.count, use * units.count
        )

    master = RestrictedMaster(scenario, units, abs(float(waiting @ units.count)) or 1.0)
    for penalty in PENALTIES:
        master.penalise(penalty)
        duals = master.best_duals(pricing, duals, precision, deadline)
        if not master.penalty_paid:
            break
    return duals
