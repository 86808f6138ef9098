import re

import highspy
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements

import pipeplan
from pipeplan.model.costing import cost_plan
from pipeplan.model.method import Options
from pipeplan.solvers.handover.users_model import solve_model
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


SHORT = paper(120_000, horizon=8, coordinated=False, network={"ages": {7: 14, 5: 14}})


def either_or(m):
    m.d = Disjunction(expr=[[m.replacements[1] == 0], [m.replacements[2] == 0]])
    return m.d


def at_most_one(m):
    m.b, m.on = pyo.BooleanVar([1, 2]), pyo.Var([1, 2], domain=pyo.Binary)
    for year in m.b:
        m.b[year].associate_binary_var(m.on[year])
    m.c = pyo.Constraint([1, 2], rule=lambda m, t: m.replacements[t] <= 28 * m.on[t])
    m.d = pyo.LogicalConstraint(expr=pyo.atmost(1, m.b[1], m.b[2]))
    return m.d


def without_year(year):
    model = pipeplan.build_model(SHORT)
    model.none = pyo.Constraint(expr=model.replacements[year] == 0)
    return pipeplan.solve(SHORT, model=model).objective


@pytest.mark.parametrize("add", [either_or, at_most_one])
def test_what_is_refused_is_honoured_once_the_advice_is_followed(add):
    model = pipeplan.build_model(SHORT)
    add(model)
    (refusal,) = problems(lambda: pipeplan.solve(SHORT, model=model))
    assert refusal.startswith("d is a ")
    pyo.TransformationFactory(re.search(r"Factory\('(.*?)'", refusal)[1]).apply_to(model)
    result = pipeplan.solve(SHORT, model=model)
    assert (result.status, result.objective) == ("optimal", pytest.approx(min(map(without_year, (1, 2)))))
    assert result.objective > pipeplan.solve(SHORT).objective + 1


def in_a_block(m):
    m.part = pyo.Block()
    m.part.n = pyo.Var(domain=pyo.RangeSet(0, 30, 4), bounds=(5, 3))
    m.part.c = pyo.Constraint(expr=m.replacements[1] == m.part.n)
    return m.part


@pytest.mark.parametrize("add", [either_or, at_most_one, in_a_block])
def test_what_is_deactivated_has_no_effect(add):
    model = pipeplan.build_model(SHORT)
    add(model).deactivate()
    assert pipeplan.solve(SHORT, model=model).objective == pytest.approx(pipeplan.solve(SHORT).objective)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m: m.add_component("n", pyo.Var(domain=pyo.RangeSet(0, 30, 4))), "n has the domain"),
        (lambda m: m.add_component("n", pyo.Var(domain=pyo.Set(initialize=[0, 3, 7]))), "n has the domain"),
        (lambda m: m.add_component("n", pyo.Var(domain=pyo.RangeSet(0.5, 3.5, 1))), "n has the domain"),
        (lambda m: m.add_component("s", pyo.SOSConstraint(var=m.R, sos=1)), "s is an SOS constraint"),
        (lambda m: m.R[1, 2].fix(0.5, skip_validation=True), "R[1,2] is fixed at 0.5, outside"),
        (lambda m: m.R[1, 2].fix(), "R[1,2] is fixed without a value"),
        (lambda m: setattr(m.R, "domain", pyo.NonNegativeReals), "R is no longer integer"),
        (lambda m: (at_most_one(m).deactivate(), m.b[1].fix(False)), "b is fixed, but its associated"),
        (
            lambda m: m.add_component("c", Complementarity(expr=complements(m.R[1, 2] >= 0, m.R[1, 3] >= 0))),
            "mpec.simple_disjunction",
        ),
    ],
)
def test_what_is_not_translated_is_refused_by_name(change, cause):
    change(model := pipeplan.build_model(paper(horizon=3)))
    assert cause in problems(lambda: pipeplan.solve(paper(horizon=3), model=model))[0]


def test_a_switch_cannot_leak_through_a_large_coefficient():
    model = pipeplan.build_model(SHORT)
    model.on = pyo.Var([1, 2], domain=pyo.Binary)
    model.c = pyo.Constraint([1, 2], rule=lambda m, t: m.replacements[t] <= 1e8 * m.on[t])
    model.one = pyo.Constraint(expr=model.on[1] + model.on[2] <= 1)
    assert pipeplan.solve(SHORT, model=model).objective == pytest.approx(min(map(without_year, (1, 2))))


def test_after_ctrl_c_the_variables_hold_the_returned_plan():
    def interrupt(progress):
        if progress.objective is not None:
            raise KeyboardInterrupt

    scenario = pipeplan.load(paper())
    model = pipeplan.build_model(scenario)
    outcome = solve_model(scenario, Options(watch=interrupt), model)
    assert outcome.interrupted
    assert pyo.value(model.total_cost) == pytest.approx(cost_plan(scenario, outcome.plan).objective)
