"""The one place where a plan is costed and verified. It knows no solver."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.model.network import NONE
from pipeplan.model.plan import ANY, Plan, Replacement
from pipeplan.model.scenario import Scenario


class Violation(NamedTuple):
    kind: str
    year: int
    message: str


@dataclass(frozen=True, eq=False)
class Costing:
    """Yearly figures are undiscounted. `objective` is discounted and includes `end_value`."""

    plan: Plan  # what could be carried out, with every row and age filled in
    objective: float
    end_value: float
    replacements: Ints
    length_m: Floats | None
    failures: Floats
    failure_cost: Floats
    replacement_cost: Floats
    spending: Floats  # what counts against the budget
    violations: tuple[Violation, ...]


def cost_plan(scenario: Scenario, plan: Plan) -> Costing:
    """Carry out `plan` year by year, add up its costs, and name each rule it breaks."""
    network, horizon = scenario.network, scenario.horizon
    plan, violations = _carry_out(scenario, plan)
    t, row, _, count = columns(scenario, plan)
    by_row, end_value = run_network(scenario, plan)
    failures, failure_cost = by_row.sum(axis=0), np.einsum("r,rt->t", network.failure_cost, by_row)

    def yearly(values: Floats | Ints) -> Floats:
        return np.bincount(t, values, horizon).astype(float)

    replacement_cost = yearly(count * scenario.prices[row, t])
    spending = scenario.spending(replacement_cost, failure_cost)
    violations += _limit_violations(scenario, spending, failures)
    violations += _planner_violations(scenario, plan)
    end_value *= float(scenario.weights[-1])
    return Costing(
        plan=plan,
        objective=float(scenario.weights[:-1] @ (failure_cost + replacement_cost)) + end_value,
        end_value=end_value,
        replacements=yearly(count).astype(np.int64),
        length_m=None if network.length is None else yearly(count * network.length[row]),
        failures=failures,
        failure_cost=failure_cost,
        replacement_cost=replacement_cost,
        spending=spending,
        violations=tuple(sorted(violations, key=lambda violation: violation.year)),
    )


def columns(scenario: Scenario, plan: Plan) -> tuple[Ints, Ints, Ints, Ints]:
    """A costed plan as arrays: year from 0, row, age and count."""
    year, row, age, count = np.array(plan, dtype=np.int64).reshape(-1, 4).T
    return year - scenario.start_year, row, age, count


def run_network(scenario: Scenario, plan: Plan) -> tuple[Floats, float]:
    """Expected failures by row and year under a costed plan, and the undiscounted end value."""
    network, horizon = scenario.network, scenario.horizon
    t, row, age, count = columns(scenario, plan)
    end_old, end_new = scenario.end_values
    first = age == network.age[row] + t
    gone = np.zeros((len(network), horizon), dtype=np.int64)
    np.add.at(gone, (row[first], t[first]), count[first])
    standing = network.count[:, None] - gone.cumsum(axis=1)
    failures = standing * scenario.old_failures

    # A generation is the pipes of one row that were laid in one year.
    keys, generation = np.unique(row * horizon + t, return_inverse=True)
    change = np.zeros((len(keys), horizon), dtype=np.int64)
    np.add.at(change, (generation, t), count)
    again = np.searchsorted(keys, (row * horizon + t - age)[~first])
    np.subtract.at(change, (again, t[~first]), count[~first])
    alive, (rows, laid) = change.cumsum(axis=1), np.divmod(keys, horizon)
    ages = np.maximum(np.arange(horizon) - laid[:, None], 0)
    np.add.at(failures, rows, alive * scenario.new_failures[rows[:, None], ages])
    end_value = (standing[:, -1] * end_old).sum() + (alive[:, -1] * end_new[rows, laid]).sum()
    return failures, float(end_value)


class _Ground:
    """The pipes in the ground, by the year they were laid and their row."""

    def __init__(self, scenario: Scenario) -> None:
        self._laid = scenario.start_year - scenario.network.age
        self._count = scenario.network.count
        self._stock: dict[int, dict[int, int]] = {}

    def laid_in(self, year: int) -> dict[int, int]:
        if year not in self._stock:
            rows = np.flatnonzero(self._laid == year)
            self._stock[year] = dict(zip(rows.tolist(), self._count[rows].tolist(), strict=True))
        return self._stock[year]

    def sources(self, wanted: Replacement) -> list[tuple[int, int]]:
        """The (year laid, row) pairs that a replacement may draw on, in order."""
        year, row, age, _ = wanted
        if row == ANY:
            return [(year - age, row) for row in self.laid_in(year - age)]
        if age == ANY:
            return [(laid, row) for laid in sorted({int(self._laid[row]), *self._stock})]
        return [(year - age, row)]


def _carry_out(scenario: Scenario, plan: Plan) -> tuple[Plan, list[Violation]]:
    ground = _Ground(scenario)
    done: dict[tuple[int, int, int], int] = defaultdict(int)
    violations = []
    # Within a year, named pipes go first, so that "any pipe" cannot take one of them.
    for wanted in sorted(plan, key=lambda step: (step.year, ANY in (step.row, step.age))):
        year, _, _, left = wanted
        if year not in scenario.years:
            span = f"{scenario.years[0]}-{scenario.years[-1]}"
            violations.append(Violation("year", year, f"year {year} is outside the horizon, {span}"))
            continue
        for laid, row in ground.sources(wanted):
            stock = ground.laid_in(laid)
            if laid < year and (taken := min(left, stock.get(row, 0))) > 0:
                stock[row] -= taken
                renewed = ground.laid_in(year)
                renewed[row] = renewed.get(row, 0) + taken
                done[year, row, year - laid] += taken
                left -= taken
        if left:
            violations.append(Violation("no_such_pipe", year, _shortfall(scenario, ground, wanted, left)))
    order = sorted(done, key=lambda key: (key[0], -key[2], key[1]))
    return tuple(Replacement(*key, done[key]) for key in order), violations


def _shortfall(scenario: Scenario, ground: _Ground, wanted: Replacement, left: int) -> str:
    year, row, age, count = wanted
    if row == ANY:
        return f"year {year} replaces {count} at age {age}, but {count - left} can be replaced"
    name = scenario.network.name(row)
    ages = [
        year - laid for laid, _ in ground.sources(wanted._replace(age=ANY)) if ground.laid_in(laid).get(row)
    ]
    if left == count and any(ages):
        return f"year {year} gives {name} the age {age}, but it is then {ages[0]}; correct or clear the age"
    if left == count:
        return f"year {year} replaces {name} twice, or in the year it is laid"
    return f"year {year} replaces {count} of {name}, but {count - left} can be replaced"


def _limit_violations(scenario: Scenario, spending: Floats, breaks: Floats) -> list[Violation]:
    limits, found = scenario.limits, []
    used = limits.used(spending, breaks)
    for k in np.flatnonzero(used > limits.allowed):
        kind, years, amount = limits.each[k]
        year = scenario.years[years[-1]]
        # Enough digits to tell the two figures apart.
        digits = max(2, int(np.ceil(-np.log10(used[k] - amount))))
        if kind == "budget":
            fault = f"spends {used[k]:,.{digits}f}, over the budget of {amount:,.{digits}f}"
        else:
            fault = f"expects {used[k]:,.{digits}f} breaks, over the cap of {amount:,.{digits}f}"
        found.append(Violation(kind, year, f"year {year} {fault}"))
    return found


def _planner_violations(scenario: Scenario, plan: Plan) -> list[Violation]:
    network = scenario.network
    t, row, age, count = columns(scenario, plan)
    year = t + scenario.start_year
    found = []
    for k in np.flatnonzero(network.leave_alone[row]):
        message = f"year {year[k]} replaces {network.name(row[k])}, which is to be left alone"
        found.append(Violation("leave_alone", int(year[k]), message))

    in_time = (age == network.age[row] + t) & (year <= network.replace_by[row])
    renewed = np.bincount(row[in_time], count[in_time], len(network))
    for r in np.flatnonzero((network.replace_by <= scenario.years[-1]) & (renewed < network.count)):
        due = int(network.replace_by[r])
        found.append(Violation("replace_by", due, f"{network.name(r)} is not replaced by year {due}"))

    grouped = network.group != NONE
    size = np.bincount(network.group[grouped], network.count[grouped])
    replaced: dict[tuple[int, int], int] = defaultdict(int)
    for k in np.flatnonzero(grouped[row]):
        replaced[int(year[k]), int(network.group[row[k]])] += int(count[k])
    for (when, group), pipes in replaced.items():
        if pipes < size[group]:
            place = f"the {size[group]:.0f} pipes at {network.locations[group]}"
            message = f"year {when} replaces {pipes} of {place}, which go together"
            found.append(Violation("together", when, message))
    return found
