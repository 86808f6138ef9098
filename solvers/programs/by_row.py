"""Equations (1u)-(4u) for unlike pipes, as a Pyomo integer program with A substituted out."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.core as pyo

from pipeplan.base.errors import InputError
from pipeplan.model.plan import KEPT
from pipeplan.model.scenario import Scenario
from pipeplan.model.units import UnitMap
from pipeplan.solvers.engine.translation import Translation
from pipeplan.solvers.programs.plan_columns import PlanColumns
from pipeplan.solvers.unlike.core import Core, can_prune
from pipeplan.solvers.unlike.schedules import Weights

_MOST_COLUMNS = 1_000_000


def build(scenario: Scenario, prune: bool) -> Any:
    """Years count from 1. A group is one pipe, under its first row, unless it can be treated."""
    core = _whole_core(scenario, prune)
    program = core.program
    m = pyo.ConcreteModel(name="pipe_replacement")
    m.years = pyo.RangeSet(scenario.horizon)
    ids = scenario.network.ids
    m.row_of = {} if ids is None else {name: row for row, name in enumerate(ids)}
    x = _variables(m, core)
    m.one = pyo.Var(bounds=(1, 1))  # lets a constraint without any R still stand, and fail
    terms: list[list[Any]] = [[] for _ in program.row_lower]
    for row, column, value in zip(program.row, program.column, program.value.tolist(), strict=True):
        terms[row].append(value * x[column])

    def constraint(row: int) -> Any:
        body, limit = pyo.quicksum(terms[row] or [0 * m.one]), float(program.row_upper[row])
        return body == limit if program.row_lower[row] == limit else body <= limit

    # Eq. (1u), eq. (4u), and eqs. (2u)-(3u): no more pipes leave a generation than entered it.
    costs = (cost * variable for cost, variable in zip(program.cost.tolist(), x, strict=True))
    m.total_cost = pyo.Objective(expr=pyo.quicksum(costs) + program.offset * m.one)
    m.budget, m.max_breaks = pyo.Constraint(m.years), pyo.Constraint(m.years)
    for row, limit in enumerate(core.limits.each):
        m.component(limit.kind)[limit.years[-1] + 1] = constraint(row)
    links = len(core.limits) + len(np.unique(core.tail))
    m.ageing = pyo.Constraint(range(len(core.limits), links), rule=lambda m, row: constraint(row))
    if links < len(terms):
        m.in_a_job = pyo.Constraint(range(links, len(terms)), rule=lambda m, row: constraint(row))
    if (
        core.units.must
        & (np.bincount(core.arcs.unit[core.arcs.target < scenario.horizon], minlength=len(core.units)) == 0)
    ).any():
        m.deadlines = pyo.Constraint(expr=m.one <= 0)  # some pipe has no year in which to meet its deadline
    return m


def _whole_core(scenario: Scenario, prune: bool) -> Core:
    unit_map, horizon = UnitMap(scenario, merge=False), scenario.horizon
    units, prunable = unit_map.units, can_prune(unit_map)
    size = (len(units) + int(np.isfinite(units.treatment_price).sum())) * horizon * (horizon + 1) // 2
    if not (prune and prunable) and size > _MOST_COLUMNS:
        hint = "use fewer pipes or years, or a budget that covers replacement only and no cap on breaks"
        raise InputError(
            f"the full program has {size:,} variables, over the limit of {_MOST_COLUMNS:,}; "
            + ("pass prune=True" if prunable else hint)
        )
    return Core(unit_map, np.arange(len(units)), Weights.of(scenario), np.inf, prune and prunable)


def _variables(m: Any, core: Core) -> list[Any]:
    """Adds them to the model, and returns what stands for each of the core's columns."""
    scenario, horizon, count = core.scenario, core.scenario.horizon, core.units.count[core.arcs.unit].tolist()
    rows, names = (
        core.unit_map.leader[core.arcs.unit].tolist(),
        [treatment.name for treatment in scenario.treatments],
    )

    def treated(state: int) -> tuple[str, int]:
        return names[state // horizon - 1], state % horizon + 1

    columns: list[tuple[str, tuple[Any, ...]]] = []
    most: dict[str, dict[tuple[Any, ...], int]] = {"R": {}, "treat": {}, "after": {}}
    protected = defaultdict(list)  # by the index of R: those of its pipes that were treated
    for r, source, target, n in zip(
        rows, core.arcs.source.tolist(), core.arcs.target.tolist(), count, strict=True
    ):
        if target >= horizon:
            columns.append(("treat", (r, *treated(target))))
        elif source >= horizon:
            columns.append(("after", (r, *treated(source), target + 1)))
            protected[r, 0, target + 1].append(columns[-1][1])
            most["R"][r, 0, target + 1] = n
        else:
            columns.append(("R", (r, source + 1, target + 1)))
        most[columns[-1][0]][columns[-1][1]] = n

    m.choices = pyo.Set(initialize=list(most["R"]), dimen=3)
    m.R = pyo.Var(m.choices, domain=pyo.NonNegativeIntegers, bounds=lambda m, *key: (0, most["R"][key]))
    if names:
        for name in ("treat", "after"):
            bounds = {key: (0, n) for key, n in most[name].items()}
            m.add_component(name, pyo.Var(list(bounds), domain=pyo.NonNegativeIntegers, bounds=bounds))
    untreated = {
        key: m.R[key] - pyo.quicksum(m.after[own] for own in keys) for key, keys in protected.items()
    }
    if untreated:
        plain = {key for name, key in columns if name == "R"}
        m.untreated = pyo.Constraint(
            list(untreated), rule=lambda m, *key: untreated[key] >= 0 if key in plain else untreated[key] == 0
        )
    x = [
        untreated[key] if name == "R" and key in untreated else m.component(name)[key]
        for name, key in columns
    ]

    if len(core.job_site):
        jobs = [
            (scenario.network.locations[site], t + 1)
            for site, t in zip(core.job_site, core.year[len(core) :].tolist(), strict=True)
        ]
        possible = dict(zip(jobs, core.program.upper[len(core) :].tolist(), strict=True))
        m.job = pyo.Var(jobs, domain=pyo.Binary, bounds=lambda m, *key: (0, possible[key]))
        x += [m.job[key] for key in jobs]
    return x


def reader(m: Any, translation: Translation, scenario: Scenario) -> PlanColumns:
    network, unit_map, before = scenario.network, UnitMap(scenario, merge=False), scenario.start_year - 1
    replaced = [
        (column, before + t, row, t - s if s else network.age[row] + t - 1, pipes)
        for column, (leader, s, t) in zip(translation.columns(m.R), m.R, strict=True)
        for row in unit_map.rows(unit_map.unit_of_row[leader])
        for pipes in [network.count[row] if unit_map.grouped[row] else 1]
    ]
    treated, kinds = [], {treatment.name: k for k, treatment in enumerate(scenario.treatments)}
    if kinds:
        for column, (r, name, u) in zip(translation.columns(m.treat), m.treat, strict=True):
            treated.append((column, before + u, r, kinds[name], KEPT, 1))
        for column, (r, name, u, t) in zip(translation.columns(m.after), m.after, strict=True):
            treated += [
                (column, before + u, r, kinds[name], until, n) for until, n in ((before + t, 1), (KEPT, -1))
            ]
    return PlanColumns(
        np.array(replaced, dtype=np.int64).reshape(-1, 5), np.array(treated, dtype=np.int64).reshape(-1, 6)
    )
