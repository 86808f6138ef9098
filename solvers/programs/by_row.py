"""Equations (1u)-(4u) for unlike pipes, as a Pyomo integer program. It shares nothing with the tuned path.

By (2u) and (3u), A[r,s,t] is what entered generation s less the R[r,s,.] so far. With that put in, each
year's cost is that of replacing nothing, plus what each variable changes. The model's years count from 1.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.base.errors import InputError
from pipeplan.model.network import NONE
from pipeplan.model.plan import KEPT
from pipeplan.model.scenario import Scenario
from pipeplan.solvers.engine.translation import Translation
from pipeplan.solvers.programs.choices import Choices, Rows
from pipeplan.solvers.programs.plan_columns import PlanColumns

_MOST_COLUMNS = 1_000_000
_CHUNK = 20_000  # variables at a time, which bounds the memory for their yearly figures


class _Change(NamedTuple):
    """What one unit of each variable adds. The first three have a line per variable, by year."""

    work: Floats
    failure_cost: Floats
    breaks: Floats
    end_value: Floats
    variables: list[Any]
    of_targets: Floats  # (limits, variables)
    customer_cost: Floats | float = 0.0  # by year, the part of `failure_cost` that is in no budget


def build(scenario: Scenario, prune: bool) -> Any:
    rows = Rows(scenario)
    _check_size(rows, prune)
    choices = Choices(rows, prune and rows.can_prune)
    m = pyo.ConcreteModel(name="pipe_replacement")
    m.years = pyo.RangeSet(scenario.horizon)
    ids = scenario.network.ids
    m.row_of = {} if ids is None else {name: row for row, name in enumerate(ids)}
    m.one = pyo.Var(bounds=(1, 1))  # lets a constraint without any other variable still stand, and fail
    m.choices = pyo.Set(initialize=[(r, s, t + 1) for r, s, t in choices.replacements.tolist()], dimen=3)
    m.R = _pipes(m.choices, rows)
    if scenario.treatments:
        names = [treatment.name for treatment in scenario.treatments]
        m.treat = _pipes([(r, names[k], u + 1) for r, k, u in choices.treatments.tolist()], rows)
        m.after = _pipes([(r, names[k], u + 1, v + 1) for r, k, u, v in choices.afterwards.tolist()], rows)
        _treated_once(m, rows)
    _ageing(m, rows)
    jobs = _jobs(m, rows)
    if jobs and scenario.setup and scenario.limits.has_floor_on_spending:
        _counted_jobs(m, rows)
    _objective_and_limits(m, scenario, _changes(m, rows, choices, jobs))
    return m


def _check_size(rows: Rows, prune: bool) -> None:
    horizon = rows.scenario.horizon
    decided = np.count_nonzero(rows.count) + int(np.isfinite(rows.treatment_price).sum())
    size = decided * horizon * (horizon + 1) // 2
    if size > _MOST_COLUMNS and not (prune and rows.can_prune):
        hint = "use fewer pipes or years, or a budget for replacement only, with no floor or cap on breaks"
        raise InputError(
            f"the full program has {size:,} variables, over the limit of {_MOST_COLUMNS:,}; "
            + ("pass prune=True" if rows.can_prune else hint)
        )


def _pipes(index: Any, rows: Rows) -> Any:
    """A whole number of one row's pipes, for each index that begins with the row."""
    count = rows.count.tolist()
    return pyo.Var(index, domain=pyo.NonNegativeIntegers, bounds=lambda m, r, *_: (0, count[r]))


def _grouped(variable: Any, *places: int) -> dict[tuple[Any, ...], list[Any]]:
    """The members of an indexed variable, by the parts of their index in these places."""
    groups = defaultdict(list)
    for index, member in variable.items():
        groups[tuple(index[place] for place in places)].append(member)
    return groups


def _ageing(m: Any, rows: Rows) -> None:
    """Eqs. (2u) and (3u), with A >= 0: sum_t R[r,s,t] <= n[r] for s = 0, and else <= sum_q R[r,q,s].

    A deadline leaves no original: there is no R for a later year, and the sum is n[r].
    """
    leaving, entering = _grouped(m.R, 0, 1), _grouped(m.R, 0, 2)

    def ageing(m: Any, r: int, s: int) -> Any:
        return sum(leaving[r, s]) <= (int(rows.count[r]) if s == 0 else sum(entering[r, s]))

    m.ageing = pyo.Constraint(list(leaving), rule=ageing)
    if due := np.flatnonzero(rows.must_go).tolist():
        m.deadlines = pyo.Constraint(due, rule=lambda m, r: sum(leaving[r, 0]) == int(rows.count[r]) * m.one)


def _treated_once(m: Any, rows: Rows) -> None:
    """`after[r,k,u,v]` is the X of the equations, and `treat[r,k,u]` its sum over v, with "never".

    sum_{k,u} X[r,k,u,v] <= R[r,0,v], and likewise for the originals that are never replaced.
    """
    by_treatment, by_year, by_row = _grouped(m.after, 0, 1, 2), _grouped(m.after, 0, 3), _grouped(m.after, 0)
    treated, replaced = _grouped(m.treat, 0), _grouped(m.R, 0, 1)

    def kept(m: Any, r: int) -> Any:
        return sum(treated[(r,)]) - sum(by_row[(r,)]) <= int(rows.count[r]) - sum(replaced[r, 0])

    m.treated = pyo.Constraint(
        list(by_treatment), rule=lambda m, *key: sum(by_treatment[key]) <= m.treat[key]
    )
    m.untreated = pyo.Constraint(
        [(r, 0, v) for r, v in by_year], rule=lambda m, r, s, v: sum(by_year[r, v]) <= m.R[r, s, v]
    )
    m.kept = pyo.Constraint([r for (r,) in treated], rule=kept)


def _jobs(m: Any, rows: Rows) -> list[tuple[int, int]]:
    """sum_s R[r,s,t] <= n[r] y[l,t], with equality where the location goes together. y is `job`.

    Returns the location and year of each.
    """
    network, laid = rows.scenario.network, _grouped(m.R, 0, 2)
    in_step = (network.group != NONE) & ~rows.merged
    linked = (network.location != NONE) if rows.scenario.setup else in_step
    place = network.location.tolist()
    jobs = sorted({(place[r], t) for r, t in laid if linked[r]})
    if not jobs:
        return jobs
    m.job = pyo.Var([(network.locations[location], t) for location, t in jobs], domain=pyo.Binary)

    def in_a_job(m: Any, r: int, t: int) -> Any:
        if (key := (network.locations[place[r]], t)) not in m.job:
            return pyo.Constraint.Skip
        most = int(rows.count[r]) * m.job[key]
        return sum(laid[r, t]) == most if in_step[r] else sum(laid[r, t]) <= most

    pairs = {(r, t) for r, t in laid if linked[r]}
    pairs |= {(r, t) for r in np.flatnonzero(in_step).tolist() for t in m.years}
    m.in_a_job = pyo.Constraint(sorted(pairs), rule=in_a_job)
    return jobs


def _counted_jobs(m: Any, rows: Rows) -> None:
    """Towards a floor, a set-up counts as z[l,t] <= y[l,t], with z[l,t] <= sum_r R[r,0,t]. z is `counted`."""
    network, originals = rows.scenario.network, defaultdict(list)
    for (r, s, t), member in m.R.items():
        if s == 0 and network.is_original[r] and network.location[r] != NONE:
            originals[network.locations[network.location[r]], t].append(member)
    m.counted = pyo.Var(list(m.job), bounds=(0, 1))
    m.is_paid = pyo.Constraint(list(m.job), rule=lambda m, *job: m.counted[job] <= m.job[job])
    m.holds_original = pyo.Constraint(list(m.job), rule=lambda m, *job: m.counted[job] <= sum(originals[job]))


def _in_chunks(indices: Ints, variable: Any) -> Iterator[tuple[Ints, list[Any]]]:
    members = list(variable.values())
    for first in range(0, len(members), _CHUNK):
        yield indices[first : first + _CHUNK].T, members[first : first + _CHUNK]


def _changes(m: Any, rows: Rows, choices: Choices, jobs: list[tuple[int, int]]) -> Iterator[_Change]:
    scenario, network, year = rows.scenario, rows.scenario.network, np.arange(rows.scenario.horizon)

    def in_year(t: Ints, amount: Floats) -> Floats:
        return np.where(year == t[:, None], amount[:, None], 0.0)

    def from_year(t: Ints, yearly: Floats) -> Floats:
        return np.where(year >= t[:, None], yearly, 0.0)

    def treating(r: Ints, k: Ints, u: Ints) -> tuple[Floats, Floats, Floats]:
        """What it changes in the cost of breaks, the breaks and the end value of a pipe that is kept."""
        breaks = -scenario.protection(k, u) * scenario.old_failures[r]
        end_value = scenario.treated_end_values[r, k, u] - scenario.old_end_values[r]
        return network.failure_cost[r, None] * breaks, breaks, end_value

    def on_pipes(r: Ints, original: Bools, **figures: Floats) -> Floats:
        by_year: dict[Any, Floats] = {measure: yearly.T for measure, yearly in figures.items()}
        return limits.used_of_targets(members_of[:, r], original & network.is_original[r], by_year)

    limits, members_of = scenario.limits, network.memberships
    theirs = network.failure_cost - network.repair_cost
    breaks, cost = network.count @ scenario.old_failures, network.count * network.failure_cost
    end_value, groups = np.array([network.count @ scenario.old_end_values]), np.eye(len(members_of))
    by_group = ((members_of * network.count) @ scenario.old_failures).T
    idle = limits.used_of_targets(groups, np.ones(len(groups), bool), {"breaks": by_group}).sum(axis=1)
    yield _Change(
        np.zeros((1, len(year))),
        (cost @ scenario.old_failures)[None],
        breaks[None],
        end_value,
        [m.one],
        idle[:, None],
        ((network.count * theirs) @ scenario.old_failures)[None],
    )

    # From its year on, a replacement has the breaks of a new generation in place of those of the old one.
    for (r, s, t), members in _in_chunks(choices.replacements, m.R):
        work, breaks = in_year(t, rows.price[r, t]), from_year(t, rows.breaks(r, t + 1) - rows.breaks(r, s))
        yield _Change(
            work,
            from_year(t, rows.failure_cost(r, t + 1) - rows.failure_cost(r, s)),
            breaks,
            rows.end_value[r, t + 1] - rows.end_value[r, s],
            members,
            on_pipes(r, s == 0, spending=work, length=in_year(t, rows.length[r]), breaks=breaks),
            theirs[r, None] * breaks,
        )
    if scenario.treatments:
        for (r, k, u), members in _in_chunks(choices.treatments, m.treat):
            work, (cost, breaks, end_value) = in_year(u, rows.treatment_price[r, k]), treating(r, k, u)
            used = on_pipes(r, np.ones(len(r), bool), spending=work, breaks=breaks)
            yield _Change(work, cost, breaks, end_value, members, used, theirs[r, None] * breaks)
        # A treated pipe that is replaced gives back what the treatment would have saved from then on.
        for (r, k, u, v), members in _in_chunks(choices.afterwards, m.after):
            cost, breaks, end_value = treating(r, k, u)
            cost, breaks = -from_year(v, cost), -from_year(v, breaks)
            used = on_pipes(r, np.ones(len(r), bool), breaks=breaks)
            yield _Change(
                np.zeros(cost.shape), cost, breaks, -end_value, members, used, theirs[r, None] * breaks
            )
    for variable in (m.component(name) for name in ("job", "counted") if m.component(name) is not None):
        for (location, t), members in _in_chunks(np.array(jobs), variable):
            work, none = in_year(t - 1, scenario.setups[location, t - 1]), np.zeros((len(t), len(year)))
            used = limits.used_of_targets(
                scenario.setup_parts[:, location], np.ones(len(t), bool), {"spending": work.T}
            )
            if variable is m.job:
                yield _Change(work, none, none, np.zeros(len(t)), members, used * ~limits.is_floor[:, None])
            else:
                yield _Change(none, none, none, np.zeros(len(t)), members, used * limits.is_floor[:, None])


def _objective_and_limits(m: Any, scenario: Scenario, changes: Iterator[_Change]) -> None:
    """Eq. (1u), then eq. (4u), the cap on breaks and the targets."""
    w, limits = scenario.weights, scenario.limits
    terms: list[list[Any]] = [[] for _ in range(1 + len(limits))]
    for work, failure_cost, breaks, end_value, variables, of_targets, customer_cost in changes:
        cost = (work + failure_cost) @ w[:-1] + w[-1] * end_value
        use = limits.used(scenario.spending(work, failure_cost - customer_cost).T, breaks.T) + of_targets
        for own, coefficients in zip(terms, (cost, *use), strict=True):
            used = np.flatnonzero(coefficients)
            own += [
                value * variables[k]
                for k, value in zip(used.tolist(), coefficients[used].tolist(), strict=True)
            ]
    m.total_cost = pyo.Objective(expr=pyo.quicksum(terms[0]) + scenario.set_aside * m.one)
    m.budget, m.max_breaks = pyo.Constraint(m.years), pyo.Constraint(m.years)
    if scenario.targets:
        m.targets = pyo.ConstraintList()
    for (kind, years, *_, source), own, most in zip(
        limits.each, terms[1:], limits.most.tolist(), strict=True
    ):
        row = pyo.quicksum(own or [0 * m.one]) <= most
        if source is None:
            m.component(kind)[years[-1] + 1] = row
        else:
            m.targets.add(row)


def reader(m: Any, translation: Translation, scenario: Scenario) -> PlanColumns:
    network, rows, before = scenario.network, Rows(scenario), scenario.start_year - 1
    members = defaultdict(list)  # each row that an R stands for, and how many of its pipes
    for row, first in enumerate(rows.first.tolist()):
        members[first].append((row, network.count[row] if rows.merged[row] else 1))
    replaced = [
        (column, before + t, row, t - s if s else network.age[row] + t - 1, pipes)
        for column, (r, s, t) in zip(translation.columns(m.R), m.R, strict=True)
        for row, pipes in members[r]
    ]
    treated, kinds = [], {treatment.name: k for k, treatment in enumerate(scenario.treatments)}
    if kinds:
        for column, (r, name, u) in zip(translation.columns(m.treat), m.treat, strict=True):
            treated.append((column, before + u, r, kinds[name], KEPT, 1))
        for column, (r, name, u, v) in zip(translation.columns(m.after), m.after, strict=True):
            treated.append((column, before + u, r, kinds[name], before + v, 1))
            treated.append((column, before + u, r, kinds[name], KEPT, -1))
    return PlanColumns(
        np.array(replaced, dtype=np.int64).reshape(-1, 5), np.array(treated, dtype=np.int64).reshape(-1, 6)
    )
