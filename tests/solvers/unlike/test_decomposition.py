from dataclasses import replace

import numpy as np
import pytest

import pipeplan
from pipeplan.benchmarks.towns import town
from pipeplan.model.units import UnitMap
from pipeplan.solvers.unlike import decomposition, polish
from pipeplan.solvers.unlike.core import Core
from pipeplan.solvers.unlike.dive import dive
from pipeplan.solvers.unlike.lagrangian import LagrangianDual
from pipeplan.solvers.unlike.schedules import Weights
from pipeplan.solvers.unlike.yearly.tree import branch_and_price
from pipeplan.solvers.unlike.yearly.volume import by_volume
from support import TOWN, new_record, paper


def test_the_method_for_unlike_pipes_agrees_on_alike_ones():
    scenario = pipeplan.load(paper(horizon=12, coordinated=False))
    record = new_record(scenario)
    decomposition.solve(record)
    assert (record.objective, record.bound) == pytest.approx(
        (pipeplan.solve(scenario).objective,) * 2, rel=1e-9
    )


def whole_core(record):
    unit_map = UnitMap(record.scenario)
    duals = LagrangianDual(record, unit_map.units)
    duals.maximise(0.01)
    return Core(
        unit_map, np.arange(len(unit_map.units)), Weights.of(record.scenario, duals.values), np.inf
    ), duals


@pytest.mark.parametrize("tighten", [branch_and_price, by_volume])
@pytest.mark.parametrize("budget", [150_000, 260_000])
def test_every_bound_for_unlike_pipes_is_below_the_textbook_optimum(budget, tighten):
    whole = pipeplan.load(TOWN)
    oldest = np.argsort(-whole.network.age, kind="stable")[:45]
    scenario = replace(
        whole,
        network=whole.network.take(oldest),
        budget=np.full(8, float(budget)),
        max_breaks=whole.max_breaks[:8],
    )
    best = pipeplan.solve(scenario, gap=0, formulation="textbook")
    assert best.status == "optimal"

    record = new_record(scenario, start=())
    core, duals = whole_core(record)
    record.offer(core.plan(dive(core, duals.values)))
    tighten(record, core, duals)
    assert not record.contradictions
    assert duals.bound <= record.bound <= best.objective + 1e-3
    assert record.bound > duals.bound
    tuned = pipeplan.solve(scenario, gap=0)
    assert (tuned.status, tuned.objective) == ("optimal", pytest.approx(best.objective, rel=1e-9))


def lumpy(seed):
    scenario = town(seed, rows=(8, 16), years=(4, 6))
    network = replace(scenario.network, setup_share=None, group=np.full(len(scenario.network), -1))
    budget = np.full(scenario.horizon, 2.5 * np.median(network.price))
    changes = {"setup": 0.0, "carry_over": False, "covers": "replacement", "max_breaks": budget * np.inf}
    return replace(scenario, network=network, budget=budget, **changes)


def test_branching_on_knapsacks_reaches_the_optimum_and_never_passes_it():
    closed = 0
    for seed in range(14):
        best = pipeplan.solve(scenario := lumpy(seed), gap=0, formulation="textbook")
        if best.status == "optimal":
            record = new_record(scenario, gap=1e-6, start=best.costing.plan)
            core, duals = whole_core(record)
            # It must not stop at a known answer.
            record.incumbent = record.incumbent._replace(
                objective=best.objective + 0.002 * abs(best.objective)
            )
            branch_and_price(record, core, duals)
            assert not record.contradictions
            assert record.bound <= best.objective + 1e-8 * abs(best.objective)
            closed += duals.bound < 0.9999 * best.objective < record.bound
    assert closed >= 5


def test_deciding_a_few_years_afresh_improves_a_dive():
    record = new_record(town(143), gap=1e-4)
    core, duals = whole_core(record)
    record.offer(core.plan(dive(core, duals.values)))
    before = record.objective
    polish.year_by_year(record, core, duals.values)
    assert record.objective < 0.999 * before < np.inf


def test_whole_yearly_totals_settle_a_table_of_ages_with_its_own_new_curve():
    path = TOWN.parents[1] / "cases" / "hard-exact" / "no-plan-total-budget.toml"
    result = pipeplan.solve(path, gap=0, threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(3_693_171.06, abs=0.01))
