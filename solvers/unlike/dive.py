"""A good plan from the prices: fill each year's budget in turn with a knapsack that looks ahead."""

import numpy as np

from pipeplan.base.arrays import Bools, Floats
from pipeplan.solvers.engine.knapsack import lots
from pipeplan.solvers.unlike.core import Core

_ITEMS = 48  # how many of the closest calls each year reconsiders
_STATES = 400


def dive(
    core: Core, duals: Floats, fixed: Floats | None = None, first_year: int = 0, favour: Floats | float = 0.0
) -> Floats:
    """Columns for a plan that follows `fixed` before `first_year`. It may break a limit."""
    program, arcs = core.program, core.arcs
    horizon = core.unit_map.scenario.horizon
    tail, head, nodes = core.nodes
    x = np.zeros(len(tail)) if fixed is None else np.where(arcs.year < first_year, fixed, 0.0)

    # What a copy gives up by taking an arc, against the best thing it could still do afterwards.
    excess = arcs.excess - favour
    later, regret = core.stop_excess.copy(), np.empty(len(tail))
    by_year = [np.flatnonzero(arcs.year == t) for t in range(horizon)]
    for now in reversed(by_year):
        regret[now] = excess[now] - later[tail[now]]
        later[tail[now]] = np.minimum(later[tail[now]], excess[now])

    stock = core.supply + np.bincount(head, x, nodes) - np.bincount(tail, x, nodes)
    for t in range(first_year, horizon):
        now = by_year[t][stock[tail[by_year[t]]] > 0]
        item, copies = lots(stock[tail[now]].astype(np.int64))
        take = regret[now][item] < 0
        rows = np.flatnonzero(core.limits.year == t)
        if len(rows) and len(now):
            room = (program.row_upper - program.activity(x))[rows]
            use = core.use(rows, now)[:, item] * copies
            flip = np.where(take, -1.0, 1.0)
            loss = np.abs(regret[now][item]) * copies
            take ^= _refit(use * flip, loss, room - use @ take, duals[rows])
        x[now] = np.bincount(item, copies * take, len(now))
        stock[tail[now]] -= x[now]
        np.add.at(stock, head[now], x[now])
    return x


def _refit(change: Floats, loss: Floats, room: Floats, prices: Floats) -> Bools:
    """Which choices to reverse, to fit `room` with the least loss plus value of room left unused.

    `change` has a line for each limit. A beam search, so the answer is good and not certain.
    """
    size = np.abs(change).mean(axis=1, keepdims=True) + 1e-300
    weight = np.abs(change / size).sum(axis=0)
    ratio = loss / np.maximum(weight, 1e-12)
    order = np.argsort(ratio, kind="stable")
    order = order[np.isfinite(loss[order]) & (weight[order] > 0)]
    flipped = np.zeros(len(loss), dtype=bool)

    # Coarse moves first, so that the closest calls are within reach of a fit.
    for line in range(len(room)):
        if room[line] < 0:
            helpful = order[(change[line, order] < 0) & ~flipped[order]]
            wanted = np.searchsorted(np.cumsum(-change[line, helpful]), -room[line]) + 1
        else:
            helpful = order[(prices @ change[:, order] > loss[order]) & ~flipped[order]]
            helpful = helpful[change[line, helpful] > 0]
            wanted = np.searchsorted(np.cumsum(change[line, helpful]), room[line]) * (prices[line] > 0)
        flipped[helpful[:wanted]] = True
        room = room - change[:, helpful[:wanted]].sum(axis=1)
    edge = ratio[flipped].max(initial=0.0)
    nearest = order[np.argsort(np.abs(ratio[order] - edge), kind="stable")[: _ITEMS // 2]]
    cheapest = order[np.argsort(np.abs(loss[order] - edge * weight[order]), kind="stable")]
    close = np.r_[nearest, cheapest[~np.isin(cheapest, nearest)]][:_ITEMS]
    close = close[np.argsort(-weight[close], kind="stable")]
    sign = np.where(flipped, -1.0, 1.0)

    left, lost, choice = room[:, None], np.zeros(1), np.zeros(1, dtype=np.int64)
    for bit, item in enumerate(close):
        left = np.hstack((left, left - sign[item] * change[:, item : item + 1]))
        lost, choice = np.r_[lost, lost + sign[item] * loss[item]], np.r_[choice, choice | (1 << bit)]
        if len(lost) > _STATES:
            # Keep the best state in each band of room, as any of them may be the one that fits in the end.
            band = np.floor(np.arcsinh(left / size * 100) * (_STATES ** (1 / len(room)) / 14)).astype(
                np.int64
            )
            key = band[0] if len(room) == 1 else band[0] * 4096 + band[1]
            ranked = np.lexsort((lost, key))
            best = ranked[np.r_[True, np.diff(key[ranked]) != 0]]
            left, lost, choice = left[:, best], lost[best], choice[best]
    overrun = (np.maximum(-left, 0.0) / size).sum(axis=0)
    winner = choice[np.lexsort((lost + prices @ left, overrun))[0]]
    flipped[close] ^= (winner >> np.arange(len(close))) & 1 == 1
    return flipped
