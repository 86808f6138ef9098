"""Limits that a known plan meets exactly. `make crosscheck` tries 5,000 such cases."""

import os

import pytest

from no_slack import at_a_plans_figures
from pipeplan.model.limits import TOLERANCE
from support import below, solved

# Every other case has its limits a shade lower: still within the tolerance, or just past it.
SHRINK = (1.0, 1 - 0.7 * TOLERANCE, 1.0, 1 - 3 * TOLERANCE)


@pytest.mark.parametrize("seed", range(int(os.environ.get("NO_SLACK", "120"))))
def test_every_formulation_ends_in_a_proof_that_no_plan_contradicts(seed):
    shrink = SHRINK[seed % len(SHRINK)]
    scenario, known = at_a_plans_figures(seed, shrink)
    answers = [solved(scenario, how, gap=0.0, seconds=60) for how in ("tuned", "textbook", "plain")]
    assert all(result.status in ("optimal", "infeasible") for result, _ in answers)
    costs = [result.objective for result, _ in answers] + [None if known.violations else known.objective]
    assert all(below(bound, cost) for _, bound in answers for cost in costs)
