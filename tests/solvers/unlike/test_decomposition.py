from dataclasses import replace

import numpy as np
import pytest

import pipeplan
from pipeplan.model.units import UnitMap
from pipeplan.solvers.unlike import decomposition, knapsack_bound
from pipeplan.solvers.unlike.core import Core
from pipeplan.solvers.unlike.duals import Duals
from pipeplan.solvers.unlike.schedules import Weights
from support import TOWN, paper, searching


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
    duals = Duals(search, unit_map.units)
    duals.find(0.01)
    core = Core(unit_map, np.arange(45), Weights.of(scenario, duals.values), np.inf, prune=True)
    knapsack_bound.tighten(search, core, duals)
    assert duals.bound < search.bound <= best.objective + 1e-3
    tuned = pipeplan.solve(scenario, gap=0)
    assert (tuned.status, tuned.objective) == ("optimal", pytest.approx(best.objective, rel=1e-9))
