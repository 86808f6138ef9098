"""Shares of the set-up costs, which let each unit be scheduled on its own.

Split each site's set-up of each year among its pipes, in shares of 0 or more, and add them to the prices. A
job that takes all its site's pipes then pays the set-up, and any other job pays less. So no plan costs or
spends more than it really does, and a bound at any such shares is true. Where the pipes must go together, a
share may also be negative, since every job takes them all.

The shares are the Lagrange multipliers of "a pipe goes only if its job does", and the best ones make a site's
pipes agree on their years. A sweep is block coordinate ascent: it sets one year's shares at a time to the
best that they can be, given the others, so it never lowers the bound.
"""

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.model.network import NONE
from pipeplan.model.scenario import Scenario
from pipeplan.model.units import Units
from pipeplan.solvers.unlike.schedules import Schedules
from pipeplan.solvers.unlike.weights import Weights

_DECISIVE = 10  # times a site's whole cost: stands for the infinite gain or loss of a forced choice
_FREE = 1e-12  # a floor on spending can bring the net price of money to 0


class Shares:
    """`values` has a line per year and a column per unit, and is 0 for those without a site."""

    def __init__(self, scenario: Scenario, units: Units) -> None:
        self._own = np.flatnonzero(units.site != NONE)
        self._units = units.take(self._own)
        sites, self._site = np.unique(self._units.site, return_inverse=True)
        self._setups = scenario.setups[sites].T
        size = self._units.price.max(axis=0, initial=0.0) + self._units.old_cost.mean(axis=0) + 1e-9
        self._weight = size / self._total(size)
        self._endless = _DECISIVE * (
            self._total(size) * scenario.horizon + self._setups.max(axis=0)[self._site]
        )
        self.values = np.zeros(units.price.shape)
        self.values[:, self._own] = self._setups[:, self._site] * self._weight

    def _total(self, values: Floats) -> Floats:
        """For each unit, the sum over the pipes of its site."""
        return np.bincount(self._site, values * self._units.count)[self._site].astype(float)

    @np.errstate(invalid="ignore")  # a unit with no valid schedule has no opinion
    def sweep(self, weights: Weights) -> None:
        shares = self.values[:, self._own]
        schedules = Schedules(self._units, weights, shares)
        onward = np.vstack((schedules.onward, np.zeros(len(self._own))))
        arrive = np.vstack((schedules.before, schedules.never))  # by the years so far, at their new shares
        for t, money in enumerate(schedules.charges.setup):
            # What each pipe would gain by being replaced in year t, if the street were open anyway.
            gain = (arrive[t + 1 :] + onward[t + 1 :]).min(axis=0) - arrive[t] - onward[t]
            gain = gain / np.maximum(money, _FREE) + shares[t]
            better = self._split(
                np.nan_to_num(gain).clip(-self._endless, self._endless), self._setups[t, self._site]
            )
            renewed = arrive[t] + schedules.price[t] + money * (better - shares[t]) + schedules.kept_from(t)
            np.minimum(arrive[t + 1 :], renewed, out=arrive[t + 1 :])
            shares[t] = better
        self.values[:, self._own] = shares

    def _split(self, gain: Floats, setup: Floats) -> Floats:
        """If the gains pay for the set-up, all who gain stay willing. If not, none does."""
        gain = np.where(self._units.together, gain, np.maximum(gain, 0.0))
        total = self._total(gain)
        in_proportion = gain * (setup / np.maximum(total, setup + 1e-300))
        return np.where(
            (total > setup) & ~self._units.together, in_proportion, gain + (setup - total) * self._weight
        )
