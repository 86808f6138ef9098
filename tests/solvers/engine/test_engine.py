from dataclasses import replace

import numpy as np
import pytest

import pipeplan
from pipeplan.base.errors import SolverError
from pipeplan.solvers.engine import highs
from pipeplan.solvers.engine.translation import Translation
from support import paper


def test_a_coefficient_that_highs_would_drop_is_refused():
    program = Translation(pipeplan.build_model(paper(horizon=2))).program
    with pytest.raises(SolverError, match="orders of magnitude"):
        highs.run(replace(program, value=np.r_[program.value[:-1], 1e25]), seconds=5, magnitude=1e5)
