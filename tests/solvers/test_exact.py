from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pipeplan
from pipeplan.base.errors import SolverError
from pipeplan.benchmarks.generator import Recipe, generate
from pipeplan.model.cohorts import Cohorts
from pipeplan.model.method import Options
from pipeplan.model.units import UnitMap
from pipeplan.solvers.alike import bands
from pipeplan.solvers.engine import highs
from pipeplan.solvers.engine.knapsack import pack
from pipeplan.solvers.engine.translation import Translation
from pipeplan.solvers.search import Job, Search
from pipeplan.solvers.unlike import decomposition, knapsack_bound
from pipeplan.solvers.unlike.core import Core
from pipeplan.solvers.unlike.duals import Prices
from pipeplan.solvers.unlike.schedules import Weights
from support import TOWN, alike, paper, village


def searching(scenario, gap=0.0, start=None):
    return Search(Job(scenario, gap, Options().deadline, start), lambda kind, value: None)


@settings(max_examples=80)
@given(spec=alike(most_pipes=40, most_years=10))
def test_the_tuned_path_equals_the_textbook_form(spec):
    tuned, textbook = (pipeplan.solve(spec, formulation=name) for name in ("tuned", "textbook"))
    assert tuned.status == textbook.status
    assert tuned.status in ("optimal", "infeasible")
    assert (tuned.objective or 0) == pytest.approx(textbook.objective or 0, rel=1e-9, abs=1e-7)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", ["power", "weibull", "exponential", "bathtub"])
def test_they_are_equal_on_generated_networks(shape, seed):
    scenario = generate(Recipe(70, 12, 0.15, shape, 0.15, seed, ("stop", "continue")[seed % 2], 0.02 * seed))
    assert Cohorts.of(scenario).oldest_first == (shape != "bathtub")
    tuned, textbook = (pipeplan.solve(scenario, formulation=name) for name in ("tuned", "textbook"))
    assert tuned.status == textbook.status
    assert (tuned.objective or 0) == pytest.approx(textbook.objective or 0, rel=1e-9)


def test_a_band_that_starts_too_narrow_grows_until_it_is_exact(monkeypatch):
    monkeypatch.setattr(bands, "_MARGIN", 1)
    search = searching(pipeplan.load(paper()))
    bands.solve(search)
    assert (search.objective, search.bound) == pytest.approx((1_038_182.87,) * 2, abs=0.01)


def test_where_the_curve_falls_the_oldest_do_not_go_first():
    spec = {
        "horizon": 2,
        "network": {"ages": {0: 1, 5: 1}},
        "failures": {"kind": "table", "values": [0.1, 0.1, 2, 0.1]},
        "costs": {"failure": 100, "replacement": 50},
    }
    assert pipeplan.solve(spec).to_dict()["replacements"] in (
        [{"year": t, "age": t, "count": 1}] for t in (1, 2)
    )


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


def test_a_register_of_alike_pipes_takes_the_tuned_path_and_keeps_its_ids():
    installed = [2019 - age for age in range(1, 8) for _ in range(age)]
    register = pd.DataFrame({"id": [f"{k:03}" for k in range(28)], "installed": installed})
    scenario = pipeplan.load(paper(coordinated=False, start_year=2020, network={}), register=register)
    result = pipeplan.solve(scenario)
    assert scenario.alike
    assert (result.status, round(result.objective, 2)) == ("optimal", 1_131_470.06)
    assert set(result.plan.id) == set(register.id)


def test_the_method_for_unlike_pipes_agrees_on_alike_ones():
    scenario = pipeplan.load(paper(horizon=12, coordinated=False))
    search = searching(scenario)
    decomposition.solve(search)
    assert (search.objective, search.bound) == pytest.approx(
        (pipeplan.solve(scenario).objective,) * 2, rel=1e-9
    )


@pytest.mark.parametrize("budget", [150_000, 260_000])
def test_every_bound_for_unlike_pipes_is_below_the_textbook_optimum(budget):
    town = pipeplan.load(TOWN)
    oldest = np.argsort(-town.network.age, kind="stable")[:45]
    scenario = replace(
        town,
        network=town.network.take(oldest),
        budget=np.full(8, float(budget)),
        max_breaks=town.max_breaks[:8],
    )
    best = pipeplan.solve(scenario, gap=0, formulation="textbook")
    assert best.status == "optimal"

    search, unit_map = searching(scenario, start=()), UnitMap(scenario)
    prices = Prices(search, unit_map.units)
    prices.find(0.01)
    core = Core(unit_map, np.arange(45), Weights.of(scenario, prices.duals), np.inf, prune=True)
    knapsack_bound.tighten(search, core, prices)
    assert prices.bound < search.bound <= best.objective + 1e-3
    tuned = pipeplan.solve(scenario, gap=0)
    assert (tuned.status, tuned.objective) == ("optimal", pytest.approx(best.objective, rel=1e-9))


@given(
    items=st.lists(st.tuples(st.integers(-5, 40), st.integers(0, 30)), min_size=1, max_size=10),
    capacity=st.integers(0, 90),
    tolerance=st.sampled_from([0, 2]),
)
def test_the_knapsack_against_every_subset(items, capacity, tolerance):
    profit, weight = np.array(items, dtype=float).T
    subsets = (np.arange(2 ** len(items))[:, None] >> np.arange(len(items))) & 1
    best = (subsets @ profit)[subsets @ weight <= capacity].max()
    bound, take = pack(profit, weight, capacity, tolerance)
    assert weight[take].sum() <= capacity
    assert best - 1e-9 <= bound <= profit[take].sum() + tolerance + 1e-9


def test_a_coefficient_that_highs_would_drop_is_refused():
    program = Translation(pipeplan.build_model(paper(horizon=2))).program
    with pytest.raises(SolverError, match="orders of magnitude"):
        highs.run(replace(program, value=np.r_[program.value[:-1], 1e25]), seconds=5, size=1e5)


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
