"""Keeps the budget in every draw: what is set aside for deadlines, and what fits beside it."""

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model.costing import columns
from pipeplan.model.plan import Plan
from pipeplan.model.scenario import Scenario
from pipeplan.model.units import Units

NOT_DUE = -1


def reserved(scenario: Scenario, row: Ints, t: Ints) -> Floats:
    """The most that each replacement can cost, which is with a set-up of its own."""
    most: Floats = scenario.prices[row, t] + scenario.setups[scenario.network.location[row], t]
    return most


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
    spending = np.bincount(due[pipes], reserved(scenario, row[pipes], due[pipes]), scenario.horizon).astype(
        float
    )[:, None]
    for pipe in pipes[np.argsort(-due[pipes], kind="stable")]:
        price = reserved(scenario, row[pipe], np.arange(scenario.horizon))
        spending[due[pipe]] -= price[due[pipe]]
        later = (t for t in np.flatnonzero(units.may_start[:, row[pipe]])[::-1].tolist() if t > due[pipe])
        due[pipe] = next((t for t in later if price[t] <= scenario.limits.room(t, spending)[0]), due[pipe])
        spending[due[pipe]] += price[due[pipe]]
    return due


def choose(
    run: Ints,
    job: Ints,
    setup: Floats,
    gain: Floats,
    price: Floats,
    forced: Bools,
    room: Floats,
    money: float,
) -> Bools:
    """Which candidates go. `room` is by run, and is what is left beside the forced ones.

    Whole jobs are ranked first, less what their set-up takes off the gain. What is left goes to single pipes.
    """
    take, free = forced.copy(), np.flatnonzero(~forced)
    if setup.any():
        unpaid = np.where(np.bincount(job, forced, len(setup)) == 0, setup, 0.0)
        jobs, first, own = np.unique(job[free], return_index=True, return_inverse=True)
        worth, cost = (
            np.bincount(own, gain[free]) - money * unpaid[jobs],
            unpaid[jobs] + np.bincount(own, price[free]).astype(float),
        )
        whole = fill(run[free][first], worth, cost, room)
        take[free[whole[own]]] = True
        room = room - np.bincount(run[free][first], np.where(whole, cost, 0.0), len(room))
        gain, price, free = gain - money * unpaid[job], price + unpaid[job], free[~whole[own]]
    take[free] = fill(run[free], gain[free], price[free], room)
    return take


def fill(run: Ints, gain: Floats, price: Floats, room: Floats) -> Bools:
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
