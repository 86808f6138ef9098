"""The pipes as drawn: where points lie along them, and stretches of them as shapes."""

from typing import NamedTuple

import numpy as np
import shapely

from pipeplan.base.arrays import Floats, Ints, Texts

NOWHERE = -1


class Points(NamedTuple):
    shapes: Texts
    pipe: Ints  # the one that each names, or NOWHERE


class Placed(NamedTuple):
    """The nearest point of a line."""

    line: Ints
    along: Floats  # from its start
    distance: Floats

    def part(self, own: Ints) -> "Placed":
        return Placed(self.line[own], self.along[own], self.distance[own])


class Lines:
    """A pipe that is drawn in several parts has a line for each.

    shapes, pipe, length   (lines,)
    """

    def __init__(self, pipes: Texts) -> None:
        """`pipes` has None for those that carry no water."""
        parts, pipe = shapely.get_parts(pipes, return_index=True)
        is_line = (shapely.get_dimensions(parts) == 1) & (shapely.get_num_points(parts) > 1)
        self.shapes: Texts = parts[is_line]
        self.pipe: Ints = pipe[is_line]
        self.length: Floats = shapely.length(self.shapes)
        self.tree = shapely.STRtree(self.shapes)
        self._first = np.searchsorted(self.pipe, np.arange(len(pipes) + 1))
        self._start = np.cumsum(self.length + 1) - self.length - 1

    def __len__(self) -> int:
        return len(self.shapes)

    def ends(self) -> Texts:
        """Each line's first point, and then each one's last."""
        ends: Texts = np.r_[shapely.get_point(self.shapes, 0), shapely.get_point(self.shapes, -1)]
        return ends

    def chainage(self, line: Ints, along: Floats) -> Floats:
        """A place on one axis, on which all lines lie in their order, a metre apart."""
        return np.asarray(self._start[line] + along)

    def place(self, points: Points, named_within: float = np.inf) -> Placed:
        """On the pipe that it names, if that is near enough, and else on the nearest line."""
        line, distance = np.full(len(points.pipe), NOWHERE), np.full(len(points.pipe), np.inf)
        named = np.flatnonzero(points.pipe != NOWHERE)
        point, own = _ranges(self._first[points.pipe[named]], self._first[points.pipe[named] + 1])
        apart = shapely.distance(points.shapes[named[point]], self.shapes[own])
        order = np.lexsort((apart, point))
        best = order[np.diff(point[order], prepend=-1) != 0]
        line[named[point[best]]], distance[named[point[best]]] = own[best], apart[best]

        rest = np.flatnonzero((line == NOWHERE) | (distance > named_within))
        (point, own), apart = self.tree.query_nearest(
            points.shapes[rest], return_distance=True, all_matches=False
        )
        line[rest[point]], distance[rest[point]] = own, apart
        return Placed(line, self.along(line, points.shapes), distance)

    def along(self, line: Ints, points: Texts) -> Floats:
        with np.errstate(invalid="ignore"):  # a line may have no length
            along: Floats = np.nan_to_num(shapely.line_locate_point(self.shapes[line], points))
        return along

    def stretches(self, line: Ints, start: Floats, end: Floats) -> Texts:
        """As shapes. It is `shapely.ops.substring`, for many at once."""
        xy, owner = shapely.get_coordinates(self.shapes, return_index=True)
        step = np.r_[0.0, np.hypot(*np.diff(xy, axis=0).T)]
        vertices = np.cumsum(np.where(np.diff(owner, prepend=0) == 0, step, 1.0))
        low, high = self.chainage(line, start), self.chainage(line, end)
        first = np.searchsorted(vertices, low, "right")
        stretch, inner = _ranges(first, np.maximum(np.searchsorted(vertices, high), first))
        at, stretch = (
            np.r_[low, vertices[inner], high],
            np.r_[np.arange(len(line)), stretch, np.arange(len(line))],
        )
        order = np.argsort(stretch, kind="stable")
        points = np.column_stack([np.interp(at[order], vertices, axis) for axis in xy.T])
        return np.asarray(shapely.linestrings(points, indices=stretch[order]))


def _ranges(start: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """Every member of these ranges, after the range that it is in."""
    which = np.repeat(np.arange(len(start)), stop - start)
    return which, start[which] + np.arange(len(which)) - np.searchsorted(which, which)
