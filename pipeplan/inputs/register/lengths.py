"""Each pipe's length: from a column, whose unit its lines can settle, or from the lines themselves."""

from dataclasses import dataclass

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.base.errors import InputError, some
from pipeplan.base.numerals import counted
from pipeplan.inputs import roles
from pipeplan.inputs.column_values import ENOUGH
from pipeplan.tables.table import Table
from pipeplan.tables.values import numbers, shapes
from pipeplan.tables.values.numbers import METRES

_SAME_UNIT = 0.15  # a column is in a unit if most rows come this near the lines
_AT_ODDS, _AT_ODDS_METRES = 0.25, 10.0  # a row disagrees if it is off by more than both
_STUB = 0.5  # metres
_SHORTEST_IN_KM = 0.005  # for a usual pipe; in degrees it is a hundred times less


@dataclass(frozen=True, eq=False)
class Lengths:
    metres: Floats
    unit: str  # that people are to be shown
    from_lines: bool
    why: str  # how the unit was settled
    map_unit: float = 1.0  # metres per unit of the coordinates, where their system is unknown


def check_shapes(table: Table) -> None:
    """A register of areas is some other layer. One of points may still have its lengths in a column."""
    if table.geometry is None or not len(kinds := (found := shapes.dimensions(table.geometry))[found >= 0]):
        return
    if (kinds == shapes.AREA).all():
        raise InputError(f"{table.name}: holds polygons and no lines, so it is not a layer of pipes")
    if not (kinds == shapes.LINE).any():
        table.warnings.append(f"{table.name}: holds points and no lines; is it the layer of pipes?")


def has_lines(table: Table) -> bool:
    return table.geometry is not None and bool((shapes.dimensions(table.geometry) == shapes.LINE).any())


def stated_unit(table: Table, index: int) -> str | None:
    """The length unit that a column's header gives, or a row of units below it."""
    return roles.unit_in(table.header[index]) or roles.unit_in("length" + table.rows[0][index])


def from_lines(table: Table, unit: str | None) -> Lengths:
    assert table.geometry is not None
    crs = shapes.coordinate_system(table.geometry, table)
    is_on_a_map = unit not in ("km", "mi") if crs is None else crs.is_projected
    if is_on_a_map and shapes.can_only_be_degrees(table.geometry):
        raise InputError(
            f"{table.name}: read as {'metres' if crs is None else crs.name}, its lines are "
            f"{np.nansum(shapes.drawn_lengths(table.geometry)):.2g} m long in all. The coordinates look like "
            f"longitude and latitude; {table.reading.advice('crs', shapes.DEGREES)}"
        )
    if crs is not None:
        own = "ft" if "foot" in crs.axis_info[0].unit_name.casefold() else "m"
        return Lengths(shapes.metres(table.geometry, crs), unit or own, True, "measured along the lines")
    if unit is None:
        table.warnings.append(
            f"{table.name}: the lines have no coordinate system, and were measured as metres; "
            'if they are in feet, set network.length_unit = "ft"'
        )
    each = METRES[unit or "m"]
    why = f"measured along the lines, whose coordinates were taken to be in {unit or 'm'}"
    return Lengths(shapes.drawn_lengths(table.geometry) * each, unit or "m", True, why, each)


def from_column(table: Table, index: int, given: str | None, named: bool) -> Lengths:
    """The lines settle the unit only where neither the user nor the header has.

    Warnings go to the table's.
    """
    stated = stated_unit(table, index)
    unit = given or stated or "m"
    why = "as given" if given else "as the header says" if stated else "as nothing says otherwise"
    found = Lengths(numbers.lengths(table, index, unit), unit, False, why)
    if stated not in (None, given or "m"):
        _warn(table, index, f"was read in {unit}; network.length_unit sets the unit")
    if has_lines(table):
        return _against_the_lines(table, index, found, free=not (given or stated or named))
    if (found.metres > 0).any() and np.median(found.metres[found.metres > 0]) < _STUB:
        _warn(table, index, "makes most pipes shorter than half a metre; is it in km, or in degrees?")
    return found


def refuse_if_tiny(table: Table, index: int, metres: Floats) -> None:
    """No network is made of pipes under half a metre."""
    known = metres[metres > 0]
    if len(known) < ENOUGH or np.quantile(known, 0.9) >= _STUB:
        return
    usual = np.median(known)
    if has_lines(table):
        advice = f"to measure the lines instead, {table.reading.advice('columns.length', '')}"
    elif usual >= _SHORTEST_IN_KM:
        advice = f"if it is in kilometres, {table.reading.advice('length_unit', 'km')}"
    else:
        advice = "it may be in degrees, so export the layer with its lines, or with lengths in metres"
    raise InputError(
        f"{table.name}: by {table.header[index]}, the usual pipe is {usual:.2g} m long, and the network "
        f"{known.sum():,.2f} m; {advice}"
    )


def _warn(table: Table, index: int, doubt: str) -> None:
    table.warnings.append(f"{table.name}: {table.header[index]} {doubt}")


def _against_the_lines(table: Table, index: int, found: Lengths, free: bool) -> Lengths:
    assert table.geometry is not None
    crs, drawn = shapes.coordinate_system(table.geometry, table), shapes.drawn_lengths(table.geometry)
    written, both = found.metres / METRES[found.unit], (found.metres > 0) & (drawn > 0)
    if not both.any():
        return found
    as_drawn = (np.abs(written[both] / drawn[both] - 1) < 0.01).mean() > 0.5
    # Without a system, coordinates that agree with the column share its unit, and others are metres.
    map_unit = METRES[found.unit] if as_drawn else 1.0
    true = drawn * map_unit if crs is None else shapes.metres(table.geometry, crs)
    ratios, near = true[both] / written[both], 0.01 if as_drawn else _SAME_UNIT
    unit = next(
        (name for name, size in METRES.items() if (np.abs(ratios / size - 1) < near).mean() > 0.5), None
    )

    if as_drawn and unit is None and crs is not None:
        doubt = "is measured on the map, which is not true to scale"
        if free:
            _warn(table, index, f"{doubt}, so the lengths come from the lines")
            return from_lines(table, None)
        _warn(table, index, f'{doubt}; to measure the lines instead, set network.columns.length = ""')
        return found
    if unit not in (None, found.unit):
        if not free or crs is None:
            _warn(
                table,
                index,
                f"was read in {found.unit}, but agrees with the lines in {unit}; if so, set "
                f'network.length_unit = "{unit}"',
            )
            return found
        _warn(table, index, f"was read in {unit}, in which it agrees with the lines")
        found = Lengths(
            numbers.lengths(table, index, unit), unit, False, "in which they agree with the lines"
        )
    off = np.abs(found.metres - true)
    if len(rows := np.flatnonzero(both & (off > _AT_ODDS * true) & (off > _AT_ODDS_METRES))):
        lines = some((table.lines[row] for row in rows[np.argsort(-off[rows])[:3]]), 3)
        _warn(
            table,
            index,
            f"disagrees with the drawn lines in {counted(len(rows), 'row')}, most in line {lines}: "
            f"{found.metres[both].sum() / 1000:,.1f} km in all against {true[both].sum() / 1000:,.1f}. The "
            "column was used; to use the lines, set "
            'network.columns.length = ""',
        )
    return Lengths(found.metres, found.unit, False, found.why, map_unit)
