import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import pipeplan
from pipeplan.model.costing import cost_plan
from pipeplan.report.charts import age_counts
from pipeplan.solvers.replanning.remainder import Remainder
from support import paper, unlike, village

TWO_PIPES = {
    "horizon": 3,
    "discount_rate": 0.25,
    "road_works": [{"year": 2, "discount": 0.2}, {"year": 2, "discount": 0.5}],
    "network": {"ages": {1: 2}},
    "failures": {"kind": "table", "values": [0.1, 0.2, 0.3, 0.4, 0.5]},
    "costs": {"failure": 100, "replacement": 40},
}


def test_a_plan_priced_by_hand():
    checked = pipeplan.check(TWO_PIPES, pd.DataFrame({"year": [2], "age": [3], "count": [1]}))
    assert checked.years.failure_cost.tolist() == pytest.approx([60, 50, 70])
    assert checked.years.replacement_cost.tolist() == [0, 20, 0]
    assert checked.objective == pytest.approx(60 + 70 / 1.25 + 70 / 1.25**2)


def test_each_violation_is_named(tmp_path):
    rules = {"replace_by": {"A5": 2026}, "leave_alone": ["A4"], "together": ["mühlweg"], "max_breaks": 0.3}
    plan = pd.DataFrame({"year": [2025, 2026, 2027, 2040, 2025], "id": ["007", "A4", "A3", "A2", "B9"]})
    found = pipeplan.check(village(tmp_path, constraints=rules), plan).violations
    for expected in (
        "no planned pipe has the id 'B9'",
        "year 2025 replaces 1 of the 2 pipes at Mühlweg",
        "year 2026 replaces pipe A4, which is to be left alone",
        "pipe A5 is not replaced by year 2026",
        "year 2027 spends 852,350.00, over the budget of 100,000.00",
        "year 2040 is outside the horizon, 2025-2032",
        "over the cap of 0.3",
    ):
        assert any(expected in message for message in found), expected


@pytest.mark.parametrize(("age", "count", "there"), [(2, 3, 2), (5, 1, 0), (0, 1, 0)])
def test_pipes_that_are_not_there_cannot_be_replaced(age, count, there):
    checked = pipeplan.check(TWO_PIPES, pd.DataFrame({"year": [1], "age": [age], "count": [count]}))
    assert checked.violations == [f"year 1 replaces {count} at age {age}, but {there} can be replaced"]


def test_a_budget_may_be_met_exactly_and_no_more():
    plan = pd.DataFrame({"year": [1], "age": [2], "count": [2]})
    assert pipeplan.check({**TWO_PIPES, "budget": {"annual": 100}}, plan).valid
    assert not pipeplan.check({**TWO_PIPES, "budget": {"annual": 99.9999}}, plan).valid


@pytest.mark.parametrize("method", ["exact", "replan", "greedy", "do-nothing"])
def test_pipes_are_conserved(method):
    """With a flat curve from the start, the failures count the pipes."""
    result = pipeplan.solve(paper(None), method)
    counted = pipeplan.check(paper(None, failures={"kind": "table", "values": [1]}), result.plan)
    assert counted.valid
    assert counted.years.expected_failures.tolist() == [28] * 30
    assert age_counts(result.scenario, result.costing, np.ones(7)).sum(axis=1).tolist() == [28] * 30


@given(case=unlike(most_pipes=5, most_years=6))
def test_what_remains_of_a_plan_costs_what_its_later_years_do(case):
    spec, register = case
    scenario = pipeplan.load({**spec, "budget": {}, "constraints": {}}, register=register)
    whole, past = pipeplan.solve(scenario, "greedy").costing, scenario.horizon // 2
    rest = Remainder(scenario, whole.plan, scenario.start_year + past)
    later = cost_plan(rest.scenario, rest.remaining_plan(whole.plan))
    before = (scenario.weights[:-1] * (whole.failure_cost + whole.replacement_cost))[:past].sum()
    assert before + scenario.weights[past] * later.objective == pytest.approx(whole.objective)
    assert cost_plan(scenario, rest.whole_plan(later.plan)).plan == whole.plan


def test_a_pipe_moved_without_its_age_or_listed_twice(tmp_path):
    plan = pd.DataFrame({"year": [2027, 2026, 2026], "id": ["007", "A5", "A5"], "age": [94, None, None]})
    assert pipeplan.check(village(tmp_path), plan).violations == [
        "year 2026 replaces pipe A5 twice, or in the year it is laid",
        "year 2027 gives pipe 007 the age 94, but it is then 96; correct or clear the age",
    ]
