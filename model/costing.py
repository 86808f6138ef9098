"""The one place where a plan is costed and verified. It knows no solver."""

from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.model.carrying_out import Violation, carry_out
from pipeplan.model.plan import Plan, replacements, treatings
from pipeplan.model.scenario import Scenario
from pipeplan.model.targets import Measure
from pipeplan.model.violations import of_constraints, of_limits

_LARGE = 100_000  # rows; from here on, tables are made only for those that a plan works on


@dataclass(frozen=True, eq=False)
class Costing:
    """Yearly figures are undiscounted, in the money of their year.

    `objective` is discounted, with `end_value`.
    """

    plan: Plan  # what could be carried out, with every row and age filled in
    objective: float
    end_value: float
    replacements: Ints
    length_m: Floats | None
    failures: Floats
    failure_cost: Floats  # to the utility
    replacement_cost: Floats  # with the set-up costs
    treatment_cost: Floats
    spending: Floats  # what counts against the budget
    violations: tuple[Violation, ...]
    used: Floats  # of each of the scenario's `limits`
    customer_cost: Floats
    customer_hours: Floats | None

    @property
    def work_cost(self) -> Floats:
        return self.replacement_cost + self.treatment_cost


def cost_plan(scenario: Scenario, plan: Plan) -> Costing:
    """Carry out `plan` year by year, add up its costs, and name each rule it breaks."""
    network, horizon = scenario.network, scenario.horizon
    plan, violations = carry_out(scenario, plan)
    t, row, _, count = steps = columns(scenario, plan)
    touched, own, end_value = _run(scenario, plan)
    left = network.count.astype(float)
    left[touched] = 0.0
    failures = left @ scenario.old_failures + own.sum(axis=0)

    def of_breaks(each: Floats) -> Floats:
        total: Floats = (left * each) @ scenario.old_failures + each[touched] @ own
        return total

    failure_cost, customer_cost, customer_hours = of_breaks(network.repair_cost), np.zeros(horizon), None
    if network.customer_cost is not None:
        customer_cost, customer_hours = of_breaks(network.customer_cost), of_breaks(scenario.hours_per_break)

    def yearly(t: Ints, values: Floats | Ints) -> Floats:
        return np.bincount(t, values, horizon).astype(float)

    tables, own_row = _tables(scenario, row)
    replacement_cost = yearly(t, count * tables.prices[own_row, t])
    if scenario.setup:
        place, year = np.divmod(np.unique(network.location[row] * horizon + t), horizon)
        replacement_cost += yearly(year, scenario.setups[place, year])
    u, treated, kind, pipes, _ = treatment_columns(scenario, plan)
    treatment_cost = yearly(
        u, pipes * network.treatment_price[treated, kind] if network.treatment_price is not None else pipes
    )
    spending = scenario.spending(replacement_cost + treatment_cost, failure_cost)
    used = scenario.limits.used(spending, failures)
    if scenario.targets:
        used += _used_of_targets(scenario, plan, left, touched, own)
    violations += of_limits(scenario, used) + of_constraints(scenario, plan, steps)
    w, level = scenario.weights, scenario.price_level[:-1]
    return Costing(
        plan=plan,
        objective=float(
            w[:-1] @ (failure_cost + customer_cost + replacement_cost + treatment_cost) + w[-1] * end_value
        )
        + scenario.set_aside,
        end_value=float(w[-1] * end_value),
        replacements=yearly(t, count).astype(np.int64),
        length_m=None if network.length is None else yearly(t, count * network.length[row]),
        failures=failures,
        failure_cost=failure_cost * level,
        replacement_cost=replacement_cost * level,
        treatment_cost=treatment_cost * level,
        spending=spending * level,
        violations=tuple(sorted(violations, key=lambda violation: violation.year)),
        used=used,
        customer_cost=customer_cost * level,
        customer_hours=customer_hours,
    )


_idle: WeakKeyDictionary[Scenario, Costing] = WeakKeyDictionary()


def cost_idle(scenario: Scenario) -> Costing:
    """Of doing no work, which every saving is measured against. It is costed once for each scenario."""
    if scenario not in _idle:
        _idle[scenario] = cost_plan(scenario, ())
    return _idle[scenario]


def flat_budget_needed(scenario: Scenario, costing: Costing) -> float:
    """The least budget, the same in every year, that pays for a plan."""
    so_far = costing.spending.cumsum() / np.arange(1, scenario.horizon + 1)
    return float((so_far if scenario.carry_over else costing.spending).max())


def columns(scenario: Scenario, plan: Plan) -> tuple[Ints, Ints, Ints, Ints]:
    """A costed plan's replacements as arrays: year from 0, row, age and count."""
    year, row, age, count = np.fromiter(chain.from_iterable(replacements(plan)), np.int64).reshape(-1, 4).T
    return year - scenario.start_year, row, age, count


def treatment_columns(scenario: Scenario, plan: Plan) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    """Likewise its treatments: year, row, kind, count, and the year those pipes go, or T if they stay."""
    year, row, kind, count, until = (
        np.fromiter(chain.from_iterable(treatings(plan)), np.int64).reshape(-1, 5).T
    )
    return (
        year - scenario.start_year,
        row,
        kind,
        count,
        np.minimum(until - scenario.start_year, scenario.horizon),
    )


def spared_breaks(scenario: Scenario, plan: Plan) -> tuple[Ints, Floats]:
    """The row of each treatment in a costed plan, and the breaks that it prevents in each year."""
    u, row, kind, count, until = treatment_columns(scenario, plan)
    there = np.where(np.arange(scenario.horizon) < until[:, None], count[:, None], 0)
    return row, there * scenario.protection(kind, u) * scenario.old_failures[row]


def _tables(scenario: Scenario, row: Ints) -> tuple[Scenario, Ints]:
    """Where to look up the figures of these rows, and their places there."""
    if len(scenario.network) < _LARGE:
        return scenario, row
    rows, place = np.unique(row, return_inverse=True)
    return scenario.part(rows), place


class _Run(NamedTuple):
    rows: Ints  # those that the plan works on
    failures: Floats  # theirs, by year
    end_value: float  # of the whole network, undiscounted


def _run(scenario: Scenario, plan: Plan) -> _Run:
    network, horizon, end_old = scenario.network, scenario.horizon, scenario.old_end_values
    t, row, age, count = columns(scenario, plan)
    u, treated, kind, pipes, until = treatment_columns(scenario, plan)
    touched = np.union1d(row, treated)
    own, first = np.searchsorted(touched, row), age == network.age[row] + t
    gone = np.zeros((len(touched), horizon), dtype=np.int64)
    np.add.at(gone, (own[first], t[first]), count[first])
    standing, kept = network.count[touched, None] - gone.cumsum(axis=1), network.count.copy()
    failures, kept[touched] = standing * scenario.old_failures[touched], standing[:, -1]

    # A generation is the pipes of one row that were laid in one year.
    keys, generation = np.unique(own * horizon + t, return_inverse=True)
    change = np.zeros((len(keys), horizon), dtype=np.int64)
    np.add.at(change, (generation, t), count)
    again = np.searchsorted(keys, (own * horizon + t - age)[~first])
    np.subtract.at(change, (again, t[~first]), count[~first])
    alive, (own, laid) = change.cumsum(axis=1), np.divmod(keys, horizon)
    (tables, place), ages = _tables(scenario, touched[own]), np.maximum(np.arange(horizon) - laid[:, None], 0)
    np.add.at(failures, own, alive * tables.new_failures[place[:, None], ages])
    end_value = kept @ end_old + alive[:, -1] @ tables.new_end_values[place, laid]

    if len(treated):
        np.subtract.at(failures, np.searchsorted(touched, treated), spared_breaks(scenario, plan)[1])
        gained = scenario.treated_end_values[treated, kind, u] - end_old[treated]
        end_value += np.where(until == horizon, pipes, 0) @ gained
    return _Run(touched, np.maximum(failures, 0.0), float(end_value))


def failures_by_row(scenario: Scenario, plan: Plan) -> Floats:
    """Expected failures by row and year under a costed plan."""
    run, failures = _run(scenario, plan), scenario.network.count[:, None] * scenario.old_failures
    failures[run.rows] = run.failures
    return failures


def _used_of_targets(scenario: Scenario, plan: Plan, left: Floats, touched: Ints, breaks: Floats) -> Floats:
    """`left` counts the pipes of the untouched rows, and `breaks` are those of the `touched` ones."""
    network, horizon, members = scenario.network, scenario.horizon, scenario.network.memberships
    # By year, whether it is work on originals, and group.
    spending, length, failures = (np.zeros((horizon, 2, len(members))) for _ in range(3))
    t, row, age, count = columns(scenario, plan)
    original = ((age == network.age[row] + t) & network.is_original[row]).astype(np.int64)
    pipes = (members[:, row] * count).T
    price = network.price[row] * (1 - scenario.discounts[row, t])
    np.add.at(spending, (t, original), price[:, None] * pipes)
    if network.length is not None:
        np.add.at(length, (t, original), network.length[row, None] * pipes)
    jobs, job = np.unique(network.location[row] * horizon + t, return_inverse=True)
    place, year = np.divmod(jobs, horizon)
    holds_original = (np.bincount(job, original, len(jobs)) > 0).astype(np.int64)
    np.add.at(
        spending, (year, holds_original), (scenario.setups[place, year] * scenario.setup_parts[:, place]).T
    )
    if network.treatment_price is not None:
        u, row, kind, count, _ = treatment_columns(scenario, plan)
        np.add.at(spending[:, 1], u, (members[:, row] * count * network.treatment_price[row, kind]).T)
    if scenario.limits.has("breaks"):
        failures[:, 1] = ((members * left) @ scenario.old_failures + members[:, touched] @ breaks).T
    figures: dict[Measure, Floats] = {"spending": spending, "length": length, "breaks": failures}
    used: Floats = scenario.limits.used_of_targets(
        np.tile(np.eye(len(members)), 2),
        np.repeat([False, True], len(members)),
        {measure: table.reshape(horizon, -1) for measure, table in figures.items()},
    ).sum(axis=1)
    return used
