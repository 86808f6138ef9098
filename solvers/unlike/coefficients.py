"""What decisions add to the objective and to the use of each limit: the coefficients of the program."""

from typing import NamedTuple

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model.network import NONE
from pipeplan.model.scenario import Scenario
from pipeplan.model.states import State
from pipeplan.model.targets import Measure
from pipeplan.model.units import Units
from pipeplan.solvers.unlike.schedules import Arcs


class Coefficients(NamedTuple):
    cost: Floats  # one per decision
    use: Floats  # a line per limit, and a column per decision


class Idle(NamedTuple):
    """Doing nothing, which the coefficients are relative to."""

    cost: float
    use: Floats  # one per limit


def of_arcs(scenario: Scenario, units: Units, arcs: Arcs) -> Coefficients:
    """Each arc against staying in its source state to the end. Along a schedule these add up."""
    unit, t, year = arcs.unit, np.arange(scenario.horizon)[:, None], arcs.target.year

    def yearly(state: State, old: Floats, new: Floats) -> Floats:
        figures, laid = old.take(unit, axis=1), state.is_laid
        if laid.any():
            age = t - np.where(laid, state.year, 0)
            renewed = new.take(age * len(units) + unit, mode="clip")  # new[age, unit], but quicker
            figures = renewed if laid.all() else np.where(laid, renewed, figures)
        if len(treated := np.flatnonzero(state.is_treated)):
            figures[:, treated] *= 1 - scenario.protection(state.treatment[treated], state.year[treated]).T
        return figures

    def change(old: Floats, new: Floats) -> Floats:
        return np.where(t >= year, yearly(arcs.target, old, new) - yearly(arcs.source, old, new), 0.0)

    def at_the_end(state: State) -> Floats:
        end = np.where(state.is_original, units.end_old[unit], units.end_new[state.year, unit])
        treated = state.is_treated
        end[treated] = units.end_treated[state.treatment[treated], state.year[treated], unit[treated]]
        return end

    price, treating = units.price[year, unit], arcs.target.is_treated
    price[treating] = units.treatment_price[arcs.target.treatment[treating], unit[treating]]
    failure_cost, work = change(units.old_cost, units.new_cost), np.where(t == year, price, 0.0)
    breaks, repair_cost = work, failure_cost  # as long as no limit counts them
    if scenario.breaks_are_limited:
        breaks = change(units.old_breaks, units.new_breaks)
        repair_cost = failure_cost - units.customer_cost[unit] * breaks
    end = at_the_end(arcs.target) - at_the_end(arcs.source)
    found = _weighed(scenario, work, failure_cost, repair_cost, breaks, end)
    if scenario.targets:
        length = np.where((t == year) & ~treating, units.length[unit], 0.0)
        figures: dict[Measure, Floats] = {"spending": work, "length": length, "breaks": breaks}
        found.use[:] += scenario.limits.used_of_targets(
            units.member_of[:, unit], on_originals(units, arcs), figures
        )
    return found


def on_originals(units: Units, arcs: Arcs) -> Bools:
    """Which arcs count towards floors."""
    return ~arcs.source.is_laid & units.is_original[arcs.unit]


def of_jobs(scenario: Scenario, site: Ints, year: Ints, holds_original: Bools | bool = True) -> Coefficients:
    """Of paying the set-up at each site in each year."""
    work = np.where(np.arange(scenario.horizon)[:, None] == year, scenario.setups[site, year], 0.0)
    none = np.zeros_like(work)
    found = _weighed(scenario, work, none, none, none, np.zeros(len(site)))
    if scenario.limits.has("spending"):
        original = np.broadcast_to(holds_original, site.shape)
        found.use[:] += scenario.limits.used_of_targets(
            scenario.setup_parts[:, site], original, {"spending": work}
        )
    return found


def jobs_of(scenario: Scenario, units: Units, arcs: Arcs) -> tuple[Ints, Ints, Ints]:
    """The site and year of each job that these arcs need, and each arc's job or NONE."""
    needs = (units.site[arcs.unit] != NONE) & arcs.target.is_laid
    keys, job = np.unique(
        (units.site[arcs.unit] * scenario.horizon + arcs.target.year)[needs], return_inverse=True
    )
    of_arc = np.full(len(needs), NONE)
    of_arc[needs] = job
    return keys // scenario.horizon, keys % scenario.horizon, of_arc


def of_doing_nothing(scenario: Scenario, units: Units) -> Idle:
    failure_cost, breaks, end = (
        table @ units.count for table in (units.old_cost, units.old_breaks, units.end_old)
    )
    repair_cost = failure_cost - units.old_breaks @ (units.customer_cost * units.count)
    cost, use = _weighed(scenario, np.zeros_like(failure_cost), failure_cost, repair_cost, breaks, end)
    if scenario.limits.has("breaks"):
        groups, by_group = np.eye(len(units.member_of)), units.old_breaks @ (units.member_of * units.count).T
        use += scenario.limits.used_of_targets(groups, np.ones(len(groups), bool), {"breaks": by_group}).sum(
            axis=1
        )
    return Idle(float(cost) + scenario.set_aside, use)


def _weighed(
    scenario: Scenario, work: Floats, failure_cost: Floats, repair_cost: Floats, breaks: Floats, end: Floats
) -> Coefficients:
    w = scenario.weights
    cost = w[:-1] @ (failure_cost + work) + w[-1] * end
    return Coefficients(cost, scenario.limits.used(scenario.spending(work, repair_cost), breaks))
