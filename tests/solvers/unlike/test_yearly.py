"""The yearly knapsacks, on their own and within the whole path."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import brute_force
import pipeplan
from pipeplan import examples
from pipeplan.benchmarks.towns import town
from pipeplan.model.network import NONE, with_setup
from pipeplan.solvers.unlike import decomposition
from pipeplan.solvers.unlike.yearly.knapsacks import Knapsacks
from pipeplan.solvers.unlike.yearly.search import YearlySearch
from pipeplan.solvers.unlike.yearly.tree import branch_and_price
from support import TOWN, new_record, whole_core, with_works


@st.composite
def on_a_yearly_budget(draw):
    """A feasible tiny scenario whose budget binds, with prices that fit no grid, and its optimum."""
    spec, register = draw(with_works())
    spec["costs"] |= {"replacement": draw(st.floats(3, 20)), "setup": draw(st.floats(1, 20))}
    spec["budget"] = {"annual": None, "covers": "replacement"}
    cost, spending, _ = brute_force.every_plan(spec, register)
    assume(len(cost) and (wanted := spending[cost.argmin()].max()) > 0)
    spec["budget"]["annual"] = wanted * draw(st.floats(0.5, 0.99))
    assume((best := brute_force.optimum(spec, register)) is not None)
    return pipeplan.load(spec, register=register), best


@given(case=on_a_yearly_budget(), seed=st.integers(0, 99))
def test_no_multipliers_give_a_bound_above_the_optimum(case, seed):
    (scenario, best), rng = case, np.random.default_rng(seed)
    core = whole_core(new_record(scenario))
    assume(len(core))
    knapsacks, first = Knapsacks.of(core)
    assert knapsacks.solve(first, 0.0).bound >= core.lp_bound - 1e-6
    for spread in (0, 1, 30):
        multipliers = knapsacks.valid(first + rng.normal(0, spread, len(first)))
        assert knapsacks.solve(multipliers, 0.0).bound <= best + 1e-7


def test_the_whole_path_equals_brute_force(monkeypatch):
    reached, tighten = [], YearlySearch.tighten
    monkeypatch.setattr(decomposition, "_SMALL", -1)  # or HiGHS would settle these first
    monkeypatch.setattr(YearlySearch, "tighten", lambda search: reached.append(tighten(search)))

    @given(case=on_a_yearly_budget())
    def holds(case):
        scenario, best = case
        decomposition.solve(record := new_record(scenario))
        assert not record.contradictions
        assert (record.objective, record.bound) == pytest.approx((best, best), rel=1e-8, abs=1e-7)

    holds()
    assert len(reached) >= 30


def lumpy(seed):
    """Every other one has a set-up cost."""
    scenario = town(seed, rows=(8, 16), years=(4, 6))
    network = replace(scenario.network, setup_share=None, group=np.full(len(scenario.network), NONE))
    price = np.median(network.price)
    setup = 0.3 * price if seed % 2 else 0.0
    budget = np.full(scenario.horizon, 2.5 * (price + setup))
    changes = {"setup": setup, "carry_over": False, "covers": "replacement", "max_breaks": budget * np.inf}
    return replace(scenario, network=with_setup(network, setup), budget=budget, **changes)


def test_branch_and_price_reaches_the_optimum_from_a_poor_plan_and_never_passes_it():
    closed = []
    for seed in range(14):
        best = pipeplan.solve(scenario := lumpy(seed), gap=0, formulation="textbook")
        record = new_record(scenario, gap=1e-5, start=())
        core = whole_core(record)
        if record.plan is not None and core.lp_bound < 0.9999 * best.objective:
            branch_and_price(record, core, *Knapsacks.of(core), core.lp_bound)
            assert not record.contradictions
            assert record.bound <= best.objective + 1e-8 * abs(best.objective)
            closed.append(record.proven)
    assert len(closed) >= 8
    assert all(closed)


def test_the_subgradient_and_its_dive_close_most_of_the_lps_gap():
    whole = pipeplan.load(TOWN.with_name("works.toml"))
    network = replace(whole.network, treatment_price=None).take(
        np.argsort(-whole.network.age, kind="stable")[:45]
    )
    years = {"budget": np.full(8, 170_000.0), "max_breaks": whole.max_breaks[:8]}
    scenario = replace(whole, network=network, treatments=(), carry_over=False, **years)
    best = pipeplan.solve(scenario, gap=0, formulation="textbook")
    assert best.status == "optimal"
    record = new_record(scenario, start=pipeplan.solve(scenario, "greedy").costing.plan)
    core = whole_core(record)
    YearlySearch(record, core).find_plans()
    assert not record.contradictions
    assert record.bound <= best.objective + 1e-3
    assert record.objective - record.bound < 0.1 * (best.objective - core.lp_bound)


@pytest.mark.parametrize(
    ("name", "do_nothing", "known_bound", "known_plan"),
    [
        ("jobs-300", 16_739_145, 15_484_476, 15_484_476),
        ("jobs-900", 50_412_629, 46_057_122, 46_089_627),
        ("jobs-2400", 135_102_515, 126_607_506, 126_625_939),
    ],
)
def test_towns_of_a_few_jobs_a_year(name, do_nothing, known_bound, known_plan):
    (path,) = (path for path in examples.cases("jobs") if path.stem == name)
    result = pipeplan.solve(path, saving_gap=0.005, threads=1, time_limit=600)
    assert result.saving_gap <= 0.005
    assert result.do_nothing_cost == pytest.approx(do_nothing, abs=1)
    assert result.bound <= known_plan + 1
    assert result.objective >= known_bound - 1
