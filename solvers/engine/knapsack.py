"""The 0-1 knapsack problem with real weights."""

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints

_MOST_STATES = 20_000  # past this the search stops, and what it has not seen is left to the bound


def lots(counts: Ints) -> tuple[Ints, Ints]:
    """Each count as lots of 1, 2, 4... and a rest, which can make up any number up to it."""
    items, sizes, size = [counts[:0]], [counts[:0]], 1
    while len(left := np.flatnonzero(counts)):
        items.append(left)
        sizes.append(np.minimum(counts[left], size))
        counts, size = np.maximum(counts - size, 0), 2 * size
    return np.concatenate(items), np.concatenate(sizes)


def pack(profit: Floats, weight: Floats, capacity: float, tolerance: float) -> tuple[float, Bools]:
    """A proven upper bound on the profit, and a packing that is usually within `tolerance` of it.

    Starting from the greedy packing, choices are reversed in order of what that loses against the LP,
    keeping only the states that no other beats in both room and profit.
    """
    items = np.flatnonzero((profit > 0) & (weight <= capacity))
    items = items[np.argsort(weight[items] / profit[items], kind="stable")]
    p, w = profit[items], weight[items]
    split = int(np.searchsorted(np.cumsum(w), capacity, side="right"))
    take = np.zeros(len(profit), dtype=bool)
    take[items[:split]] = True
    if split == len(items):
        return float(p.sum()), take

    rate, room = p[split] / w[split], capacity - w[:split].sum()
    loss, change = np.abs(p - rate * w), np.where(take[items], -w, w)
    order = np.argsort(loss, kind="stable")
    left, lost = np.array([room]), np.zeros(1)
    best, winner, trail = rate * room, (-1, 0), []
    unseen = np.inf  # the least that any packing not looked at can lose
    for step, item in enumerate(order):
        if loss[item] >= best - tolerance or len(left) > _MOST_STATES:
            unseen = loss[item]
            break
        size, grown = len(left), np.flatnonzero(lost + loss[item] < best - tolerance)
        left = np.concatenate((left, left[grown] - change[item]))
        lost = np.concatenate((lost, lost[grown] + loss[item]))
        ranked = np.argsort(-left, kind="stable")
        total = (lost + rate * left)[ranked]
        kept = np.ones(len(total), dtype=bool)
        kept[1:] = total[1:] < np.minimum.accumulate(total)[:-1]
        ranked, total = ranked[kept], total[kept]
        left, lost = left[ranked], lost[ranked]
        trail.append((np.concatenate((np.arange(size), grown))[ranked], ranked >= size))
        fullest = int(np.count_nonzero(left >= 0)) - 1
        if fullest >= 0 and total[fullest] < best:
            best, winner = total[fullest], (step, fullest)
    state = winner[1]
    for step in range(winner[0], -1, -1):
        parent, reversed_here = trail[step]
        take[items[order[step]]] ^= reversed_here[state]
        state = parent[state]
    return float(p[:split].sum() + rate * room - max(min(best - tolerance, unseen), 0.0)), take
