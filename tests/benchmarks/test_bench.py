import csv

import numpy as np
import pytest

import pipeplan
from pipeplan.benchmarks import measure, suites
from pipeplan.benchmarks.generator import Recipe, generate
from support import paper, village, write_village


def test_the_generator_is_seeded():
    first, again, other = (generate(Recipe(200, 15, road_works=0.3, seed=seed)) for seed in (1, 1, 2))
    assert first.network.pipes == 200
    assert np.array_equal(first.network.count, again.network.count)
    assert (first.road_works, first.budget[0]) == (again.road_works, again.budget[0])
    assert first.budget[0] != other.budget[0]


def test_slack_is_measured_from_the_least_budget():
    assert pipeplan.solve(generate(Recipe(5000, 15, slack=-0.01))).status == "infeasible"
    assert pipeplan.solve(generate(Recipe(5000, 15, slack=0.01)), gap=0.01).objective > 0


def test_every_solver_gets_a_row_and_the_same_optimum(cli, tmp_path):
    path = tmp_path / "small.toml"
    path.write_text(
        """
        horizon = 10
        network.ages = { 3 = 5, 9 = 7 }
        failures = { kind = "power", rate = 0.3, scale = 10, shape = 2 }
        costs = { failure = 100, replacement = 70 }
        budget.annual = 400
        """
    )
    found = cli("bench", path, "--json", "--out", tmp_path).json
    assert [row["method"] for row in found["rows"]] == ["tuned", "totals", "textbook", "scip"]
    for row in found["rows"]:
        assert (row["status"], row["objective"]) == ("optimal", pytest.approx(found["rows"][0]["objective"]))
        assert row["build_seconds"] + row["solve_seconds"] == pytest.approx(row["seconds"])
    assert set(found["speed_ups"]) == {"textbook", "totals", "scip"}
    assert found["versions"]["highspy"]
    assert len(list(csv.DictReader((tmp_path / "bench.csv").read_text().splitlines()))) == 4


def test_a_whole_command_can_be_timed(cli, tmp_path):
    printed = cli(
        "bench", write_village(tmp_path), "--methods", "solve,fit,totals", "--gap", 0, "--csv"
    ).stdout
    rows = list(csv.DictReader(printed.splitlines()))
    assert [(row["method"], row["status"]) for row in rows] == [("solve", "optimal"), ("fit", "failed")]


def test_an_unfinished_run_counts_as_the_time_limit():
    runs = [
        ("a", "tuned", "optimal", 1),
        ("a", "textbook", "feasible", 99),
        ("b", "tuned", "optimal", 2),
        ("b", "textbook", "optimal", 30),
    ]
    rows = [dict(zip(("instance", "method", "status", "seconds"), run, strict=True)) for run in runs]
    assert measure.speed_ups(rows, 60) == {"textbook": pytest.approx(30)}


def test_enlarging(tmp_path):
    large = suites.enlarged(village(tmp_path), 4, seed=0)
    assert (len(set(large.network.price)), large.budget[0]) == (20, 400_000)
    assert suites.enlarged(pipeplan.load(paper()), 4, seed=0).alike


def test_the_verdict(cli, tmp_path):
    found = cli("verdict", "--instances", 5, "--json", "--out", tmp_path).json
    groups = {row["condition"]: row for row in found["summary"]}
    assert groups["budget: none"]["optimal"] == 1
    assert groups["all"]["instances"] == sum(row["exact_status"] == "optimal" for row in found["instances"])
    assert groups["all"]["worst_gap_percent"] == max(row["gap_percent"] or 0 for row in found["instances"])
    assert (tmp_path / "verdict.png").stat().st_size > 10_000


def test_bench_outages(cli):
    (row,) = cli("bench-outages", "--lines", 400, "--json").json["rows"]
    assert (row["pipes"], row["all_customers"]) == (400, 1200)
    assert 100 < row["segments"] < 600
