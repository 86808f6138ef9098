import json
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from best_reaction import tiny

import pipeplan
from pipeplan.benchmarks.cities import city
from support import PAPER, TOWN, problems


def test_as_theta_grows_the_outlook_becomes_the_fixed_plan():
    gains = []
    for theta in (0.5, 5, 500, 1e8):
        scenario = city(150, horizon=15, theta=theta)
        found = pipeplan.outlook(replace(scenario, budget=scenario.budget * np.inf), runs=20, gap=0)
        gains.append(found.fixed_plan_cost - found.bound)
    assert gains[0] > gains[1] > gains[2] > gains[3] == pytest.approx(0, abs=0.1)
    assert set(found.replacements.id) == set(found.fixed.plan.query("year == 2030").id)


def flat(register, **changes):
    """Pipes that break once a year, and new ones that never do."""
    spec = {
        "horizon": 3,
        "network": {"columns": {"failure_cost": "damage"}},
        "failures": {"kind": "table", "values": [1], "theta": 1, "new": {"kind": "table", "values": [0]}},
        "costs": {"failure": 1, "replacement": 90, "setup": 10},
        "budget": {"annual": 100, "covers": "replacement"},
    }
    return pipeplan.load(spec | {"start_year": 2025} | changes, register=pd.DataFrame(register))


def test_pipes_with_no_location_are_jobs_of_their_own():
    register = {"id": list("abcde"), "installed": 1950, "damage": [5000, 4000, 300, 300, 300]}
    blank, named = (
        pipeplan.outlook(flat(register | {"location": [*places, *"ABC"]})) for places in (("", ""), "XY")
    )
    assert blank.expected_cost == pytest.approx(named.expected_cost) == pytest.approx(6494, abs=25)
    assert blank.fixed_plan_cost == pytest.approx(6700)


def test_the_bound_holds_for_a_pipe_with_more_breaks_than_it_has_states():
    spec = {
        "horizon": 12,
        "network": {"ages": {0: 1}},
        "failures": {
            "kind": "table",
            "values": [0, 1, 5, 30, 150, 400],
            "theta": 1,
            "new": {"kind": "table", "values": [0]},
        },
        "costs": {"failure": 1, "replacement": 8000},
        "budget": {"covers": "replacement"},
    }
    # A legal rule: after four years, with 186 breaks expected, replace if the other eight would cost more.
    k = np.arange(20_000)
    legal = 186 + (186 / 187) ** k / 187 @ np.minimum((1 + k) / 187 * 3200, 8000)
    assert pipeplan.outlook(pipeplan.load(spec)).bound <= legal == pytest.approx(3125.08, abs=0.01)


def test_the_seed_decides_the_answer():
    first, again, other = (
        pipeplan.outlook(city(200, horizon=8, theta=1), runs=30, seed=s).to_dict() for s in (1, 1, 2)
    )
    assert first == again
    assert first["years"] != other["years"]


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"budget": {"annual": 500}}, "budget.covers"),
        ({"constraints": {"max_breaks": 9}}, "constraints.max_breaks"),
        ({"constraints": {"together": True}}, "constraints.together"),
        ({"firm_years": 4}, "firm_years: 4 is more than the horizon of 3"),
    ],
)
def test_what_it_cannot_honour_is_refused_by_name(change, key):
    spec, register = tiny(0)
    assert problems(lambda: pipeplan.outlook(pipeplan.load(spec | change, register=register)))[0].startswith(
        key
    )


@pytest.mark.parametrize("years", [0, -1, 1.5, True, "3"])
def test_firm_years_are_a_whole_number_from_one(years):
    spec, register = tiny(0)
    scenario = pipeplan.load(spec, register=register)
    for attempt in (
        lambda: pipeplan.load(spec | {"firm_years": years}, register=register),
        lambda: pipeplan.outlook(scenario, firm_years=years),
    ):
        assert "firm_years" in problems(attempt)[0]


def test_deadlines_that_no_budget_meets_give_no_outlook():
    spec, register = tiny(1, budget=1)
    found = pipeplan.outlook(pipeplan.load(spec, register=register)).to_dict()
    assert (found["fixed_plan_status"], found["expected_cost"], found["years"]) == ("infeasible", None, [])


def test_a_table_of_ages(cli, tmp_path):
    text = PAPER.read_text().replace("scale = 9", "scale = 9\ntheta = 0.3") + 'covers = "replacement"\n'
    (tmp_path / "ages.toml").write_text(text)
    found = cli("outlook", tmp_path / "ages.toml", "--runs", 50, "--json", "--out", tmp_path / "out").json
    assert found["bound"] <= found["expected_cost"] <= found["fixed_plan_cost"]
    assert {"first_year_age", "year", "breaks"} <= set(found["triggers"][0])


@pytest.mark.parametrize(
    ("years", "span", "sheet"), [(1, "2027", "Next year"), (3, "2027-2029", "Firm work")]
)
def test_what_a_planner_takes_away(cli, tmp_path, years, span, sheet):
    flags = ("--runs", 40, "--gap", 0.01, "--firm-years", years)
    said = cli("outlook", TOWN, *flags, "--out", tmp_path).stdout
    found = json.loads((tmp_path / "outlook.json").read_text())
    assert all(part in said for part in (f"In {span}, replace", "Watch list", "replace after break number"))
    assert {step["year"] for step in found["replacements"]} == set(range(2027, 2027 + years))
    sheets = openpyxl.load_workbook(tmp_path / "plan.xlsx").sheetnames
    assert sheets[1:5] == [sheet, "Watch list", "Outlook", "Rules"]
    for name in ("plan.csv", "plan.xlsx", "outlook.json"):
        checked = cli("check", TOWN, tmp_path / name, "--json").json["years"]
        for own, expected in zip(checked[:years], found["years"], strict=False):
            assert (own["spending"], own["expected_failures"]) == pytest.approx(
                (expected["spending"], expected["expected_failures"])
            )


def test_solve_says_that_its_proof_is_among_fixed_plans():
    spec, register = tiny(0)
    assert "among fixed plans" in pipeplan.solve(pipeplan.load(spec, register=register)).notes[0]
    assert pipeplan.solve(PAPER).notes == ()
