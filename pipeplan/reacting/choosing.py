"""Keeps the budget in every draw: what is set aside for deadlines, and what fits beside it."""

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model.costing import columns
from pipeplan.model.plan import Plan
from pipeplan.model.scenario import Scenario
from pipeplan.model.units import Units

NOT_DUE = -1


def due_years(scenario: Scenario, units: Units, plan: Plan) -> Ints:
    """For each single pipe with a deadline, the year in which its money is set aside.

    The years of a valid plan fit the budget together. From there each moves as late as there is room.
    """
    network = scenario.network
    row = np.repeat(np.arange(len(network)), network.count)
    due, next_pipe = np.full(len(row), NOT_DUE), np.cumsum(network.count) - network.count
    for t, r, age, count in zip(*columns(scenario, plan), strict=True):
        if units.must[r] and age == network.age[r] + t:
            due[next_pipe[r] : next_pipe[r] + count] = t
            next_pipe[r] += count
    pipes = np.flatnonzero(due != NOT_DUE)
    spending = np.bincount(due[pipes], units.price[due[pipes], row[pipes]], scenario.horizon).astype(float)[
        :, None
    ]
    for pipe in pipes[np.argsort(-due[pipes], kind="stable")]:
        price = units.price[:, row[pipe]]
        spending[due[pipe]] -= price[due[pipe]]
        later = (t for t in np.flatnonzero(units.may_start[:, row[pipe]])[::-1].tolist() if t > due[pipe])
        due[pipe] = next((t for t in later if price[t] <= scenario.limits.room(t, spending)[0]), due[pipe])
        spending[due[pipe]] += price[due[pipe]]
    return due


def fill(run: Ints, gain: Floats, price: Floats, room: Floats) -> Bools:
    """In each run, go down the list by gain per unit of price, passing over what no longer fits."""
    with np.errstate(divide="ignore", over="ignore"):
        queue = np.lexsort((-gain / price, run))
    take, room = np.zeros(len(run), dtype=bool), room.copy()
    while len(queue := queue[price[queue] <= room[run[queue]]]):
        runs, spent = run[queue], np.cumsum(price[queue])
        first = np.searchsorted(runs, runs)
        fits = spent - spent[first] + price[queue[first]] <= room[runs]
        take[queue[fits]] = True
        room -= np.bincount(runs[fits], price[queue[fits]], len(room))
        queue = queue[~fits]
    return take
