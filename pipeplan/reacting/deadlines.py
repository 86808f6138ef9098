"""The money that is set aside for deadlines, so that every draw meets them within the budget."""

import numpy as np

from pipeplan.base.arrays import Floats, Ints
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

    The years of a valid plan fit the budget together. From there each moves as late as there is room, unless
    there are targets, which that could break.
    """
    network = scenario.network
    row = np.repeat(np.arange(len(network)), network.count)
    due, next_pipe = np.full(len(row), NOT_DUE), np.cumsum(network.count) - network.count
    for t, r, age, count in zip(*columns(scenario, plan), strict=True):
        if units.must[r] and age == network.age[r] + t:
            due[next_pipe[r] : next_pipe[r] + count] = t
            next_pipe[r] += count
    if scenario.targets:
        return due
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
