"""A dead child, an interrupt or a time-out is named as that, and what was proven stands."""

import pytest

import misbehaving
import pipeplan
from pipeplan.model.method import Outcome
from pipeplan.solvers import formulations
from pipeplan.solvers.diagnosis import probing
from support import paper

SMALL = paper(70_000, horizon=8)


@pytest.fixture
def dying(monkeypatch):
    monkeypatch.setitem(formulations.BY_NAME, "tuned", misbehaving.dies)


def probes(monkeypatch, fault, after=0):
    """Makes the short solves of a diagnosis or a search for a budget go wrong."""
    exact, calls = probing.exact, iter(range(10**6))
    monkeypatch.setattr(probing, "exact", lambda *given: exact(*given) if next(calls) < after else fault())


def dies():
    raise pipeplan.SolverError("the solver process died")


FAULTS = {
    "the solver process died": dies,
    "it was interrupted": lambda: Outcome(interrupted=True),
    "time ran out": lambda: Outcome(timed_out=True),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_proof_of_infeasibility_outlives_its_diagnosis(monkeypatch, cause):
    probes(monkeypatch, FAULTS[cause], after=1)
    result = pipeplan.solve(paper(50_000))
    why = result.to_dict()["infeasibility"]
    assert (result.status, result.interrupted) == ("infeasible", "interrupted" in cause)
    assert (why["first_year"], why["first_year_proven"], why["incomplete"]) == (15, False, cause)
    assert f"The diagnosis is incomplete: {cause}." in result.notes


def test_a_proof_outlives_the_child_that_found_it(monkeypatch):
    monkeypatch.setitem(formulations.BY_NAME, "tuned", misbehaving.proves_infeasible_and_dies)
    assert pipeplan.solve(paper(50_000, horizon=3)).status == "infeasible"


@pytest.mark.parametrize("cause", FAULTS)
def test_a_sweep_says_why_it_found_no_range(monkeypatch, cause):
    probes(monkeypatch, FAULTS[cause])
    swept = pipeplan.sweep(SMALL)
    said = " ".join(swept.findings())
    assert f"No budget that would do was found: {cause}." in said
    assert ("allow more time" in said, swept.interrupted) == ("time" in cause, "interrupted" in cause)
    assert swept.base.status == "optimal"


@pytest.mark.usefixtures("dying")
def test_the_greedy_plan_that_a_dead_child_leaves_is_not_shown_as_the_optimisers():
    swept = pipeplan.sweep(SMALL, "discount-rate", [0.1])
    assert swept.table.status.tolist() == ["failed"]
    study = pipeplan.simulate(SMALL, runs=2, notice=[0], draws=10)
    assert (study.finished, len(study.failures)) == ({}, 2)
    compared = pipeplan.compare(SMALL, threads=1)  # or the second search would take over
    assert "died" in compared["exact"].to_dict()["failure"]
    for answer in (swept, study, compared):
        assert "died" in " ".join(answer.findings())
        assert "by being greedy" not in " ".join(answer.findings())


def test_a_point_of_a_sweep_that_ran_out_of_time_is_named():
    said = pipeplan.sweep(SMALL, "discount-rate", [0.1], time_limit=1e-9).findings()
    assert "Time ran out at 0.1, so the figures there may be too high." in said
