"""A costed plan as tables: its years, and its replacements with the reason for each."""

from typing import Any

import numpy as np

from pipeplan.base.arrays import Ints
from pipeplan.base.listing import Listing
from pipeplan.model import lifetime
from pipeplan.model.costing import Costing, columns, cost_plan
from pipeplan.model.network import NONE
from pipeplan.model.scenario import Scenario


def yearly(scenario: Scenario, costing: Costing | None) -> Listing:
    figures = costing or cost_plan(scenario, ())
    table = Listing(
        {
            "year": scenario.years,
            "replacements": figures.replacements,
            "length_m": figures.length_m,
            "expected_failures": figures.failures,
            "failure_cost": figures.failure_cost,
            "replacement_cost": figures.replacement_cost,
            "spending": figures.spending,
            "budget": scenario.budget,
        }
    )
    return table if costing else Listing(dict.fromkeys(table.columns, ()))


def _steps(scenario: Scenario, costing: Costing | None) -> tuple[Ints, Ints, Ints, Ints, bool]:
    """The plan's columns, and whether its rows matter. Anonymous alike pipes are merged by age."""
    t, row, age, count = columns(scenario, costing.plan if costing else ())
    network = scenario.network
    marks = (network.ids, network.material, network.diameter, network.length, scenario.provenance.geometry)
    if any(mark is not None for mark in marks) or network.locations or not scenario.alike:
        return t, row, age, count, True
    _, first, merged = np.unique(np.column_stack((t, -age)), axis=0, return_index=True, return_inverse=True)
    return t[first], row[first], age[first], np.bincount(merged.ravel(), count).astype(np.int64), False


def replacements(scenario: Scenario, costing: Costing | None) -> Listing:
    """Just what identifies each replacement."""
    network = scenario.network
    t, row, age, count, by_row = _steps(scenario, costing)
    unnamed = by_row and (network.ids is None or not all(network.ids))
    return Listing(
        {
            "year": t + scenario.start_year,
            "id": _pick(network.ids, row),
            "row": _pick(network.number, row) if unnamed else None,
            "age": age,
            "count": count,
        }
    )


def work_list(scenario: Scenario, costing: Costing | None) -> Listing:
    network = scenario.network
    t, row, age, count, by_row = _steps(scenario, costing)
    first = age == network.age[row] + t
    failures = np.where(first, scenario.old_failures[row, t], scenario.new_failures[row, np.minimum(age, t)])
    facts = {
        "material": None if network.material is None else np.where(first, network.material[row], "(renewed)"),
        "diameter": _pick(network.diameter, row),
        "location": np.array([*network.locations, ""])[network.location[row]] if network.locations else None,
        "length_m": None if network.length is None else network.length[row] * count,
    }
    return Listing(
        {
            **replacements(scenario, costing).columns,
            **(facts if by_row else {}),
            "cost": scenario.prices[row, t] * count,
            "expected_failures": failures * count,
            "reason": _reasons(scenario, t, row, first, failures * network.failure_cost[row]),
        }
    )


def names(scenario: Scenario, rows: Ints) -> dict[str, Any]:
    """The columns that say which pipes `rows` are. A table of ages has only their age in the first year."""
    network = scenario.network
    if network.ids is not None and all(network.ids):
        return {"id": network.ids[rows]}
    ids = [None] * len(rows) if network.ids is None else network.ids[rows]
    return {"id": ids, "row": _pick(network.number, rows), "first_year_age": network.age[rows]}


def described(scenario: Scenario, rows: Ints) -> dict[str, Any]:
    """What a planner knows each pipe by."""
    network = scenario.network
    return {
        "location": np.array([*network.locations, ""])[network.location[rows]] if network.locations else None,
        "material": _pick(network.material, rows),
        "installed": scenario.start_year - network.age[rows] if scenario.start_year > 1 else None,
        "length_m": _pick(network.length, rows),
        "past_breaks": None if network.past_breaks is None else network.past_breaks[rows].astype(np.int64),
    }


def _pick(values: Any, rows: Ints) -> Any:
    return None if values is None else values[rows]


def _reasons(scenario: Scenario, t: Ints, row: Ints, first: Any, failure_cost: Any) -> list[str]:
    """The plainest fact in favour of each replacement. A plan as a whole has no single reason."""
    pipes = scenario.network.take(row)
    _, annual = lifetime.economic_life(
        pipes.new, pipes.failure_cost, pipes.price[:, None], scenario.discount_rate
    )
    due, discount = lifetime.is_due(failure_cost, annual[:, 0]), scenario.discounts[row, t]
    capped = np.isfinite(scenario.max_breaks).any()
    reasons = []
    for k in range(len(row)):
        facts = []
        if first[k] and pipes.replace_by[k] <= scenario.years[-1]:
            facts.append(f"required by {pipes.replace_by[k]}")
        if due[k]:
            facts.append("past its economic life")
        if discount[k]:
            facts.append(f"road works, {100 * discount[k]:.3g}% off")
        if not facts and pipes.group[k] != NONE:
            facts.append("goes with its location")
        early = (
            "early, to fit the budget or the cap on breaks" if capped else "early, to fit the years around it"
        )
        reasons.append("; ".join(facts) or early)
    return reasons
