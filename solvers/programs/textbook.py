"""Equations (1)-(4) of van Dijk and Hendrix (2016), as a Pyomo integer program over years t and ages i."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from pipeplan.base.arrays import Floats
from pipeplan.model.cohorts import Cohorts
from pipeplan.model.plan import ANY
from pipeplan.model.scenario import Scenario
from pipeplan.solvers.engine.translation import Translation
from pipeplan.solvers.programs.plan_columns import PlanColumns


def build(scenario: Scenario) -> Any:
    """R[t,i] pipes of age i are replaced at the start of year t = 1..T, and A[t,i] are kept through it."""
    data = Cohorts.of(scenario)
    m = pyo.ConcreteModel(name="pipe_replacement")
    m.years = pyo.RangeSet(scenario.horizon)
    # The paper stops at age I, where a pipe that grew older would vanish.
    m.ages = pyo.RangeSet(max(len(data.F) - 2, 1))
    m.R = pyo.Var(m.years, m.ages, domain=pyo.NonNegativeIntegers)
    m.A = pyo.Var(m.years, m.ages, domain=pyo.NonNegativeReals)
    m.replacements = pyo.Expression(m.years, rule=lambda m, t: pyo.quicksum(m.R[t, i] for i in m.ages))
    _ageing(m, data)
    _renewal(m, data)
    _costs(m, data, scenario.price_level)
    _objective(m, data, scenario)
    add_limits(m, scenario)
    return m


def _initial(data: Cohorts, age: int) -> int:
    """A[0,i-1], the pipes that have age i in year 1."""
    return int(data.A[age]) if age < len(data.A) else 0


def _laid(m: Any, data: Cohorts, t: int) -> Any:
    """The pipes of age 0 in year t. A register may hold some that were laid in the first year itself."""
    return m.replacements[t] + (_initial(data, 0) if t == 1 else 0)


def _ageing(m: Any, data: Cohorts) -> None:
    """Eq. (2): A[t,i] = A[t-1,i-1] - R[t,i], for i >= 2."""

    def rule(m: Any, t: int, i: int) -> Any:
        if i == 1:
            return pyo.Constraint.Skip
        return m.A[t, i] == (m.A[t - 1, i - 1] if t > 1 else _initial(data, i)) - m.R[t, i]

    m.ageing = pyo.Constraint(m.years, m.ages, rule=rule)


def _renewal(m: Any, data: Cohorts) -> None:
    """Eq. (3): A[t,1] = sum_i R[t-1,i] - R[t,1]."""

    def rule(m: Any, t: int) -> Any:
        return m.A[t, 1] == (_laid(m, data, t - 1) if t > 1 else _initial(data, 1)) - m.R[t, 1]

    m.renewal = pyo.Constraint(m.years, rule=rule)


def _costs(m: Any, data: Cohorts, price_level: Floats) -> None:
    """cost[t] = sum_i (cf * F[i] * A[t,i] + (cr[t] + cf * F[0]) * R[t,i]), in the money of year t."""
    F, cf, cr = data.F.tolist(), (data.cf * price_level).tolist(), (data.cr * price_level[:-1]).tolist()

    def failures(m: Any, t: int) -> Any:
        return pyo.quicksum(F[i] * m.A[t, i] for i in m.ages) + F[0] * _laid(m, data, t)

    m.failures = pyo.Expression(m.years, rule=failures)
    m.replacement_cost = pyo.Expression(m.years, rule=lambda m, t: cr[t - 1] * m.replacements[t])
    m.cost = pyo.Expression(m.years, rule=lambda m, t: cf[t - 1] * m.failures[t] + m.replacement_cost[t])


def _objective(m: Any, data: Cohorts, scenario: Scenario) -> None:
    """Eq. (1) times T: sum_t cost[t], discounted and with the end value where the scenario asks."""
    T, w, W = (
        m.years.last(),
        (scenario.weights / scenario.price_level).tolist(),
        [*(data.W * scenario.price_level[-1]).tolist(), 0.0],
    )
    end = pyo.quicksum(W[i + 1] * m.A[T, i] for i in m.ages) + W[1] * _laid(m, data, T)
    m.total_cost = pyo.Objective(expr=pyo.quicksum(w[t - 1] * m.cost[t] for t in m.years) + w[T] * end)


def add_limits(m: Any, scenario: Scenario) -> None:
    """Eq. (4): cost[t] <= b[t], with the F[i] that the printed equation omits; and the other limits."""
    m.budget, m.max_breaks = pyo.Constraint(m.years), pyo.Constraint(m.years)
    limited = {
        "budget": m.cost if scenario.covers == "total" else m.replacement_cost,
        "max_breaks": m.failures,
    }
    for (kind, years, *_), most in zip(scenario.limits.each, scenario.limits.most.tolist(), strict=True):
        m.component(kind)[years[-1] + 1] = pyo.quicksum(limited[kind][t + 1] for t in years) <= most


def add_running_totals(m: Any) -> None:
    """X[t] = X[t-1] + sum_i R[t,i], integer."""
    m.X = pyo.Var(m.years, domain=pyo.NonNegativeIntegers)
    m.running = pyo.Constraint(
        m.years, rule=lambda m, t: m.X[t] == (m.X[t - 1] if t > 1 else 0) + m.replacements[t]
    )


def reader(m: Any, translation: Translation, scenario: Scenario) -> PlanColumns:
    t, age = np.array(list(m.R)).T
    return PlanColumns.of(replaced=(translation.columns(m.R), t - 1 + scenario.start_year, ANY, age, 1))
