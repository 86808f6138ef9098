"""What a way of reacting is, and pipeplan's own. Each sees only the year and the breaks before it."""

from typing import NamedTuple, Protocol

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.reacting.beliefs import Known
from pipeplan.reacting.choosing import Candidates, Room
from pipeplan.reacting.recursion import REPLACE
from pipeplan.reacting.values import Programs, Values
from pipeplan.solvers.unlike.weights import Weights

_LEAST_SCALE = 0.05  # of a gain; a pipe then still joins a job that goes ahead anyway


class Choice(NamedTuple):
    """For each pipe, its option and what that gains, at its own price and with no set-up."""

    option: Ints
    gain: Floats


class Policy(Protocol):
    """Each year it names the work that would gain, and then picks what the budget allows.

    fewest_breaks   (T, rows) with fewer further breaks, an untouched pipe gains nothing
    renews          (rows,) whether a replacement could itself be replaced
    money           (T, locations + 1) what a unit of set-up takes off a gain
    """

    fewest_breaks: Ints
    renews: Bools
    money: Floats

    def choice(self, t: int, pipes: Known) -> Choice: ...

    def select(self, t: int, work: Candidates, room: Room) -> Bools:
        """Which go. No job that gains on its own may be left, except for want of room."""


class AtDuals:
    """Later years' money is valued at its duals. This year's is free, as far as it is lost if unspent.

    So is the room under any other cap that ends this year. `price` (1 + K, T, P) is that of each option, and
    `credit` turns its gain at the duals, with `shares` of the set-up, into the gain of a `Choice`.
    """

    def __init__(self, programs: Programs, duals: Floats, shares: Floats) -> None:
        self.programs, self.beliefs, self.scenario = programs, programs.beliefs, programs.beliefs.scenario
        scenario, units, self.duals = self.scenario, programs.units, duals
        limits, of_caps = scenario.limits.in_last_years(), np.where(scenario.limits.is_floor, 0.0, duals)
        expiring = Weights.of(scenario, of_caps, with_costs=False, limits=limits).charges(units)
        on_setups = Weights.of(scenario, duals).charges(units).setup
        self.money = np.zeros(scenario.setups.T.shape)
        self.money[:, units.site] = on_setups - expiring.setup
        treating = np.where(np.isfinite(programs.treatment_price), programs.treatment_price, 0.0)
        self.price = np.concatenate(((units.price + programs.setups)[None], treating))
        replacing = expiring.replacing + on_setups * shares
        self.credit = np.concatenate((replacing[None], programs.treating(expiring, otherwise=0.0)))

    def best(self, t: int, own: Ints, at_duals: Floats) -> Choice:
        """From `at_duals` (1 + K, pipes). Where nothing pays at the duals, the option that comes nearest."""
        gains, option = at_duals + self.credit[:, t, own], np.full(len(own), REPLACE)
        if len(gains) > 1:
            alone = gains.copy()
            alone[REPLACE] -= self.money[t, self.programs.units.site[own]] * self.programs.setups[t, own]
            nearness = np.where(alone > 0, at_duals / np.maximum(self.price[:, t, own], 1e-30), -np.inf)
            option = np.where(at_duals.max(axis=0) > 0, at_duals.argmax(axis=0), nearness.argmax(axis=0))
        return Choice(option, gains[option, np.arange(len(own))])


class Reacting(AtDuals):
    """The dynamic program's gains, which allow for what waiting would reveal, and a knapsack for each year.

    A pipe that waits is taken to pay a whole set-up later. At only a share, waiting would always look better.
    """

    def __init__(self, programs: Programs, duals: Floats) -> None:
        self.values = values = Values(programs, duals, programs.setups, tabulated=True)
        super().__init__(programs, duals, programs.setups)
        self.fewest_breaks, self.renews = values.fewest_breaks(self.credit), values.renewals.possible
        weighted = values.weights.failure_cost[:, None] * programs.units.old_cost
        self._break_cost = np.pad(weighted.cumsum(axis=0), ((1, 0), (0, 0))).T  # before each year
        self._setups = values.schedules.charges.setup * programs.setups
        self._replacing = (values.replacing - self._setups).T

    def choice(self, t: int, pipes: Known) -> Choice:
        return self.best(t, self.programs.place[pipes.row], self.values.gains(t, pipes))

    def select(self, t: int, work: Candidates, room: Room) -> Bools:
        return room.best(work._replace(gain=self._against_postponing(t, work)), self.duals)

    def _against_postponing(self, t: int, work: Candidates) -> Floats:
        """The gains, scaled down where a job's pipes would do better to wait and share a later set-up.

        The pipe that gains most keeps its gain, so a trigger still holds.
        """
        total, size = (np.bincount(work.job, part, len(work.setup)) for part in (work.gain, None))
        pays = (size > 1) & (work.setup > 0) & (total > work.charge)
        members = np.flatnonzero(pays[work.job])
        if not len(members) or t + 1 == self.scenario.horizon:
            return work.gain
        members = members[np.lexsort((-work.gain[members], work.job[members]))]
        jobs, leads, job = np.unique(work.job[members], return_index=True, return_inverse=True)
        pipes, gain = work.pipes.part(members), work.gain[members]
        own = self.programs.place[pipes.row]

        # What each pipe gains by going now, against going with the others in each later year.
        breaks = self._break_cost[own, t + 1 : -1] - self._break_cost[own, t, None]
        later = self.beliefs.mean(t, pipes)[:, None] * breaks + self._replacing[own, t + 1 :]
        now = self.values.replacing[t, own] - self.credit[REPLACE, t, own]
        sooner = np.full(later.shape, np.inf)
        untouched = pipes.state.is_original
        sooner[untouched] = later[untouched] - now[untouched, None]
        together = (
            np.add.reduceat(np.minimum(sooner, gain[:, None]), leads) + self._setups[t + 1 :, own[leads]].T
        )

        others = np.maximum(total[jobs] - gain[leads], 1e-300)
        scale = ((together.min(axis=1) - gain[leads]).clip(0, others) / others).clip(_LEAST_SCALE)[job]
        scale[leads] = 1.0
        scaled = work.gain.copy()
        scaled[members] *= scale
        return scaled
