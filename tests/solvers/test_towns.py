"""Mid-size scenarios, which reach the code for large cores. `make crosscheck` tries thousands."""

import os
from dataclasses import replace

import numpy as np
import pytest

import pipeplan
from pipeplan.base.deadline import Deadline
from pipeplan.benchmarks.towns import town
from pipeplan.model.costing import cost_plan
from pipeplan.model.limits import TOLERANCE
from pipeplan.model.method import Options
from pipeplan.results.result import Result
from pipeplan.solvers.exact import exact
from pipeplan.solvers.formulations import plain
from pipeplan.solvers.search import race
from pipeplan.solvers.search.record import Record

MANY = int(os.environ.get("TOWNS", "0"))
SECONDS = 10 if MANY else 2  # a solve that is cut short must still be consistent with the other
SEEDS = (0, 1, 2, 6, 13, 23, 30, 31)
PROVEN = ("optimal", "within_gap", "infeasible")


def solved(scenario, how, gap, seconds=600):
    options = Options(gap, Deadline.after(seconds), how)
    if how == "plain":
        record = Record(scenario, options)
        race.run(record, plain)
        outcome = record.outcome()
    else:
        outcome = exact(scenario, options)
    result = Result.judge(scenario, how, outcome, gap, 0.0)
    assert not result.failure
    assert result.status in PROVEN or result.timed_out, result.notes
    return result, np.inf if outcome.infeasible else -np.inf if outcome.bound is None else outcome.bound


def below(bound, objective):
    return objective is None or bound <= objective + 1e-8 * abs(objective) + 1e-6


@pytest.mark.parametrize("seed", range(MANY) or SEEDS)
def test_the_tuned_path_agrees_with_the_plain_program(seed):
    scenario = town(seed)
    (tuned, tuned_bound), (other, other_bound) = (
        solved(scenario, how, 1e-6, SECONDS) for how in ("tuned", "plain")
    )
    assert below(tuned_bound, other.objective)
    assert below(other_bound, tuned.objective)


def at_a_plans_figures(seed, shrink=1.0):
    """A small town whose limits a known plan meets with no slack, and that plan."""
    rng, scenario = np.random.default_rng(seed), town(seed, rows=(3, 12), years=(3, 7))
    unlimited = np.full(scenario.horizon, np.inf)
    source = replace(scenario, max_breaks=unlimited, budget=unlimited if seed % 2 else scenario.budget)
    method = rng.choice(["exact", "greedy", "oldest-first", "highest-risk"])
    known = pipeplan.solve(source, method, gap=1e-3).costing or cost_plan(source, ())
    budget = known.spending if rng.random() < 0.7 else np.full(scenario.horizon, known.spending.max())
    cap = known.failures if rng.random() < 0.5 else unlimited
    scenario = replace(scenario, budget=budget * shrink, max_breaks=cap * shrink)
    return scenario, cost_plan(scenario, known.plan)


@pytest.mark.parametrize("shrink", [1.0, 1 - 0.7 * TOLERANCE, 1 - 3 * TOLERANCE])
@pytest.mark.parametrize("seed", range(MANY or 16))
def test_limits_set_at_a_known_plans_figures_end_in_a_proof(seed, shrink):
    scenario, known = at_a_plans_figures(seed, shrink)
    answers = [solved(scenario, how, 0.0) for how in ("tuned", "textbook", "plain")]
    costs = [result.objective for result, _ in answers] + [None if known.violations else known.objective]
    assert all(below(bound, cost) for _, bound in answers for cost in costs)
