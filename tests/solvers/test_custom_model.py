import highspy
import pyomo.environ as pyo
import pytest

import pipeplan
from support import PAPER, paper, problems, village, write_village


def test_a_constraint_of_ones_own():
    scenario = pipeplan.load(paper(120_000, horizon=12, coordinated=False))
    model = pipeplan.build_model(scenario)
    model.crews = pyo.Constraint(model.years, rule=lambda m, t: sum(m.R[t, i] for i in m.ages) <= 6)
    result = pipeplan.solve(scenario, model=model)
    assert (result.status, result.years.replacements.max()) == ("optimal", 6)
    assert result.objective > pipeplan.solve(scenario).objective
    assert pyo.value(model.total_cost) == pytest.approx(result.objective)


def test_fixing_a_variable():
    scenario = pipeplan.load(paper(120_000, horizon=8, coordinated=False))
    model = pipeplan.build_model(scenario)
    model.R[1, 2].fix(1)
    assert {"year": 1, "age": 2, "count": 1} in pipeplan.solve(scenario, model=model).to_dict()[
        "replacements"
    ]


def test_a_constraint_on_one_pipe_of_a_register(tmp_path):
    scenario = village(tmp_path)
    model = pipeplan.build_model(scenario)
    model.forced = pyo.Constraint(expr=model.R[model.row_of["A4"], 0, 6] == 1)
    plan = pipeplan.solve(scenario, model=model, gap=0).plan
    assert plan[plan.id == "A4"].year.tolist() == [2030]


def test_an_impossible_constraint_is_proven_so():
    model = pipeplan.build_model(paper(horizon=3))
    model.too_many = pyo.Constraint(expr=model.replacements[1] >= 29)
    assert pipeplan.solve(paper(horizon=3), model=model).status == "infeasible"


def test_a_plan_from_a_model_without_its_budget_is_not_passed_off_as_valid():
    model = pipeplan.build_model(paper(horizon=10))
    model.budget.deactivate()
    assert pipeplan.solve(paper(horizon=10), model=model).status == "no_plan"


def test_another_objective_or_a_nonlinear_constraint_is_refused():
    scenario = pipeplan.load(paper(horizon=3))
    model = pipeplan.build_model(scenario)
    model.total_cost.expr += model.replacements[1]
    assert "objective" in problems(lambda: pipeplan.solve(scenario, model=model))[0]
    model.square = pyo.Constraint(expr=model.R[1, 2] ** 2 <= 1)
    assert problems(lambda: pipeplan.solve(scenario, model=model)) == ["square is not linear"]


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("kind", ["alike", "unlike"])
def test_an_exported_program_has_the_same_optimum(cli, tmp_path, kind, suffix):
    path = PAPER if kind == "alike" else write_village(tmp_path)
    cli("export", path, tmp_path / f"model.{suffix}")
    solver = highspy.Highs()
    for option, value in {"output_flag": False, "mip_rel_gap": 0.0, "threads": 1}.items():
        solver.setOptionValue(option, value)
    solver.readModel(str(tmp_path / f"model.{suffix}"))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(pipeplan.solve(path, gap=0).objective, rel=1e-9)


def test_doing_nothing_is_not_offered_where_the_users_constraints_forbid_it():
    """At this price no replacement pays, and the scenario alone would allow none."""
    scenario = pipeplan.load(paper(None, horizon=3, costs={"failure": 1, "replacement": 5_000}))
    model = pipeplan.build_model(scenario)
    model.forced = pyo.Constraint(expr=model.replacements[1] >= 2)
    result = pipeplan.solve(scenario, model=model.clone())
    assert (result.status, result.years.replacements.tolist()) == ("optimal", [2, 0, 0])
    assert pipeplan.solve(scenario, model=model, time_limit=1e-9).status == "no_plan"
    model.too_many = pyo.Constraint(expr=model.replacements[1] >= 29)
    assert pipeplan.solve(scenario, model=model).status == "infeasible"


def test_a_model_that_does_not_belong():
    mine, other = paper(horizon=3), paper(horizon=3, network={"ages": {7: 28}})
    model, foreign = pipeplan.build_model(mine), pipeplan.build_model(other)
    assert "for this same scenario" in problems(lambda: pipeplan.solve(mine, model=foreign))[0]
    model.mixed = pyo.Constraint(expr=foreign.R[1, 8] <= 1)
    assert problems(lambda: pipeplan.solve(mine, model=model)) == ["mixed uses a variable of another model"]
