from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipeplan
from pipeplan.base.errors import SolverError
from pipeplan.solvers.engine import highs
from pipeplan.solvers.engine.knapsack import pack
from pipeplan.solvers.engine.translation import Translation
from support import paper


@given(
    items=st.lists(st.tuples(st.integers(-5, 40), st.integers(0, 30)), min_size=1, max_size=10),
    capacity=st.integers(0, 90),
    tolerance=st.sampled_from([0, 2]),
)
def test_the_knapsack_against_every_subset(items, capacity, tolerance):
    profit, weight = np.array(items, dtype=float).T
    subsets = (np.arange(2 ** len(items))[:, None] >> np.arange(len(items))) & 1
    best = (subsets @ profit)[subsets @ weight <= capacity].max()
    bound, take = pack(profit, weight, capacity, tolerance)
    assert weight[take].sum() <= capacity
    assert best - 1e-9 <= bound <= profit[take].sum() + tolerance + 1e-9


def test_a_coefficient_that_highs_would_drop_is_refused():
    program = Translation(pipeplan.build_model(paper(horizon=2))).program
    with pytest.raises(SolverError, match="orders of magnitude"):
        highs.run(replace(program, value=np.r_[program.value[:-1], 1e25]), seconds=5, magnitude=1e5)
