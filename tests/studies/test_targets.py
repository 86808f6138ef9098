"""What users are told of their targets."""

import openpyxl
import pandas as pd
import pytest

import brute_force
import pipeplan
from pipeplan.base.deadline import Deadline
from pipeplan.benchmarks.suites import enlarged
from pipeplan.model.method import Options
from pipeplan.report import answer, targets
from pipeplan.results.targets import TargetCost
from pipeplan.solvers.target_costs import with_target_costs
from support import TOWN, three_streets

pytestmark = pytest.mark.usefixtures("both_searches_end")

NO_CEMENT = {
    "name": "=No cement",
    "measure": "length",
    "where": {"material": "AC"},
    "years": [2020, 2021],
    "per": "period",
    "at_least": "100%",
}
SLACK = {"name": "Slack", "measure": "spending", "at_most": 69}


def load(*own, **more):
    spec, register = three_streets(*own, **more)
    return pipeplan.load(spec, register=register)


def test_a_result_and_a_check_list_each_line_against_its_value():
    scenario = load(NO_CEMENT, {"measure": "length", "each": "ward", "at_most": [2000, 10, 10]})
    result = pipeplan.solve(scenario)
    keys = ["name", "group", "first_year", "last_year", "at_least", "at_most", "value", "met"]
    first, *others = ([row[key] for key in keys] for row in result.to_dict()["targets"])
    assert first == ["=No cement", None, 2020, 2021, 1000, None, 1000, True]
    assert [row[1:4] + row[6:] for row in others[::3]] == [
        ["North", 2020, 2020, 500, True],
        ["South", 2020, 2020, 1000, True],
    ]
    checked = pipeplan.check(scenario, pd.DataFrame({"id": ["cement"], "year": [2022]}))
    assert checked.targets.query("not met").value.tolist() == [0, 1000]
    assert 'replaces 0.00 m, short of the 1,000.00 of the target "=No cement"' in checked.violations[0]


def test_the_cost_of_a_target_is_that_of_leaving_it_out():
    cement = NO_CEMENT | {"where": {"material": ["AC"]}}
    result = pipeplan.solve(load(cement, SLACK), gap=0)
    more = brute_force.optimum(*three_streets(cement, SLACK)) - brute_force.optimum(*three_streets(SLACK))
    binding, slack = result.to_dict()["target_costs"]
    assert more > 0.1
    assert (binding["binds"], binding["cost_low"], binding["cost_high"]) == (True, *[pytest.approx(more)] * 2)
    assert (slack["binds"], slack["cost_high"]) == (False, pytest.approx(0, abs=1e-6))
    assert result.targets.binds.tolist() == [True, False, False, False]


def test_with_no_time_left_nothing_is_claimed():
    result = with_target_costs(pipeplan.solve(load(NO_CEMENT)), Options(deadline=Deadline.after(-1)))
    assert result.to_dict()["target_costs"] == [
        {"name": "=No cement", "binds": None, "cost_low": 0, "cost_high": None}
    ]


@pytest.mark.parametrize(
    ("cost", "text"),
    [
        ((1210, 1240, True, True), "binds, and costs about 1,200."),
        ((1290, 5010, True, False), "binds, and costs between 1,200 and 5,100."),
        ((1290, None, True, False), "binds, and costs at least 1,200."),
        ((0, 0, False, True), "does not bind."),
        ((0, 31.2, False, True), "does not bind, as far as the gap can tell: it costs at most 32."),
        ((0, 31.2, False, False), "costs at most 32; time ran out before it was clear whether it binds."),
    ],
)
def test_a_cost_in_words_is_no_surer_than_its_figures(cost, text):
    low, high, binds, settled = cost
    scenario = load(SLACK)
    found = TargetCost("Slack", low, high, frozenset(scenario.targets[0].lines if binds else ()), settled)
    result = pipeplan.Result(scenario, "exact", "feasible", None, 0.0, (), target_costs=(found,))
    assert targets.costs(result) == f'"Slack" {text}'


@pytest.mark.parametrize(
    "target",
    [NO_CEMENT, {"name": "=No cement", "measure": "breaks", "where": {"material": "AC"}, "at_most": "50%"}],
)
def test_the_work_list_says_what_is_there_for_a_target(target):
    costs = {"failure": 36, "replacement": 0, "replacement_per_m": 0.03, "setup": 2}
    reasons = pipeplan.solve(load(target, SLACK, costs=costs)).plan.groupby("id").reason.first()
    assert reasons["cement"] == 'for the target "=No cement"'
    assert not reasons.drop("cement").str.contains("for the target").any()


def test_every_file_shows_them_as_text(tmp_path):
    pipeplan.write(pipeplan.solve(load(NO_CEMENT | {"name": "=<b>No cement"}, SLACK)), tmp_path)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    head, row, *_ = book["Targets"].values
    shown = dict(zip(head, row, strict=True))
    assert [shown[key] for key in ("Target", "Years", "Value", "Binds")] == [
        "=<b>No cement",
        "2020-2021",
        1000,
        "yes",
    ]
    assert book["Targets"]["A2"].data_type == book["Target costs"]["A2"].data_type == "s"
    assert "\n'=<b>No cement,,2020,2021," in (tmp_path / "targets.csv").read_text()
    page = (tmp_path / "report.html").read_text()
    assert "<td>=&lt;b&gt;No cement</td>" in page
    assert "<b>No cement" not in page


def test_the_terminal_shows_them(cli, tmp_path):
    path = tmp_path / "town.toml"
    text = (
        TOWN.read_text()
        .replace('"mains', f'"{TOWN.parent.as_posix()}/mains')
        .replace("horizon = 25", "horizon = 4")
    )
    text = text.replace('"breaks.csv', f'"{TOWN.parent.as_posix()}/breaks.csv').replace(
        'road_works = "road-works.csv"', ""
    )
    path.write_text(
        text
        + '[[targets]]\nname = "East"\nmeasure = "length"\nwhere = { district = "East" }\nat_least = "2%"\n'
    )
    output = " ".join(cli("solve", path, "--gap", 0.002).stdout.split())
    assert "Target Years Unit At least Value As a % Met Binds East 2027 m 411 " in output
    assert '"East" binds, and costs' in output
    assert "On the plan's own length" in cli("compare", path, "--gap", 0.002).stdout
    swept = cli(
        "sweep",
        path,
        "--vary",
        "target:east",
        "--values",
        "0%,2%,50%",
        "--gap",
        0.002,
        "--out",
        tmp_path / "o",
    )
    assert "No plan meets it at 50." in swept.stdout
    assert "Target &#34;East&#34; (%)" in (tmp_path / "o" / "report.html").read_text().replace('"', "&#34;")


def test_a_sweep_of_a_target_equals_brute_force():
    target = {"measure": "length", "per": "period", "at_least": "40%"}
    table = pipeplan.sweep(load(SLACK, target), "target:2", [0, 40, 90, 101], gap=0).table
    best = [brute_force.optimum(*three_streets(SLACK, target | {"at_least": f"{v}%"})) for v in (0, 40, 90)]
    assert table.objective[:3].tolist() == pytest.approx(best)
    assert table.status.tolist() == ["optimal"] * 3 + ["infeasible"]
    assert table.expected_failures[:3].is_monotonic_decreasing
    assert pipeplan.sweep(load(target), "target", points=3).table.value.tolist() == [0, 40, 80]


@pytest.mark.parametrize(
    ("own", "vary", "message"),
    [
        ((), "target", "no .*targets"),
        ((SLACK, NO_CEMENT), "target", "say which"),
        ((SLACK,), "target:Slak", "'Slack'"),
    ],
)
def test_a_sweep_must_name_its_target(own, vary, message):
    with pytest.raises(pipeplan.InputError, match=message):
        pipeplan.sweep(load(*own), vary)


def test_a_share_of_the_budget_moves_with_a_sweep_of_it():
    target = {"measure": "spending", "per": "period", "at_least": "20%"}
    table = pipeplan.sweep(load(target), "budget", [30, 100], gap=0).table
    budgets = [{"annual": annual, "covers": "replacement"} for annual in (30, 100)]
    assert table.objective.tolist() == pytest.approx(
        [brute_force.optimum(*three_streets(target, budget=b)) for b in budgets]
    )
    assert table.objective[0] < table.objective[1]


def test_the_rules_are_compared_on_the_plans_own_length():
    target = {"measure": "length", "where": {"material": "PVC"}, "per": "period", "at_least": "100%"}
    costs = {"failure": 36, "replacement": 0, "replacement_per_m": 0.04, "setup": 2}
    compared = pipeplan.compare(load(target, costs=costs))
    assert compared["exact"].plan.id.tolist() == ["plastic"]
    oldest = compared.to_dict()["on_equal_length"][-1]
    plan = pd.DataFrame({"id": ["iron", "cement"], "year": compared["exact"].plan.year[0]})
    assert oldest["length_km"] == 1.5
    assert oldest["expected_failures"] == pytest.approx(
        pipeplan.check(compared.scenario, plan).costing.failures.sum()
    )
    assert "more breaks" in " ".join(answer.evidence(compared["exact"], compared))
    assert pipeplan.compare(load(SLACK)).to_dict()["on_equal_length"] == []


def test_a_rule_that_cannot_meet_a_target_names_it():
    result = pipeplan.solve(load(NO_CEMENT), "do-nothing")
    assert result.status == "no_plan"
    assert '"=No cement"' in result.notes[0]


def test_the_other_ways_in_keep_them_too(tmp_path, cli):
    scenario = load(NO_CEMENT | {"where": {"material": ["AC"]}})
    best = pytest.approx(brute_force.optimum(*three_streets(NO_CEMENT | {"where": {"material": ["AC"]}})))
    assert pipeplan.solve(scenario, model=pipeplan.build_model(scenario, prune=True), gap=0).objective == best
    assert pipeplan.solve(scenario, "replan", gap=0).objective == best
    assert pipeplan.solve(enlarged(scenario, 2, 0), "greedy").plan.length_m.sum() > 1900
    study = pipeplan.simulate(scenario, runs=3, chance=0.5, draws=10, notice=[0, 1], gap=0)
    assert not study.failures
    assert study.table.set_index("policy").mean_cost.max() == best


class TestWhenTheyCannotBeMet:
    def why(self, *own, **more):
        result = pipeplan.solve(load(*own, **more))
        assert result.status == "infeasible"
        return result.to_dict()["infeasibility"], result.notes

    def test_only_the_target_and_the_group_that_conflict_are_named(self):
        wards = {"name": "Wards", "measure": "length", "each": "ward", "per": "period", "at_least": "50%"}
        why, notes = self.why(NO_CEMENT, wards, budget={"annual": 25, "covers": "replacement"})
        assert why["conflicts"] == ["budget.annual", 'the target "Wards" for South']
        assert 'For "Wards", at_least = "40%" would do, and "40.1%" is proven not to.' in notes
        assert why["smallest_budget"] == pytest.approx(32)

    def test_two_targets_conflict_whatever_the_budget(self):
        cap = {"name": "Cap", "measure": "length", "at_most": 900}
        why, notes = self.why(SLACK, NO_CEMENT, cap)
        assert (why["first_year"], why["conflicts"]) == (
            2021,
            ['the target "=No cement"', 'the target "Cap"'],
        )
        assert [(each["name"], each["would_do"]) for each in why["nearest_targets"]] == [
            ("=No cement", 0),
            ("Cap", 1000),
        ]
        assert notes[-1] == "No budget would do."

    def test_no_least_budget_is_claimed_where_a_target_moves_with_it(self):
        why, _ = self.why({"measure": "spending", "at_least": "100%"})
        assert (why["smallest_budget"], why["budget_proven_too_small"]) == (None, None)
        assert why["nearest_targets"][0]["would_do"] == 17.1  # the iron pipe's 12, of 70
