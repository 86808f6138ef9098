"""Quick facts about alike pipes that are replaced oldest first. They need no solver."""

from collections.abc import Callable

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.model.cohorts import Cohorts
from pipeplan.model.scenario import Scenario


def _age(A: Ints, replaced: int) -> Ints:
    """Next year's pipes by age, after replacing the oldest."""
    older = np.cumsum(A[::-1])[::-1] - A
    kept: Ints = A - np.clip(replaced - older, 0, A)
    kept[0] += replaced
    return np.roll(kept, 1)


def _most(scenario: Scenario, data: Cohorts, A: Ints, t: int, wanted: int, budget: float) -> int | None:
    """The most pipes, up to `wanted`, whose replacement keeps year t within its limits."""
    ages = np.flatnonzero(A[1:])[::-1] + 1
    # Costs are linear in the number replaced between the points where an age group runs out.
    corners = np.r_[0, np.cumsum(A[ages])]
    kept = np.r_[np.cumsum((data.F * A)[ages][::-1])[::-1], 0.0]
    failures = kept + data.F[0] * (A[0] + corners)
    spending = scenario.spending(data.cr[t] * corners, data.cf * failures)
    lowest, highest = 0.0, float(min(wanted, corners[-1]))
    cap = scenario.limits.most_by_year("max_breaks")[t]
    for used, limit in ((spending, budget), (failures, cap)):
        within = np.flatnonzero(used <= limit)  # one stretch, because both are convex
        if not len(within):
            return None
        first, last = within[0], within[-1]
        if first > 0:
            lowest = max(lowest, np.interp(limit, used[[first, first - 1]], corners[[first, first - 1]]))
        if last + 1 < len(corners):
            highest = min(highest, np.interp(limit, used[last : last + 2], corners[last : last + 2]))
    return int(highest) if int(highest) >= lowest else None


def most_each_year(scenario: Scenario, data: Cohorts) -> Ints:
    """No valid plan replaces more than this. The answer stops short at a year that cannot be met."""
    if not scenario.carry_over:
        return _fastest_renewal(scenario, data)
    most = np.full(scenario.horizon, data.A.sum())
    most[0] -= data.A[0]  # no pipe is replaced in the year it is laid
    return most


def _fastest_renewal(scenario: Scenario, data: Cohorts) -> Ints:
    """Replace as many as possible every year, until one cannot be met.

    More replacements now never raise a later year's failures. So, by induction, no valid plan replaces
    more in any year than this one does, and where this one fails they all do. That fails with
    carry-over, where spending now leaves less for later.
    """
    A, yearly = np.r_[data.A, np.zeros(scenario.horizon, dtype=np.int64)], []
    for t, budget in enumerate(scenario.limits.most_by_year("budget")):
        if (count := _most(scenario, data, A, t, int(A.sum()), budget)) is None:
            break
        yearly.append(count)
        A = _age(A, count)
    return np.array(yearly, dtype=np.int64)


def guess(scenario: Scenario, data: Cohorts) -> Ints:
    """Yearly counts from a single pipe's best policy, cut to the budget. Often good, not always valid."""
    T, w, cfF = scenario.horizon, scenario.weights, data.cf * data.F
    value, worth = w[T] * data.W, np.zeros((T, len(cfF)), dtype=bool)
    for t in reversed(range(T)):
        keep = w[t] * cfF + np.r_[value[1:], value[-1]]
        renew = w[t] * data.cr[t] + keep[0]
        worth[t], value = keep > renew, np.minimum(keep, renew)
    return _capped(scenario, data, lambda t, A, done: int(A[1:] @ worth[t, 1:]))


def tracking(scenario: Scenario, data: Cohorts, totals: Floats) -> Ints:
    """Whole yearly counts that keep up with fractional running totals as far as the budget allows."""
    return _capped(scenario, data, lambda t, A, done: max(round(totals[t]) - done, 0))


def _capped(scenario: Scenario, data: Cohorts, wanted: Callable[[int, Ints, int], int]) -> Ints:
    A = np.r_[data.A, np.zeros(scenario.horizon, dtype=np.int64)]
    yearly, spent = np.zeros(scenario.horizon, dtype=np.int64), np.zeros((scenario.horizon, 1))
    for t in range(scenario.horizon):
        count = _most(
            scenario, data, A, t, wanted(t, A, int(yearly.sum())), scenario.limits.room(t, spent)[0]
        )
        yearly[t] = 0 if count is None else count
        A = _age(A, int(yearly[t]))
        spent[t] = scenario.spending(data.cr[t] * yearly[t], data.cf * data.F @ np.roll(A, -1))
    return yearly
