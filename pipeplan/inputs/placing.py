"""Ties breaks and road works to pipes by where they are."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints, Texts
from pipeplan.base.errors import InputError
from pipeplan.base.listing import Listing
from pipeplan.base.provenance import Aside, Geometry
from pipeplan.inputs.register import lengths
from pipeplan.inputs.register.rows import RegisterFile
from pipeplan.tables.table import Table
from pipeplan.tables.values import shapes

NOWHERE = -1
BREAK_WITHIN = 25.0  # metres; a break placed by its address lies about this far from the main
WORK_WITHIN = 15.0  # metres; half a wide street
_CLOSE_CALL = 1.0  # metres; a second pipe is in doubt within this much more, or twice the distance
_ON_THE_LINE = 0.05  # metres
_MARGIN = 100.0  # metres around the pipes
_CROSSING = 2.2  # times the reach; a street that crosses a pipe covers less of it
_COVERED = 0.5  # of a pipe's length; a pipe that only crosses the street gets no discount


def plane_of(source: RegisterFile) -> shapes.Plane:
    return shapes.Plane(source.table, source.lengths.map_unit if source.lengths else 1.0)


def _on_one_plane(source: RegisterFile, table: Table, geometry: Geometry) -> tuple[Texts, Texts]:
    if not lengths.has_lines(source.table):
        raise InputError(
            f"{table.name}: can only be matched by place, but {source.table.name} has no lines; use a layer "
            "of pipes, or a table with a column of WKT"
        )
    plane = plane_of(source)
    pipes, failure = plane.own(), None
    try:
        others = plane.of(table, geometry)
        if _share_among(pipes, others):
            return pipes, others
    except InputError as error:
        failure = error
    with suppress(InputError):
        if _share_among(pipes, turned := plane.of(table, shapes.swapped(geometry))) > 0.5:
            table.warnings.append(
                Aside(f"{table.name}: x and y were swapped, as only then do they meet the pipes")
            )
            return pipes, turned
    if failure:
        raise failure
    return pipes, others


def _share_among(pipes: Texts, others: Texts) -> float:
    """Of the other shapes, those that lie within the pipes' extent."""
    import shapely

    area = shapely.box(*(shapely.total_bounds(pipes) + np.array([-1, -1, 1, 1]) * _MARGIN))
    return float(shapely.intersects(area, others).sum() / max(shapely.is_geometry(others).sum(), 1))


def elsewhere(source: RegisterFile, table: Table, geometry: Geometry, key: str) -> str:
    """Advice for shapes that meet no pipe, with the extent of each file."""
    return (
        f"{plane_of(source).extents(table, geometry)}. If those are in different coordinates, "
        f"{shapes.crs_advice(table)}; otherwise try a larger {key}.within"
    )


@dataclass(frozen=True, eq=False)
class Nearest:
    """For each break: a row of the register's table or NOWHERE, and the runner-up."""

    row: Ints
    distance: Floats
    second: Ints
    second_distance: Floats

    @property
    def doubtful(self) -> Bools:
        return self.second_distance < np.maximum(2 * self.distance, self.distance + _CLOSE_CALL)

    def summary(self, placed: Bools, within: float) -> str:
        found = placed & (self.row != NOWHERE)
        text = (
            f"{found.sum():,} of {placed.sum():,} breaks without a pipe id went to the nearest pipe in "
            f"service within {within:g} m"
        )
        if found.any():
            middle, furthest = np.median(self.distance[found]), self.distance[found].max()
            text += (
                f", at a median of {middle:.1f} m and at most {furthest:.1f} m; "
                f"{(self.doubtful & found).sum():,} are doubtful, as another pipe is about as near"
            )
        return f"{text}. --out lists them in matches.csv"

    def listing(self, table: Table, source: RegisterFile, placed: Bools) -> Listing:
        names, rows = np.array([*source.names, None], dtype=object), np.flatnonzero(placed)
        return Listing(
            {
                "line": np.array(table.lines)[rows],
                "id": names[self.row[rows]],
                "distance_m": self.distance[rows].round(2),
                "doubtful": self.doubtful[rows],
                "second_id": names[self.second[rows]],
                "second_distance_m": self.second_distance[rows].round(2),
            }
        )


def nearest_pipes(
    source: RegisterFile, table: Table, geometry: Geometry, years: Ints, within: float
) -> Nearest:
    """Among all pipes that may have been in service that year.

    A break on a skipped pipe is not its neighbour's.
    """
    import shapely

    pipes, points = _on_one_plane(source, table, geometry)
    point, pipe = shapely.STRtree(pipes).query(points, "dwithin", within)
    distance, known = shapely.distance(points[point], pipes[pipe]), years[point] > 0
    too_new = known & (source.installed[pipe] > years[point])
    # A break drawn right on a later pipe was on its predecessor in that trench, and not on a neighbour.
    there = np.where(too_new, distance < _ON_THE_LINE, ~known | (source.retired[pipe] >= years[point]))
    point, pipe, distance, too_new = (column[there] for column in (point, pipe, distance, too_new))
    # Of pipes that are equally near, the one that was there before that year goes first, and then the longer.
    rank = distance.round(6) + _ON_THE_LINE * too_new
    order = np.lexsort((-shapely.length(pipes[pipe]), source.installed[pipe] == years[point], rank, point))
    point, pipe, distance = point[order], pipe[order], distance[order]
    rank = np.arange(len(point)) - np.searchsorted(point, point)
    rows, distances = np.full((2, len(points)), NOWHERE), np.full((2, len(points)), np.nan)
    best = rank < 2
    rows[rank[best], point[best]], distances[rank[best], point[best]] = pipe[best], distance[best]
    return Nearest(rows[0], distances[0], rows[1], distances[1])


def pipes_under(
    source: RegisterFile, table: Table, geometry: Geometry, within: float | None, years: Mapping[int, int]
) -> list[list[int]]:
    """For each work, the record numbers of the pipes that lie mostly in its area, or beside its line.

    Paving is often drawn block by block, so the works of one year count together. `years` is by work.
    """
    import shapely

    pipes, works = _on_one_plane(source, table, geometry)
    kind = shapely.get_dimensions(works)
    reach = np.where(kind == shapes.AREA, 0.0, WORK_WITHIN) if within is None else np.full(len(works), within)
    areas = shapely.buffer(shapely.make_valid(works), reach)
    work, pipe = shapely.STRtree(pipes).query(areas, "intersects")
    inside = shapely.length(shapely.intersection(pipes[pipe], areas[work]))
    covered = (inside >= _COVERED * shapely.length(pipes[pipe])) | (kind[work] == shapes.POINT)
    alongside = defaultdict(list)
    for k in np.flatnonzero(~covered & (inside > _CROSSING * reach[work])).tolist():
        if work[k] in years:
            alongside[pipe[k], years[work[k]]].append(k)
    for (row, _), parts in alongside.items():
        if len(parts) > 1:
            paved = shapely.intersection(pipes[row], shapely.union_all(areas[work[parts]]))
            covered[parts] = paved.length >= _COVERED * pipes[row].length
    found: list[list[int]] = [[] for _ in works]
    for k, row in zip(work[covered].tolist(), pipe[covered].tolist(), strict=True):
        found[k].append(row + 1)
    return found
