"""The 0-1 knapsack problem with real weights."""

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints

_MOST_STATES = 5_000  # past this the search stops, and what it has not seen is left to the bound
_STEP, _WIDEST = 1024, 7  # the most new states, and the most items, in a step of several items
_SUBSETS = (np.arange(1 << _WIDEST)[:, None] >> np.arange(_WIDEST) & 1).astype(float)


def binary_split(counts: Ints) -> tuple[Ints, Ints]:
    """Each count as items of 1, 2, 4... copies and a rest, which can make up any number up to it.

    Returns the count that each item stems from, and its copies.
    """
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
    order = loss.argsort(kind="stable")
    # From each place in the order on: the least that an item loses, in all and for its weight.
    least = np.r_[loss[order], np.inf]
    slope = np.minimum.accumulate(np.r_[(loss / np.maximum(w, 1e-30))[order], rate][::-1])[::-1]
    left, lost = np.array([room]), np.zeros(1)
    best, done = rate * room, 0
    trail: list[tuple[Ints, Ints, Ints]] = []  # each step's items, and each state's subset of them and parent
    winner = (0, 0)  # after how many steps, and which state
    while True:
        hope = lost + np.maximum(least[done], slope[done] * np.abs(left))
        alive = (hope < best - tolerance).nonzero()[0]
        if not 0 < len(alive) <= _MOST_STATES:
            break
        # While the states are few, numpy's overhead is what counts, so several items go in one step.
        block = order[done : done + min(max((_STEP // len(alive)).bit_length() - 1, 1), _WIDEST)]
        subsets, done = _SUBSETS[: 1 << len(block), : len(block)], done + len(block)
        losses = (subsets @ loss[block])[:, None] + lost[alive]
        subset, state = (losses < best - tolerance).nonzero()
        left, lost = left[alive[state]] - (subsets @ change[block])[subset], losses[subset, state]
        ranked = (-left).argsort(kind="stable")
        total = (lost + rate * left)[ranked]
        kept = np.concatenate(([True], total[1:] < np.minimum.accumulate(total)[:-1]))
        ranked, total = ranked[kept], total[kept]
        left, lost = left[ranked], lost[ranked]
        trail.append((block, subset[ranked], alive[state[ranked]]))
        fullest = int(np.count_nonzero(left >= 0)) - 1
        if fullest >= 0 and total[fullest] < best:
            best, winner = total[fullest], (len(trail), fullest)
    steps, at = winner
    for block, subset, parent in reversed(trail[:steps]):
        take[items[block]] ^= _SUBSETS[subset[at], : len(block)] > 0
        at = parent[at]
    unseen = hope.min()  # the least that any packing not looked at can lose
    return float(p[:split].sum() + rate * room - max(min(best - tolerance, unseen), 0.0)), take
