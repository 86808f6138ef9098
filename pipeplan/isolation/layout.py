"""From lines and valves to a network of pieces and junctions.

Lines join where the end of one touches another, at its end or along it. Lines that merely cross do not. A
line is cut into pieces at each such place, and at each valve. Piece k has two arms, 2k at its start and
2k + 1 at its end, and a valve sits between one arm and that arm's junction.
"""

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.isolation.lines import NOWHERE, Lines, Placed, Points

_START, _MIDDLE, _END = range(3)


def components(size: int, one: Ints, other: Ints) -> Ints:
    """A number from 0 for each vertex, the same for those that these edges connect."""
    graph = sparse.coo_array((np.ones(len(one), dtype=bool), (one, other)), shape=(size, size))
    return csgraph.connected_components(graph, directed=False)[1].astype(np.int64)


class Layout:
    """Things touch if they are at most `within` apart.

    line, start, end   (pieces,) where each lies, in the order of the lines
    junction           (arms,)
    arms               (junctions,) how many each has; a piece that lies wholly within it adds none
    touches            (2, n) each end of a line, as in `Lines.ends`, with another line that it touches
    valves             where each lies
    valve_arm          (valves,) NOWHERE if it touches no line, or lies on a junction and names no arm of it
    """

    def __init__(self, lines: Lines, valves: Points, within: float) -> None:
        self.lines, self.within, count, ends = lines, within, len(lines), lines.ends()
        end, other = lines.tree.query(ends, "dwithin", within)
        end, other = self.touches = np.array([end, other])[:, other != end % count]
        rings = np.flatnonzero(shapely.dwithin(ends[:count], ends[count:], within))
        self.valves = lines.place(valves, named_within=within)
        on_line = np.flatnonzero(self.valves.distance <= within)

        stop = self._cut(
            np.r_[other, self.valves.line[on_line]],
            np.r_[lines.along(other, ends[end]), self.valves.along[on_line]],
        )
        of_end, of_touch, of_valve = np.split(stop, [2 * count, 2 * count + len(end)])
        junction = components(
            stop.max() + 1, np.r_[of_end[end], of_end[rings]], np.r_[of_touch, of_end[rings + count]]
        )
        first = np.arange(len(self.line)) + self.line  # each line has one more stop than pieces
        self.junction: Ints = junction[np.column_stack((first, first + 1)).ravel()]
        is_within = (self.junction[::2] == self.junction[1::2]) & (self.end - self.start <= 2 * within)
        self._is_real = np.repeat(~is_within, 2)
        self.arms: Ints = np.bincount(self.junction[self._is_real], minlength=junction.max() + 1)
        self.valve_arm = np.full(len(valves.pipe), NOWHERE)
        self.valve_arm[on_line] = self._valve_arms(on_line, junction[of_valve], valves.pipe[on_line])

    def _cut(self, line: Ints, along: Floats) -> Ints:
        """Makes the pieces. Returns the stop of each end of a line, and then that of each of these places."""
        lines, everyone = self.lines, np.arange(len(self.lines))
        from_the_end = lines.length[line] - along
        nearer_end = np.where(along <= from_the_end, _START, _END)
        kind = np.where(np.minimum(along, from_the_end) <= self.within, nearer_end, _MIDDLE)
        line, kind = np.r_[everyone, everyone, line], np.r_[np.repeat([_START, _END], len(lines)), kind]
        along = np.select(
            [kind == _START, kind == _END], [0.0, lines.length[line]], np.pad(along, (2 * len(lines), 0))
        )

        order = np.lexsort((along, kind, line))
        is_new = (np.diff(line[order] * 3 + kind[order]) != 0) | (np.diff(along[order]) > self.within)
        stop = np.empty(len(order), dtype=np.int64)
        stop[order] = np.r_[0, np.cumsum(is_new)]
        stop_line, at = line[order[np.r_[True, is_new]]], np.bincount(stop, along) / np.bincount(stop)
        first = np.flatnonzero(np.diff(stop_line) == 0)
        self.line: Ints = stop_line[first]
        self.start: Floats = at[first]
        self.end: Floats = at[first + 1]
        return stop

    def _valve_arms(self, valves: Ints, junction: Ints, named: Ints) -> Ints:
        """The side of the junction on which a valve lies decides, unless it names another pipe there."""
        pipe = np.repeat(self.lines.pipe[self.line], 2)
        piece = self.piece_at(self.valves.part(valves))
        own = 2 * piece + (self.junction[2 * piece] != junction)
        pipes, real = int(pipe.max()) + 2, np.flatnonzero(self._is_real)

        def arm_with(keys: Ints, wanted: Ints) -> Ints:
            order = real[np.argsort(keys[real], kind="stable")]
            found = np.r_[order, NOWHERE][np.searchsorted(keys[order], wanted)]
            return np.where(keys[found] == wanted, found, NOWHERE)

        of_named = arm_with(
            self.junction * pipes + pipe + 1, junction * pipes + np.minimum(named + 1, pipes - 1)
        )
        of_named = np.where(pipe[of_named] == named, of_named, NOWHERE)
        of_named = np.where(self._is_real[own] & (pipe[own] == named), own, of_named)
        either = np.where(self._is_real[own], own, arm_with(self.junction, junction))
        return np.where(of_named != NOWHERE, of_named, np.where(self.arms[junction] <= 2, either, NOWHERE))

    def piece_at(self, placed: Placed) -> Ints:
        starts = self.lines.chainage(self.line, self.start)
        return np.searchsorted(starts, self.lines.chainage(placed.line, placed.along), "right") - 1

    def junction_at(self, placed: Placed) -> Ints:
        """The one of three or more arms on which each lies, or NOWHERE."""
        piece = self.piece_at(placed)
        before, after = placed.along - self.start[piece], self.end[piece] - placed.along
        junction = self.junction[2 * piece + (after < before)]
        return np.where(
            (np.minimum(before, after) <= self.within) & (self.arms[junction] > 2), junction, NOWHERE
        )

    @property
    def is_dead_end(self) -> Bools:
        """For each end of a line, as in `Lines.ends`."""
        everyone = np.arange(len(self.lines))
        first, last = np.searchsorted(self.line, everyone), np.searchsorted(self.line, everyone, "right") - 1
        return np.asarray(self.arms[self.junction[np.r_[2 * first, 2 * last + 1]]] <= 1)
