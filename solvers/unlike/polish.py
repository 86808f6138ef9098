"""Better plans near the best one: HiGHS decides a small part of it afresh. That proves nothing."""

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.solvers.engine import highs
from pipeplan.solvers.engine.program import WHOLE
from pipeplan.solvers.search.record import Record
from pipeplan.solvers.unlike.core import Core

_YEARS = 3  # decided together
_WORTH_IT = 0.04  # years that hold less than this share of the plan's whole loss are left as they are
_GAP_SHARE = 0.05  # of the gap asked for, which one look may give away
_SETTINGS = {"mip_max_nodes": 100, **highs.NO_HEURISTICS}


def year_by_year(record: Record, core: Core) -> None:
    """A dive's loss sits in a few lumpy years. Take those in turn, worst first, with their neighbours."""
    tried = np.zeros(record.scenario.horizon, dtype=bool)
    while not record.finished and len(core.limits) and (x := core.values(record.plan)) is not None:
        loss = core.loss_by_year(x)
        around = np.convolve(np.pad(loss, _YEARS // 2), np.ones(_YEARS), "valid")
        year = int(np.argmax(np.where(tried, -np.inf, around)))
        if tried[year] or around[year] <= _WORTH_IT * loss.sum():
            return
        tried[max(year - 1, 0) : year + 1] = True
        free = np.abs(core.year - year) <= _YEARS // 2
        _look(record, core, np.where(free, 0.0, x), np.where(free, np.inf, x), x)


def towards(record: Record, core: Core, x: Floats) -> None:
    """Among the columns on which the best plan differs from `x`, which need not be whole."""
    best = core.values(record.plan)
    other = x if best is None else best
    _look(record, core, np.floor(np.minimum(x, other) + WHOLE), np.ceil(np.maximum(x, other) - WHOLE), best)


def _look(record: Record, core: Core, lower: Floats, upper: Floats, start: Floats | None) -> None:
    found = highs.run(
        core.program.between(lower, upper),
        seconds=record.deadline.seconds_left,
        magnitude=record.magnitude,
        gap=_GAP_SHARE * record.allowed_gap / record.magnitude,
        start=start,
        settings=_SETTINGS,
    )
    if found.x is not None:
        record.offer(core.plan(found.x))
