"""Limits that a known plan meets exactly. `make crosscheck` tries 5,000 such cases."""

import os

import pytest

from no_slack import at_a_plans_figures, at_a_plans_targets
from pipeplan.model.limits import TOLERANCE
from support import below, solved

# Every other case has its limits a shade lower: still within the tolerance, or just past it.
SHRINK = (1.0, 1 - 0.7 * TOLERANCE, 1.0, 1 - 3 * TOLERANCE)


CASES = int(os.environ.get("NO_SLACK", "120"))


@pytest.mark.parametrize(
    ("make", "seed"),
    [(at_a_plans_figures, k) for k in range(CASES)] + [(at_a_plans_targets, k) for k in range(CASES // 5)],
)
def test_the_search_ends_in_a_proof_and_no_formulation_gives_a_false_bound(make, seed):
    shrink = SHRINK[seed % len(SHRINK)]
    scenario, known = make(seed, shrink)
    # The programs as written may run out of time on a town. `solved` accepts no other want of a proof.
    seconds = {"tuned": 600, "textbook": 10, "plain": 10}
    answers = [solved(scenario, how, 0.0, limit) for how, limit in seconds.items()]
    assert answers[0][0].status in ("optimal", "infeasible")
    costs = [result.objective for result, _ in answers] + [None if known.violations else known.objective]
    assert all(below(bound, cost) for _, bound in answers for cost in costs)
