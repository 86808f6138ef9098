"""Two ways to fit one year's candidates into the budget, in many runs at once."""

from typing import NamedTuple, Protocol

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.reacting.beliefs import Known
from pipeplan.solvers.engine.packing import ALONE, Layout, pack

_TOLERANCE = 1e-4  # of a typical gain; a knapsack may give away this much to end sooner


class Candidates(NamedTuple):
    """Work that would gain something, if its set-up were paid anyway. A treatment is a job of its own."""

    pipes: Known
    run: Ints
    option: Ints
    gain: Floats
    price: Floats
    job: Ints
    place: Ints  # (jobs,) its location, or NONE
    setup: Floats  # (jobs,) what is still to pay
    charge: Floats  # (jobs,) what that takes off its gain

    def part(self, own: Ints) -> "Candidates":
        """The jobs keep their numbers."""
        return self._replace(
            pipes=self.pipes.part(own),
            run=self.run[own],
            option=self.option[own],
            gain=self.gain[own],
            price=self.price[own],
            job=self.job[own],
        )


class Room(Protocol):
    """What the year's limits still allow in each run. Both methods say which of the work goes."""

    def best(self, work: Candidates, duals: Floats) -> Bools:
        """As well as can be. `duals` are those at which the gains were found."""

    def by_rank(self, work: Candidates) -> Bools:
        """As a rule of thumb would."""


class Budget(NamedTuple):
    money: Floats  # by run

    def best(self, work: Candidates, duals: Floats) -> Bools:
        return by_knapsack(work, self.money)

    def by_rank(self, work: Candidates) -> Bools:
        return by_rank(work, self.money)


def by_knapsack(work: Candidates, room: Floats) -> Bools:
    """The work that gains most in each run."""
    needs_setup = work.setup[work.job] > 0
    jobs, first, own = np.unique(work.job[needs_setup], return_index=True, return_inverse=True)
    setup_column = np.full(len(work.run) + len(jobs), ALONE)
    setup_column[np.flatnonzero(needs_setup)] = len(work.run) + own
    layout = Layout.of(np.r_[work.run, work.run[needs_setup][first]], setup_column, len(room))
    profit, weight = np.r_[work.gain, -work.charge[jobs]], np.r_[work.price, work.setup[jobs]]
    tolerance = _TOLERANCE * float(np.median(work.gain))
    packing = pack(layout, profit, weight, np.ones(len(profit)), room, tolerance)
    return packing.copies[: len(work.run)] > 0


def by_rank(work: Candidates, room: Floats) -> Bools:
    """As a rule of thumb would: whole jobs by gain per unit of price, and then single pipes."""
    if not work.setup.any():
        return _fill(work.run, work.gain, work.price, room)
    jobs, first, own = np.unique(work.job, return_index=True, return_inverse=True)
    setup, charge, run = work.setup[jobs], work.charge[jobs], work.run[first]
    cost = setup + np.bincount(own, work.price)
    whole = _fill(run, np.bincount(own, work.gain) - charge, cost, room)
    room = room - np.bincount(run, np.where(whole, cost, 0.0), len(room))
    gain = np.where(whole[own], 0.0, work.gain - charge[own])
    take: Bools = whole[own] | _fill(work.run, gain, work.price + setup[own], room)
    return take


def _fill(run: Ints, gain: Floats, price: Floats, room: Floats) -> Bools:
    """In each run, go down the list by gain per unit of price, passing over what no longer fits."""
    queue = np.flatnonzero((gain > 0) & (price <= room[run]))
    with np.errstate(all="ignore"):
        queue = queue[np.lexsort((-gain[queue] / price[queue], run[queue]))]
    take, room = np.zeros(len(run), dtype=bool), room.copy()
    while len(queue := queue[price[queue] <= room[run[queue]]]):
        runs, spent = run[queue], np.cumsum(price[queue])
        first = np.searchsorted(runs, runs)
        fits = spent - spent[first] + price[queue[first]] <= room[runs]
        take[queue[fits]] = True
        room -= np.bincount(runs[fits], price[queue[fits]], len(room))
        queue = queue[~fits]
    return take
