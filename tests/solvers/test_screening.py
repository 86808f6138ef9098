from dataclasses import replace

import numpy as np
import pytest

import pipeplan
from pipeplan.benchmarks.cities import city
from pipeplan.heuristic.greedy import greedy
from pipeplan.model import costing
from pipeplan.model.method import Options
from pipeplan.model.units import UnitMap
from pipeplan.solvers.unlike.schedules import Schedules
from pipeplan.solvers.unlike.screening import Screened
from pipeplan.solvers.unlike.weights import Weights
from support import TOWN

VARIANTS = [
    {},
    {"end_of_horizon": "stop"},
    {"discount_rate": 0.0},
    {"inflation": 0.05},
    {"carry_over": True, "discount_rate": 0.08},
]


@pytest.mark.parametrize("jobs", [False, True])
@pytest.mark.parametrize("changes", VARIANTS)
def test_no_pipe_is_set_aside_that_could_pay_or_that_the_greedy_rule_takes(changes, jobs):
    whole = replace(city(900, 3, 20, jobs=jobs), **changes)
    screened, unit_map = Screened(whole, Options()), UnitMap(whole, merge=False)
    pays = unit_map.leader[Schedules(unit_map.units, Weights.of(whole)).acts]
    plan = greedy(whole, Options()).plan
    assert len(screened.rows) < 900
    assert {*pays, *(step.row for step in plan)} <= set(screened.rows)
    same = costing.cost_plan(screened.scenario, greedy(screened.scenario, Options()).plan)
    assert same.objective == pytest.approx(costing.cost_plan(whole, plan).objective, rel=1e-12)


def test_the_optimum_is_that_of_the_whole_network():
    whole = city(600, 1, 6)
    tuned, textbook = (pipeplan.solve(whole, gap=0, formulation=name) for name in ("tuned", "textbook"))
    assert (tuned.status, textbook.status) == ("optimal", "optimal")
    assert tuned.objective == pytest.approx(textbook.objective, rel=1e-9)


@pytest.mark.parametrize("changes", [{"covers": "total"}, {"max_breaks": np.full(20, 50.0)}])
def test_nothing_is_set_aside_where_work_can_ease_a_limit(changes):
    assert Screened(replace(city(900, 3, 20), **changes), Options()).rows is None


def test_a_large_network_is_costed_from_the_rows_of_the_plan_alone(monkeypatch):
    scenario = pipeplan.load(TOWN.with_name("works.toml"))
    known = pipeplan.solve(scenario, gap=0.01).costing
    monkeypatch.setattr(costing, "_LARGE", 0)
    fresh = replace(scenario)
    assert costing.cost_plan(fresh, known.plan).objective == pytest.approx(known.objective, rel=1e-12)
    assert "new_end_values" not in vars(fresh)
