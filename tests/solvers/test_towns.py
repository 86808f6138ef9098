"""Mid-size scenarios, which reach the code for large cores. `make crosscheck` tries many more."""

import os

import numpy as np
import pytest

from pipeplan.benchmarks.towns import town, town_with_targets
from support import below, solved

MANY = int(os.environ.get("TOWNS", "0"))
SECONDS = {"tuned": 1.5, "plain": 0.8}  # a solve that is cut short must still be consistent with the other
SEEDS = (0, 1, 2, 6, 13, 23, 30, 31)


@pytest.mark.parametrize("seed", range(MANY) or SEEDS)
def test_the_tuned_path_agrees_with_the_plain_program(seed):
    agree(town(seed))


@pytest.mark.parametrize("seed", range(MANY // 2) or SEEDS[:4])
def test_likewise_with_targets(seed):
    agree(town_with_targets(seed))


def agree(scenario):
    looks = [solved(scenario, how, 1e-6, seconds) for how, seconds in SECONDS.items()]
    if all(result.objective is None for result, _ in looks):
        # With no plan there is nothing to compare, so go on until one is found, or both prove there is none.
        for how in SECONDS:
            looks.append(solved(scenario, how, np.inf, 120))
            if looks[-1][0].objective is not None:
                break
        else:
            assert [result.status for result, _ in looks[-2:]] == ["infeasible", "infeasible"]
    assert all(below(bound, result.objective) for _, bound in looks for result, _ in looks)
