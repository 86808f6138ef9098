"""Set-up costs, treatments, inflation, carry-over, committed work and a plan to start from."""

from dataclasses import replace

import highspy
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import brute_force
import pipeplan
from pipeplan.benchmarks.cities import city
from pipeplan.benchmarks.towns import town
from pipeplan.model.costing import cost_plan
from pipeplan.model.network import with_setup
from pipeplan.model.plan import treatings
from pipeplan.model.treatments import Treatment
from pipeplan.solvers.programs import plain
from pipeplan.solvers.replanning.remainder import Remainder
from pipeplan.solvers.search.relaxation import Relaxation
from support import MAINS, SCENARIO, TOWN, new_record, paper, problems, village, with_works, write_village

pytestmark = pytest.mark.usefixtures("both_searches_end")

ANODES = {"anodes": {"price_per_m": 60, "factor": 0.2, "life": 5, "materials": ["ci"]}}


def loaded(spec, register):
    """None where the input is refused, which committed work may only be if there is no plan."""
    try:
        return pipeplan.load(spec, register=register)
    except pipeplan.InputError as error:
        refusal = str(error)
    assert "replace_in" in refusal
    assert brute_force.optimum(spec, register) is None


@settings(max_examples=2 * settings().max_examples)
@given(case=with_works())
def test_every_formulation_equals_brute_force(case):
    if (scenario := loaded(*case)) is None:
        return
    best, record = brute_force.optimum(*case), new_record(scenario)
    Relaxation(record, *plain.build(scenario)).solve()
    assert not record.contradictions
    assert record.objective == (np.inf if best is None else pytest.approx(best, rel=1e-9, abs=1e-7))
    for result in (
        pipeplan.solve(scenario, gap=0),
        pipeplan.solve(scenario, gap=0, formulation="textbook"),
        pipeplan.solve(scenario, gap=0, model=pipeplan.build_model(scenario)),
    ):
        assert result.status == ("infeasible" if best is None else "optimal"), result.notes
        if best is not None:
            assert result.objective == pytest.approx(best, rel=1e-9, abs=1e-7)
            assert pipeplan.check(scenario, result.plan).objective == pytest.approx(best, rel=1e-9, abs=1e-7)
            assert result.plan.cost.sum() == pytest.approx(result.costing.work_cost.sum())


@given(case=with_works())
def test_no_other_method_beats_brute_force(case):
    if (scenario := loaded(*case)) is not None:
        best = brute_force.optimum(*case)
        for method, result in pipeplan.compare(scenario, gap=0).items():
            assert result.objective is None or result.objective >= best - 1e-7, method


@pytest.mark.parametrize("seed", range(24))
def test_what_remains_of_a_plan_costs_what_remained(seed):
    scenario = town(seed, rows=(6, 14), years=(6, 8))
    whole = pipeplan.solve(scenario, gap=0.02).costing
    if whole is None:
        scenario = replace(scenario, budget=scenario.budget * np.inf, max_breaks=scenario.budget * np.inf)
        whole = pipeplan.solve(scenario, gap=0.02).costing
    rest = Remainder(scenario, whole.plan, 2033)
    later = cost_plan(rest.scenario, rest.remaining_plan(whole.plan))
    assert not later.violations
    assert later.spending * scenario.price_level[3] == pytest.approx(whole.spending[3:])
    assert later.end_value * scenario.weights[3] == pytest.approx(whole.end_value)
    assert cost_plan(scenario, rest.whole_plan(later.plan)).objective == pytest.approx(whole.objective)


@pytest.mark.parametrize("method", ["greedy", "oldest-first", "highest-risk"])
def test_the_rules_of_thumb_keep_a_budget_that_has_set_ups_and_carries_over(method):
    scenario = city(400, horizon=10)
    scenario = replace(
        scenario, network=with_setup(scenario.network, 9_000), setup=9_000, inflation=0.02, carry_over=True
    )
    years = pipeplan.solve(scenario, method).years
    assert 0 <= years.carried_over.iloc[0] < years.budget[0] / 2
    assert (years.spending > years.budget).any()


def test_a_set_up_is_paid_once_for_a_job_and_the_work_list_shows_it(tmp_path):
    scenario = village(
        tmp_path,
        costs={"setup": 10_000},
        budget={"annual": None},
        road_works=[{"year": 2025, "discount": 0.5, "location": "Mühlweg"}],
    )
    (job,) = pipeplan.solve(scenario, gap=0).jobs.query("location == 'Mühlweg'").to_dict("records")
    assert (job["year"], job["pipes"], job["length_m"], job["setup"]) == (2025, 2, 200.75, 5_000)
    assert job["cost"] == pytest.approx((10_000 + 2 * 5_000 + 700 * 200.75) / 2)
    assert "road works, 50% off" in job["reason"]


def one_street(cells, **columns):
    spec = {
        "horizon": 3,
        "start_year": 2025,
        "network": {"columns": columns},
        "failures": {"kind": "table", "values": [1], "new": {"kind": "table", "values": [0]}},
        "costs": {"failure": 100, "replacement": 50, "setup": 400},
    }
    return pipeplan.load(spec, register=pd.DataFrame({"id": list("abc"), "installed": 1950, **cells}))


def test_a_set_up_that_no_pipes_can_share_is_warned_of_and_the_advice_works():
    cells = {"segment": "High St", "depth": 1.5}
    (warning,) = one_street(cells).provenance.pressing
    assert 'set network.columns.location = "segment"; location = "" accepts' in warning
    assert pipeplan.solve(one_street(cells, location="segment")).objective == 550
    assert pipeplan.solve(one_street(cells, location="")).objective == 900
    assert one_street(cells, location="segment").warnings == one_street(cells, location="").warnings == []


def test_other_pipes_that_pay_a_set_up_of_their_own_are_warned_of():
    assert "'street' is blank for 2 of the 3 pipes" in one_street({"street": ["High St", "", ""]}).warnings[0]
    assert "Add a column" in one_street({}).warnings[0]
    costs = {"failure": 100, "replacement": 50, "setup": 400}
    assert "network.ages has no locations" in pipeplan.load(paper(costs=costs)).warnings[0]


def test_the_last_years_show_no_rush_of_treatments():
    def treated(horizon):
        scenario = city(300, horizon=horizon)
        network = replace(scenario.network, treatment_price=150 * scenario.network.length[:, None])
        anodes = (Treatment("anodes", 0.2, 15),)
        free = replace(
            scenario, network=network, treatments=anodes, budget=scenario.budget * np.inf, road_works=()
        )
        return {step[:2] for step in treatings(pipeplan.solve(free, gap=0).costing.plan) if step.year < 2042}

    assert treated(12) == treated(25) != set()


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([(2025, "A4", "anodes")], "not for its material"),
        ([(2025, "A2", "anodes"), (2031, "A2", "anodes")], "treated twice"),
        ([(2025, "A2", None), (2026, "A2", "anodes")], "replaced by then"),
        ([(2025, "A2", "paint")], "no treatment 'paint'"),
        ([(2025, "A5", "anodes")], "to be left alone"),
        ([(2026, "007", None)], "committed for 2027"),
    ],
)
def test_check_names_what_is_wrong(tmp_path, lines, cause):
    scenario = village(
        tmp_path, treatments=ANODES, constraints={"leave_alone": ["A5"], "replace_in": {"007": 2027}}
    )
    assert cause in " ".join(
        pipeplan.check(scenario, pd.DataFrame(lines, columns=["year", "id", "treatment"])).violations
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            {"treatments": {"a": {**ANODES["anodes"], "materials": ["CII"]}}},
            "no planned pipe is of 'CII'; did you mean 'CI'?",
        ),
        ({"treatments": {"a": {"factor": 0.2, "life": 5}}}, "needs a price"),
        (
            {"constraints": {"replace_in": {"A3": 2026}}},
            "committed for 2026 (pipe A3) costs 852,350.00, more than",
        ),
        (
            {"constraints": {"replace_in": {"A2": 2026}, "leave_alone": ["A2"]}},
            "also in constraints.leave_alone",
        ),
        ({"costs": {"inflation": 0.03}}, "is not below the discount_rate"),
    ],
)
def test_bad_input_gets_its_cause(tmp_path, change, cause):
    assert cause in problems(lambda: village(tmp_path, **change))[0]


EVERYTHING = (
    SCENARIO.replace("[budget]", "setup = 9_000\ninflation = 0.01\n[budget]")
    + 'carry_over = true\n[constraints]\nreplace_in = { A4 = 2028 }\n[treatments."anodes, sacrificial"]\n'
    + "price_per_m = 90\nfactor = 0.2\nlife = 12\n"
)


def test_every_command_takes_all_of_it(cli, tmp_path):
    path, out = write_village(tmp_path, MAINS, EVERYTHING), tmp_path / "out"
    solved = cli("solve", path, "--gap", 0, "--json", "--out", out).json
    assert {"year", "id", "treatment"} <= set(solved["treatments"][0])
    for name in ("result.json", "plan.csv", "plan.xlsx"):
        assert cli("check", path, out / name, "--json").json["objective"] == pytest.approx(
            solved["objective"]
        )
    cli("export", path, tmp_path / "m.lp")
    solver = highspy.Highs()
    for option, value in {"output_flag": False, "mip_rel_gap": 0.0, "threads": 1}.items():
        solver.setOptionValue(option, value)
    solver.readModel(str(tmp_path / "m.lp"))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(solved["objective"])
    least = cli("sweep", path, "--points", 2, "--json").json["smallest_budget"]
    assert least == pytest.approx((9_000 + 5_000 + 700 * 45.5) * 1.01**3 / 4, rel=1e-6)
    assert not cli(
        "simulate", path, "--runs", 2, "--chance", 0.3, "--notice", 1, "--draws", 50, "--json"
    ).json["failed"]
    ahead = cli("outlook", path, "--runs", 5, "--json").json
    assert ahead["bound"] <= ahead["expected_cost"] == pytest.approx(solved["objective"])
    assert [rule["plus_or_minus"] for rule in ahead["rules"]] == [0] * 4  # nothing here is random


def test_the_outlook_takes_set_ups_inflation_carry_over_and_committed_work():
    scenario = city(500, seed=2, horizon=10, theta=1.0)
    network, committed = (
        with_setup(scenario.network, 8_000),
        np.flatnonzero(scenario.network.price < 12_000)[:5],
    )
    years = 2034 * np.isin(np.arange(500), committed)
    network = replace(network, not_before=years, replace_by=np.where(years, years, network.replace_by))
    found = pipeplan.outlook(
        replace(scenario, network=network, setup=8_000, inflation=0.02, carry_over=True), runs=300, gap=1e-3
    )
    costed, spent = found.projection.costed, found.projection.played.spending * 1.02 ** np.arange(10)
    assert (
        found.bound
        < found.expected_cost
        == pytest.approx(costed.value, abs=2 * costed.error + found.cost.error)
    )
    assert found.expected_cost < found.fixed_plan_cost
    assert (spent.cumsum(axis=1) <= scenario.budget.cumsum() + 1e-3).all()
    assert (spent > scenario.budget).any()
    assert found.projection.chance[0, 4, committed] == pytest.approx(1)
    assert found.years.spending[0] == pytest.approx(found.first_year.replacement_cost[0])


def test_the_answer_is_never_worse_than_the_plan_to_start_from():
    best = pipeplan.solve(TOWN, gap=1e-3)
    hurried = pipeplan.solve(TOWN, time_limit=1e-9, start=best.plan)
    assert (
        pipeplan.solve(TOWN, time_limit=1e-9).objective > hurried.objective == pytest.approx(best.objective)
    )


def test_it_says_what_it_saves_and_what_it_changed(cli, tmp_path):
    path, mine = write_village(tmp_path), tmp_path / "mine.csv"
    best = pipeplan.solve(path, gap=0)
    kept, moved, added = best.plan.itertuples()
    mine.write_text(f"year,id\n{kept.year},{kept.id}\n2031,{moved.id}\n2032,A4\n")
    start = cli("solve", path, "--gap", 0, "--start", mine, "--json").json["start"]
    assert start["saving"] == pytest.approx(pipeplan.check(path, mine).objective - best.objective)
    assert {(c["id"], c["year_given"], c["year_now"]) for c in start["changes"]} == {
        (moved.id, 2031, moved.year),
        ("A4", 2032, None),
        (added.id, None, added.year),
    }
    mine.write_text("year,id\n2025,A3\n")
    said = " ".join(cli("solve", path, "--start", mine).stdout.split())
    assert "not valid, and was not used: year 2025 spends 852,350.00" in said
