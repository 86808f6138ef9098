import pytest

import pipeplan
from pipeplan.studies import sweep
from support import PAPER, paper, problems, village


def test_a_budget_sweep_runs_from_the_least_budget_to_where_money_stops_helping():
    swept = pipeplan.sweep(paper(horizon=15), points=5)
    table, free = swept.table, pipeplan.solve(paper(None, horizon=15)).objective
    assert set(table.status) == {"optimal"}
    assert 60_000 in table.value.tolist()
    assert table.objective.is_monotonic_decreasing
    assert table.saving_per_unit[0] == pytest.approx(-table.objective.diff()[1] / table.value.diff()[1])
    assert pipeplan.solve(paper(table.value.min() - 0.02, horizon=15)).status == "infeasible"
    assert table.objective.min() == pytest.approx(free, rel=1e-9)
    assert pipeplan.solve(paper(swept.saturation - 0.02, horizon=15)).objective > free + 0.01


def test_each_point_carries_its_status():
    table = pipeplan.sweep(paper(horizon=8), values=[70_000, 10_000]).table
    assert table[["value", "status"]].to_numpy().tolist() == [[10_000, "infeasible"], [70_000, "optimal"]]


@pytest.mark.parametrize(
    ("vary", "value", "change"),
    [
        ("road-works-discount", 0.2, {"road_works": [{"year": 11, "discount": 0.2}]}),
        ("failure-cost", 80_000, {"costs": {"failure": 80_000, "replacement": 5_000}}),
        ("replacement-cost", 4_000, {"costs": {"failure": 100_000, "replacement": 4_000}}),
        ("discount-rate", 0.05, {"discount_rate": 0.05}),
    ],
)
def test_a_point_is_the_scenario_with_that_value(vary, value, change):
    swept = pipeplan.sweep(paper(horizon=12), vary, [value])
    assert swept.table.objective[0] == pytest.approx(pipeplan.solve(paper(horizon=12, **change)).objective)


def test_unlike_pipes_report_length(tmp_path):
    table = pipeplan.sweep(village(tmp_path), points=3, gap=0).table
    assert table.length_km.tolist()[::2] == pytest.approx([0, 0.26525])


def test_a_failed_point_is_shown_as_such(monkeypatch):
    solve = sweep._task
    monkeypatch.setattr(sweep, "_task", lambda task: 1 / 0 if task[0].discount_rate == 0.2 else solve(task))
    swept = pipeplan.sweep(paper(horizon=5), "discount-rate", [0.1, 0.2])
    assert swept.table.status.tolist() == ["optimal", "failed"]
    assert "The run at 0.2 failed: division by zero" in swept.findings()


def test_bad_requests():
    assert "did you mean 'budget'?" in problems(lambda: pipeplan.sweep(paper(), "buget"))[0]
    assert len(problems(lambda: pipeplan.sweep(paper(), values=[-1, float("nan")]))) == 2
    assert (
        "no road works"
        in problems(lambda: pipeplan.sweep(paper(coordinated=False), "road-works-discount"))[0]
    )


def test_a_sweep_without_time_to_find_its_range_says_so(cli):
    said = cli("sweep", PAPER, "--time-limit", 1e-9, code=4).stdout
    assert "give the values yourself" in said
    assert "proven" not in said
