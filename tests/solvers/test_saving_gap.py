import pytest

import pipeplan
from pipeplan.model.method import Outcome
from pipeplan.solvers import methods
from support import MAINS, SCENARIO, paper, problems, village, write_village

BEST = 1_038_182.87


def test_the_gap_is_stated_against_the_saving():
    found = pipeplan.solve(paper(), gap=0.5).to_dict()
    nothing = pipeplan.solve(paper(budget=None), "do-nothing").objective
    assert pipeplan.solve(paper(), "do-nothing").status == "no_plan"
    assert found["do_nothing_cost"] == nothing
    assert found["saving_gap"] == pytest.approx(
        (found["objective"] - found["bound"]) / (nothing - found["bound"])
    )
    assert found["saving_gap"] > 0


def test_it_is_null_without_a_bound_or_anything_to_save(tmp_path):
    assert pipeplan.solve(paper(), "greedy").to_dict()["saving_gap"] is None
    idle = pipeplan.solve(village(tmp_path, budget={"annual": 1}), saving_gap=0.1)
    assert (idle.status, idle.saving_gap, idle.do_nothing_cost) == ("optimal", None, idle.objective)


def test_the_search_stops_at_the_scenarios_share_unless_told_otherwise():
    loose = paper(saving_gap=0.5)
    for early in (
        pipeplan.solve(loose),
        pipeplan.solve(paper(), saving_gap=0.5),
        pipeplan.compare(loose)["exact"],
    ):
        assert early.status == "within_gap"
        assert 0 < early.saving_gap <= 0.5
        assert early.bound < BEST
    assert pipeplan.sweep(loose, values=[60_000]).table.status.tolist() == ["within_gap"]
    assert pipeplan.solve(loose, saving_gap=0).status == "optimal"


@pytest.mark.parametrize("value", [-0.01, float("nan"), float("inf"), 5, "half", True])
def test_a_share_that_is_none_gets_a_clear_error(value):
    assert (
        "the saving gap must be at least 0" in problems(lambda: pipeplan.solve(paper(), saving_gap=value))[0]
    )
    assert "saving_gap" in problems(lambda: pipeplan.load(paper(saving_gap=value)))[0]


@pytest.mark.parametrize("command", ["solve", "compare", "outlook", "sweep", "simulate", "bench"])
def test_every_command_that_solves_takes_the_flag(cli, tmp_path, command):
    done = cli(command, write_village(tmp_path), "--saving-gap", -1, code=2)
    assert "the saving gap must be at least 0" in done.stderr


@pytest.mark.parametrize(
    ("more", "whole"),
    [("", "the saving"), ("[constraints]\nreplace_by = { A3 = 2025 }", "the cost above replacing nothing")],
)
def test_the_terminal_and_the_report_lead_with_it(cli, tmp_path, monkeypatch, more, whole):
    path = write_village(tmp_path, MAINS, SCENARIO.replace("100_000", "900_000") + more)
    best = pipeplan.solve(path, gap=0)
    money = 0.012 * abs(best.do_nothing_cost - best.objective)
    outcome = Outcome(best.costing.plan, best.objective - money)
    monkeypatch.setitem(methods.METHODS, "exact", lambda scenario, options: outcome)
    printed = cli("solve", path, "--out", tmp_path / "out").stdout.splitlines()
    share = "1.3%" if more else "1.2%"
    assert printed[4].startswith(f"Gap         {share} of {whole}: {money:,.2f} (")
    assert f"which is {share} of {whole}." in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
