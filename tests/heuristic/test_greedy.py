import pandas as pd
import pytest
from hypothesis import given

import pipeplan
from pipeplan.benchmarks.cities import city
from pipeplan.heuristic import ranking, year
from pipeplan.model.costing import cost_plan
from support import RISING_CURVE, alike, paper, village


@given(spec=alike(most_pipes=30, most_years=15, curve=RISING_CURVE))
def test_no_gap_with_a_rising_curve_no_budget_no_road_works_and_continue(spec):
    spec |= {"budget": {}, "constraints": {}, "road_works": [], "end_of_horizon": "continue"}
    assert pipeplan.solve(spec, "greedy").objective == pytest.approx(pipeplan.solve(spec).objective, abs=1e-7)


def test_the_rule_can_fail_where_a_plan_exists():
    """Four pipes fall due together, and only a plan that replaces some early can pay for them."""
    spec = {
        "horizon": 4,
        "network": {"ages": {0: 4}},
        "failures": {"kind": "table", "values": [0, 0, 0, 1]},
        "costs": {"failure": 100, "replacement": 10},
        "budget": {"annual": 20},
    }
    greedy = pipeplan.solve(spec, "greedy")
    assert (greedy.status, greedy.objective) == ("no_plan", None)
    assert "does not prove" in greedy.notes[0]
    assert pipeplan.solve(spec).status == "optimal"


def test_the_price_of_a_replacement_includes_the_new_pipes_failures():
    spec = {
        "horizon": 1,
        "network": {"ages": {2: 10}},
        "failures": {"kind": "table", "values": [0.1, 0.1, 0.1, 0.5]},
        "costs": {"failure": 100, "replacement": 60},
        "budget": {"annual": 579},
    }
    assert pipeplan.solve(spec, "greedy").plan["count"].tolist() == [(579 - 500) // (60 + 10 - 50)]


@pytest.mark.parametrize("budget", [60_000, 120_000])
def test_the_rule_for_unlike_pipes_is_algorithm_1_on_alike_ones(budget):
    scenario = pipeplan.load(paper(budget))
    general = cost_plan(scenario, ranking.follow(scenario, ranking.by_benefit).plan)
    assert general.plan == pipeplan.solve(scenario, "greedy").costing.plan


def test_each_rule_follows_its_own_ranking():
    register = pd.DataFrame(
        {
            "id": ["old", "risky", "cheap"],
            "installed": [1900, 1990, 1980],
            "damage": [2000, 90_000, 30_000],
            "diameter": [1, 3, 2],
        }
    )
    spec = {
        "horizon": 1,
        "start_year": 2020,
        "network": {"columns": {"failure_cost": "damage"}},
        "failures": {"kind": "power", "rate": 1, "scale": 50, "shape": 1},
        "costs": {"failure": 1, "replacement": 10_000, "by_diameter": {2: {"replacement": 3000}, 1: {}}},
        "budget": {"annual": 10_000, "covers": "replacement"},
    }
    compared = pipeplan.compare(pipeplan.load(spec, register=register))
    chosen = {
        rule: compared[rule].plan.id.tolist()
        for rule in ("oldest-first", "highest-risk", "greedy", "do-nothing")
    }
    assert chosen == {
        "oldest-first": ["old"],
        "highest-risk": ["risky"],
        "greedy": ["cheap"],
        "do-nothing": [],
    }


@pytest.mark.parametrize("rule", ["greedy", "oldest-first", "highest-risk"])
def test_rules_keep_the_planners_constraints(tmp_path, rule):
    rules = {"replace_by": {"A4": 2027}, "leave_alone": ["A5"], "together": ["Mühlweg"]}
    plan = pipeplan.solve(village(tmp_path, constraints=rules, budget={"annual": 160_000}), rule).plan
    years = dict(zip(plan.id, plan.year, strict=True))
    assert years["A4"] <= 2027
    assert years["007"] == years["A2"]
    assert "A5" not in years


@pytest.mark.parametrize("rule", [ranking.by_age, ranking.by_risk, ranking.by_benefit])
def test_sorting_only_the_head_of_a_list_changes_no_plan(monkeypatch, rule):
    scenario = city(900, horizon=6, jobs=True)
    whole = ranking.follow(scenario, rule).plan
    monkeypatch.setattr(year, "_HEAD", 2)
    assert ranking.follow(scenario, rule).plan == whole != ()
