"""Where plans tie, the work that was there stays."""

import pandas as pd
import pytest

import pipeplan
from pipeplan.model.costing import cost_plan
from pipeplan.model.method import Options, Outcome
from pipeplan.model.plan import ANY, Replacement
from pipeplan.results.result import Result
from pipeplan.solvers.familiar import most_familiar
from support import changed, paper

# Six old pipes, each a little worse than the one before, and money for one in each of two years.
REGISTER = pd.DataFrame({"id": list("abcdef"), "installed": 1950, "damage": range(1000, 1006)})
SPEC = {
    "horizon": 2,
    "start_year": 2020,
    "network": {"columns": {"failure_cost": "damage"}},
    "failures": {"kind": "table", "values": [0, 0, 0, 1]},
    "costs": {"failure": 1000, "replacement": 100},
    "budget": {"annual": 100, "covers": "replacement"},
}
BEST = {"f": 2020, "e": 2021}


def plan_of(years):
    return tuple(Replacement(year, "abcdef".index(name), ANY, 1) for name, year in years.items())


def familiar(earlier, gap, **changes):
    scenario = pipeplan.load(changed(SPEC, **changes), register=REGISTER)
    best = pipeplan.solve(scenario, gap=0)
    plans = [cost_plan(scenario, plan_of(each)).plan for each in earlier]
    result = most_familiar(best, plans, Options(gap=gap))
    assert result.bound == best.bound
    assert not cost_plan(scenario, result.costing.plan).violations
    return dict(zip(result.plan.id, result.plan.year, strict=True)), result


def test_an_earlier_plan_within_the_gap_stays_and_is_not_called_optimal():
    years, result = familiar([{"a": 2020, "b": 2021}], gap=0.01)
    assert (years, result.status) == ({"a": 2020, "b": 2021}, "within_gap")


def test_with_no_gap_to_spend_the_optimum_stays():
    years, result = familiar([{"a": 2020, "b": 2021}], gap=0)
    assert (years, result.status) == (BEST, "optimal")


def test_as_much_stays_as_the_gap_can_pay_for():
    """Keeping b costs 3 more, and keeping a 10 more, on a total of 9,216."""
    years, result = familiar([{"a": 2020, "b": 2021}], gap=5 / 9216)
    assert years == {"f": 2020, "b": 2021}
    assert result.objective == pytest.approx(result.bound + 3)


def test_work_that_a_choice_forbids_goes_and_the_rest_stays():
    years, _ = familiar([{"a": 2020, "b": 2021}], gap=0.01, constraints={"leave_alone": ["a"]})
    assert years == {"f": 2020, "b": 2021}


def test_work_that_a_choice_displaces_gives_way_within_the_budget():
    years, _ = familiar([{"a": 2020, "b": 2021}], gap=0.01, constraints={"replace_in": {"c": 2021}})
    assert years == {"a": 2020, "c": 2021}


def test_of_two_earlier_plans_what_both_have_counts_double():
    years, _ = familiar([{"a": 2020, "b": 2021}, {"c": 2020, "b": 2021}], gap=0.01)
    assert years == {"c": 2020, "b": 2021}


def test_a_plan_without_a_bound_is_left_as_it_is():
    scenario = pipeplan.load(SPEC, register=REGISTER)
    result = Result.judge(scenario, "exact", Outcome(plan_of(BEST)), 0.5, 0)
    assert most_familiar(result, [()], Options(gap=0.5)) is result


def test_alike_pipes_keep_their_proven_optimum():
    before, after = pipeplan.solve(paper(horizon=6)), pipeplan.solve(paper(70_000, horizon=6))
    kept = most_familiar(after, [before.costing.plan], Options())
    assert (kept.status, kept.objective) == ("optimal", pytest.approx(after.objective))
