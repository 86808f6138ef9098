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
