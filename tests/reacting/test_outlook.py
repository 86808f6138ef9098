import json
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.stats import nbinom

import brute_force
import pipeplan
from pipeplan.base.deadline import Deadline
from pipeplan.benchmarks.cities import city
from pipeplan.reacting.bound import Relaxation
from pipeplan.reacting.choosing import NOT_DUE
from pipeplan.reacting.draws import draw
from pipeplan.reacting.playing import Play
from pipeplan.reacting.rules import Reacting
from support import PAPER, TOWN, problems

MOST = 14  # breaks in a year that the exhaustive search follows; more have a chance under 1e-9


def tiny(seed, pipes=2, budget=None, horizon=3):
    rng = np.random.default_rng(seed)
    register = pd.DataFrame(
        {
            "id": [f"p{k}" for k in range(pipes)],
            "installed": 2020 - rng.integers(0, 5, pipes),
            "length": rng.choice([500, 1000], pipes),
            "material": "CI",
            "diameter": 300,
            "location": "north",
            "count": rng.integers(1, 3, pipes) if budget is None else 1,
            "damage": 400,
        }
    )
    curve = {"kind": "table", "per": "km", "values": sorted(rng.uniform(0.05, 0.3, 6).round(2))}
    rules = [{}, {"replace_by": {"p0": 2021}}, {"leave_alone": ["p1"]}][seed % 3]
    spec = {
        "horizon": horizon,
        "start_year": 2020,
        "discount_rate": 0.1,
        "end_of_horizon": ("stop", "continue")[seed % 2],
        "road_works": [{"year": 2021, "discount": 0.4, "location": None}] * (seed % 4 > 1),
        "network": {"columns": {"failure_cost": "damage"}},
        "failures": {**curve, "by_material": {}, "new": {**curve, "values": [0.02, 0.08, 0.3]}, "theta": 1.5},
        "costs": {"failure": 1, "replacement": int(rng.choice([20, 60, 120])), "replacement_per_m": 0.02},
        "budget": {"annual": budget, "covers": "replacement"},
        "constraints": rules,
    }
    return spec, register


def best_reaction(spec, register):
    """The least expected cost, over every choice in every history. It shares no code with pipeplan."""
    theta, rate, horizon = spec["failures"]["theta"], spec["discount_rate"], spec["horizon"]
    rules, budget = spec["constraints"], spec["budget"]["annual"]
    off = {work["year"] - 2020: work["discount"] for work in spec["road_works"]}

    def search(pipes):
        def factor(pipe, t, k):
            return (theta + k) / (theta + sum(pipe["old"](pipe["age"] + s) for s in range(t)))

        def end(pipe, state):
            kind, n = state
            if spec["end_of_horizon"] == "stop":
                return 0.0
            if kind == "new":
                return brute_force._end_value(pipe, pipe["new"], n, rate)
            z = factor(pipe, horizon, n)
            return brute_force._end_value(pipe, lambda age: z * pipe["old"](age), pipe["age"] + horizon, rate)

        @cache
        def year(index, t, state, replaced):
            """What is paid for work and for breaks, and the next states with their chances."""
            pipe, (kind, n) = pipes[index], state
            due = rules.get("replace_by", {}).get(pipe["id"], 9999) - 2020
            barred = pipe["id"] in rules.get("leave_alone", []) or (t == 0 and pipe["age"] == 0)
            if (replaced and barred) or (not replaced and kind == "old" and t >= due):
                return np.inf, 0.0, []
            if replaced or kind == "new":
                age = 0 if replaced else n
                price = replaced * pipe["cr"] * (1 - off.get(t, 0))
                return price, pipe["cf"] * pipe["new"](age), [(("new", age + 1), 1.0)]
            mean = factor(pipe, t, n) * pipe["old"](pipe["age"] + t)
            chances = nbinom.pmf(range(MOST), theta + n, (theta + n) / (theta + n + mean))
            return 0.0, pipe["cf"] * mean, [(("old", n + more), p) for more, p in enumerate(chances)]

        @cache
        def value(t, states):
            if t == horizon:
                return sum(map(end, pipes, states))
            best = np.inf
            for choice in product((False, True), repeat=len(pipes)):
                parts = [year(k, t, *pair) for k, pair in enumerate(zip(states, choice, strict=True))]
                work = sum(part[0] for part in parts)
                if work < np.inf and (budget is None or work <= budget):
                    later = sum(
                        np.prod([p for _, p in step]) * value(t + 1, tuple(state for state, _ in step))
                        for step in product(*(part[2] for part in parts))
                    )
                    best = min(best, work + sum(part[1] for part in parts) + later / (1 + rate))
            return best

        return value(0, (("old", 0),) * len(pipes))

    pipes = brute_force._pipes(spec, register)
    return sum(search([pipe]) for pipe in pipes) if budget is None else search(pipes)


@pytest.mark.parametrize("seed", range(12))
def test_with_no_budget_the_bound_and_the_rule_equal_exhaustive_search(seed):
    spec, register = tiny(seed, horizon=4)
    found, best = (
        pipeplan.outlook(pipeplan.load(spec, register=register), gap=0),
        best_reaction(spec, register),
    )
    assert (found.bound, found.expected_cost) == pytest.approx((best, best), rel=1e-6)
    costed = found.projection.costed
    assert costed.value == pytest.approx(best, abs=2 * costed.error + 1e-6)


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 6])
def test_with_a_budget_exhaustive_search_lies_between_them(seed):
    spec, register = tiny(seed, budget=1, horizon=2)
    spec["budget"]["annual"] = spec["costs"]["replacement"] + 25
    found, best = (
        pipeplan.outlook(pipeplan.load(spec, register=register), gap=0),
        best_reaction(spec, register),
    )
    assert found.bound <= best + 1e-6 <= found.expected_cost + 2 * found.cost.error + 2e-6
    assert found.expected_cost <= found.fixed_plan_cost + 1e-6


def test_as_theta_grows_the_outlook_becomes_the_fixed_plan():
    gains = []
    for theta in (0.5, 5, 500, 1e8):
        scenario = city(150, horizon=15, theta=theta)
        found = pipeplan.outlook(replace(scenario, budget=scenario.budget * np.inf), runs=20, gap=0)
        gains.append(found.fixed_plan_cost - found.bound)
    assert gains[0] > gains[1] > gains[2] > gains[3] == pytest.approx(0, abs=0.1)
    assert set(found.replacements.id) == set(found.fixed.plan.query("year == 2030").id)


@pytest.fixture(scope="module")
def town():
    scenario = city(600, seed=1, horizon=12, theta=1.0)
    network = scenario.network
    due, alone = (
        np.flatnonzero((network.price < 20_000) & (network.age < 20))[:12],
        np.argsort(-network.age)[:5],
    )
    network.replace_by[due], network.leave_alone[alone] = 2033, True
    return pipeplan.outlook(scenario, runs=400, gap=1e-3), due, alone


def test_no_draw_overspends_misses_a_deadline_or_touches_what_is_left_alone(town):
    found, due, alone = town
    spending, replaced = found.projection.played.spending, found.projection.replaced
    assert (spending <= found.scenario.budget).all()
    assert (spending > 0.97 * found.scenario.budget).mean() > 0.1
    assert replaced[:4, due].sum(axis=0) == pytest.approx(1)
    assert not replaced[:, alone].any()


def test_the_two_ways_to_cost_the_rule_agree_and_it_beats_its_rivals(town):
    found = town[0]
    costed = found.projection.costed
    assert found.bound < found.expected_cost == pytest.approx(costed.value, abs=2 * costed.error)
    assert found.cost.error < costed.error / 2
    rule, reranking, fixed, counting = found.table.mean_cost
    assert rule < counting < fixed
    assert rule < reranking + 0.01 * (fixed - rule)


def test_the_rule_never_sees_the_future():
    scenario = city(300, horizon=10, theta=0.5)
    relaxation = Relaxation.of(scenario, Deadline())
    rule, (draws,) = Reacting(relaxation, scenario), draw(scenario, relaxation.top, 50, 0)
    worse = draws.counts.copy()
    worse[6:, 1:] += 3  # more breaks in the sixth year, known from the seventh
    other = replace(draws, counts=worse, factor=draws.factor[::-1])
    due = np.full(len(draws.row), NOT_DUE)
    before, after = (Play(scenario, rule, d, due).result().spending for d in (draws, other))
    assert before[:, :6] == pytest.approx(after[:, :6])
    assert (before[:, 6] != after[:, 6]).any()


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
    ],
)
def test_what_it_cannot_honour_is_refused_by_name(change, key):
    spec, register = tiny(0)
    assert problems(lambda: pipeplan.outlook(pipeplan.load(spec | change, register=register)))[0].startswith(
        key
    )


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


def test_what_a_planner_takes_away(cli, tmp_path):
    said = cli("outlook", TOWN, "--runs", 40, "--gap", 0.01, "--out", tmp_path).stdout
    found = json.loads((tmp_path / "outlook.json").read_text())
    assert all(part in said for part in ("In 2027, replace", "Watch list", "replace after break number"))
    assert {step["year"] for step in found["replacements"]} == {2027}
    assert openpyxl.load_workbook(tmp_path / "plan.xlsx").sheetnames[1:] == [
        "Next year",
        "Watch list",
        "Outlook",
        "Rules",
    ]
    for name in ("plan.csv", "plan.xlsx", "outlook.json"):
        first = cli("check", TOWN, tmp_path / name, "--json").json["years"][0]
        assert (first["spending"], first["expected_failures"]) == pytest.approx(
            (found["years"][0]["spending"], found["years"][0]["expected_failures"])
        )


def test_solve_says_that_its_proof_is_among_fixed_plans():
    spec, register = tiny(0)
    assert "among fixed plans" in pipeplan.solve(pipeplan.load(spec, register=register)).notes[0]
    assert pipeplan.solve(PAPER).notes == ()
