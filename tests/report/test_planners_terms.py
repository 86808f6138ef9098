import csv
import json
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

import pipeplan
from pipeplan.benchmarks.cities import city
from pipeplan.model.costing import cost_plan
from pipeplan.report import wording
from pipeplan.studies.compare import beside_rules
from support import MAINS, PAPER, SCENARIO, TOWN, paper, problems, village, write_village


def with_columns(**extra):
    head, *rows = MAINS.splitlines()
    return "\n".join([",".join((head, *extra)), *(",".join((row, *extra.values())) for row in rows)])


def test_the_rules_are_compared_on_the_plans_own_money():
    scenario = city(800, 2, 12)
    result = pipeplan.solve(replace(scenario, budget=10 * scenario.budget), gap=1e-3)
    others, plan = beside_rules(result), result.costing
    fair = others.fair.set_index("rule")
    assert others["oldest-first"].costing.work_cost.sum() > 2 * plan.work_cost.sum()
    assert fair.spending.between(0.8 * plan.work_cost.sum(), plan.work_cost.sum() * (1 + 1e-9)).all()
    assert 0 < fair.extra_cost["oldest-first"] < others.excess("oldest-first")

    def oldest_first(times):
        given = replace(scenario, budget=plan.work_cost * times, carry_over=True)
        return pipeplan.solve(given, "oldest-first").costing

    assert fair.extra_cost["oldest-first"] == pytest.approx(oldest_first(1).objective - plan.objective)
    times = fair.spending_for_equal_breaks["oldest-first"] / plan.work_cost.sum()
    assert (
        oldest_first(1.1 * times).failures.sum()
        < plan.failures.sum()
        < oldest_first(0.8 * times).failures.sum()
    )


@pytest.mark.parametrize(
    ("currency", "value", "text"),
    [
        ("CAD", 10_453_662, "CAD 10 million"),
        ("$", 449_000, "$450,000"),
        ("", 999_700, "1 million"),
        ("€", -12.3, "-€12"),
    ],
)
def test_money_is_rounded_and_labelled(currency, value, text):
    assert wording.money(pipeplan.load(paper(currency=currency)), value) == text


def test_shown_columns_reach_every_list_as_text_and_the_plan_still_reads_back(tmp_path):
    mains = with_columns(STREET="=1+1", Year="1999", fid="007")
    scenario = village(
        tmp_path,
        mains,
        currency="CAD",
        network={"show": ["street", "Year", "fid"], "columns": {"id": "id", "installed": "installed"}},
    )
    result = pipeplan.solve(scenario)
    assert result.plan.iloc[0][["STREET", "register Year", "register fid"]].tolist() == [
        "=1+1",
        "1999",
        "007",
    ]
    assert set(result.jobs.STREET) == {"=1+1"}
    pipeplan.write(result, tmp_path / "out")
    assert pipeplan.check(scenario, tmp_path / "out" / "plan.csv").objective == pytest.approx(
        result.objective
    )
    book = openpyxl.load_workbook(tmp_path / "out" / "plan.xlsx")
    assert book.sheetnames.index("Jobs") < book.sheetnames.index("Work list")
    assert (book["Jobs"]["C2"].value, book["Jobs"]["C2"].data_type) == ("=1+1", "s")
    assert "Cost (CAD)" in [cell.value for cell in book["Jobs"][1]]


def test_a_shown_column_must_exist(tmp_path):
    assert (
        "network.show: there is no column 'STRET'"
        in problems(lambda: village(tmp_path, with_columns(STREET="x"), network={"show": "STRET"}))[0]
    )
    assert (
        "needs a register"
        in problems(lambda: pipeplan.load(paper(network={"ages": {1: 1}, "show": ["x"]})))[0]
    )


def test_the_cost_of_waiting_is_what_a_years_delay_adds(tmp_path):
    works = [{"year": 2025, "discount": 0.2, "location": "Quay"}]
    scenario = village(tmp_path, budget={"annual": None}, road_works=works)
    result = pipeplan.solve(scenario, gap=0)
    assert len(result.plan) > 1
    for step, waiting in zip(result.costing.plan, result.plan.cost_of_waiting, strict=True):
        later = [s._replace(year=s.year + 1, age=s.age + 1) if s == step else s for s in result.costing.plan]
        added = cost_plan(scenario, tuple(later)).objective - result.objective
        assert waiting * scenario.weights[step.year - 2025] == pytest.approx(added, rel=1e-6)


def test_the_measures_that_utilities_report(tmp_path):
    years = pipeplan.solve(village(tmp_path)).years
    assert np.allclose(years.breaks_per_100_km, years.expected_failures / 1.52125 * 100)
    assert np.allclose(years.renewed_percent, years.length_m / 1521.25 * 100)
    in_feet = village(tmp_path, network={"length_unit": "ft"})
    own = wording.in_own_units(
        in_feet, pipeplan.results.worklist.yearly(in_feet, cost_plan(in_feet, ()))
    ).columns
    assert own["breaks_per_100_mi"][0] == pytest.approx(own["expected_failures"][0] / (1521.25 / 5280) * 100)


def test_warnings_that_matter_come_first_and_row_counts_take_a_line_a_file(cli, tmp_path):
    mains = MAINS + "B1,,5,CI,1,x\nB2,,5,CI,1,x\nB3,1950,-5,CI,1,x\n,1950,5,PVC,big,x\n"
    done = cli("solve", write_village(tmp_path, mains, SCENARIO), "--json")
    kinds = [line.partition(":")[0] for line in done.stderr.splitlines()]
    assert kinds == ["warning", "note", "note"]
    assert "33% of the pipes are left out, 3 of 9. The main cause: no installation date" in done.stderr
    assert 'missing_installed = "estimate"' in done.stderr
    assert "mains.csv: 3 rows skipped: no installation date (2); " in done.stderr
    assert any("no id in 1 row" in warning for warning in done.json["warnings"])


def answers():
    result = pipeplan.solve(paper(horizon=8))
    return {
        "result.json": result,
        "compare.json": pipeplan.compare(result.scenario),
        "check.json": pipeplan.check(result.scenario, result.plan),
        "sweep.json": pipeplan.sweep(result.scenario, values=[70_000, 80_000]),
        "simulate.json": pipeplan.simulate(result.scenario, runs=1, notice=[0], draws=10),
        "fit.json": pipeplan.fit(TOWN),
    }


def test_python_writes_and_displays_every_answer(tmp_path):
    looked = pipeplan.outlook(village(tmp_path, failures={"theta": 1}), runs=20)
    for name, answer in (answers() | {"outlook.json": looked}).items():
        files = pipeplan.write(answer, tmp_path / name.partition(".")[0])
        assert json.loads(next(path for path in files if path.name == name).read_text())["format"]
        assert "<table>" in answer._repr_html_()
    assert "no answer to write" in problems(lambda: pipeplan.write(looked.scenario, tmp_path / "no"))[0]


def test_python_writes_what_the_command_does_and_keeps_an_edited_file(cli, tmp_path):
    cli("solve", PAPER, "--out", tmp_path / "command")
    result = pipeplan.solve(PAPER)
    files = pipeplan.write(result, str(tmp_path / "python"))
    assert {path.name for path in files} == {path.name for path in (tmp_path / "command").glob("[!.]*")}
    ours, theirs = ((tmp_path / folder / "plan.csv").read_text() for folder in ("python", "command"))
    assert list(csv.reader(ours.splitlines())) == list(csv.reader(theirs.splitlines()))
    (tmp_path / "python" / "plan.csv").write_text("mine")
    with pytest.warns(UserWarning, match="plan.csv was edited"):
        pipeplan.write(result, tmp_path / "python")


def test_users_text_stays_text_in_a_notebook(tmp_path):
    scenario = village(tmp_path, MAINS.replace("Quay", "<b>Quay</b>"), currency="<i>")
    for html in (scenario._repr_html_(), pipeplan.solve(scenario)._repr_html_()):
        assert "&lt;i&gt;" in html
        assert "<b>" not in html
