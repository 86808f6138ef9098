"""Every exact path keeps the targets, against brute force."""

import numpy as np
import pytest
from hypothesis import given, settings

import pipeplan
from pipeplan.base.deadline import Deadline
from pipeplan.benchmarks.towns import town_with_targets
from pipeplan.model.costing import cost_plan
from pipeplan.model.method import Options
from pipeplan.solvers import formulations
from pipeplan.solvers.programs import plain
from pipeplan.solvers.replanning.remainder import Remainder
from pipeplan.solvers.search.record import Record
from pipeplan.solvers.search.relaxation import Relaxation
from pipeplan.solvers.unlike import annealing, guided
from support import KINDS_OF_TARGET, equals_brute_force, new_record, three_streets, whole_core, with_targets


@pytest.mark.parametrize("kind", KINDS_OF_TARGET, ids="-".join)
def test_each_kind_of_target(kind):
    @settings(max_examples=settings().max_examples // 4)
    @given(case=with_targets(kind))
    def holds(case):
        equals_brute_force(*case)

    holds()
    measure, side, per = kind
    amounts = {"spending": (11.5, 5), "length": (450, 50), "breaks": (None, "60%")}[measure]
    amount = amounts[0] * (1 if per == "year" else 3) if side == "at_least" else amounts[1]
    assert equals_brute_force(*three_streets({"measure": measure, "per": per, side: amount}))


@given(case=with_targets(None, None))
def test_targets_in_pairs(case):
    equals_brute_force(*case)


@pytest.mark.parametrize("seed", [0, 3, 5, 8])
def test_the_guided_dive_finds_a_plan_near_the_best(seed):
    scenario = town_with_targets(seed, rows=(15, 25), years=(4, 6))
    best, record = new_record(scenario, gap=1e-3), new_record(scenario)
    Relaxation(best, *plain.build(scenario)).solve()
    guided.dive(record, whole_core(record))
    assert best.bound <= record.objective <= 1.03 * best.objective < np.inf


@pytest.mark.parametrize("seed", range(12))
def test_the_rest_of_a_best_plan_is_best_for_what_remains_of_the_targets(seed):
    scenario = town_with_targets(seed, rows=(4, 8), years=(4, 5))
    formulations.plain(whole := new_record(scenario))
    if whole.plan is None:
        assert whole.proven
        return
    rest = Remainder(scenario, whole.plan, scenario.start_year + 2)
    formulations.tuned(record := new_record(rest.scenario))
    again = cost_plan(scenario, rest.whole_plan(record.plan))
    assert (again.violations, again.objective) == ((), pytest.approx(whole.objective, rel=1e-8))


@pytest.mark.parametrize("seed", [0, 2, 10])
def test_annealing_finds_a_plan_near_the_best(seed):
    scenario = town_with_targets(seed, rows=(15, 25), years=(4, 6))
    best, record = new_record(scenario, gap=1e-3), new_record(scenario)
    Relaxation(best, *plain.build(scenario)).solve()
    annealing.run(record, whole_core(record), effort=1)
    assert best.bound <= record.objective <= 1.03 * best.objective < np.inf


def test_no_time_is_kept_for_their_costs_until_there_is_a_plan():
    spec, register = three_streets({"measure": "length", "at_least": 400})
    scenario = pipeplan.load(spec, register=register)
    record = Record(scenario, Options(with_a_plan=Deadline.after(-1)))
    assert not record.deadline.passed
    assert record.offer(pipeplan.solve(scenario).costing.plan)
    assert record.deadline.passed
