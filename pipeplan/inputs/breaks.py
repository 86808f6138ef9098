"""Reads break records, and ties each to a pipe of the register or reports why not."""

import datetime
import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from pipeplan.base.arrays import Ints
from pipeplan.base.provenance import Skipped
from pipeplan.fitting.records import Records
from pipeplan.inputs import roles
from pipeplan.inputs.recording_years import Counts
from pipeplan.inputs.scenario_file.schema import BreaksSection
from pipeplan.model.register import Register
from pipeplan.tables import columns
from pipeplan.tables.dates import MISSING, UNREADABLE, Dates, read_dates
from pipeplan.tables.lookup import Lookup
from pipeplan.tables.row_filter import RowFilter, apply_keep, blank
from pipeplan.tables.table import Table, fold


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

    row, skipped_ids = _rows_by_id(register, names, dates), Lookup(left_out)
    was_skipped = np.array([skipped_ids.find(name) is not None for name in names], dtype=bool)
    row_filter.drop((row < 0) & was_skipped, "on a pipe whose row in the register was skipped")
    row_filter.drop(row < 0, "on a pipe that is not in the register")
    row_filter.drop(dates.year == MISSING, "no date")
    row_filter.drop(dates.year == UNREADABLE, "unreadable date", written)
    laid, laid_day = register.installed[row], register.installed_day[row]
    earlier_day = (dates.year == laid) & (dates.day > 0) & (dates.day < laid_day)
    too_early = (dates.year < laid) | earlier_day
    row_filter.drop(too_early, "dated before the pipe was laid", written)
    row_filter.drop(dates.year > register.until[row], "dated after the pipe was retired", written)
    relevant = apply_keep(row_filter, section.keep, "breaks.keep") & (dates.year > 0)

    usable = row_filter.kept & (dates.year > laid)
    first, last = section.first_year, section.last_year
    if usable.any():
        first, last = _recording_years(table, Counts(dates.year[usable], dates.day[usable]), first, last)
    if first is not None and last is not None and first <= last:
        outside = (dates.year < first) | (dates.year > last)
        row_filter.drop(outside, f"outside the recording years {first}-{last}", written)
        relevant &= ~outside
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
    orphans = int((relevant & np.where(row < 0, ~was_skipped & ~blank(names), too_early)).sum())
    return Records(row[kept], dates.year[kept], dates.day[kept], first, last, orphans), row_filter.skipped


def _recording_years(table: Table, counts: Counts, first: int | None, last: int | None) -> tuple[int, int]:
    """Those that the user gave, or else proposed ones. Warnings are added to the table's."""
    if first is None or last is None:
        proposed = counts.proposal()
        first, last = proposed[0] if first is None else first, proposed[1] if last is None else last
        table.warnings.append(
            f"{table.name}: taking {first}-{last} as the recording years; set them under [breaks]"
        )
    if first <= last:
        table.warnings += [f"{table.name}: {doubt}" for doubt in counts.doubts(first, last)]
    for header in table.header:
        if re.fullmatch(r"(n|num|numberof|noof)?(breaks|failures)|(break)?count", fold(header)):
            table.warnings.append(
                f"{table.name}: each row counts as one break; the column {header} is not used"
            )
    return first, last
