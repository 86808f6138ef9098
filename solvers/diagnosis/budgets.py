"""The two ends of the range in which a flat budget matters, both by bisection."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeplan.model.costing import cost_plan, flat_budget_needed
from pipeplan.model.method import OPTIMAL_GAP, Options, Progress
from pipeplan.model.scenario import Scenario, with_flat_budget
from pipeplan.results.diagnosis import LeastBudget
from pipeplan.results.result import Result
from pipeplan.solvers.diagnosis.probing import INTERRUPTED, Prober

_EXACT = 1e-8  # relative; a cent in a million, and well clear of the tolerance on a limit
# On a large register each step is a whole solve, and a tenth of a percent is all that a planner can use.
_LARGE, _ROUGH = 50, 1e-3
_LEAST_SHARE, _SATURATION_SHARE = 0.3, 0.5  # of the time left, for one solve
_MOVES_A_TARGET = "a target is a percentage of the budget, so a larger one need not be easier to keep"


class Attempt(NamedTuple):
    """What one solve at some budget showed."""

    needs: float | None = None  # the flat budget for a plan that will do, if one was found
    too_little: bool = False  # whether it is proven that there is none


def _bisect(
    attempt: Callable[[float], Attempt],
    enough: float,
    precision: float,
    probe: Prober,
    too_little: float = 0.0,
) -> LeastBudget:
    floor, steps = too_little, 0
    while enough - floor > precision * enough and probe.can_go_on:
        # The peak of a plan in hand is often the answer, so every third try is just below it.
        just_below = precision == _EXACT and steps % 3 == 0
        budget = enough * (1 - 0.9 * precision) if just_below else (floor + enough) / 2
        try:
            found = attempt(budget)
        except KeyboardInterrupt:
            return LeastBudget(enough, too_little, INTERRUPTED)
        if found.needs is not None:
            enough = found.needs
        elif found.too_little:
            floor = too_little = budget
        else:
            floor = budget
        steps += 1
    return LeastBudget(enough, too_little, probe.stopped)


def _moves_a_target(scenario: Scenario) -> bool:
    return any(target.follows_the_budget for target in scenario.targets)


def least_budget(scenario: Scenario, options: Options, too_little: float = 0.0) -> LeastBudget:
    """The smallest flat budget that admits a plan. `too_little` is one that is known not to."""
    if _moves_a_target(scenario):
        return LeastBudget(None, 0.0, _MOVES_A_TARGET)
    options.watch(Progress("finding the smallest budget"))
    scenario, probe = replace(scenario, end_of_horizon="stop"), Prober(options)

    def attempt(budget: float) -> Attempt:
        flat = with_flat_budget(scenario, budget)
        outcome = probe(flat, _LEAST_SHARE)
        if outcome.plan is None:
            return Attempt(too_little=outcome.infeasible)
        return Attempt(flat_budget_needed(flat, cost_plan(flat, outcome.plan)))

    precision = _EXACT if scenario.alike or len(scenario.network) <= _LARGE else _ROUGH
    if (unlimited := attempt(np.inf)).needs is None:
        return LeastBudget(None, math.inf if unlimited.too_little else 0.0, probe.stopped)
    return _bisect(attempt, unlimited.needs, precision, probe, too_little)


def saturation_budget(scenario: Scenario, options: Options) -> LeastBudget:
    """The flat budget past which more money buys nothing. Only its `enough` and `stopped` are filled in."""
    if _moves_a_target(scenario):
        return LeastBudget(None, 0.0, _MOVES_A_TARGET)
    gap, saving_gap = (0.0, 0.0) if scenario.alike else (options.gap, options.saving_gap)
    probe = Prober(options)

    def solved(budget: float) -> Result:
        outcome = probe(flat := with_flat_budget(scenario, budget), _SATURATION_SHARE, gap, saving_gap)
        return Result.judge(flat, "exact", outcome, options.gap, 0.0, options.saving_gap)

    unlimited = solved(np.inf)
    if (free := unlimited.costing) is None or unlimited.status == "feasible":
        return LeastBudget(None, 0.0, probe.stopped)
    if not scenario.alike:
        return LeastBudget(flat_budget_needed(scenario, free), 0.0, probe.stopped)

    # Alike pipes often have several best plans, and one may need less in its dearest year.
    def attempt(budget: float) -> Attempt:
        costing = solved(budget).costing
        if costing is None or costing.objective > free.objective + OPTIMAL_GAP * abs(free.objective):
            return Attempt()
        return Attempt(flat_budget_needed(scenario, costing))

    return _bisect(attempt, flat_budget_needed(scenario, free), _EXACT, probe)
