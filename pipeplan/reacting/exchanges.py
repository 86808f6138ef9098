"""Local search for one year's work under several limits at once, floors among them. It proves nothing.

It starts from the jobs that gain at the duals. It repairs the limits by the moves that lose least for the
relief they give, and then makes single moves and exchanges while those pay. A move puts in or takes out one
pipe, or a whole job.

Numba compiles these loops on first use. `keeping` is the way in.
"""

import math
from typing import NamedTuple

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.base.compiled import compiled

_MOST_PASSES = 60
_WORTH_IT = 1e-3  # of what all the work taken is worth; an exchange must gain this much
_STALE = 0.2  # once an overrun has shrunk to this, the moves are ranked again
_NOISE = 1e-9


class Columns(NamedTuple):
    """C columns, run by run. Each job is a head, which stands for its set-up, and then its pipes."""

    first: Ints  # (runs + 1,) each run's first column
    head: Ints  # (C,) of its job
    end: Ints  # (C,) the column after its job's last
    gain: Floats  # (C,) at the duals
    use: Floats  # (C, limits)
    in_whole: Bools  # (C,) whether it comes with a whole job


class Lines(NamedTuple):
    """The limits, each as use <= room."""

    left: Floats  # (runs, limits) the room, which is used up in place
    duals: Floats  # (limits,) what a gain was charged for the use of a room that is lost if it is not used
    weights: Floats  # (attempts, limits) of an overrun. A later attempt gives up the limits that it sets to 0
    close_calls: int  # how many moves are tried in exchange for every other


class Moves(NamedTuple):
    """Each column's move, as things stand."""

    taken: Bools  # (C,)
    pipes: Ints  # (C,) at a head, how many of its pipes are taken
    gain: Floats  # (C,)
    use: Floats  # (C, limits)
    worth: Floats  # (C,) its gain, without the charges in `Lines.duals`
    rank: Floats  # (C,) the highest is tried first, and -inf never
    heap: Ints  # (C,)

    @staticmethod
    def none(size: int, limits: int) -> "Moves":
        """With nothing taken."""
        pipes, heap = np.zeros((2, size), dtype=np.int64)
        gain, worth, rank = np.empty((3, size))
        return Moves(np.zeros(size, dtype=bool), pipes, gain, np.empty((size, limits)), worth, rank, heap)


@compiled
def search_each(columns: Columns, lines: Lines, moves: Moves) -> None:
    """The answer is in `moves.taken`."""
    for run in range(len(lines.left)):
        start, stop, left = columns.first[run], columns.first[run + 1], lines.left[run]
        for c in range(start, stop):
            if columns.head[c] == c:
                _weigh(columns, lines, moves, c)
                if moves.gain[c] > 0:
                    _make(columns, moves, c, left)
        for attempt in range(len(lines.weights)):
            _repair(columns, lines, moves, start, stop, left, lines.weights[attempt])
            if _overrun(left, lines.weights[attempt], moves, -1, -1) == 0:
                _improve(columns, lines, moves, start, stop, left, lines.weights[attempt])
                break


@compiled
def _changes(columns: Columns, moves: Moves, c: int, other: int) -> bool:
    """Whether the move of c also puts in or takes out another column of its job."""
    head = columns.head[c]
    if c == head:
        return bool(moves.taken[other] if moves.taken[head] else columns.in_whole[other])
    return bool(other == c or moves.pipes[head] == int(moves.taken[c]))


@compiled
def _span(columns: Columns, c: int) -> range:
    """The columns that its move could change: its whole job, or its head and itself."""
    head = columns.head[c]
    return range(c, columns.end[c], 1) if c == head else range(head, c + 1, c - head)


@compiled
def _weigh(columns: Columns, lines: Lines, moves: Moves, c: int) -> None:
    sign, gain = -1.0 if moves.taken[c] else 1.0, 0.0
    for k in range(len(lines.duals)):
        moves.use[c, k] = 0.0
    for other in _span(columns, c):
        if _changes(columns, moves, c, other):
            gain += sign * columns.gain[other]
            for k in range(len(lines.duals)):
                moves.use[c, k] += sign * columns.use[other, k]
    moves.gain[c] = moves.worth[c] = gain
    for k in range(len(lines.duals)):
        moves.worth[c] += lines.duals[k] * moves.use[c, k]


@compiled
def _make(columns: Columns, moves: Moves, c: int, left: Floats) -> None:
    """It must have been weighed since its job last changed."""
    head, taken = columns.head[c], not moves.taken[c]
    for k in range(len(left)):
        left[k] -= moves.use[c, k]
    for pipe in range(head + 1, columns.end[c]):
        if (pipe == c) if c != head else (columns.in_whole[pipe] or not taken):
            moves.pipes[head] += int(taken) - int(moves.taken[pipe])
            moves.taken[pipe] = taken
    moves.taken[head] = moves.pipes[head] > 0


@compiled
def _overrun(left: Floats, weights: Floats, moves: Moves, one: int, other: int) -> float:
    """After those two moves; -1 is none."""
    total = 0.0
    for k in range(len(left)):
        over = (
            (moves.use[one, k] if one >= 0 else 0.0) + (moves.use[other, k] if other >= 0 else 0.0) - left[k]
        )
        if over > 0:
            total += weights[k] * over
    return total


@compiled
def _queue(moves: Moves, start: int, stop: int) -> int:
    """Puts the moves that have a rank on a binary heap, and returns its size."""
    size = 0
    for c in range(start, stop):
        if moves.rank[c] > -math.inf:
            moves.heap[size] = c
            size += 1
    for place in range(size // 2 - 1, -1, -1):
        _sift(moves, place, size)
    return size


@compiled
def _sift(moves: Moves, place: int, size: int) -> None:
    heap, rank = moves.heap, moves.rank
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and rank[heap[child + 1]] > rank[heap[child]]:
            child += 1
        if rank[heap[child]] <= rank[heap[place]]:
            return
        heap[place], heap[child] = heap[child], heap[place]
        place = child


@compiled
def _pop(moves: Moves, size: int) -> int:
    """The move of highest rank. The heap is then one smaller."""
    best: int = moves.heap[0]
    moves.heap[0] = moves.heap[size - 1]
    _sift(moves, 0, size - 1)
    return best


@compiled
def _repair(
    columns: Columns, lines: Lines, moves: Moves, start: int, stop: int, left: Floats, weights: Floats
) -> None:
    for _ in range(_MOST_PASSES):
        before = overrun = _overrun(left, weights, moves, -1, -1)
        if overrun == 0:
            return
        for c in range(start, stop):
            _weigh(columns, lines, moves, c)
            relief = overrun - _overrun(left, weights, moves, c, -1)
            moves.rank[c] = moves.gain[c] / relief if relief > 0 else -math.inf
        for size in range(_queue(moves, start, stop), 0, -1):
            if overrun <= _STALE * before:
                break
            c = _pop(moves, size)
            _weigh(columns, lines, moves, c)
            if _overrun(left, weights, moves, c, -1) < overrun:
                _make(columns, moves, c, left)
                overrun = _overrun(left, weights, moves, -1, -1)
        if overrun == before and not _relieve_by_exchange(columns, moves, start, stop, left, weights):
            return


@compiled
def _relieve_by_exchange(
    columns: Columns, moves: Moves, start: int, stop: int, left: Floats, weights: Floats
) -> bool:
    """Where no single move helps, as when the budget cannot pay for what a floor still needs."""
    overrun, best, highest = _overrun(left, weights, moves, -1, -1), (-1, -1), -math.inf
    for one in range(start, stop):
        for other in range(start, stop if moves.taken[one] else start):
            if columns.head[other] != columns.head[one]:
                relief = overrun - _overrun(left, weights, moves, one, other)
                if relief > _NOISE * overrun and (moves.gain[one] + moves.gain[other]) / relief > highest:
                    best, highest = (one, other), (moves.gain[one] + moves.gain[other]) / relief
    return _make_both(columns, moves, best, left)


@compiled
def _make_both(columns: Columns, moves: Moves, pair: tuple[int, int], left: Floats) -> bool:
    if pair[0] >= 0:
        _make(columns, moves, pair[0], left)
        _make(columns, moves, pair[1], left)
    return pair[0] >= 0


@compiled
def _improve(
    columns: Columns, lines: Lines, moves: Moves, start: int, stop: int, left: Floats, weights: Floats
) -> None:
    for _ in range(_MOST_PASSES):
        for c in range(start, stop):
            _weigh(columns, lines, moves, c)
            pays = moves.worth[c] > 0 and _overrun(left, weights, moves, c, -1) == 0
            moves.rank[c] = moves.gain[c] if pays else -math.inf
        moved = False
        for size in range(_queue(moves, start, stop), 0, -1):
            c = _pop(moves, size)
            _weigh(columns, lines, moves, c)
            if moves.worth[c] > 0 and _overrun(left, weights, moves, c, -1) == 0:
                _make(columns, moves, c, left)
                moved = True
        if not moved and not _gain_by_exchange(columns, lines, moves, start, stop, left, weights):
            return


@compiled
def _gain_by_exchange(
    columns: Columns, lines: Lines, moves: Moves, start: int, stop: int, left: Floats, weights: Floats
) -> bool:
    best, most = (-1, -1), 0.0
    for c in range(start, stop):
        moves.rank[c] = moves.gain[c] if moves.worth[c] > 0 else -math.inf
        if moves.taken[c] and columns.head[c] == c:
            most += _WORTH_IT * abs(moves.worth[c])
    size = _queue(moves, start, stop)
    for tried in range(min(lines.close_calls, size)):
        one = _pop(moves, size - tried)
        for other in range(start, stop):
            worth = moves.worth[one] + moves.worth[other]
            if worth <= most or columns.head[other] == columns.head[one]:
                continue
            if _overrun(left, weights, moves, one, other) == 0:
                best, most = (one, other), worth
    return _make_both(columns, moves, best, left)
