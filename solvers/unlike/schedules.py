"""Each unit's cheapest schedule, once the limits are charged for instead of enforced.

A schedule is the years in which a unit is replaced. What it costs between two replacements depends on those
two years alone, so the cheapest is a shortest path over the years. All units are solved at once: every table
has a line per year and a column per unit.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model.scenario import Scenario
from pipeplan.model.units import Units

ORIGINAL = -1  # in place of the year laid, for the pipe that is in the ground at the start


@dataclass(frozen=True, eq=False)
class Weights:
    """What counts in each year: its discount factor, plus the duals of the limits that it uses up."""

    failure_cost: Floats
    price: Floats
    breaks: Floats
    end: float

    @classmethod
    def of(cls, scenario: Scenario, duals: Floats | None = None, with_costs: bool = True) -> Self:
        """Without `duals` the limits are free. Without costs, only the use of the limits counts."""
        on_spending, on_breaks = scenario.limits.charges(
            np.zeros(len(scenario.limits)) if duals is None else duals
        )
        w = scenario.weights * with_costs
        return cls(
            w[:-1] + scenario.spending(0.0, on_spending), w[:-1] + on_spending, on_breaks, float(w[-1])
        )


class Arcs(NamedTuple):
    """Arc k replaces, in year `year[k]`, unit `unit[k]` as laid in year `laid[k]`."""

    unit: Ints
    laid: Ints
    year: Ints
    excess: Floats  # how much dearer than the unit's cheapest schedule the cheapest one through this arc is

    def part(self, which: Ints | slice) -> "Arcs":
        return Arcs(*(column[which] for column in self))  # type: ignore[arg-type]


class Schedules:
    """The shortest paths. A cost is inf where a rule forbids the choice.

    before[t]   keeping the original until year t, ready to replace it then
    onward[s]   the least cost from a replacement in year s on, its price included
    never       keeping the original to the end
    value       the least of never, and of before[t] + onward[t] over all t
    first       the year that gives it, or T for never; following[s] is likewise the year after s
    """

    def __init__(self, units: Units, weights: Weights) -> None:
        self.units, self.weights = units, weights
        horizon, size = units.price.shape
        self.price = np.where(units.affordable, weights.price[:, None] * units.price, np.inf)
        running = self._running(0, units.old_cost, units.old_breaks)
        self.never = np.where(units.must, np.inf, running[-1] + weights.end * units.end_old)
        self.before = np.where(units.may_start, np.vstack((np.zeros(size), running[:-1])), np.inf)

        self.onward = np.empty((horizon, size))
        self.following = np.empty((horizon, size), dtype=np.int16)
        for s in reversed(range(horizon)):
            options = self.kept_from(s)
            options[:-1] += self.onward[s + 1 :]
            least, choice = _last_least(options)
            self.onward[s], self.following[s] = self.price[s] + least, s + 1 + choice
        self.value, self.first = _last_least(np.vstack((self.before + self.onward, self.never)))

    def _running(self, start: int, cost: Floats, breaks: Floats) -> Floats:
        """What breaks have cost from year `start` to the end of each later year."""
        years = len(cost) - start
        yearly = self.weights.failure_cost[start:, None] * cost[:years]
        if self.weights.breaks.any():
            yearly += self.weights.breaks[start:, None] * breaks[:years]
        for k in range(1, years):  # several times quicker than cumsum down the first axis
            yearly[k] += yearly[k - 1]
        return yearly

    def kept_from(self, s: int) -> Floats:
        """The cost of keeping a pipe laid in year s until each later year; the last line is to the end."""
        running = self._running(s, self.units.new_cost, self.units.new_breaks)
        running[-1] += self.weights.end * self.units.end_new[s]
        return running

    def cheapest(self) -> Arcs:
        """The arcs of each unit's cheapest schedule."""
        horizon, size = self.onward.shape
        unit, laid, year, found = np.arange(size), np.full(size, ORIGINAL), self.first, []
        while True:
            unit, laid, year = (column[year < horizon] for column in (unit, laid, year))
            found.append((unit, laid, year, np.zeros(len(unit))))
            if not len(unit):
                return _joined(found)
            laid, year = year, self.following[year, unit].astype(np.int64)

    @np.errstate(invalid="ignore")  # a unit with no valid schedule makes the problem infeasible
    def least_excess(self) -> Floats:
        """How much dearer than its cheapest schedule each unit's cheapest one with a replacement is."""
        excess: Floats = (self.before + self.onward).min(axis=0) - self.value
        return excess

    def pays(self, laid: int) -> Bools:
        """For each later year, whether replacing then can beat keeping the pipe to the end."""
        if laid == ORIGINAL:
            return self.before + self.onward < self.never
        kept = self.kept_from(laid)
        return np.asarray(kept[:-1] + self.onward[laid + 1 :] < kept[-1])

    @np.errstate(invalid="ignore")  # a unit with no valid schedule has no arcs
    def within(self, margin: float, free: "Schedules | None" = None) -> tuple[Arcs, Floats]:
        """The arcs of all schedules at most `margin` dearer than the cheapest, and the excess of stopping.

        The cheapest schedule through an arc is the cheapest way to its start, the arc, and `onward`.
        The second table has a line for each year of last replacement, then one for never replacing.
        With `free`, the schedules under no limits, arcs that do not pay even there are left out.
        """
        horizon = len(self.onward)
        reach = self.before.copy()  # the least cost up to a replacement in each year
        stopping = np.empty((horizon + 1, len(self.units)))
        stopping[ORIGINAL] = self.never - self.value
        found = []
        for s in range(ORIGINAL, horizon):
            arrival = self.before
            if s != ORIGINAL:
                kept = reach[s] + self.price[s] + self.kept_from(s)
                stopping[s], arrival = kept[-1] - self.value, kept[:-1]
                np.minimum(reach[s + 1 :], arrival, out=reach[s + 1 :])
            excess = arrival + self.onward[s + 1 :] - self.value
            near = (excess <= margin) & np.isfinite(excess)
            if free is not None and near.any():
                near &= free.pays(s)
            later, unit = np.nonzero(near)
            found.append((unit, np.full(len(unit), s), s + 1 + later, excess[later, unit]))
        return _joined(found), stopping


def _joined(parts: list[tuple[Ints, Ints, Ints, Floats]]) -> Arcs:
    return Arcs(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _last_least(options: Floats) -> tuple[Floats, Ints]:
    """The least of each column and its line. Ties go to the last line, which replaces latest."""
    least = options.min(axis=0)
    choice = np.full(len(least), len(options) - 1)
    if len(rest := np.flatnonzero(options[-1] > least)):
        choice[rest] -= options[::-1, rest].argmin(axis=0)
    return least, choice
