import pipeplan
from pipeplan.model.method import Outcome
from pipeplan.solvers.diagnosis import probing
from pipeplan.solvers.exact import exact
from support import paper, village


def conflicts(scenario):
    result = pipeplan.solve(scenario)
    assert result.status == "infeasible"
    return result.to_dict()["infeasibility"]["conflicts"]


def test_the_papers_network_on_50_000():
    result = pipeplan.solve(paper(50_000))
    assert result.notes == (
        "Year 2 is the first that cannot be met.",
        "The smallest flat budget that would do is 57,381.61 a year.",
    )
    assert pipeplan.solve(paper(57_381.61), formulation="textbook").status == "optimal"
    assert pipeplan.solve(paper(57_381.59), formulation="textbook").status == "infeasible"


def test_a_deadline_on_a_pipe_that_is_to_be_left_alone(tmp_path):
    rules = {"replace_by": {"007": 2027}, "leave_alone": ["A2"], "together": True}
    assert conflicts(village(tmp_path, constraints=rules)) == [
        "constraints.replace_by: pipe 007 is due by year 2027 and constraints.together ties it to all of "
        "Mühlweg, but constraints.leave_alone holds pipe A2"
    ]


def test_a_deadline_on_a_pipe_that_no_year_can_pay_for(tmp_path):
    (conflict,) = conflicts(village(tmp_path, constraints={"replace_by": {"A3": 2030}}))
    assert "pipe A3" in conflict
    assert "852,350.00, more than budget.annual" in conflict


def test_only_the_rules_that_take_part_are_named(tmp_path):
    rules = {"replace_by": {"007": 2025, "A2": 2025, "A5": 2030}, "leave_alone": ["A4"], "max_breaks": 9}
    assert conflicts(village(tmp_path, constraints=rules)) == [
        "budget.annual",
        "constraints.replace_by year 2025 (pipe 007, pipe A2)",
    ]


def test_a_cap_that_no_budget_can_meet(tmp_path):
    result = pipeplan.solve(village(tmp_path, constraints={"max_breaks": 0.3, "leave_alone": ["007"]}))
    assert result.notes[1:] == (
        "In conflict: constraints.leave_alone (pipe 007); constraints.max_breaks.",
        "No budget would do.",
    )


def test_a_search_that_is_cut_short_still_rules_out_the_scenarios_own_budget(monkeypatch):
    def only_without_a_limit(scenario, options):
        return Outcome(timed_out=True) if scenario.limits.has("budget") else exact(scenario, options)

    monkeypatch.setattr(probing, "exact", only_without_a_limit)
    budget = pipeplan.solve(paper(50_000)).diagnosis.budget
    assert budget.too_little == 50_000 < budget.enough
