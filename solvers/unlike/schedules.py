"""Each unit's best schedule at given prices of budget and breaks: a shortest path over replacement years."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model.scenario import Scenario
from pipeplan.model.units import Units


@dataclass(frozen=True, eq=False)
class Weights:
    """What one unit of each quantity costs in each year, its use of the yearly limits included."""

    failure_cost: Floats
    price: Floats
    breaks: Floats
    end: float

    @classmethod
    def of(cls, scenario: Scenario, duals: Floats, with_costs: bool = True) -> Self:
        budget, breaks = scenario.limits.charges(duals)
        w = scenario.weights * with_costs
        return cls(w[:-1] + budget * (scenario.covers == "total"), w[:-1] + budget, breaks, float(w[-1]))


class Arcs(NamedTuple):
    """Arc k replaces, in year `year[k]`, unit `unit[k]` as laid in year `laid[k]` (-1: the original)."""

    unit: Ints
    laid: Ints
    year: Ints
    excess: Floats  # how much dearer than the best schedule the best one through this arc is

    def part(self, which: Ints | slice) -> "Arcs":
        return Arcs(self.unit[which], self.laid[which], self.year[which], self.excess[which])


class Paths:
    def __init__(self, units: Units, weights: Weights) -> None:
        self.units, self.weights = units, weights
        horizon, size = units.price.shape
        self.price = np.where(units.affordable, weights.price[:, None] * units.price, np.inf)
        running = self._running(0, units.old_cost, units.old_breaks)
        self.never = np.where(units.must, np.inf, running[-1] + weights.end * units.end_old)
        self.before = np.where(units.may_start, np.vstack((np.zeros(size), running[:-1])), np.inf)

        # onward[s] is the least cost from a replacement in year s on; following[s] the next one's year.
        self.onward = np.empty((horizon, size))
        self.following = np.empty((horizon, size), dtype=np.int16)
        for s in reversed(range(horizon)):
            options = self._kept_from(s)
            options[:-1] += self.onward[s + 1 :]
            least, choice = _last_least(options)
            self.onward[s], self.following[s] = self.price[s] + least, s + 1 + choice
        self.value, self.first = _last_least(np.vstack((self.before + self.onward, self.never)))

    def _running(self, start: int, cost: Floats, breaks: Floats) -> Floats:
        years = len(cost) - start
        yearly = self.weights.failure_cost[start:, None] * cost[:years]
        if self.weights.breaks.any():
            yearly += self.weights.breaks[start:, None] * breaks[:years]
        for k in range(1, years):  # several times quicker than cumsum down the first axis
            yearly[k] += yearly[k - 1]
        return yearly

    def _kept_from(self, s: int) -> Floats:
        """The cost of keeping a pipe laid in year s until each later year; the last line is to the end."""
        running = self._running(s, self.units.new_cost, self.units.new_breaks)
        running[-1] += self.weights.end * self.units.end_new[s]
        return running

    def best_effects(self, scenario: Scenario) -> tuple[Floats, Floats]:
        """What each unit's best schedule adds to the objective and the use of each limit, per copy."""
        units, (horizon, size) = self.units, self.onward.shape
        failure_cost, bought, breaks = np.zeros((3, horizon, size))
        laid, due = np.full(size, -1), self.first.copy()
        for t in range(horizon):
            now = np.flatnonzero(due == t)
            laid[now], due[now], bought[t, now] = t, self.following[t, now], units.price[t, now]
            new = np.flatnonzero(laid >= 0)
            failure_cost[t, new] = units.new_cost[t - laid[new], new] - units.old_cost[t, new]
            breaks[t, new] = units.new_breaks[t - laid[new], new] - units.old_breaks[t, new]
        end = np.where(laid >= 0, units.end_new[laid, np.arange(size)] - units.end_old, 0.0)
        return _effects(scenario, failure_cost, bought, breaks, end)

    @np.errstate(invalid="ignore")  # a unit with no valid schedule makes the problem infeasible
    def least_excess(self) -> Floats:
        """How much dearer than its best schedule each unit's best one with a replacement is."""
        excess: Floats = (self.before + self.onward).min(axis=0) - self.value
        return excess

    def pays(self, laid: int) -> Bools:
        """For each later year, whether replacing then can beat keeping the pipe to the end."""
        if laid < 0:
            return self.before + self.onward < self.never
        kept = self._kept_from(laid)
        return np.asarray(kept[:-1] + self.onward[laid + 1 :] < kept[-1])

    @np.errstate(invalid="ignore")  # a unit with no valid schedule has no arcs
    def within(self, margin: float, plain: "Paths | None" = None) -> tuple[Arcs, Floats]:
        """The arcs on schedules at most `margin` dearer than the best, and the excess of stopping.

        The second has a line for each year of last replacement, then one for never replacing.
        With `plain`, the paths at prices of 0, arcs that never pay are left out.
        """
        horizon = len(self.onward)
        reach, stopping = self.before.copy(), np.empty((horizon + 1, len(self.units)))
        stopping[-1] = self.never - self.value
        found = []
        for s in range(-1, horizon):
            arrival = self.before
            if s >= 0:
                kept = reach[s] + self.price[s] + self._kept_from(s)
                stopping[s], arrival = kept[-1] - self.value, kept[:-1]
                np.minimum(reach[s + 1 :], arrival, out=reach[s + 1 :])
            excess = arrival + self.onward[s + 1 :] - self.value
            near = (excess <= margin) & np.isfinite(excess)
            if plain is not None and near.any():
                near &= plain.pays(s)
            later, unit = np.nonzero(near)
            found.append((unit, np.full(len(unit), s), s + 1 + later, excess[later, unit]))
        return Arcs(*(np.concatenate(part) for part in zip(*found, strict=True))), stopping


def _last_least(options: Floats) -> tuple[Floats, Ints]:
    """The least of each column and its line. Ties go to the last line, which replaces latest."""
    least = options.min(axis=0)
    choice = np.full(len(least), len(options) - 1)
    if len(rest := np.flatnonzero(options[-1] > least)):
        choice[rest] -= options[::-1, rest].argmin(axis=0)
    return least, choice


def arc_effects(scenario: Scenario, units: Units, arcs: Arcs) -> tuple[Floats, Floats]:
    """What each arc adds to the objective, and to the use of each limit, against keeping the pipe."""
    unit, laid, year = arcs.unit, arcs.laid, arcs.year
    t = np.arange(scenario.horizon)[:, None]
    original: Bools = laid < 0

    def change(old: Floats, new: Floats) -> Floats:
        before = np.where(original, old[:, unit], new[np.clip(t - laid, 0, t), unit])
        return np.where(t >= year, new[np.maximum(t - year, 0), unit] - before, 0.0)

    failure_cost, bought = change(units.old_cost, units.new_cost), (t == year) * units.price[year, unit]
    end = units.end_new[year, unit] - np.where(original, units.end_old[unit], units.end_new[laid, unit])
    capped = scenario.limits.has("max_breaks")
    breaks = change(units.old_breaks, units.new_breaks) if capped else np.zeros_like(bought)
    return _effects(scenario, failure_cost, bought, breaks, end)


def _effects(
    scenario: Scenario, failure_cost: Floats, bought: Floats, breaks: Floats, end: Floats
) -> tuple[Floats, Floats]:
    w, both = scenario.weights, failure_cost + bought
    cost = np.einsum("t,tk->k", w[:-1], both) + w[-1] * end
    return cost, scenario.limits.used(scenario.spending(bought, failure_cost), breaks)


def idle_effects(scenario: Scenario, units: Units) -> tuple[float, Floats]:
    """The objective and the use of each limit if nothing is replaced."""
    failure_cost, w = (units.old_cost * units.count).sum(axis=1), scenario.weights
    cost = w[:-1] @ failure_cost + w[-1] * (units.end_old * units.count).sum()
    breaks = (units.old_breaks * units.count).sum(axis=1)
    return float(cost), scenario.limits.used(scenario.spending(0 * failure_cost, failure_cost), breaks)
