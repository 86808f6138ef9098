"""The rules of thumb on the plan's own money, and the money that each needs for the plan's few breaks.

Given the whole budget, a ranking spends it all, wisely or not. That says more about the budget than the rule.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from pipeplan.model.costing import Costing, cost_plan
from pipeplan.model.method import Options
from pipeplan.model.scenario import Scenario
from pipeplan.solvers.methods import METHODS
from pipeplan.solvers.unlike.screening import Screened

RULES = ("greedy", "highest-risk", "oldest-first")
_WIDEST, _HALVINGS = 8, 5  # from 1/256 to 256 times the plan's money, and then to within 2%
_SEARCHABLE = 5_000_000  # rows times years; the search follows each rule about ten times


class Rival(NamedTuple):
    """One rule. The first three are None if it cannot meet the deadlines and targets on that money."""

    rule: str
    spending: float | None
    expected_failures: float | None
    extra_cost: float | None  # above the plan's total
    spending_for_equal_breaks: float | None  # inf if no money is enough, None if that was not looked for


def on_equal_money(scenario: Scenario, plan: Costing) -> list[Rival]:
    """Each year a rule gets what the plan spends on work, and keeps what it cannot use for later years.

    Where a target asks for work, a rule can seldom do it on so little, and `equal_length` is the test.
    """
    if not plan.work_cost.any() or (scenario.limits.is_floor.any() and plan.length_m is not None):
        return []
    return [_rival(scenario, plan, rule) for rule in RULES]


def _rival(scenario: Scenario, plan: Costing, rule: str) -> Rival:
    @cache
    def followed(doublings: float) -> Costing | None:
        budget, no_cap = plan.work_cost * 2.0**doublings, np.full(scenario.horizon, np.inf)
        given = scenario.with_limits(budget=budget, covers="replacement", carry_over=True, max_breaks=no_cap)
        # Only the greedy rule keeps to the pipes that screening leaves.
        outcome = (
            Screened(given, Options()).solve(METHODS[rule])
            if rule == "greedy"
            else METHODS[rule](given, Options())
        )
        costing = cost_plan(given, outcome.plan or ())
        return None if costing.violations else costing

    # Under a floor, the money that a rule needs is set by that, and not by its breaks.
    searchable = (
        len(scenario.network) * scenario.horizon <= _SEARCHABLE and not scenario.limits.is_floor.any()
    )
    needed = _money_for(float(plan.failures.sum()), followed) if searchable else None
    if (same := followed(0.0)) is None:
        return Rival(rule, None, None, None, needed)
    spent, breaks = float(same.work_cost.sum()), float(same.failures.sum())
    return Rival(rule, spent, breaks, same.objective - plan.objective, needed)


def _money_for(breaks: float, followed: Callable[[float], Costing | None]) -> float:
    """What the rule spends, at about the least multiple of the plan's money that gives so few breaks."""

    def enough(doublings: float) -> bool:
        costing = followed(doublings)
        return costing is not None and bool(costing.failures.sum() <= breaks * (1 + 1e-9))

    low, high = (-1.0, 0.0) if enough(0.0) else (0.0, 1.0)
    while not enough(high):
        if high >= _WIDEST:
            return np.inf
        low, high = high, 2 * high
    while low > -_WIDEST and enough(low):
        low, high = 2 * low, low
    while high - low > 2.0**-_HALVINGS:
        middle = (low + high) / 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    found = followed(high)
    assert found is not None
    return float(found.work_cost.sum())
