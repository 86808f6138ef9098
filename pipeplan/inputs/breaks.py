"""Reads break records, and ties each to a pipe of the register or reports why not."""

import datetime
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pipeplan.base.arrays import Bools, Ints
from pipeplan.base.errors import InputError
from pipeplan.base.listing import Listing
from pipeplan.base.provenance import Aside, Geometry, Loss, Skipped
from pipeplan.fitting.records import Records
from pipeplan.inputs import placing, roles, statuses
from pipeplan.inputs.joining import pipe_column
from pipeplan.inputs.recording_years import Counts
from pipeplan.inputs.register.rows import RegisterFile
from pipeplan.inputs.row_warnings import large_loss, strangers
from pipeplan.inputs.scenario_file.schema import BreaksSection
from pipeplan.model.register import Register
from pipeplan.tables import columns
from pipeplan.tables.row_filter import RowFilter, apply_keep, blank
from pipeplan.tables.table import Table, fold
from pipeplan.tables.values import coordinates, shapes
from pipeplan.tables.values.dates import MISSING, UNREADABLE, Dates, read_dates
from pipeplan.tables.values.lookup import Lookup

_MANY, _VERY_MANY = 0.1, 0.4  # of the breaks
_ORPHAN, _TOO_EARLY = "on a pipe that is not in the register", "dated before the pipe was laid"
_SAME_YEAR = "in the year the pipe was laid, so perhaps its predecessor's"
_OUTSIDE, _REPEATED = "outside the recording years", "repeats a pipe and day"
_PIPE_SKIPPED = "a pipe whose row in the register was skipped"
_TOO_LOW = "The rates come out too low by about that share"
_ADVICE = {  # by words of the cause
    "no pipe id": f"{_TOO_LOW}; give each break its pipe's id, or x and y",
    _TOO_EARLY: "Check that network.columns.installed holds the year laid",
    _OUTSIDE: "Check breaks.first_year and breaks.last_year",
    **dict.fromkeys(("no date", "unreadable date"), f"{_TOO_LOW}; check breaks.columns.date"),
}


def break_dates(table: Table, index: int) -> Dates:
    this_year = datetime.date.today().year
    return read_dates(table, index, this_year, this_year - 99)


def _rows_by_id(register: Register, names: list[str], dates: Dates) -> Ints:
    """Each break's row, or -1. Where pipes have shared an id, it is the one in service at the time."""
    ids = [] if register.ids is None else register.ids.tolist()
    lookup = Lookup(ids)
    found = {name: lookup.find(name) for name in set(names)}
    row = np.array([-1 if found[name] is None else found[name] for name in names], dtype=np.int64)
    if register.retired is not None:
        sharing = defaultdict(list)
        for k in np.argsort(register.retired, kind="stable").tolist():
            sharing[ids[k]].append(k)
        # A break in the year of the change is the old pipe's: it may well have been the cause.
        for k in np.flatnonzero(row >= 0).tolist():
            pipes = sharing[ids[row[k]]]
            row[k] = next((r for r in pipes if register.retired[r] >= dates.year[k]), pipes[-1])
    return row


@dataclass(frozen=True, eq=False)
class BreaksFile:
    records: Records
    skipped: tuple[Skipped, ...]
    matches: Listing | None  # of the breaks that were placed by their coordinates


def choose_columns(
    table: Table, named: Mapping[str, str], source: RegisterFile, key: str = "breaks.columns"
) -> dict[str, int]:
    """The date, and whatever says where each break was: the pipe's id, or else coordinates."""
    table.require_rows()
    ids = source.names if "id" in source.headers else []
    chosen = columns.choose(table, roles.BREAKS, {"pipe": "", **named}, ("date",), key)
    if ("x" in chosen) != ("y" in chosen):
        raise InputError(f"{table.name}: {key}: x and y must be named together")
    placed = "x" in chosen or "geometry" in chosen
    if "pipe" not in named and not placed and (found := pipe_column(table, ids)):
        chosen["pipe"] = found[1]
    if "pipe" in chosen and not ids:
        raise InputError(
            f"{source.table.name}: the breaks name their pipes, so it needs an id column; name it in "
            "network.columns.id"
        )
    if "pipe" not in chosen and not placed and table.geometry is None:
        chosen |= coordinate_columns(table)
        if "x" not in chosen and "geometry" not in chosen:
            raise unplaced(table, source.table, source.headers.get("id"), f"{key}.pipe")
    return chosen


def unplaced(table: Table, register: Table, ids: str | None, naming: str) -> InputError:
    """For breaks that say nothing of their pipes, with a value from each side."""
    sides = ""
    likely = [k for k, header in enumerate(table.header) if roles.BREAKS["pipe"].tier(header) is not None]
    if ids and likely:
        sides = (
            f" ({table.header[likely[0]]} has {columns.examples(table, likely[0], 2)}, and the register's "
            f"{ids} {columns.examples_under(register, ids)})"
        )
    return InputError(
        f"{table.name}: no column holds the register's ids{sides}, and there are no coordinates. Each break "
        f"needs the id of its pipe ({naming}), or x and y; an address is not enough, so geocode addresses in "
        "your GIS first"
    )


def coordinate_columns(table: Table) -> dict[str, int]:
    """x and y, or else a column that holds both."""
    found = {role: columns.candidates(table, roles.BREAKS[role]) for role in "xy"}
    if all(found.values()):
        return {role: indexes[0] for role, indexes in found.items()}
    pairs = (index for index in range(len(table.header)) if coordinates.are_pairs(table.sample(index)))
    return next(({"geometry": index} for index in pairs), {})


def _points(table: Table, chosen: Mapping[str, int], section: BreaksSection) -> Geometry | None:
    """Beside a column of ids, a layer's own shapes are used only if `within` asks for that."""
    if "x" in chosen:
        return shapes.from_axes(table, chosen["x"], chosen["y"])
    if "geometry" in chosen:
        return shapes.from_column(table, chosen["geometry"])
    return table.geometry if "pipe" not in chosen or section.within is not None else None


def _place(
    row_filter: RowFilter,
    source: RegisterFile,
    points: Geometry,
    dates: Dates,
    unnamed: Bools,
    within: float,
    written: list[str],
) -> tuple[Ints, Listing]:
    """The register's row for each break without an id, or -1. Those that find none are dropped.

    `written` has their coordinates as the file gives them.
    """
    table, number = row_filter.table, source.register.number
    nearest = placing.nearest_pipes(source, table, points, dates.year, within)
    placed = unnamed & (shapes.dimensions(points) >= 0)
    row = np.searchsorted(number, nearest.row + 1).clip(max=len(number) - 1)
    row = np.where(number[row] == nearest.row + 1, row, -1)
    row_filter.drop(unnamed & ~placed, "no pipe id and no coordinates", written)
    row_filter.drop(
        placed & (nearest.row == placing.NOWHERE), f"no pipe in service within {within:g} m", written
    )
    row_filter.drop(placed & (row < 0), f"nearest to {_PIPE_SKIPPED}")
    if placed.any():
        table.warnings.append(Aside(f"{table.name}: {nearest.summary(placed, within)}"))
    return row, nearest.listing(table, source, placed)


def read_breaks(table: Table, section: BreaksSection, source: RegisterFile) -> BreaksFile:
    """Warnings are added to the table's."""
    register, chosen = (
        source.register,
        choose_columns(table, section.columns.model_dump(exclude_none=True), source),
    )
    names = table.column(chosen["pipe"]) if "pipe" in chosen else [""] * len(table)
    written, dates = table.column(chosen["date"]), break_dates(table, chosen["date"])
    row_filter, matches = RowFilter(table, "breaks", names), None
    table.warnings += columns.doubts(table, roles.BREAKS, chosen, "breaks.columns").values()
    for k in np.flatnonzero(dates.year <= MISSING).tolist():
        if cause := table.filler(k):
            row_filter.drop_row(k, cause)

    row, skipped_ids = _rows_by_id(register, names, dates), Lookup(source.left_out)
    unnamed, advice = blank(names), dict(_ADVICE)
    if "id" in source.headers:
        known = columns.examples_under(source.table, source.headers["id"])
        advice["not in the register"] = (
            f"The register has ids such as {known}; if retired pipes are missing, add them"
        )
    if points := _points(table, chosen, section):
        axes = [table.column(chosen[role]) for role in "xy" if role in chosen]
        places = [" ".join(cells).strip() for cells in zip(*axes, strict=True)]
        within = section.within or placing.BREAK_WITHIN
        near, matches = _place(row_filter, source, points, dates, unnamed, within, places)
        row = np.where(unnamed, near, row)
        advice["no pipe in service"] = placing.elsewhere(source, table, points, "breaks")
    row_filter.drop((row < 0) & unnamed, "no pipe id")
    was_skipped = np.array([skipped_ids.find(name) is not None for name in names], dtype=bool)
    row_filter.drop((row < 0) & was_skipped, f"on {_PIPE_SKIPPED}")
    row_filter.drop(row < 0, _ORPHAN)
    row_filter.drop(dates.year == MISSING, "no date")
    row_filter.drop(dates.year == UNREADABLE, "unreadable date", written)
    laid, laid_day = register.installed[row], register.installed_day[row]
    earlier_day = (dates.year == laid) & (dates.day > 0) & (dates.day < laid_day)
    too_early = (dates.year < laid) | earlier_day
    row_filter.drop(too_early, _TOO_EARLY, written)
    row_filter.drop(dates.year > register.until[row], "dated after the pipe was retired", written)
    wanted = apply_keep(row_filter, section.keep, "breaks.keep")
    relevant = wanted & (dates.year > 0)

    usable = row_filter.kept & (dates.year > laid)
    first, last = section.first_year, section.last_year
    if usable.any():
        first, last = _recording_years(table, Counts(dates.year[usable], dates.day[usable]), first, last)
    if first is not None and last is not None and first <= last:
        outside = (dates.year < first) | (dates.year > last)
        row_filter.drop(outside, f"{_OUTSIDE} {first}-{last}", written)
        relevant &= ~outside
    # Such a break is often the very one that had the old pipe replaced, filed under the new pipe's id.
    row_filter.drop(dates.year == laid, _SAME_YEAR, written)
    seen = set()
    for k in np.flatnonzero(row_filter.kept & (dates.day > 0)).tolist():
        if (key := (row[k], dates.year[k], dates.day[k])) in seen:
            row_filter.drop_row(k, _REPEATED, written[k])
        seen.add(key)

    kept = row_filter.kept
    losses = _losses(row_filter, wanted, advice)
    if first is None or last is None or first > last or not kept.any():
        raise InputError(*row_filter.nothing_left("no break can be used").problems, *losses)
    table.warnings += losses
    verdicts = (verdict for verdict in statuses.no_main_breaks(table) if verdict.sure)
    table.warnings += strangers(table, "breaks", verdicts, kept, section.keep, "breaks", _MANY)
    orphans = int((relevant & np.where(row < 0, ~was_skipped & ~unnamed, too_early)).sum())
    records = Records(row[kept], dates.year[kept], dates.day[kept], first, last, orphans)
    return BreaksFile(records, row_filter.skipped, matches)


def _losses(row_filter: RowFilter, wanted: Bools, advice: Mapping[str, str]) -> list[Loss]:
    """Breaks that are left out make the rates too low, unless their pipes are left out too.

    It is usual for some to be on pipes since replaced, which the fit warns of, or outside the recording
    years. Those count here only when they are more.
    """
    table, used = row_filter.table, int(row_filter.kept.sum())
    lost = [row for row in row_filter.lost(_REPEATED, _SAME_YEAR, _PIPE_SKIPPED) if wanted[row.record]]
    for usual, most in (
        ((), _VERY_MANY),
        ((_TOO_EARLY, _OUTSIDE), 2 * _MANY),
        ((_TOO_EARLY, _OUTSIDE, _ORPHAN), _MANY),
    ):
        counted = [row for row in lost if not row.cause.startswith(usual)]
        if warning := large_loss(table, "breaks", counted, used + len(lost) - len(counted), most, advice):
            return warning
    return []


def _recording_years(table: Table, counts: Counts, first: int | None, last: int | None) -> tuple[int, int]:
    """Those that the user gave, or else proposed ones. Warnings are added to the table's."""
    if first is None or last is None:
        proposed = counts.proposal()
        first, last = proposed[0] if first is None else first, proposed[1] if last is None else last
        table.warnings.append(
            Aside(f"{table.name}: taking {first}-{last} as the recording years; set them under [breaks]")
        )
    if first <= last:
        table.warnings += [f"{table.name}: {doubt}" for doubt in counts.doubts(first, last)]
    for header in table.header:
        if re.fullmatch(r"(n|num|numberof|noof)?(breaks|failures)|(break)?count", fold(header)):
            table.warnings.append(
                f"{table.name}: each row counts as one break; the column {header} is not used"
            )
    return first, last
