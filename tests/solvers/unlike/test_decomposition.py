import numpy as np
import pytest

import pipeplan
from pipeplan.benchmarks.towns import town
from pipeplan.solvers.unlike import decomposition, polish
from pipeplan.solvers.unlike.dive import dive
from support import TOWN, new_record, paper, whole_core


def test_the_method_for_unlike_pipes_agrees_on_alike_ones():
    scenario = pipeplan.load(paper(horizon=12, coordinated=False))
    record = new_record(scenario)
    decomposition.solve(record)
    assert (record.objective, record.bound) == pytest.approx(
        (pipeplan.solve(scenario).objective,) * 2, rel=1e-9
    )


def test_deciding_a_few_years_afresh_improves_a_dive():
    record = new_record(town(143), gap=1e-4)
    core = whole_core(record)
    record.offer(core.plan(dive(core)))
    before = record.objective
    polish.year_by_year(record, core)
    assert record.objective < 0.999 * before < np.inf


def test_whole_yearly_totals_settle_a_table_of_ages_with_its_own_new_curve():
    path = TOWN.parents[1] / "cases" / "hard-exact" / "no-plan-total-budget.toml"
    result = pipeplan.solve(path, gap=0, threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(3_693_171.06, abs=0.01))
