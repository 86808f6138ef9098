"""A good plan from the duals: fill each year's limits in turn, valuing later years at their duals.

It proves nothing, and its plan may break a limit. The search verifies it.
"""

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.solvers.engine.knapsack import lots
from pipeplan.solvers.engine.refit import refit
from pipeplan.solvers.unlike.core import Core


def dive(
    core: Core, duals: Floats, fixed: Floats | None = None, first_year: int = 0, favour: Floats | float = 0.0
) -> Floats:
    """Columns for a plan that follows `fixed` before `first_year`. `favour` makes arcs look cheaper."""
    program, tail, head, nodes = core.program, core.tail, core.head, len(core.supply)
    by_year = [np.flatnonzero(core.arcs.year == t) for t in range(core.scenario.horizon)]
    regret = _regrets(core, core.arcs.excess - favour, by_year)
    x = np.zeros(len(core)) if fixed is None else np.where(core.arcs.year < first_year, fixed, 0.0)
    stock = core.supply + np.bincount(head, x, nodes) - np.bincount(tail, x, nodes)
    room = (program.row_upper - program.activity(x))[: len(duals)]
    for t in range(first_year, len(by_year)):
        now = by_year[t][stock[tail[by_year[t]]] > 0]
        item, copies = lots(stock[tail[now]].astype(np.int64))
        take, use = regret[now][item] < 0, core.effects(now).use[:, item] * copies
        if len(now) and len(due := np.flatnonzero(core.limits.year == t)):
            change, loss = use[due] * np.where(take, -1.0, 1.0), np.abs(regret[now][item]) * copies
            take ^= refit(change, loss, room[due] - use[due] @ take, duals[due])
        room = room - use @ take
        x[now] = np.bincount(item, copies * take, len(now))
        stock[tail[now]] -= x[now]
        np.add.at(stock, head[now], x[now])
    return x


def _regrets(core: Core, excess: Floats, by_year: list[Ints]) -> Floats:
    """What a copy gives up by taking each arc, against the best that it could still do by waiting."""
    later, regret = core.stop_excess.copy(), np.empty(len(core))
    for now in reversed(by_year):
        regret[now] = excess[now] - later[core.tail[now]]
        later[core.tail[now]] = np.minimum(later[core.tail[now]], excess[now])
    return regret
