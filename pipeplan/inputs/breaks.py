"""Reads break records, and ties each to a pipe of the register or reports why not."""

import datetime
import re
from collections.abc import Iterable

import numpy as np

from pipeplan.base.arrays import Bools, Ints
from pipeplan.base.errors import some
from pipeplan.base.provenance import Skipped
from pipeplan.fitting.records import Records
from pipeplan.inputs import roles
from pipeplan.inputs.scenario_file.schema import BreaksSection
from pipeplan.model.register import Register
from pipeplan.tables import columns
from pipeplan.tables.dates import MISSING, UNREADABLE, Dates, read_dates
from pipeplan.tables.lookup import Lookup
from pipeplan.tables.row_filter import RowFilter, apply_keep
from pipeplan.tables.table import Table, fold


def break_dates(table: Table, index: int) -> Dates:
    this_year = datetime.date.today().year
    return read_dates(table, index, this_year, this_year - 99)


def recording_years(dates: Dates, rows: Bools) -> tuple[int, int]:
    """The years that look fully recorded: stray early entries and part years at either end are left out."""
    year, day = dates.year[rows & (dates.year > 0)], dates.day[rows & (dates.year > 0)]
    years, counts = np.unique(year, return_counts=True)
    usual = float(np.median(np.repeat(counts, counts)))
    full = years[counts >= 0.25 * usual]
    first, last = int(full[0]), int(full[-1])

    def is_partial(of: int, empty_days: int) -> bool:
        silence_is_unlikely = (1 - empty_days / 366) ** usual < 0.01
        return (
            last > first
            and len(set(day)) > 12
            and empty_days > 90
            and silence_is_unlikely
            and day[year == of].all()
        )

    last -= is_partial(last, 365 - day[year == last].max())
    first += is_partial(first, day[year == first].min())
    return int(first), int(last)


def _doubts(table: Table, years: Ints, first: int, last: int) -> list[str]:
    """Signs that the rows are not all the breaks of the recording years."""
    counts, doubts = (
        np.bincount(years[(years >= first) & (years <= last)] - first, minlength=last - first + 1),
        [],
    )
    if len(empty := np.flatnonzero(counts == 0)) and counts.any() and np.median(counts[counts > 0]) >= 6:
        doubts.append(
            f"has no breaks in {some(first + empty)}; if none were recorded then, the rates come out too "
            "low, so choose first_year and last_year to leave those years out"
        )
    for header in table.header:
        if re.fullmatch(r"(n|num|numberof|noof)?(breaks|failures)|(break)?count", fold(header)):
            doubts.append(f"each row counts as one break; the column {header} is not used")
    return [f"{table.name}: {doubt}" for doubt in doubts]


def read_breaks(
    table: Table, section: BreaksSection, register: Register, left_out: Iterable[str]
) -> tuple[Records, tuple[Skipped, ...]]:
    """`left_out` are the ids of the register's skipped rows. Warnings are added to the table's."""
    table.require_rows()
    named = section.columns.model_dump(exclude_none=True)
    chosen = columns.choose(table, roles.BREAKS, named, ("pipe", "date"), "breaks.columns")
    names, written = table.column(chosen["pipe"]), table.column(chosen["date"])
    dates = break_dates(table, chosen["date"])
    row_filter = RowFilter(table, "breaks", names)

    ids, skipped_ids = Lookup(() if register.ids is None else register.ids), Lookup(left_out)
    found = {name: ids.find(name) for name in set(names)}
    row = np.array([-1 if found[name] is None else found[name] for name in names], dtype=np.int64)
    was_skipped = np.array([skipped_ids.find(name) is not None for name in names], dtype=bool)
    row_filter.drop((row < 0) & was_skipped, "on a pipe whose row in the register was skipped")
    row_filter.drop(row < 0, "on a pipe that is not in the register")
    row_filter.drop(dates.year == MISSING, "no date")
    row_filter.drop(dates.year == UNREADABLE, "unreadable date", written)
    laid, laid_day = register.installed[row], register.installed_day[row]
    earlier_day = (dates.year == laid) & (dates.day > 0) & (dates.day < laid_day)
    row_filter.drop((dates.year < laid) | earlier_day, "dated before the pipe was laid", written)
    relevant = apply_keep(row_filter, section.keep, "breaks.keep") & (dates.year > 0)

    first, last = section.first_year, section.last_year
    if (first is None or last is None) and relevant.any():
        proposed = recording_years(dates, relevant)
        first, last = proposed[0] if first is None else first, proposed[1] if last is None else last
        table.warnings.append(
            f"{table.name}: taking {first}-{last} as the recording years; set them under [breaks]"
        )
    if first is not None and last is not None and first <= last:
        table.warnings += _doubts(table, dates.year[relevant], first, last)
        row_filter.drop(
            (dates.year < first) | (dates.year > last), f"outside the recording years {first}-{last}", written
        )
    # Such a break is often the very one that had the old pipe replaced, filed under the new pipe's id.
    row_filter.drop(
        dates.year == laid, "in the year the pipe was laid, so perhaps its predecessor's", written
    )
    seen = set()
    for k in np.flatnonzero(row_filter.kept & (dates.day > 0)).tolist():
        if (key := (row[k], dates.year[k], dates.day[k])) in seen:
            row_filter.drop_row(k, "repeats a pipe and day", written[k])
        seen.add(key)

    kept = row_filter.kept
    if first is None or last is None or first > last or not kept.any():
        raise row_filter.nothing_left("no break can be used")
    return Records(row[kept], dates.year[kept], dates.day[kept], first, last), row_filter.skipped
