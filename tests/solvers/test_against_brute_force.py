import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import brute_force
import pipeplan
from pipeplan.model.method import Options
from pipeplan.model.units import UnitMap
from pipeplan.results.result import Result
from pipeplan.solvers.exact import exact
from pipeplan.solvers.search.record import Record
from pipeplan.solvers.unlike.lagrangian import LagrangianDual
from pipeplan.solvers.unlike.screening import Screened
from support import alike, unlike, with_works

pytestmark = pytest.mark.usefixtures("both_searches_end")


def proves(scenario, best, formulation):
    result = Result.judge(scenario, "exact", exact(scenario, Options(formulation=formulation)), 0.0, 0.0)
    if best is None:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal", result.notes
        assert result.objective == pytest.approx(best, rel=1e-9, abs=1e-7)


@pytest.mark.parametrize("formulation", ["tuned", "textbook"])
@given(spec=alike())
def test_alike_pipes(formulation, spec):
    proves(pipeplan.load(spec), brute_force.optimum(spec), formulation)


@pytest.mark.parametrize("formulation", ["tuned", "textbook"])
@given(case=unlike())
def test_unlike_pipes_with_constraints_and_repeated_replacement(formulation, case):
    spec, register = case
    proves(pipeplan.load(spec, register=register), brute_force.optimum(spec, register), formulation)


def test_the_pipes_that_screening_sets_aside_are_in_no_cheaper_plan():
    screened = []

    @given(case=with_works(), spare=st.sampled_from([1, 5, 20]))
    def holds(case, spare):
        spec, register = case
        assume(register is not None and len(register) > 1)
        register.loc[len(register) - 1, "damage"] = spare  # so that it hardly pays to replace
        spec["budget"]["covers"] = "replacement"
        spec["constraints"] |= {"max_breaks": None, "replace_in": {}}
        spec["treatments"].pop("anodes", None)
        if spare < 20:  # a set-up, a treatment or a constraint would keep it in
            spec["costs"]["setup"], spec["treatments"], spec["constraints"] = 0, {}, {"max_breaks": None}
        scenario = pipeplan.load(spec, register=register)
        screened.append(Screened(scenario, Options()).rows is not None)
        proves(scenario, brute_force.optimum(spec, register), "tuned")

    holds()
    assert sum(screened) >= len(screened) / 5


@given(case=unlike(most_pipes=4))
def test_the_bound_from_duals_holds_for_the_whole_problem(case):
    spec, register = case
    scenario, best = pipeplan.load(spec, register=register), brute_force.optimum(spec, register)
    record = Record(scenario, Options())
    LagrangianDual(record, UnitMap(scenario).units).maximise(1e-6)
    assert not record.contradictions
    assert best is None or record.bound <= best + 1e-7


@given(case=unlike() | alike().map(lambda spec: (spec, None)))
def test_no_method_beats_the_optimum_or_claims_what_it_has_not_proven(case):
    spec, register = case
    best = brute_force.optimum(spec, register)
    for method, result in pipeplan.compare(pipeplan.load(spec, register=register), gap=0).items():
        if result.objective is not None:
            assert result.objective >= best - 1e-7, method
        if result.status == "optimal":
            assert result.objective == pytest.approx(best, abs=1e-7), method
        if result.status == "infeasible":
            assert best is None, method


@given(case=unlike() | alike().map(lambda spec: (spec, None)))
def test_the_diagnosis_of_an_infeasible_scenario(case):
    spec, register = case
    spec["constraints"] = {"max_breaks": spec["constraints"]["max_breaks"]}
    cost, spending, breaks = brute_force.every_plan(spec, register)
    capped = brute_force.within(breaks, spec["constraints"]["max_breaks"])
    least = spending[capped.all(axis=1)].max(axis=1).min() if capped.all(axis=1).any() else None
    if least == 0 or not len(cost):
        return
    spec["budget"]["annual"] = 100 if least is None else 0.9 * least
    met = (capped & brute_force.within(spending, spec["budget"]["annual"])).cumprod(axis=1).sum(axis=1).max()

    why = pipeplan.solve(pipeplan.load(spec, register=register)).to_dict()["infeasibility"]
    assert why["first_year"] == 2020 + met
    assert why["smallest_budget"] == (None if least is None else pytest.approx(least, rel=1e-7))
