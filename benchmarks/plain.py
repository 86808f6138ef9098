"""Equations (1)-(4) with an index for the row, as one would first write them.

It shares no reasoning with the tuned path, which is checked and timed against it.
"""

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.model.network import NONE
from pipeplan.model.scenario import Scenario
from pipeplan.solvers.engine.program import ABSENT, Builder, Program
from pipeplan.solvers.programs.plan_columns import PlanColumns
from pipeplan.solvers.search import Job, Search, Send


def build(scenario: Scenario) -> tuple[Program, PlanColumns]:
    """Of row r's pipes of generation s, R[r,s,t] are replaced in year t and A[r,s,t] are kept through it.

    Years count from 0. Generation 0 is the pipes in the ground, and generation s those laid in year s - 1.
    """
    network, horizon, w = scenario.network, scenario.horizon, scenario.weights
    r, s, t = np.ogrid[: len(network), : horizon + 1, :horizon]
    count, exists, first = network.count[r], t >= s - 1, s == 0
    age = np.where(first, network.age[r] + t, t - s + 1)
    breaks = np.where(
        first, scenario.old_failures[r, t], scenario.new_failures[r, np.maximum(t - s + 1, 0) % horizon]
    )
    failure_cost, price = network.failure_cost[r] * breaks, scenario.prices[r, t]
    end_value = np.column_stack(scenario.end_values)[r, s] * (t == horizon - 1)
    overdue = first & (t >= network.replace_by[r] - scenario.start_year)

    b = Builder()
    A = b.columns(w[t] * failure_cost + w[-1] * end_value, count * ~overdue, False, exists)
    R = b.columns(w[t] * price, count, True, exists & (age > 0) & ~network.leave_alone[r])

    # Eq. (2), and eq. (3) in the year that a generation is laid.
    supply = count * (first & (t == 0))
    ageing = b.rows(supply, supply, exists)
    b.add(ageing, A, 1)
    b.add(ageing, R, 1)
    b.add(ageing[:, :, 1:], A[:, :, :-1], -1)
    b.add(ageing[r, t + 1, t], R, -1)
    _add_limits(b, scenario, A, R, failure_cost, breaks, price)
    _add_groups(b, scenario, R)

    row, _, year = np.nonzero(R != ABSENT)
    return b.program(), PlanColumns(R[R != ABSENT], year + scenario.start_year, row, age[R != ABSENT])


def _add_limits(
    b: Builder, scenario: Scenario, A: Ints, R: Ints, failure_cost: Floats, breaks: Floats, price: Floats
) -> None:
    """Eq. (4), and the cap on breaks."""
    for row, (kind, years, _) in zip(
        b.rows(-np.inf, scenario.limits.most), scenario.limits.each, strict=True
    ):
        if kind == "budget":
            b.add(row, R[..., years], price[..., years])
            b.add(row, A[..., years], scenario.spending(0.0, failure_cost[..., years]))
        else:
            b.add(row, A[..., years], breaks[..., years])


def _add_groups(b: Builder, scenario: Scenario, R: Ints) -> None:
    """In each year, all pipes of a group are replaced or none."""
    network = scenario.network
    rows = np.flatnonzero(network.group != NONE)
    groups, group = np.unique(network.group[rows], return_inverse=True)
    goes = b.columns(np.zeros((len(groups), scenario.horizon)), 1, True)
    together = b.rows(np.zeros((len(rows), scenario.horizon)), 0)
    b.add(together[:, None, :], R[rows], 1)
    b.add(together, goes[group], -network.count[rows, None])


def plain(job: Job, send: Send) -> None:
    search = Search(job, send)
    with search.building():
        program, read = build(job.scenario)
    search.solve(program, read)
