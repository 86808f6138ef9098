"""Equations (1)-(4) with an index for the row, as one would first write them.

It shares no reasoning with the tuned path, which is raced, checked and timed against it.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pipeplan.base.arrays import Ints
from pipeplan.model.network import NONE
from pipeplan.model.plan import KEPT
from pipeplan.model.scenario import Scenario
from pipeplan.solvers.engine.program import ABSENT, Builder, Program
from pipeplan.solvers.programs.plan_columns import PlanColumns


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
    end_value = np.where(
        t == horizon - 1, np.column_stack((scenario.old_end_values, scenario.new_end_values))[r, s], 0.0
    )
    overdue = first & (t >= network.replace_by[r] - scenario.start_year)

    b = Builder()
    A = b.columns(w[t] * failure_cost + w[-1] * end_value, np.where(overdue, 0, count), False, exists)
    early = False if network.not_before is None else t < network.not_before[r] - scenario.start_year
    R = b.columns(w[t] * price, count, True, exists & (age > 0) & ~network.leave_alone[r] & ~np.array(early))

    # Eq. (2), and eq. (3) in the year that a generation is laid.
    supply = np.where(first & (t == 0), count, 0)
    ageing = b.rows(supply, supply, exists)
    b.add(ageing, A, 1)
    b.add(ageing, R, 1)
    b.add(ageing[:, :, 1:], A[:, :, :-1], -1)
    b.add(ageing[r, t + 1, t], R, -1)
    limits = _Limits(b, scenario)
    length = 0.0 if network.length is None else network.length[r]
    original = first & network.is_original[r]
    limits.count(R, t, network.memberships, r, original, work=price, length=length)
    limits.count(
        A, t, network.memberships, r, original, repair_cost=network.repair_cost[r] * breaks, breaks=breaks
    )
    _add_jobs(b, scenario, limits, R)
    treated = _add_treatments(b, scenario, limits, np.column_stack((R[:, 0], A[:, 0, -1])))

    row, _, year = np.nonzero(R != ABSENT)
    return b.program(scenario.set_aside), PlanColumns.of(
        (R[R != ABSENT], year + scenario.start_year, row, age[R != ABSENT], 1), treated
    )


class _Limits:
    """Eq. (4), the cap on breaks, and the targets."""

    def __init__(self, b: Builder, scenario: Scenario) -> None:
        self.b, self.scenario, self.rows = b, scenario, b.rows(-np.inf, scenario.limits.most)

    def count(
        self,
        columns: Ints,
        t: Ints,
        parts: np.ndarray,
        owner: Ints,
        original: Any,
        *,
        work: Any = 0.0,
        repair_cost: Any = 0.0,
        breaks: Any = 0.0,
        length: Any = 0.0,
        floors_only: bool = False,
    ) -> None:
        """Each column adds these figures to year `t`, and `parts[group, owner]` of them to each group."""
        level = self.scenario.price_level[t]
        budget = self.scenario.spending(work, repair_cost) * level
        whole = np.broadcast_arrays(columns, t, owner, original, budget, work * level, length, breaks)
        columns, t, owner, original, *yearly = (np.extract(whole[0] != ABSENT, part) for part in whole)
        figures = dict(zip(("budget", "spending", "length", "breaks"), yearly, strict=True))
        figures["max_breaks"] = figures["breaks"]
        for row, (kind, years, _, is_floor, source) in zip(self.rows, self.scenario.limits.each, strict=True):
            if floors_only and not is_floor:
                continue
            inside = np.flatnonzero((t >= years.start) & (t < years.stop) & (original | (not is_floor)))
            amounts = figures[kind][inside] * (parts[source[1].column, owner[inside]] if source else 1.0)
            total = np.bincount(columns[inside], -amounts if is_floor else amounts)
            self.b.add(row, np.arange(len(total)), total)


def _add_jobs(b: Builder, scenario: Scenario, limits: _Limits, R: Ints) -> None:
    """A binary for each location and year pays the set-up. In a group, all pipes go with it or none."""
    network, t = scenario.network, np.arange(scenario.horizon)
    rows = np.flatnonzero((network.group != NONE) | ((network.location != NONE) & bool(scenario.setup)))
    places, place = np.unique(network.location[rows], return_inverse=True)
    job = b.columns(scenario.weights[t] * scenario.setups[places], 1, True)
    limits.count(job, t, scenario.setup_parts, places[:, None], False, work=scenario.setups[places])
    links = b.rows(np.where(network.group[rows, None] == NONE, -np.inf, np.zeros(len(t))), 0)
    b.add(links[:, None, :], R[rows], 1)
    b.add(links, job[place], -network.count[rows, None])
    if scenario.limits.has_floor_on_spending:
        # Towards a floor, a set-up counts only if it is paid, and the job replaces an original pipe.
        zeros = np.zeros(job.shape)
        counted, paid, holds = b.columns(zeros, 1, False), b.rows(-np.inf, zeros), b.rows(-np.inf, zeros)
        limits.count(
            counted,
            t,
            scenario.setup_parts,
            places[:, None],
            True,
            work=scenario.setups[places],
            floors_only=True,
        )
        b.add(paid, counted, 1)
        b.add(paid, job, -1)
        b.add(holds, counted, 1)
        b.add(holds[place], R[rows, 0], np.where(network.is_original[rows, None], -1, 0))


def _add_treatments(b: Builder, scenario: Scenario, limits: _Limits, goes: Ints) -> tuple[ArrayLike, ...]:
    """Of the originals in `goes[r,v]`, replaced in year v or never, some get treatment k in year u."""
    network, horizon, w = scenario.network, scenario.horizon, scenario.weights
    if network.treatment_price is None:
        return ([],) * 6
    allowed = np.isfinite(network.treatment_price) & ~network.leave_alone[:, None]
    r, k, u, v = np.nonzero(
        allowed[:, :, None, None] & (np.arange(horizon)[:, None] < np.arange(horizon + 1))
    )
    t, price = np.arange(horizon), network.treatment_price[r, k]
    spared = np.where(t < v[:, None], scenario.protection(k, u) * scenario.old_failures[r], 0.0)
    saved = network.failure_cost[r, None] * spared
    end_value = np.where(v == horizon, scenario.treated_end_values[r, k, u] - scenario.old_end_values[r], 0.0)
    treated = b.columns(w[u] * price - saved @ w[:-1] + w[-1] * end_value, network.count[r], True)
    limits.count(
        treated[:, None],
        t,
        network.memberships,
        r[:, None],
        network.is_original[r, None],
        work=np.where(t == u[:, None], price[:, None], 0.0),
        repair_cost=-network.repair_cost[r, None] * spared,
        breaks=-spared,
    )
    among = b.rows(-np.inf, np.zeros(goes.shape), np.any(allowed, axis=1, keepdims=True))
    b.add(among[r, v], treated, 1)
    b.add(among, goes, -1)
    return treated, u + scenario.start_year, r, k, np.where(v < horizon, v + scenario.start_year, KEPT), 1
