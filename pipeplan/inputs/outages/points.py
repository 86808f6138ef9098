"""A file of valves, customers or sources, as points in metres."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import shapely

from pipeplan.base import maxima
from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.base.errors import InputError, some
from pipeplan.base.numerals import counted
from pipeplan.base.provenance import Aside, Geometry, Skipped
from pipeplan.inputs import roles
from pipeplan.inputs.breaks import coordinate_columns
from pipeplan.inputs.outages.positions import is_closed
from pipeplan.inputs.scenario_file.schema import PointsFile
from pipeplan.isolation.lines import NOWHERE, Points
from pipeplan.tables import columns
from pipeplan.tables.row_filter import RowFilter, apply_keep, blank
from pipeplan.tables.table import Table
from pipeplan.tables.values import numbers, shapes
from pipeplan.tables.values.lookup import Lookup

_FOOT = 5  # rows, among which may be one of totals
_MANY = 0.05  # of the rows
_ELSEWHERE = 1_000.0  # metres beyond the lines


@dataclass(frozen=True, eq=False)
class PointFile:
    """The rows that are used. Warnings are added to the table's."""

    table: Table
    key: str
    chosen: dict[str, int]
    rows: Ints
    points: Points
    skipped: tuple[Skipped, ...]

    def _cells(self, role: str) -> list[str]:
        cells = self.table.column(self.chosen[role])
        return [cells[row] for row in self.rows.tolist()]

    def closed(self) -> Bools:
        if "closed" not in self.chosen:
            return np.zeros(len(self.rows), dtype=bool)
        cells, table = self._cells("closed"), self.table
        meaning, header = {cell: is_closed(cell) for cell in set(cells)}, table.header[self.chosen["closed"]]
        closed = np.array([bool(meaning[cell]) for cell in cells])
        if unclear := sorted(cell for cell in meaning if meaning[cell] is None):
            table.warnings.append(
                f"{table.name}: valves whose {header} is {some(unclear)} are taken to be open; write "
                '"closed" for those that are not'
            )
        if closed.mean() > 0.5 and len(closed) > 9:
            table.warnings.append(
                f"{table.name}: {header} makes {closed.mean():.0%} of the valves closed; does it say which "
                f"are open? Check {self.key}.columns.closed"
            )
        return closed

    def amounts(self, role: str) -> Floats:
        """Of a column of counts or weights, where a blank is 1."""
        if role not in self.chosen:
            return np.ones(len(self.rows))
        amounts = checked_amounts(self.table, self.chosen[role], self.rows, f"{self.key}.columns.{role}")
        return np.nan_to_num(amounts, nan=1.0)

    def names(self) -> list[str]:
        """Ids, or else lines of the file."""
        found = [k for k in columns.candidates(self.table, roles.VALVE_ID) if k != self.chosen.get("pipe")]
        ids = self.table.column(found[0]) if found else [""] * len(self.table)
        return [ids[row] or f"line {self.table.lines[row]}" for row in self.rows.tolist()]


def checked_amounts(table: Table, index: int, rows: Ints, key: str) -> Floats:
    """Numbers from 0, and NaN for a blank. Other text is not repeated, as it may be a customer's name."""
    values = numbers.money(table, index)[rows]
    bad = np.flatnonzero(~((values >= 0) & (values <= maxima.CUSTOMERS)) & ~blank(table.column(index))[rows])
    if len(bad):
        value, line = values[bad[0]], table.lines[rows[bad[0]]]
        what = "text" if np.isnan(value) else f"the number {value:g}"
        if value < 0:
            what = f"the negative number {value:g}"
        others = f" ({counted(len(bad), 'row')} in all)" if len(bad) > 1 else ""
        raise InputError(
            f"{table.name}: line {line} has {what} under {table.header[index]}{others}; {key} takes numbers "
            f"from 0 to {maxima.CUSTOMERS:,}"
        )
    return values


def _geometry(table: Table, chosen: Mapping[str, int], key: str) -> Geometry:
    if ("x" in chosen) != ("y" in chosen):
        raise InputError(f"{table.name}: {key}.columns: x and y must be named together")
    if "geometry" in chosen:
        return shapes.from_column(table, chosen["geometry"])
    if "x" not in chosen and table.geometry is not None:
        return table.geometry
    if not (axes := chosen if "x" in chosen else coordinate_columns(table)):
        raise InputError(
            f"{table.name}: has no points and no coordinates; use a layer of points, or name "
            f"{key}.columns.x and y"
        )
    if "geometry" in axes:
        return shapes.from_column(table, axes["geometry"])
    return shapes.from_axes(table, axes["x"], axes["y"])


def read_points(
    table: Table, section: PointsFile, key: str, plane: shapes.Plane, pipes: Lookup, extent: Floats
) -> PointFile:
    """`pipes` finds those that carry water, and `extent` is their bounding box on the plane."""
    table.require_rows()
    named = section.columns.model_dump(exclude_none=True)
    chosen = {role: table.index(header, f"{key}.columns.{role}") for role, header in named.items() if header}
    places = plane.of(table, _geometry(table, chosen, key))
    drawn = np.flatnonzero(shapely.get_type_id(places) > 0)  # such as a tank's outline
    places[drawn] = shapely.point_on_surface(places[drawn])

    row_filter = RowFilter(table, key.removeprefix("outages."))
    apply_keep(row_filter, section.keep, f"{key}.keep")
    for row in range(max(len(table) - _FOOT, 0), len(table)):
        if cause := table.filler(row):
            row_filter.drop_row(row, cause)
    lost = row_filter.kept & shapely.is_missing(places)
    if lost.sum() > _MANY * row_filter.kept.sum():
        table.warnings.append(
            f"{table.name}: {lost.sum():,} of {row_filter.kept.sum():,} rows have no coordinates, and are "
            "left out"
        )
    row_filter.drop(lost, "no coordinates")
    skipped = tuple(row._replace(detail="") for row in row_filter.skipped)
    if not len(rows := np.flatnonzero(row_filter.kept)):
        raise InputError(
            f"{table.name}: no row can be used: {some(dict.fromkeys(row.cause for row in skipped))}"
        )
    _check_place(table, shapely.get_coordinates(places[rows]), extent)

    pipe = np.full(len(rows), NOWHERE)
    if "pipe" in chosen:
        cells = np.array(table.column(chosen["pipe"]), dtype=object)[rows].tolist()
        found = {cell: pipes.find(cell) if cell else None for cell in set(cells)}
        pipe = np.array([NOWHERE if found[cell] is None else found[cell] for cell in cells])
        if unknown := int(((pipe == NOWHERE) & ~blank(cells)).sum()):
            text = (
                f"{table.name}: no pipe that carries water has the id in {counted(unknown, 'row')}; those go "
                "by place"
            )
            table.warnings.append(text if unknown > len(rows) / 2 else Aside(text))
    return PointFile(table, key, chosen, rows, Points(places[rows], pipe), skipped)


def _check_place(table: Table, xy: Floats, extent: Floats) -> None:
    low, high = extent[:2] - _ELSEWHERE, extent[2:] + _ELSEWHERE
    if ((xy < low) | (xy > high)).any(axis=1).mean() > 0.5:
        km = float(np.median(np.hypot(*(xy - xy.clip(extent[:2], extent[2:])).T))) / 1000
        raise InputError(
            f"{table.name}: its points lie about {km:,.0f} km from the pipes, so they are in other "
            f"coordinates, or x and y are swapped; {shapes.crs_advice(table)}, and likewise for the register"
        )
