"""Ways of reacting. Each sees only the year and each pipe's breaks up to the year before."""

from typing import Protocol

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model.scenario import Scenario
from pipeplan.reacting.beliefs import end_values, thetas
from pipeplan.reacting.bound import Relaxation
from pipeplan.solvers.unlike.schedules import Schedules, Weights

NO_TRIGGER = 2**30  # in place of a number of breaks
_FACTORS = np.r_[0.0, 2.0 ** np.arange(-3, 8)]  # end values are interpolated between these


class Policy(Protocol):
    """Each year, the pipes that gain are replaced by gain per unit of price, as the budget allows.

    A gain counts the pipe's own price, and no set-up.
    """

    trigger: Ints  # by year and row: with fewer further breaks than this, an original pipe gains nothing
    money: Floats  # by year: what a unit spent takes off a gain
    expiring: Floats  # by year: the duals of the money that is lost if it is not spent then

    def gain(self, t: int, row: Ints, k: Ints) -> Floats:
        """Of original pipes with k further breaks."""

    def renewal_gain(self, t: int, row: Ints, laid: Ints) -> Floats:
        """Of pipes that were themselves laid within the horizon."""


class _AtDuals:
    """Later years' money is valued at its duals.

    This year's is free, as far as it would be lost if unspent.
    """

    def __init__(self, relaxation: Relaxation, scenario: Scenario, duals: Floats) -> None:
        self.scenario, self.beliefs, self.units = scenario, relaxation.values.beliefs, relaxation.values.units
        self.schedules = Schedules(self.units, Weights.of(scenario, duals))
        self.expiring = np.bincount(scenario.limits.year, duals, scenario.horizon).astype(float)
        self.money = self.schedules.weights.price - self.expiring
        # What turns a gain at the duals, with a share of the set-up, into one as a rule states it.
        shared = self.units.price - scenario.prices[self.beliefs.rows].T
        self._credit = self.expiring[:, None] * self.units.price + self.money[:, None] * shared
        self.pipe = np.full(len(scenario.network), -1)
        self.pipe[self.beliefs.rows] = np.arange(len(self.units))

        # Few pipes are worth replacing twice, so only those get a table by year laid and year.
        free, horizon = Schedules(self.units, Weights.of(scenario)), scenario.horizon
        twice = np.flatnonzero((free.following < horizon).any(axis=0))
        self._again = np.full(len(scenario.network), -1)
        self._again[self.beliefs.rows[twice]] = np.arange(len(twice))
        own = Schedules(self.units.take(twice), self.schedules.weights)
        self._renewals = np.full((horizon, horizon, len(twice)), -np.inf)
        for s in range(horizon - 1):
            options = own.kept_from(s)
            options[:-1] += own.onward[s + 1 :]
            later = np.minimum.accumulate(options[::-1])[::-1]
            self._renewals[s, s + 1 :] = later[1:] - options[:-1] + self._credit[s + 1 :, twice]

    def renewal_gain(self, t: int, row: Ints, laid: Ints) -> Floats:
        gain, known = np.full(len(row), -np.inf), self._again[row] >= 0
        gain[known] = self._renewals[laid[known], t, self._again[row[known]]]
        return gain

    def _by_row(self, trigger: Ints) -> Ints:
        table = np.full((self.scenario.horizon, len(self.pipe)), NO_TRIGGER)
        table[:, self.beliefs.rows] = trigger
        return table


class Reacting(_AtDuals):
    """The dynamic program's own gains. They allow for what waiting would reveal."""

    def __init__(self, relaxation: Relaxation, scenario: Scenario) -> None:
        super().__init__(relaxation, scenario, relaxation.duals)
        beliefs = self.beliefs
        self._gain = relaxation.values.gain + self._credit[:, beliefs.pipe]
        self.trigger = self.watch = self._fewest_breaks(self._gain > 0)
        if scenario.setup:  # the watch list is for pipes that would pay their share of it
            shared = self.units.price - scenario.prices[beliefs.rows].T
            self.watch = self._fewest_breaks(self._gain > self.money[:, None] * shared[:, beliefs.pipe])

    def _fewest_breaks(self, enough: Bools) -> Ints:
        least = np.where(enough, self.beliefs.k, NO_TRIGGER)
        return self._by_row(np.minimum.reduceat(least, self.beliefs.first, axis=1) if least.size else least)

    def gain(self, t: int, row: Ints, k: Ints) -> Floats:
        pipe = self.pipe[row]
        gain: Floats = self._gain[t, self.beliefs.first[pipe] + np.minimum(k, self.beliefs.top[pipe])]
        return gain


class Reranking(_AtDuals):
    """The fixed plan's gains, worked out again each year as if each pipe's mean factor were now certain."""

    def __init__(self, relaxation: Relaxation, scenario: Scenario, duals: Floats) -> None:
        super().__init__(relaxation, scenario, duals)
        units, rows, horizon = self.units, self.beliefs.rows, scenario.horizon
        self._theta = thetas(scenario)[rows]
        self._expected = np.vstack((np.zeros(len(rows)), units.old_breaks.cumsum(axis=0)))
        self._costs = np.vstack(
            (np.zeros(len(rows)), (scenario.weights[:-1, None] * units.old_cost).cumsum(axis=0))
        )
        self._replacing = np.where(units.may_start, self.schedules.onward, np.inf)
        ends = end_values(scenario, np.tile(rows, len(_FACTORS)), np.repeat(_FACTORS, len(rows)))
        self._ends = scenario.weights[-1] * ends.reshape(len(_FACTORS), -1)

        trigger = np.full((horizon, len(rows)), NO_TRIGGER)
        for t in range(horizon):  # by bisection, as the gain never falls with the count
            low, high, pipes = np.full(len(rows), -1), self.beliefs.top + 1, np.arange(len(rows))
            while len(pipes := pipes[high[pipes] - low[pipes] > 1]):
                middle = (low[pipes] + high[pipes]) // 2
                gains = self.gain(t, rows[pipes], middle) > 0
                high[pipes[gains]], low[pipes[~gains]] = middle[gains], middle[~gains]
            trigger[t] = np.where(high > self.beliefs.top, NO_TRIGGER, high)
        self.trigger = self._by_row(trigger)

    @np.errstate(invalid="ignore")  # a pipe that can be replaced neither now nor later gains nothing
    def gain(self, t: int, row: Ints, k: Ints) -> Floats:
        pipe = self.pipe[row]
        factor = (self._theta[pipe] + k) / (self._theta[pipe] + self._expected[t, pipe])
        kept = factor * (self._costs[t + 1 :, pipe] - self._costs[t, pipe])
        below = np.searchsorted(_FACTORS, factor).clip(1, len(_FACTORS) - 1) - 1
        slope = (self._ends[below + 1, pipe] - self._ends[below, pipe]) / np.diff(_FACTORS)[below]
        kept[-1] += np.where(
            self.units.must[pipe], np.inf, self._ends[below, pipe] + slope * (factor - _FACTORS[below])
        )
        kept[:-1] += self._replacing[t + 1 :, pipe]
        gain: Floats = kept.min(axis=0) - self._replacing[t, pipe] + self._credit[t, pipe]
        return gain


class AfterBreaks:
    """Replace an original pipe after its so-manyth break, past ones included; those with most go first."""

    def __init__(self, relaxation: Relaxation, scenario: Scenario, breaks: int) -> None:
        network, units = scenario.network, relaxation.units
        past = np.zeros(len(network)) if network.past_breaks is None else network.past_breaks // network.count
        self._past, self._price = past.astype(np.int64), scenario.prices.T
        self.money = self.expiring = np.zeros(scenario.horizon)
        self.trigger = np.where(
            units.may_start & units.affordable, np.maximum(breaks - self._past, 0), NO_TRIGGER
        )

    def gain(self, t: int, row: Ints, k: Ints) -> Floats:
        price = np.maximum(self._price[t, row], 1e-300)
        gain: Floats = (self._past[row] + k + 1 / (2 + price)) * price  # among equals, the cheapest first
        return gain

    def renewal_gain(self, t: int, row: Ints, laid: Ints) -> Floats:
        return np.full(len(row), -np.inf)
