"""Reads a register: one row per pipe or cohort, with every row either planned or reported."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pipeplan.base import maxima
from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.base.errors import InputError, quoted, some
from pipeplan.base.numerals import counted
from pipeplan.base.provenance import Aside, Skipped
from pipeplan.inputs import roles, statuses
from pipeplan.inputs.register import installation, lengths
from pipeplan.inputs.register.doubts import warn_of_doubts
from pipeplan.inputs.register.lengths import Lengths
from pipeplan.inputs.row_warnings import large_loss, strangers
from pipeplan.inputs.statuses import is_status
from pipeplan.model.register import Register, material_name
from pipeplan.tables import columns
from pipeplan.tables.row_filter import RowFilter, apply_keep, blank
from pipeplan.tables.table import Table
from pipeplan.tables.values import numbers
from pipeplan.tables.values.dates import MISSING, UNREADABLE
from pipeplan.tables.values.lookup import Lookup

_MANY = 0.02  # of the pipes
REPEATED = "repeats an earlier row"
_A_ROW_OF_UNITS = "a row of units"
_ADVICE = {  # by words of the cause
    "installation": 'Fill the dates in, or set network.missing_installed = "estimate"',
    "length": "Fill the lengths in, or export the layer with its lines",
    "disagree": 'If the pieces of one pipe share an id, name another column, or set network.columns.id = ""',
    "retired before": "If that date stands for 'not retired', declare it in network.unknown",
    "installed after": "If they are only proposed, that is right",
}
RETIRED = "retired, so it serves only to fit curves"


@dataclass(frozen=True)
class Settings:
    start_year: int
    named: Mapping[str, str]
    needed: Collection[str] = ("installed",)
    length_unit: str | None = None
    estimate: bool = False
    keep: Mapping[str, list[str]] = field(default_factory=dict)
    age_in: int | None = None
    diameter_unit: str | None = None
    trust: Collection[str] = ()  # roles whose values the user has checked


@dataclass(frozen=True, eq=False)
class RegisterFile:
    """`register` has the rows that can be planned or fitted.

    The arrays have an entry for every row of `table`.
    """

    register: Register
    table: Table
    headers: dict[str, str]  # by role
    skipped: tuple[Skipped, ...]
    lengths: Lengths | None
    installed: Ints  # not above 0 where it is unknown
    retired: Floats
    names: list[str]  # the ids, or else the lines

    @property
    def left_out(self) -> list[str]:
        return [row.id for row in self.skipped if row.cause != RETIRED]


def read_register(table: Table, settings: Settings) -> RegisterFile:
    """Warnings are added to the table's."""
    table.require_rows()
    lengths.check_shapes(table)
    chosen = _choose_columns(table, settings)
    cells = {role: table.column(index) for role, index in chosen.items()}
    row_filter = RowFilter(table, "register", cells.get("id"))
    retired = (
        installation.retirements(row_filter, chosen["retired"], settings.start_year)
        if "retired" in chosen
        else None
    )
    apply_keep(row_filter, settings.keep, "network.keep", _exempt(table, settings.keep, retired))
    _warn_of_strangers(row_filter, settings, retired, chosen.get("installed"))
    if "age" in chosen and settings.age_in is not None:
        dates, cells["installed"] = (
            installation.from_ages(table, chosen["age"], settings.age_in),
            cells["age"],
        )
    else:
        dates = installation.from_dates(table, chosen["installed"], settings.start_year)
    for row in np.flatnonzero(dates.year <= MISSING).tolist():
        if cause := table.filler(row):
            row_filter.drop_row(row, cause)

    values = {"installed": dates.year, "installed_day": dates.day, **_described(table, chosen, settings)}
    if retired is not None:
        values["retired"] = retired
        row_filter.drop(retired < dates.year, "retired before it was laid", cells["retired"])
    if measured := _lengths(row_filter, chosen.get("length"), values["count"], settings):
        values["length"] = measured.metres
    if "id" in chosen:
        _drop_repeats(row_filter, cells["id"], values)
        values["ids"] = np.array(cells["id"], dtype=object)
    _drop_unusable(row_filter, cells, values, settings)
    trusted = _settle_years(row_filter, cells["installed"], values, settings)

    kept = row_filter.kept.copy()
    if retired is not None:
        row_filter.drop(np.isfinite(retired), RETIRED, cells["retired"])
    if not row_filter.kept.any():
        raise row_filter.nothing_left("no row can be planned")
    if "id" in chosen and (unnamed := int((blank(cells["id"]) & row_filter.kept).sum())):
        table.warnings.append(
            Aside(f"{table.name}: no id in {counted(unnamed, 'row')}; those are planned by row number")
        )
    # Undated pipes are often the oldest, so leaving even a few out can hide the worst of the network.
    lost = row_filter.lost(RETIRED, REPEATED, _A_ROW_OF_UNITS)
    table.warnings += large_loss(table, "pipes", lost, int(row_filter.kept.sum()), _MANY, _ADVICE)
    values = {name: column[kept] for name, column in values.items()}
    values["count"] = values["count"].astype(np.int64)
    skipped = row_filter.skipped
    if "location" in cells:
        skipped = tuple(row._replace(location=cells["location"][row.record]) for row in skipped)
    register = Register(number=np.flatnonzero(kept) + 1, **values)
    warn_of_doubts(table, chosen, register.in_service(), trusted, settings.trust)
    return RegisterFile(
        register,
        table,
        {role: table.header[index] for role, index in chosen.items()},
        skipped,
        measured,
        trusted,
        np.full(len(table), np.inf) if retired is None else retired,
        cells.get("id") or [f"line {line}" for line in table.lines],
    )


def _choose_columns(table: Table, settings: Settings) -> dict[str, int]:
    named, needed = dict(settings.named), set(settings.needed)
    if lengths.has_lines(table):
        needed.discard("length")
    if named.get("age"):
        named["installed"] = ""
        needed.discard("installed")
    elif "installed" not in named and not columns.candidates(table, roles.REGISTER["installed"]):
        for index in columns.candidates(table, roles.REGISTER["age"]):
            if not columns.objection(table, index, roles.REGISTER["age"]):
                raise InputError(
                    f"{table.name}: has ages and no installation dates; set network.columns.age = "
                    f"{quoted(table.header[index])}, and network.age_in to the year in which they held"
                )
    known = dict(roles.REGISTER)
    if "location" in needed and not columns.candidates(table, known["location"]):
        known["location"] = replace(known["location"], suits=any)  # a description, for want of better
    return columns.choose(table, known, named, needed, "network.columns")


def _warn_of_strangers(
    row_filter: RowFilter, settings: Settings, retired: Floats | None, installed: int | None
) -> None:
    table = row_filter.table
    planned = row_filter.kept & (True if retired is None else np.isinf(retired))
    verdicts = [
        *(verdict for verdict in statuses.statuses(table) if verdict.sure),
        *statuses.other_assets(table),
    ]
    table.warnings += strangers(table, "pipes", verdicts, planned, settings.keep, "network")
    if "retired" not in settings.named:
        table.warnings += installation.unused_retirements(table, planned, installed, settings.start_year)


def _described(table: Table, chosen: Mapping[str, int], settings: Settings) -> dict[str, Any]:
    """The columns that need no other to be read."""
    values: dict[str, Any] = {
        "count": numbers.whole_numbers(table, chosen["count"]) if "count" in chosen else np.ones(len(table))
    }
    if "diameter" in chosen:
        values["diameter"] = numbers.diameters(table, chosen["diameter"], settings.diameter_unit)
        unread = np.array(table.column(chosen["diameter"]), dtype=object)[~(values["diameter"] > 0)]
        if odd := sorted(cell for cell in set(unread) if re.search("[1-9]", cell)):
            table.warnings.append(Aside(f"{table.name}: unreadable diameters count as unknown: {some(odd)}"))
    if "failure_cost" in chosen:
        values["failure_cost"] = numbers.money(table, chosen["failure_cost"])
    if "material" in chosen:
        cells = table.column(chosen["material"])
        names = {cell: material_name(cell) for cell in set(cells)}
        values["material"] = np.array([names[cell] for cell in cells], dtype=object)
    if "location" in chosen:
        cells, spelling = table.column(chosen["location"]), dict[str, str]()
        names = {
            cell: spelling.setdefault(" ".join(cell.casefold().split()), cell)
            for cell in dict.fromkeys(cells)
        }
        values["location"] = np.array([names[cell] for cell in cells], dtype=object)
    return values


def _settle_years(
    row_filter: RowFilter, cells: list[str], values: dict[str, Any], settings: Settings
) -> Ints:
    """Estimate or drop the rows without a year to trust. Returns the years that are known."""
    year = values["installed"]
    far = np.zeros(len(year), dtype=bool)
    if "installed" not in settings.trust:
        far = installation.far_from_the_rest(row_filter, year)
    undated, kept = (year <= MISSING) | far, row_filter.kept
    if settings.estimate and (kept & ~undated).any():
        values["installed"] = installation.estimate_years(
            row_filter.table, year, values["count"], values.get("material"), kept & undated, kept & ~undated
        )
    else:
        row_filter.drop(year == MISSING, "no installation date")
        row_filter.drop(year == UNREADABLE, "unreadable installation date", cells)
        row_filter.drop(far, "installation year far from all others", cells)
    return np.where(undated, MISSING, year)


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


def _lengths(row_filter: RowFilter, index: int | None, count: Floats, settings: Settings) -> Lengths | None:
    """Per pipe. A length column that is turned off leaves the lines, if the scenario needs lengths."""
    table = row_filter.table
    if index is None:
        wanted = "length" in settings.needed or "length" not in settings.named
        return (
            lengths.from_lines(table, settings.length_unit) if wanted and lengths.has_lines(table) else None
        )
    found = lengths.from_column(table, index, settings.length_unit, "length" in settings.named)
    if "length" in settings.needed and "length" not in settings.trust:
        lengths.refuse_if_tiny(table, index, found.metres)
    if np.isnan(found.metres[0]) and roles.unit_in("length" + table.rows[0][index]):
        row_filter.drop_row(0, _A_ROW_OF_UNITS)
    if "total" in table.header[index].casefold() and (count > 1).any():
        table.warnings.append(
            f"{table.name}: {table.header[index]} was read as the total of each cohort, and divided by "
            "its count"
        )
        return replace(found, metres=found.metres / np.maximum(count, 1))
    return found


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
                row_filter.drop_row(row, REPEATED, f"lines {lines}")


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
                f"{table.name}: no usable length in {counted(count_unknown, 'row')}; it counts as 0"
            )
        return
    if "length" not in cells:
        row_filter.drop(unknown, "no line to measure")
        return
    if unknown.mean() > 0.5 and (others := columns.candidates(table, roles.REGISTER["length"])):
        header = table.header[others[0]]
        if table.column(others[0]) != cells["length"]:
            raise InputError(
                f"{table.name}: network.columns.length: most values are 0 or empty; is '{header}' meant?"
            )
    row_filter.drop(unknown & blank(cells["length"]), "no length")
    row_filter.drop(unknown, "length is 0 or unusable", cells["length"])
