"""Chooses among equally cheap plans by a fixed rule, so that `replan` does not rest on the solver's luck."""

from typing import NamedTuple

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.model.costing import cost_plan
from pipeplan.model.method import OPTIMAL_GAP
from pipeplan.solvers.engine import highs
from pipeplan.solvers.engine.program import Program
from pipeplan.solvers.search.record import Incumbent, Record
from pipeplan.solvers.search.relaxation import Reader


class Preferred(NamedTuple):
    x: Floats | None
    adopted: bool  # if not, `x` was only as cheap as the incumbent in a relaxation


def lateness_preference(horizon: int) -> Floats:
    """Weights on replacements by year that favour fewer and later ones, and are too irregular to tie."""
    return np.cumsum(np.sqrt(np.arange(horizon) + np.pi))[::-1]


def break_tie(record: Record, program: Program, read: Reader, preference: Floats) -> Preferred:
    """Among the solutions as cheap as the incumbent, find the one with the least `preference @ x`."""
    slack = OPTIMAL_GAP / 4 * abs(record.objective)
    tied = program.among_optima(record.objective + slack, preference)
    magnitude = float(preference.max()) * record.scenario.network.pipes
    x = highs.run(tied, seconds=record.deadline.seconds_left, magnitude=magnitude).x
    if x is None or (plan := read(x)) is None:
        return Preferred(None, adopted=False)
    costing = cost_plan(record.scenario, plan)
    if costing.violations or costing.objective > record.objective + 3 * slack:
        return Preferred(x, adopted=False)
    record.adopt(Incumbent(costing.plan, costing.objective))
    return Preferred(x, adopted=True)
