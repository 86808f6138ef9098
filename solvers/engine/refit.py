"""Changes a set of yes-or-no choices so that it fits one or two limits well. A heuristic."""

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints

_ITEMS = (8, 48)  # the closest calls to reconsider, in turn; a state holds them as bits of one integer
_STATES = 400  # the width of the beam
_FINEST = 0.01  # of a typical item: room is told apart this finely near 0, and in proportion further out
_SPAN = 14  # about how far arcsinh ranges over the room that occurs, both signs together


def refit(change: Floats, loss: Floats, room: Floats, duals: Floats) -> Bools:
    """Which choices to reverse, to fit `room` with the least loss plus value of room left unused.

    Reversing choice k loses `loss[k]` and takes `change[:, k]` of the room, which has a line per limit.
    """
    size = np.abs(change).mean(axis=1, keepdims=True) + 1e-300
    weight = np.abs(change / size).sum(axis=0)
    ratio = loss / np.maximum(weight, 1e-12)
    order = np.argsort(ratio, kind="stable")
    order = order[np.isfinite(loss[order]) & (weight[order] > 0)]

    start = _coarse(change, loss, room, duals, order)
    sign, edge, left = np.where(start, -1.0, 1.0), ratio[start].max(initial=0.0), room - change @ start
    best, least = start, np.inf
    for items in _ITEMS:
        close, flipped = _closest_calls(loss, weight, ratio, order, edge, items), start.copy()
        flipped[close] ^= _beam(change[:, close] * sign[close], loss[close] * sign[close], left, duals, size)
        unused = room - change @ flipped
        lost = loss[flipped].sum() + duals @ unused if (unused >= 0).all() else np.inf
        if lost <= least:
            best, least = flipped, lost
        order = order[start[order] | (loss[order] < least)]  # no other choice can be part of a better fit
        if len(order) <= items:
            break
    return best


def _coarse(change: Floats, loss: Floats, room: Floats, duals: Floats, order: Ints) -> Bools:
    """Reverse choices in order until each limit is about met, so that a fit is within the beam's reach."""
    flipped = np.zeros(len(loss), dtype=bool)
    for line in range(len(room)):
        if room[line] < 0:
            helpful = order[(change[line, order] < 0) & ~flipped[order]]
            wanted = np.searchsorted(np.cumsum(-change[line, helpful]), -room[line]) + 1
        else:
            helpful = order[(duals @ change[:, order] > loss[order]) & ~flipped[order]]
            helpful = helpful[change[line, helpful] > 0]
            wanted = np.searchsorted(np.cumsum(change[line, helpful]), room[line]) if duals[line] > 0 else 0
        flipped[helpful[:wanted]] = True
        room = room - change[:, helpful[:wanted]].sum(axis=1)
    return flipped


def _closest_calls(loss: Floats, weight: Floats, ratio: Floats, order: Ints, edge: float, items: int) -> Ints:
    """Half are nearest the `edge` in loss per weight, the rest in loss; the heaviest come first."""
    nearest = order[np.argsort(np.abs(ratio[order] - edge), kind="stable")[: items // 2]]
    cheapest = order[np.argsort(np.abs(loss[order] - edge * weight[order]), kind="stable")]
    close: Ints = np.r_[nearest, cheapest[~np.isin(cheapest, nearest)]][:items]
    return close[np.argsort(-weight[close], kind="stable")]


def _beam(change: Floats, loss: Floats, room: Floats, duals: Floats, size: Floats) -> Bools:
    """Try each choice both ways, keeping the best state in each band of room: any may fit in the end."""
    left, lost, choice = room[:, None], np.zeros(1), np.zeros(1, dtype=np.int64)
    bands = _STATES ** (1 / len(room)) / _SPAN
    for bit in range(len(loss)):
        left = np.concatenate((left, left - change[:, bit : bit + 1]), axis=1)
        lost, choice = np.concatenate((lost, lost + loss[bit])), np.concatenate((choice, choice | (1 << bit)))
        if len(lost) > _STATES:
            band = np.floor(np.arcsinh(left / (size * _FINEST)) * bands).astype(np.int64)
            band -= band.min(axis=1, keepdims=True)
            cell = np.ravel_multi_index(tuple(band), tuple(band.max(axis=1) + 1))
            least = np.full(cell.max() + 1, np.inf)
            np.minimum.at(least, cell, lost)
            first, tied = np.full(len(least), -1), (lost == least[cell]).nonzero()[0][::-1]
            first[cell[tied]] = tied
            best = first[first >= 0]
            left, lost, choice = left.take(best, axis=1), lost[best], choice[best]
    overrun = (np.maximum(-left, 0.0) / size).sum(axis=0)
    winner = choice[np.lexsort((lost + duals @ left, overrun))[0]]
    reverse: Bools = (winner >> np.arange(len(loss))) & 1 == 1
    return reverse
