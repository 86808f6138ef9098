"""Reads a register: one row per pipe or cohort, with every row either planned or reported."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pipeplan.base import maxima
from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.base.errors import InputError, count_rows, some
from pipeplan.base.provenance import Geometry, Skipped
from pipeplan.inputs import roles
from pipeplan.inputs.statuses import OUT_OF_SERVICE, is_status, suspects
from pipeplan.model.register import Register, material_name
from pipeplan.tables import columns, numbers
from pipeplan.tables.dates import MISSING, UNREADABLE, read_dates
from pipeplan.tables.lookup import Lookup
from pipeplan.tables.row_filter import RowFilter, apply_keep, blank
from pipeplan.tables.table import Table

_WKT = re.compile(r"(MULTI)?(LINESTRING|POINT)[ ZM]*\(", re.IGNORECASE)
RETIRED = "retired, so it serves only to fit curves"
_OLDEST_MAINS = 1850  # no two-digit year is read as earlier


@dataclass(frozen=True)
class Settings:
    start_year: int
    named: Mapping[str, str]
    needed: Collection[str] = ("installed",)
    length_unit: str | None = None
    estimate: bool = False
    keep: Mapping[str, list[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class RegisterFile:
    register: Register
    headers: dict[str, str]  # by role
    skipped: tuple[Skipped, ...]


def read_register(table: Table, settings: Settings) -> RegisterFile:
    """Warnings are added to the table's."""
    table.require_rows()
    chosen = columns.choose(table, roles.REGISTER, settings.named, settings.needed, "network.columns")
    cells = {role: table.column(index) for role, index in chosen.items()}
    row_filter = RowFilter(table, "register", cells.get("id"))
    retired = (
        _retirements(row_filter, chosen["retired"], settings.start_year) if "retired" in chosen else None
    )
    apply_keep(row_filter, settings.keep, "network.keep", _exempt(table, settings.keep, retired))
    for header, (_, odd) in (
        {} if settings.keep or retired is not None else suspects(table, OUT_OF_SERVICE)
    ).items():
        table.warnings.append(
            f"{table.name}: pipes whose {header} is {some(odd)} are planned too; see network.keep"
        )
    dates = read_dates(table, chosen["installed"], settings.start_year, _OLDEST_MAINS)
    undated = dates.year <= MISSING
    for row in np.flatnonzero(undated).tolist():
        if cause := table.filler(row):
            row_filter.drop_row(row, cause)

    values: dict[str, Any] = {"installed": dates.year, "installed_day": dates.day}
    values["count"] = (
        numbers.whole_numbers(table, chosen["count"]) if "count" in chosen else np.ones(len(table))
    )
    if retired is not None:
        values["retired"] = retired
        row_filter.drop(retired < dates.year, "retired before it was laid", cells["retired"])
    if "length" in chosen:
        values["length"] = _lengths(row_filter, chosen["length"], values["count"], settings)
    if "diameter" in chosen:
        values["diameter"] = numbers.diameters(table, chosen["diameter"])
        sized = zip(cells["diameter"], values["diameter"], strict=True)
        if odd := sorted({cell for cell, size in sized if not size > 0 and re.search("[1-9]", cell)}):
            table.warnings.append(f"{table.name}: unreadable diameters count as unknown: {some(odd)}")
    if "failure_cost" in chosen:
        values["failure_cost"] = numbers.money(table, chosen["failure_cost"])
    if "material" in chosen:
        names = {cell: material_name(cell) for cell in set(cells["material"])}
        values["material"] = np.array([names[cell] for cell in cells["material"]], dtype=object)
    if "location" in chosen:
        spelling: dict[str, str] = {}
        places = (spelling.setdefault(" ".join(cell.casefold().split()), cell) for cell in cells["location"])
        values["location"] = np.array(list(places), dtype=object)
    if "id" in chosen:
        _drop_repeats(row_filter, cells["id"], values)
        values["ids"] = np.array(cells["id"], dtype=object)

    _drop_unusable(row_filter, cells, values, settings)
    if settings.estimate and (row_filter.kept & ~undated).any():
        _estimate_years(table, values, row_filter.kept & undated, row_filter.kept & ~undated)
    else:
        row_filter.drop(dates.year == MISSING, "no installation date")
        row_filter.drop(dates.year == UNREADABLE, "unreadable installation date", cells["installed"])
    kept = row_filter.kept
    kept = kept.copy()
    if retired is not None:
        row_filter.drop(np.isfinite(retired), RETIRED, cells["retired"])
    if not row_filter.kept.any():
        raise row_filter.nothing_left("no row can be planned")
    if "id" in chosen and (unnamed := int((blank(cells["id"]) & kept).sum())):
        table.warnings.append(
            f"{table.name}: no id in {count_rows(unnamed)}; those are planned by row number"
        )

    values = {name: column[kept] for name, column in values.items()}
    values["count"] = values["count"].astype(np.int64)
    register = Register(number=np.flatnonzero(kept) + 1, **values)
    return RegisterFile(
        register, {role: table.header[index] for role, index in chosen.items()}, row_filter.skipped
    )


def _retirements(row_filter: RowFilter, index: int, start_year: int) -> Floats:
    """When each pipe left service, as a year and its fraction; inf if it has not."""
    table = row_filter.table
    dates = read_dates(table, index, start_year, start_year - 99)
    row_filter.drop(dates.year == UNREADABLE, "unreadable date of retirement", table.column(index))
    gone = (dates.year > MISSING) & (dates.year <= start_year)
    if later := int((dates.year > start_year).sum()):
        table.warnings.append(
            f"{table.name}: {table.header[index]} is after {start_year} in {count_rows(later)}; those pipes "
            "are planned"
        )
    # Many exports write a bare year as 1 January. Either way, the middle of the year is the best guess.
    only_years = gone.any() and (dates.day[gone] <= 1).all()
    fraction = np.where((dates.day == 0) | only_years, 0.5, (dates.day - 0.5) / 366)
    return np.where(gone, dates.year + fraction, np.inf)


def _exempt(table: Table, keep: Mapping[str, list[str]], retired: Floats | None) -> dict[str, Bools]:
    """A filter on status is there to leave retired pipes out of the plan, and not out of the fit."""
    if retired is None:
        return {}
    gone, exempt = np.isfinite(retired), {}
    for header, allowed in keep.items():
        cells, lookup = (
            np.array(table.column(table.index(header, f"network.keep.{header}")), dtype=object),
            Lookup(allowed),
        )
        if is_status(header) or all(lookup.find(cell) is None for cell in set(cells[gone])):
            exempt[header] = gone
    return exempt


def wkt_geometry(table: Table) -> Geometry | None:
    """Shapes from a text column, as GIS programs add to a CSV export."""
    for index in range(len(table.header)):
        if any(_WKT.match(cell) for cell in table.column(index, 20)):
            return Geometry(
                tuple(cell if _WKT.match(cell) else None for cell in table.column(index)), None, None
            )
    return None


def stated_unit(table: Table, index: int) -> str | None:
    """The length unit that a column's header gives, or a row of units below it."""
    return roles.unit_in(table.header[index]) or roles.unit_in("length" + table.rows[0][index])


def _lengths(row_filter: RowFilter, index: int, count: Floats, settings: Settings) -> Floats:
    """Metres per pipe."""
    table = row_filter.table
    header, stated, doubts = table.header[index], stated_unit(table, index), []
    unit = settings.length_unit or stated or "m"
    lengths = numbers.lengths(table, index, unit)
    if np.isnan(lengths[0]) and roles.unit_in("length" + table.rows[0][index]):
        row_filter.drop_row(0, "a row of units")
    if stated not in (None, settings.length_unit or "m"):
        doubts.append(f"was read in {unit}; network.length_unit sets the unit")
    if (lengths > 0).any() and np.median(lengths[lengths > 0]) < 0.5:
        doubts.append("makes most pipes shorter than half a metre; is it in km, or in degrees?")
    if "total" in header.casefold() and (count > 1).any():
        lengths /= np.maximum(count, 1)
        doubts.append("was read as the total of each cohort, and divided by its count")
    table.warnings += [f"{table.name}: {header} {doubt}" for doubt in doubts]
    return lengths


def _drop_repeats(row_filter: RowFilter, ids: list[str], values: Mapping[str, Any]) -> None:
    """Rows that agree count once. Where they disagree none is trusted, as any choice would be a guess."""
    if len(set(ids)) == len(ids):
        return
    by_id = defaultdict(list)
    for row in np.flatnonzero(row_filter.kept).tolist():
        # A retired pipe may share its id with its successor.
        by_id[ids[row], values["retired"][row] if "retired" in values else np.inf].append(row)
    for (name, _), same in by_id.items():
        if not name or len(same) == 1:
            continue
        lines = some(row_filter.table.lines[row] for row in same)
        facts = {role: set(map(str, values[role][same])) for role in values if role != "installed_day"}
        if differing := [role for role, seen in facts.items() if len(seen) > 1]:
            for row in same:
                row_filter.drop_row(
                    row, "rows with this id disagree", f"on {some(differing)}, in lines {lines}"
                )
        else:
            for row in same[1:]:
                row_filter.drop_row(row, "repeats an earlier row", f"lines {lines}")


def _drop_unusable(
    row_filter: RowFilter, cells: Mapping[str, list[str]], values: dict[str, Any], settings: Settings
) -> None:
    table, year, start = row_filter.table, values["installed"], settings.start_year
    count: Floats = values["count"]
    row_filter.drop(~(count >= 1), "count is not a whole number above 0", cells.get("count"))
    if count[row_filter.kept].sum() > maxima.PIPES:
        raise InputError(f"{table.name}: holds more than the limit of {maxima.PIPES:,} pipes")
    row_filter.drop(year > start, f"installed after the first year, {start}", cells["installed"])
    row_filter.drop(
        (year > MISSING) & (year < start - maxima.AGE), f"older than {maxima.AGE} years", cells["installed"]
    )
    if "failure_cost" in values:
        fine = (values["failure_cost"] >= 0) & (values["failure_cost"] <= maxima.MONEY)
        row_filter.drop(~fine & ~blank(cells["failure_cost"]), "unusable failure cost", cells["failure_cost"])
    if "length" not in values:
        return
    unknown = ~((values["length"] > 0) & (values["length"] <= maxima.LENGTH_M))
    if "length" not in settings.needed:
        values["length"] = np.where(unknown, 0.0, values["length"])
        if count_unknown := int((unknown & row_filter.kept).sum()):
            table.warnings.append(
                f"{table.name}: no usable length in {count_rows(count_unknown)}; it counts as 0"
            )
        return
    if unknown.mean() > 0.5 and (others := columns.candidates(table, roles.REGISTER["length"])):
        header = table.header[others[0]]
        if table.column(others[0]) != cells["length"]:
            raise InputError(
                f"{table.name}: network.columns.length: most values are 0 or empty; is '{header}' meant?"
            )
    row_filter.drop(unknown & blank(cells["length"]), "no length")
    row_filter.drop(unknown, "length is 0 or unusable", cells["length"])


def _estimate_years(table: Table, values: dict[str, Any], undated: Bools, dated: Bools) -> None:
    """The median year of the same material, or of all pipes where the material has no dates."""
    year: Ints = values["installed"].copy()
    material = values.get("material", np.full(len(year), "", dtype=object))
    for name in set(material[undated]):
        peers = dated & (material == name)
        peers = peers if peers.any() else dated
        order = np.argsort(year[peers], kind="stable")
        pipes = np.cumsum(values["count"][peers][order])
        year[undated & (material == name)] = year[peers][order][np.searchsorted(pipes, pipes[-1] / 2)]
    values["installed"] = year
    if undated.any():
        table.warnings.append(
            f"{table.name}: no usable installation date in {count_rows(int(undated.sum()))}; "
            "those were given the median year of their material"
        )
