"""Time limits, Ctrl-C and a failing solver. Nothing here is timed."""

import threading
from dataclasses import replace

import pytest

import misbehaving
import pipeplan
from pipeplan.model.costing import cost_plan
from pipeplan.model.method import Options
from pipeplan.parallel import child
from pipeplan.solvers import formulations
from pipeplan.solvers.methods import run
from support import paper, village

GREEDY, BEST = 1_109_663.76, 1_038_182.87


def solve_with(monkeypatch, stand_in, spec=None, time_limit=60):
    pipeplan.solve(paper(horizon=2))  # so that the solver's process has started
    monkeypatch.setitem(formulations.BY_NAME, "textbook", stand_in)
    return pipeplan.solve(spec or paper(), formulation="textbook", time_limit=time_limit)


def test_a_solver_that_overruns_is_killed_and_its_bound_kept(monkeypatch):
    result = solve_with(monkeypatch, misbehaving.overruns, time_limit=1.5)
    assert (result.status, round(result.objective, 2), result.bound) == ("feasible", GREEDY, 1_000_000)
    assert round(pipeplan.solve(paper()).objective, 2) == BEST


def test_a_solver_that_dies_leaves_the_greedy_plan(monkeypatch):
    result = solve_with(monkeypatch, misbehaving.dies)
    assert (result.status, round(result.objective, 2)) == ("feasible", GREEDY)
    assert "died" in result.notes[0]


def test_without_any_plan_a_death_is_an_error(monkeypatch):
    with pytest.raises(pipeplan.SolverError, match="died"):
        solve_with(monkeypatch, misbehaving.dies, paper(50_000))


@pytest.mark.false_bound
@pytest.mark.parametrize("search", [misbehaving.overclaims, misbehaving.refutes_itself])
def test_a_bound_above_a_verified_plan_is_not_believed_but_counted_and_logged(monkeypatch, caplog, search):
    result = solve_with(monkeypatch, search)
    assert (result.status, result.bound, result.to_dict()["contradicted_bounds"]) == ("feasible", None, 1)
    assert "contradicted" in result.notes[0]
    assert "discarded the bound" in caplog.text


def test_running_out_of_time_proves_nothing(monkeypatch):
    assert solve_with(monkeypatch, misbehaving.overruns, paper(50_000), 0.1).status == "no_plan"


@pytest.mark.parametrize("method", ["exact", "replan", "greedy"])
def test_next_to_no_time_still_gives_a_plan_as_good_as_the_greedy_one(method):
    result = pipeplan.solve(paper(coordinated=False), method, time_limit=1e-6)
    assert result.objective <= 1_146_131.80


def test_ctrl_c_gives_the_best_plan_and_a_true_bound():
    def interrupt(progress):
        if progress.bound is not None:
            raise KeyboardInterrupt

    result = run(pipeplan.load(paper()), "exact", replace(Options(), watch=interrupt))
    assert result.interrupted
    assert result.bound <= BEST + 0.01 <= result.objective + 0.02 <= GREEDY + 0.03


def test_an_event_stops_a_silent_solver_as_ctrl_c_would(monkeypatch):
    monkeypatch.setitem(formulations.BY_NAME, "textbook", misbehaving.overruns)
    stop = threading.Event()
    options = Options(formulation="textbook", watch=lambda progress: progress.bound and stop.set())
    with child.stopped_by(stop):
        result = run(pipeplan.load(paper()), "exact", options)
    assert (result.interrupted, round(result.objective, 2), result.bound) == (True, GREEDY, 1_000_000)
    assert not pipeplan.solve(paper(horizon=2)).interrupted


def test_progress_has_the_best_plan_so_far_in_the_rows_of_the_whole_network(tmp_path):
    scenario, seen = village(tmp_path), []
    run(scenario, "exact", Options(watch=seen.append))
    plans = [each for each in seen if each.plan]
    assert 4 in {step.row for step in plans[-1].plan}  # two rows before it are screened out
    for each in plans:
        assert cost_plan(scenario, each.plan).objective == pytest.approx(each.objective)


def test_a_requested_gap_is_not_called_optimal():
    result = pipeplan.solve(paper(), gap=0.5)
    assert result.status == "within_gap"
    assert result.bound <= BEST <= result.objective + 0.01
