"""A bound for a large register, where lumpy pipes make a few years hard and leave the rest near their LP.

So enforce the early limits and charge for the others. That is a relaxation, which HiGHS often closes far
sooner, and a dive makes plans of its solutions.
"""

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.model.plan import Plan
from pipeplan.solvers.engine import highs
from pipeplan.solvers.search.record import Record
from pipeplan.solvers.search.relaxation import Relaxation
from pipeplan.solvers.unlike.core import Core
from pipeplan.solvers.unlike.dive import dive
from pipeplan.solvers.unlike.lagrangian import LagrangianDual

_NODES = 20_000
_EASY_GAP, _EASY_LOSS = 0.4, 0.05  # the share of the gap asked for, or of the present one, left to late years


def early_years(record: Record, core: Core, duals: LagrangianDual) -> None:
    if (start := core.values(record.plan)) is None:
        return
    loss = core.loss_by_year(start, duals.values)
    spare = max(_EASY_GAP * record.options.gap * abs(record.objective), _EASY_LOSS * loss.sum())
    years = int(np.searchsorted(np.cumsum(loss), loss.sum() - spare)) + 1
    if years >= record.scenario.horizon:
        return

    def completed(x: Floats) -> Plan:
        return core.plan(dive(core, duals.values, np.round(x), years))

    others = (0, len(core.program.row_upper) - len(core.limits))
    relaxation = core.program.dualised(
        np.pad(duals.values, others), np.pad(core.limits.year >= years, others)
    )
    settings = {**highs.NO_HEURISTICS, "mip_max_nodes": _NODES}
    Relaxation(
        record, relaxation, completed, start=start, cutoff=duals.bound + core.threshold, settings=settings
    ).solve()
