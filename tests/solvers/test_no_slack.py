"""Limits that a known plan meets exactly. `make crosscheck` tries 5,000 such cases."""

import os

import pytest

from no_slack import at_a_plans_figures
from pipeplan.model.limits import TOLERANCE
from support import below, solved

# Every other case has its limits a shade lower: still within the tolerance, or just past it.
SHRINK = (1.0, 1 - 0.7 * TOLERANCE, 1.0, 1 - 3 * TOLERANCE)


@pytest.mark.parametrize("seed", range(int(os.environ.get("NO_SLACK", "120"))))
def test_the_search_ends_in_a_proof_and_no_formulation_gives_a_false_bound(seed):
    shrink = SHRINK[seed % len(SHRINK)]
    scenario, known = at_a_plans_figures(seed, shrink)
    # The programs as written may run out of time on a town. `solved` accepts no other want of a proof.
    seconds = {"tuned": 600, "textbook": 10, "plain": 10}
    answers = [solved(scenario, how, 0.0, limit) for how, limit in seconds.items()]
    assert answers[0][0].status in ("optimal", "infeasible")
    costs = [result.objective for result, _ in answers] + [None if known.violations else known.objective]
    assert all(below(bound, cost) for _, bound in answers for cost in costs)
