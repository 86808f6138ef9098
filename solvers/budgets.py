"""The two ends of the range in which a flat budget matters, both by bisection."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pipeplan.model.method import OPTIMAL_GAP, Options, Outcome, Progress, closes
from pipeplan.model.pricing import Pricing, price
from pipeplan.model.result import LeastBudget
from pipeplan.model.scenario import Scenario, with_flat_budget
from pipeplan.solvers.exact import exact

_EXACT = 1e-8
# An attempt at a budget gives the peak spending of a plan that will do, or whether none is proven to.
Attempt = Callable[[float], float | bool]


def probe(scenario: Scenario, options: Options, share: float, gap: float = np.inf) -> Outcome:
    """One of many solves, given a share of the time left. By default any plan will do."""
    if options.seconds_left <= 0:
        return Outcome()
    outcome = exact(scenario, Options(gap, options.share(share).deadline))
    if outcome.interrupted:
        raise KeyboardInterrupt
    return outcome


def _bisect(attempt: Attempt, enough: float, precision: float, options: Options) -> LeastBudget:
    too_little = floor = 0.0
    steps = 0
    while enough - floor > precision * enough and options.seconds_left > 0:
        # The peak of a plan in hand is often the answer, so every third try is just below it.
        just_below = precision == _EXACT and steps % 3 == 0
        budget = enough * (1 - 0.9 * precision) if just_below else (floor + enough) / 2
        if isinstance(found := attempt(budget), bool):
            floor, too_little = budget, budget if found else too_little
        else:
            enough = found
        steps += 1
    return LeastBudget(enough, too_little)


def least_budget(scenario: Scenario, options: Options) -> LeastBudget:
    """The smallest flat budget that admits a plan."""
    options.watch(Progress("finding the smallest budget"))
    scenario = replace(scenario, end_of_horizon="stop")

    def attempt(budget: float) -> float | bool:
        flat = with_flat_budget(scenario, budget)
        outcome = probe(flat, options, 0.3)
        return outcome.infeasible if outcome.plan is None else float(price(flat, outcome.plan).spending.max())

    # Each step on a large register is a whole solve, and a tenth of a percent is all a planner can use.
    precision = _EXACT if scenario.alike or len(scenario.network) <= 50 else 1e-3
    if isinstance(enough := attempt(np.inf), bool):
        return LeastBudget(None, math.inf if enough else 0.0)
    return _bisect(attempt, enough, precision, options)


def saturation_budget(scenario: Scenario, options: Options) -> float | None:
    """The flat budget past which more money buys nothing; None if the unlimited problem is not solved."""
    gap = 0.0 if scenario.alike else options.gap

    def solved(budget: float) -> tuple[Pricing | None, float | None]:
        outcome = probe(flat := with_flat_budget(scenario, budget), options, 0.5, gap)
        return None if outcome.plan is None else price(flat, outcome.plan), outcome.bound

    free, bound = solved(np.inf)
    if free is None or not closes(free.objective, bound, max(gap, options.gap)):
        return None
    if not scenario.alike:
        return float(free.spending.max())

    # Alike pipes often have several best plans, and one may need less in its dearest year.
    def attempt(budget: float) -> float | bool:
        pricing, _ = solved(budget)
        as_good = pricing and pricing.objective <= free.objective + OPTIMAL_GAP * abs(free.objective)
        return float(pricing.spending.max()) if pricing and as_good else False

    return _bisect(attempt, float(free.spending.max()), _EXACT, options).enough
