"""What decisions add to the objective and to the use of each limit: the coefficients of the program."""

from typing import NamedTuple

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.model.scenario import Scenario
from pipeplan.model.units import Units
from pipeplan.solvers.unlike.schedules import ORIGINAL, Arcs


class Effects(NamedTuple):
    cost: Floats  # one per decision
    use: Floats  # a line per limit, and a column per decision


def of_arcs(scenario: Scenario, units: Units, arcs: Arcs) -> Effects:
    """Each arc against keeping the pipe that it replaces to the end. Along a schedule these add up."""
    unit, laid, year = arcs.unit, arcs.laid, arcs.year
    t, original = np.arange(scenario.horizon)[:, None], laid == ORIGINAL

    def change(old: Floats, new: Floats) -> Floats:
        before = np.where(original, old[:, unit], new[np.clip(t - laid, 0, t), unit])
        return np.where(t >= year, new[np.maximum(t - year, 0), unit] - before, 0.0)

    failure_cost, work = change(units.old_cost, units.new_cost), (t == year) * units.price[year, unit]
    end = units.end_new[year, unit] - np.where(original, units.end_old[unit], units.end_new[laid, unit])
    breaks = change(units.old_breaks, units.new_breaks) if scenario.limits.has("max_breaks") else work * 0
    return _weighed(scenario, work, failure_cost, breaks, end)


def of_doing_nothing(scenario: Scenario, units: Units) -> tuple[float, Floats]:
    """The objective and the use of each limit if nothing is replaced."""
    failure_cost, breaks, end = (
        table @ units.count for table in (units.old_cost, units.old_breaks, units.end_old)
    )
    cost, use = _weighed(scenario, 0 * failure_cost, failure_cost, breaks, end)
    return float(cost), use


def _weighed(scenario: Scenario, work: Floats, failure_cost: Floats, breaks: Floats, end: Floats) -> Effects:
    w = scenario.weights
    cost = w[:-1] @ (failure_cost + work) + w[-1] * end
    return Effects(cost, scenario.limits.used(scenario.spending(work, failure_cost), breaks))
