import numpy as np
import pytest

import misbehaving
import pipeplan
from pipeplan.benchmarks.towns import town
from pipeplan.model.method import Options
from pipeplan.solvers import exact, formulations
from pipeplan.solvers.methods import options_for
from pipeplan.solvers.search import race
from pipeplan.solvers.search.record import Record
from support import PAPER, paper, problems


def raced(first, second, after):
    record = Record(pipeplan.load(PAPER), Options(gap=1e-6))
    record.offer(pipeplan.solve(PAPER, "greedy").costing.plan)
    race.run(record, first, race.SecondSearch(second, after))
    return record.outcome(), record.objective


def test_the_bound_of_one_search_proves_the_plan_of_the_other():
    outcome, objective = raced(misbehaving.only_proves, misbehaving.only_plans, 0.1)
    assert (objective, outcome.bound) == (pytest.approx(1_038_182.87), 1_038_182.8)
    assert not outcome.timed_out


@pytest.mark.false_bound
@pytest.mark.parametrize("second", [misbehaving.dies, misbehaving.denies_any_plan])
def test_a_second_search_that_goes_wrong_spoils_nothing(second):
    outcome, objective = raced(formulations.tuned, second, 0.0)
    assert outcome.bound == pytest.approx(objective) == pytest.approx(1_038_182.87)
    assert not outcome.infeasible
    assert not outcome.failure


def test_the_second_search_takes_over_from_one_that_dies():
    outcome, objective = raced(misbehaving.dies, formulations.tuned, np.inf)
    assert outcome.bound == pytest.approx(objective, rel=1e-6) == pytest.approx(1_038_182.87)
    assert not outcome.failure


def test_one_thread_means_one_search_and_the_same_plan_each_time():
    scenario = town(104)
    assert (
        exact._second_search(scenario, options_for(scenario, 9, None, threads=2)).search is formulations.plain
    )
    assert exact._second_search(scenario, options_for(scenario, 9, None, threads=1)) is None
    first, again = (pipeplan.solve(scenario, gap=1e-3, threads=1) for _ in range(2))
    assert first.status in ("optimal", "within_gap")
    assert (first.costing.plan, first.bound) == (again.costing.plan, again.bound)
    assert "threads" in problems(lambda: pipeplan.solve(scenario, threads=0))[0]


def test_infeasible_is_announced_before_the_diagnosis_begins():
    from pipeplan.solvers.methods import run

    scenario, stages = pipeplan.load(paper(budget=10_000, horizon=5)), []
    run(
        scenario,
        "exact",
        options_for(scenario, 60, None, watch=lambda progress: stages.append(progress.stage)),
    )
    assert stages.index("infeasible") < stages.index("finding the first year that cannot be met")
