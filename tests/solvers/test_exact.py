import pandas as pd
import pytest

import pipeplan
from support import paper, village


@pytest.mark.parametrize("factor", [1e-3, 1e6])
@pytest.mark.parametrize("method", ["exact", "replan", "greedy"])
def test_scaling_the_costs_leaves_the_plan_as_good(method, factor):
    costs = {"failure": 100_000 * factor, "replacement": 5_000 * factor}
    plain, scaled = (
        pipeplan.solve(paper(), method),
        pipeplan.solve(paper(60_000 * factor, costs=costs), method),
    )
    assert scaled.status == plain.status
    assert pipeplan.check(paper(), scaled.plan).objective == pytest.approx(plain.objective, rel=1e-9)
    if method == "greedy":
        assert scaled.costing.plan == plain.costing.plan


@pytest.mark.parametrize("factor", [1e-3, 1e6])
def test_scaling_the_costs_of_unlike_pipes(tmp_path, factor):
    costs = {"failure": 40_000 * factor, "replacement": 5_000 * factor, "replacement_per_m": 700 * factor}
    scaled = pipeplan.solve(village(tmp_path, costs=costs, budget={"annual": 100_000 * factor}), gap=0)
    assert scaled.status == "optimal"
    assert scaled.costing.plan == pipeplan.solve(village(tmp_path), gap=0).costing.plan


@pytest.mark.parametrize(("budget", "count"), [(60_000, 12), (59_999.999, 11)])
@pytest.mark.parametrize("values", [[0, 1], [0, 1, 0.9]])
def test_a_budget_that_just_fits_or_just_does_not(budget, count, values):
    spec = paper(coordinated=False, horizon=1, failures={"kind": "table", "values": values})
    result = pipeplan.solve({**spec, "budget": {"annual": budget, "covers": "replacement"}})
    assert (result.status, result.plan["count"].sum()) == ("optimal", count)


def test_a_plan_that_check_accepts_is_open_to_the_solver():
    """Its dearest year is over the budget by less than the tolerance."""
    result = pipeplan.solve(paper(58783.718825237476, horizon=12, road_works=[{"year": 11, "discount": 0.5}]))
    assert (result.status, round(result.objective, 2)) == ("optimal", 466_913.11)


def test_caps_met_with_no_slack():
    spec = {
        "horizon": 4,
        "network": {"ages": {2: 2, 16: 7}},
        "failures": {"kind": "weibull", "ceiling": 0.7, "scale": 6, "shape": 3},
        "costs": {"failure": 15_000, "replacement": 8_000},
        "budget": {"covers": "replacement", "annual": [0, 0, 16_000, 16_000]},
        "constraints": {
            "max_breaks": [5.064504335732921, 5.259006089102521, 5.515125516082241, 5.78496878235998]
        },
    }
    result = pipeplan.solve(spec)
    assert (result.status, round(result.objective, 2)) == ("optimal", 293_451.07)


FALLING_TOTAL = {
    "horizon": 7,
    "network": {"ages": {1: 2, 0: 1}},
    "failures": {"kind": "table", "values": [0.32, 0.09, 0.52, 0.76, 0.93, 0.72, 0.18]},
    "costs": {"failure": 10_000, "replacement": 3_600},
    "budget": {"annual": [11_300, 20_400, 2_700, 20_400, 2_700, 20_400, 2_700]},
}
FALLING_CAPPED = {
    "horizon": 6,
    "network": {"ages": {6: 3}},
    "failures": {"kind": "table", "values": [0.59, 0.59, 0.19, 0.21, 0.04, 0.5, 0.58]},
    "costs": {"failure": 1_000, "replacement": 7_000},
    "budget": {"annual": [1_740, 22_770, 1_770, 570, 630, 120], "carry_over": True},
    "constraints": {"max_breaks": [1.74, 1.77, 1.77, 0.57, 0.63, 0.12]},
}


@pytest.mark.parametrize("formulation", ["tuned", "textbook"])
@pytest.mark.parametrize(("spec", "best"), [(FALLING_TOTAL, 80_600), (FALLING_CAPPED, 27_600)])
def test_what_highs_first_calls_infeasible_is_looked_at_again(spec, best, formulation):
    result = pipeplan.solve(spec, formulation=formulation)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    own = pipeplan.solve(scenario := pipeplan.load(spec), model=pipeplan.build_model(scenario))
    assert (own.status, own.objective) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize(
    ("values", "cap", "verdict"),
    [([0, 0.5], None, ("optimal", 30)), ([0.1, 0.5], [0.1, 5], ("infeasible", None))],
)
def test_carry_over_with_a_pipe_laid_in_the_first_year(values, cap, verdict):
    spec = {
        "horizon": 2,
        "start_year": 2020,
        "failures": {"kind": "table", "values": values},
        "costs": {"failure": 100, "replacement": 10},
        "budget": {"annual": 100, "covers": "replacement", "carry_over": True},
        "constraints": {"max_breaks": cap},
    }
    result = pipeplan.solve(pipeplan.load(spec, register=pd.DataFrame({"installed": [2020, 2015]})))
    assert (result.status, result.objective) == verdict
