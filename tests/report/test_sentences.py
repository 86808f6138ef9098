"""Each claim is made where its numbers bear it out, and only there."""

from dataclasses import replace

import numpy as np
import pytest
from best_reaction import tiny

import pipeplan
from pipeplan.benchmarks.cities import city
from pipeplan.model.costing import cost_plan
from pipeplan.reacting.projection import Mean
from pipeplan.report import answer
from pipeplan.report.outlook import findings, watching
from pipeplan.results.left_out import why_not
from support import SCENARIO, TOWN, village, write_village


@pytest.fixture(scope="module")
def outlook():
    return pipeplan.outlook(city(400, theta=1.0, jobs=True), runs=50, gap=0.01)


def said(outlook, **changes):
    return " ".join(findings(replace(outlook, **changes)))


def spending(outlook, by_year):
    """Its projection, had every draw spent this."""
    played = outlook.projection.played
    return replace(outlook.projection, played=played._replace(spending=np.tile(by_year, (50, 1))))


def test_a_fixed_plan_understates_the_need_only_if_it_spends_less(outlook):
    planned = outlook.fixed.costing.work_cost[10:].mean()
    assert "understates the need" in said(outlook, projection=spending(outlook, [2 * planned + 1] * 30))
    assert "understates" not in said(outlook, projection=spending(outlook, [planned] * 30))


def test_the_last_years_are_set_apart_only_if_spending_tails_off(outlook):
    level = said(outlook, projection=spending(outlook, [3000.0] * 30))
    falling = said(outlook, projection=spending(outlook, [3000.0] * 25 + [1000.0] * 5))
    assert "In 2040-2059, expect to spend about 3,000 a year." in level
    assert "The last" not in level
    assert "In 2040-2054, expect to spend about 3,000 a year." in falling
    assert "The last 5 years show less, 1,000 a year." in falling


def test_firmness_has_a_cost_only_beyond_the_sampling_error(outlook):
    fixed = replace(outlook.fixed, scenario=replace(outlook.scenario, firm_years=3))
    cheaper = outlook.expected_cost - 50_000
    assert "costs about 50,000." in said(outlook, fixed=fixed, with_one_firm_year=Mean(cheaper))
    assert "costs nothing that" in said(outlook, fixed=fixed, with_one_firm_year=Mean(cheaper, 60_000))
    assert "Naming" not in said(outlook)


@pytest.mark.parametrize(
    ("horizon", "firm", "budgets"),
    [(1, 1, []), (3, 3, []), (2, 1, ["In 2021"]), (4, 1, ["In 2021", "In 2022-2023"])],
)
def test_a_budget_is_given_only_for_years_that_follow_the_firm_ones(horizon, firm, budgets):
    spec, register = tiny(9, horizon=horizon, firm_years=firm)
    sentences = said(pipeplan.outlook(pipeplan.load(spec, register=register), runs=20)).split(". ")
    assert [text.split(",")[0] for text in sentences if "expect to spend" in text] == budgets


def test_the_watch_list_names_only_the_provisos_that_apply(outlook):
    spec, register = tiny(9)
    free = watching(pipeplan.outlook(pipeplan.load(spec, register=register), runs=20))
    for proviso in ("as far as the budget allows", "with others at its location"):
        assert proviso in watching(outlook)
        assert proviso not in free


@pytest.mark.parametrize(("covers", "recommended"), [("replacement", True), ("total", False)])
def test_the_outlook_is_recommended_only_where_it_would_run(covers, recommended):
    spec, register = tiny(0)
    spec["budget"] = {"annual": 5000, "covers": covers}
    lines = answer.answer(pipeplan.solve(pipeplan.load(spec, register=register)))
    assert any("pipeplan outlook" in line for line in lines) == recommended


def test_smaller_points_are_said_to_be_only_where_they_are(cli, tmp_path):
    (tmp_path / "plan.csv").write_text("id,year\n")
    points = pipeplan.load(TOWN).provenance.minor
    checked = cli("check", TOWN, tmp_path / "plan.csv").stderr
    assert all(point in checked for point in points)
    solved = cli("solve", TOWN, "--method", "greedy", "--json")
    assert f"{len(points)} smaller points are under 'warnings' with --json" in solved.stderr
    assert set(points) <= set(solved.json["warnings"])


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({}, "from 2025 its breaks cost more a year than a new pipe would, but it was not chosen"),
        ({"budget": {"annual": 10_000}}, "due from 2025, but dearer than a year's budget"),
        ({"costs": {"failure": 100}}, "up to 2026, its breaks cost less a year than a new pipe would"),
        ({"constraints": {"leave_alone": ["007"]}}, "to be left alone"),
        ({"constraints": {"replace_by": {"007": 2030}}}, "required by 2030"),
    ],
)
def test_why_a_pipe_is_left_out(tmp_path, changes, reason):
    scenario = village(tmp_path, **changes)
    assert list(why_not(scenario, cost_plan(scenario, ()), np.array([0]), 2).columns["reason"]) == [reason]


def test_a_pipe_that_is_due_waits_for_money(tmp_path):
    result = pipeplan.solve(village(tmp_path))
    waiting = np.array([step.row for step in result.costing.plan if step.year > 2025][:1])
    (reason,) = why_not(result.scenario, result.costing, waiting, 1).columns["reason"]
    assert reason == "due from 2025, but the money goes to other work"


def test_solve_points_to_the_firm_work_that_it_writes(cli, tmp_path):
    path = write_village(tmp_path, scenario=SCENARIO.replace("rate = 0.1", "theta = 1\nrate = 0.1"))
    assert "run pipeplan outlook" in cli("solve", path).stdout
    assert "which is in firm-work.csv" in cli("solve", path, "--out", tmp_path / "out").stdout
    assert (tmp_path / "out" / "firm-work.csv").is_file()
