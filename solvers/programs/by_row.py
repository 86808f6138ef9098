"""Equations (1)-(4) for unlike pipes, as a Pyomo integer program with A substituted out."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from pipeplan.base.errors import InputError
from pipeplan.model.scenario import Scenario
from pipeplan.model.units import UnitMap
from pipeplan.solvers.engine.translation import Translation
from pipeplan.solvers.programs.plan_columns import PlanColumns
from pipeplan.solvers.unlike.core import Core, can_prune
from pipeplan.solvers.unlike.schedules import Weights

_MOST_COLUMNS = 1_000_000


def build(scenario: Scenario, prune: bool) -> Any:
    """R[r,s,t] pipes of row r that were laid in year s (0: before the horizon) are replaced in year t.

    A group that goes together is one pipe, under its first row.
    """
    unit_map, horizon = UnitMap(scenario, merge=False), scenario.horizon
    size = len(unit_map.units) * horizon * (horizon + 1) // 2
    if not (prune and can_prune(scenario)) and size > _MOST_COLUMNS:
        hint = "use fewer pipes or years, or a budget that covers replacement only and no cap on breaks"
        raise InputError(
            f"the full program has {size:,} variables, over the limit of {_MOST_COLUMNS:,}; "
            + ("pass prune=True" if can_prune(scenario) else hint)
        )
    weights = Weights.of(scenario)
    core = Core(unit_map, np.arange(len(unit_map.units)), weights, np.inf, prune and can_prune(scenario))
    program, arcs = core.program, core.arcs
    index = list(zip(unit_map.leader[arcs.unit].tolist(), arcs.laid + 1, arcs.year + 1, strict=True))
    index = [(r, int(s), int(t)) for r, s, t in index]
    most = dict(zip(index, program.upper.tolist(), strict=True))

    m = pyo.ConcreteModel(name="pipe_replacement")
    m.years = pyo.RangeSet(horizon)
    m.choices = pyo.Set(initialize=index, dimen=3)
    m.R = pyo.Var(m.choices, domain=pyo.NonNegativeIntegers, bounds=lambda m, *key: (0, most[key]))
    m.one = pyo.Var(bounds=(1, 1))  # lets a constraint without any R still stand, and fail
    ids = scenario.network.ids
    m.row_of = {} if ids is None else {name: row for row, name in enumerate(ids)}
    R = list(m.R.values())
    terms: list[list[Any]] = [[] for _ in program.row_lower]
    for row, column, value in zip(program.row, program.column, program.value.tolist(), strict=True):
        terms[row].append(value * R[column])

    def constraint(row: int) -> Any:
        body, limit = pyo.quicksum(terms[row] or [0 * m.one]), float(program.row_upper[row])
        return body == limit if program.row_lower[row] == limit else body <= limit

    def yearly(kind: str) -> Any:
        rows = {limit.years[-1] + 1: row for row, limit in enumerate(core.limits.each) if limit.kind == kind}
        return pyo.Constraint(
            m.years, rule=lambda m, t: constraint(rows[t]) if t in rows else pyo.Constraint.Skip
        )

    # Eq. (1) times T, eq. (4), and eqs. (2)-(3): no more pipes are replaced than were laid.
    costs = (cost * variable for cost, variable in zip(program.cost.tolist(), R, strict=True))
    m.total_cost = pyo.Objective(expr=pyo.quicksum(costs) + program.offset * m.one)
    m.budget, m.max_breaks = yearly("budget"), yearly("max_breaks")
    m.ageing = pyo.Constraint(range(len(core.limits), len(terms)), rule=lambda m, row: constraint(row))
    if (unit_map.units.must & (np.bincount(arcs.unit, minlength=len(unit_map.units)) == 0)).any():
        m.deadlines = pyo.Constraint(expr=m.one <= 0)  # some pipe has no year in which to meet its deadline
    return m


def reader(m: Any, translation: Translation, scenario: Scenario) -> PlanColumns:
    network, unit_map = scenario.network, UnitMap(scenario, merge=False)
    entries = [
        (column, scenario.start_year + t - 1, row, t - s if s else network.age[row] + t - 1, pipes)
        for column, (leader, s, t) in zip(translation.columns(m.R), m.R, strict=True)
        for row in unit_map.rows(unit_map.unit_of_row[leader])
        for pipes in [network.count[row] if unit_map.grouped[row] else 1]
    ]
    return PlanColumns(*np.array(entries, dtype=np.int64).reshape(-1, 5).T)
