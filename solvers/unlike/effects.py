"""What decisions add to the objective and to the use of each limit: the coefficients of the program."""

from typing import NamedTuple

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.model.network import NONE
from pipeplan.model.scenario import Scenario
from pipeplan.model.units import ORIGINAL, Units
from pipeplan.solvers.unlike.schedules import Arcs


class Effects(NamedTuple):
    cost: Floats  # one per decision
    use: Floats  # a line per limit, and a column per decision


def of_arcs(scenario: Scenario, units: Units, arcs: Arcs) -> Effects:
    """Each arc against staying in its source state to the end. Along a schedule these add up."""
    unit, horizon = arcs.unit, scenario.horizon
    t, year = np.arange(horizon)[:, None], arcs.target % horizon

    def yearly(state: Ints, old: Floats, new: Floats) -> Floats:
        laid = (state != ORIGINAL) & (state < horizon)
        figures = old.take(unit, axis=1)
        if laid.any():
            renewed = new.take(t * len(units) + (unit - np.where(laid, state, 0) * len(units)), mode="clip")
            figures = renewed if laid.all() else np.where(laid, renewed, figures)
        if len(treated := np.flatnonzero(state >= horizon)):
            figures[:, treated] *= 1 - scenario.protection(*np.divmod(state[treated] - horizon, horizon)).T
        return figures

    def change(old: Floats, new: Floats) -> Floats:
        return np.where(t >= year, yearly(arcs.target, old, new) - yearly(arcs.source, old, new), 0.0)

    def at_the_end(state: Ints) -> Floats:
        end, treated = (
            np.where(state == ORIGINAL, units.end_old[unit], units.end_new[state % horizon, unit]),
            state >= horizon,
        )
        end[treated] = units.end_treated[
            state[treated] // horizon - 1, state[treated] % horizon, unit[treated]
        ]
        return end

    price, treating = units.price[year, unit], arcs.target >= horizon
    price[treating] = units.treatment_price[arcs.target[treating] // horizon - 1, unit[treating]]
    failure_cost, work = change(units.old_cost, units.new_cost), np.where(t == year, price, 0.0)
    breaks = change(units.old_breaks, units.new_breaks) if scenario.limits.has("max_breaks") else work
    return _weighed(scenario, work, failure_cost, breaks, at_the_end(arcs.target) - at_the_end(arcs.source))


def of_jobs(scenario: Scenario, site: Ints, year: Ints) -> Effects:
    """Of paying the set-up at each site in each year."""
    work = np.where(np.arange(scenario.horizon)[:, None] == year, scenario.setups[site, year], 0.0)
    return _weighed(scenario, work, np.zeros_like(work), np.zeros_like(work), np.zeros(len(site)))


def jobs_of(scenario: Scenario, units: Units, arcs: Arcs) -> tuple[Ints, Ints, Ints]:
    """The site and year of each job that these arcs need, and each arc's job or NONE."""
    needs = (units.site[arcs.unit] != NONE) & (arcs.target < scenario.horizon)
    keys, job = np.unique(
        (units.site[arcs.unit] * scenario.horizon + arcs.target)[needs], return_inverse=True
    )
    of_arc = np.full(len(needs), NONE)
    of_arc[needs] = job
    return keys // scenario.horizon, keys % scenario.horizon, of_arc


def of_doing_nothing(scenario: Scenario, units: Units) -> tuple[float, Floats]:
    """The objective and the use of each limit if nothing is replaced."""
    failure_cost, breaks, end = (
        table @ units.count for table in (units.old_cost, units.old_breaks, units.end_old)
    )
    cost, use = _weighed(scenario, np.zeros_like(failure_cost), failure_cost, breaks, end)
    return float(cost) + scenario.set_aside, use


def _weighed(scenario: Scenario, work: Floats, failure_cost: Floats, breaks: Floats, end: Floats) -> Effects:
    w = scenario.weights
    cost = w[:-1] @ (failure_cost + work) + w[-1] * end
    return Effects(cost, scenario.limits.used(scenario.spending(work, failure_cost), breaks))
