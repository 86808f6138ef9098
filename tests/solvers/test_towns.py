"""Mid-size scenarios, which reach the code for large cores. `make crosscheck` tries many more."""

import os

import numpy as np
import pytest

from pipeplan.benchmarks.towns import town
from support import below, solved

MANY = int(os.environ.get("TOWNS", "0"))
SECONDS = {"tuned": 1.5, "plain": 0.8}  # a solve that is cut short must still be consistent with the other
SEEDS = (0, 1, 2, 6, 13, 23, 30, 31)


def decided(scenario, how):
    """A short look, and if that gives neither a plan nor "infeasible", as long as any plan takes."""
    result, bound = solved(scenario, how, 1e-6, SECONDS[how])
    if result.objective is None and bound < np.inf:
        result, later = solved(scenario, how, np.inf, seconds=120)
        bound = max(bound, later)
    assert result.objective is not None or bound == np.inf, f"{how} decided nothing"
    return result, bound


@pytest.mark.parametrize("seed", range(MANY) or SEEDS)
def test_the_tuned_path_agrees_with_the_plain_program(seed):
    scenario = town(seed)
    (tuned, tuned_bound), (plain, plain_bound) = (decided(scenario, how) for how in ("tuned", "plain"))
    assert (tuned.status == "infeasible") == (plain.status == "infeasible")
    assert below(tuned_bound, plain.objective)
    assert below(plain_bound, tuned.objective)
