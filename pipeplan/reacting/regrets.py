"""A rule's expected cost, with the luck of the draws taken out. In expectation it is

    the bound
    + the gains of the bound's own program that the rule passes over, and the losses that it takes
    + the set-ups that it pays beyond its pipes' shares, at the duals
    + what it leaves of the budget and the targets, at the duals.

A pipe that does as the bound's program would adds nothing, however it breaks. So few draws are needed.
"""

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.reacting.beliefs import Known
from pipeplan.reacting.bound import Relaxation
from pipeplan.reacting.recursion import REPLACE


class Regrets:
    """For a rule that keeps to the rows of the relaxation. A run's regret is its second and third term."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, self._values = relaxation, relaxation.values
        self._price = np.concatenate((self._values.schedules.price[None], self._values.treating))
        self._first = np.broadcast_to(self._values.schedules.charges.first, self._price.shape[1:])
        self.weights = self._values.weights.price
        self.fewest_breaks = self._values.fewest_breaks(np.zeros(self._price.shape))

    def of_year(self, t: int, pipes: Known, taken: Ints, option: Ints) -> Floats:
        """By pipe. The caller adds what was really spent, at `weights`."""
        gains = self._values.gains(t, pipes)
        regret: Floats = gains.max(axis=0, initial=0.0)
        # Work in the last year of a deadline gains without limit, and is no regret.
        chosen = gains[option, taken]
        regret[taken] = np.subtract(regret[taken], chosen, out=np.zeros(len(taken)), where=chosen < np.inf)
        own = self._values.programs.place[pipes.row[taken]]
        is_first = (option == REPLACE) & ~pipes.state.is_laid[taken]
        regret[taken] -= self._price[option, t, own] + np.where(is_first, self._first[t, own], 0.0)
        return regret

    def costs(self, regret: Floats, spending: Floats) -> Floats:
        """By run. The use of the targets would be both charged and credited, so it is left out of both."""
        limits, relaxation = self._values.scenario.limits, self._relaxation
        left = limits.most[:, None] - limits.used(spending.T)
        costs: Floats = relaxation.bound + regret + relaxation.duals @ left
        return costs
