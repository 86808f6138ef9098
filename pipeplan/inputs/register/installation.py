"""When each pipe of a register was laid, and when it was retired."""

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints, Texts
from pipeplan.base.errors import InputError, quoted, some
from pipeplan.base.numerals import counted
from pipeplan.base.provenance import Aside
from pipeplan.inputs import column_values, roles
from pipeplan.inputs.register.doubts import trusting
from pipeplan.tables import columns
from pipeplan.tables.row_filter import RowFilter, blank
from pipeplan.tables.table import Table, fold
from pipeplan.tables.values import numbers
from pipeplan.tables.values.dates import MISSING, UNREADABLE, Dates, read_dates, years_by_cell

_OLDEST_MAINS = 1850  # no two-digit year is read as earlier
_FAR, _FAR_IF_EARLIER = 100, 50  # years to the next pipe, and for a year before the oldest mains
_PER_YEAR = {"days": 365.25, "months": 12}
_PLACEHOLDER = 1800
_ODD = 30  # years to the next pipe; such a year is named, but may well be true


def from_dates(table: Table, index: int, start_year: int) -> Dates:
    return read_dates(table, index, start_year, _OLDEST_MAINS)


def from_ages(table: Table, index: int, age_in: int) -> Dates:
    """In years, unless the header or the sheer size of the ages says days or months."""
    ages, header = numbers.money(table, index), table.header[index]
    if why := column_values.not_ages(table.sample(index)):
        advice = table.reading.advice("columns.installed", header)
        raise InputError(f"{table.name}: {header} {why}; in place of the age column, {advice}")
    stated = next((unit for unit in _PER_YEAR if fold(header).endswith(unit)), None)
    if (unit := stated or column_values.age_unit(ages)) in _PER_YEAR:
        ages /= _PER_YEAR[unit]
        text = f"{table.name}: the ages under {header} were read as {unit}"
        why = f", as they are too large for years; if that is so, end the header in '{unit}'"
        table.warnings.append(Aside(text) if stated else text + why)
    ages = np.floor(ages)
    fine = (ages >= 0) & (ages < age_in)
    year = np.where(
        fine, age_in - np.nan_to_num(ages), np.where(blank(table.column(index)), MISSING, UNREADABLE)
    )
    return Dates(year.astype(np.int64), np.zeros(len(ages), dtype=np.int64))


def far_from_the_rest(row_filter: RowFilter, year: Ints) -> Bools:
    """The rows before a gap that no real network has. They are named in a warning."""
    table, dated = row_filter.table, row_filter.kept & (year > MISSING)
    years, counts = np.unique(year[dated], return_counts=True)
    gaps, few = np.diff(years), counts.cumsum()[:-1] <= max(counts.sum() / 4, 1)
    few &= counts.sum() >= 4

    def up_to(last: int, doubt: str) -> Bools:
        rows: Bools = dated & (year <= last)
        names = (
            f"{row_filter.ids[k] if row_filter.ids else f'line {table.lines[k]}'} ({year[k]})"
            for k in np.flatnonzero(rows).tolist()
        )
        if rows.any():
            table.warnings.append(
                f"{table.name}: {doubt}: {some(names)}. Correct them, or clear the year; "
                f"{trusting('installed')}"
            )
        return rows

    # Before the oldest mains, it does not matter how many rows hold the year.
    far = (few & (gaps > _FAR)) | ((years[:-1] < _OLDEST_MAINS) & (gaps > _FAR_IF_EARLIER))
    last = years[:-1][far].max(initial=0)
    if len(years) == 1 and years[0] == _PLACEHOLDER:
        last = _PLACEHOLDER
    if not last and counts.sum() >= 50:
        odd = years[:-1][few & (gaps > _ODD)].max(initial=0)
        up_to(odd, "laid decades before all others, which may stand for 'unknown'")
    return up_to(last, "an installation year far from all others is not trusted")


def estimate_years(
    table: Table, year: Ints, count: Floats, material: Texts | None, undated: Bools, dated: Bools
) -> Ints:
    """The median year of the same material, or of all pipes where the material has no dates."""
    year, material = year.copy(), np.full(len(year), "", dtype=object) if material is None else material
    for name in set(material[undated]):
        peers = dated & (material == name)
        peers = peers if peers.any() else dated
        order = np.argsort(year[peers], kind="stable")
        pipes = np.cumsum(count[peers][order])
        year[undated & (material == name)] = year[peers][order][np.searchsorted(pipes, pipes[-1] / 2)]
    if undated.any():
        table.warnings.append(
            Aside(
                f"{table.name}: no usable installation date in {counted(int(undated.sum()), 'row')}; "
                "those were given the median year of their material"
            )
        )
    return year


def retirements(row_filter: RowFilter, index: int, start_year: int) -> Floats:
    """When each pipe left service, as a year and its fraction; inf if it has not."""
    table = row_filter.table
    dates = read_dates(table, index, start_year, start_year - 99)
    row_filter.drop(dates.year == UNREADABLE, "unreadable date of retirement", table.column(index))
    gone = (dates.year > column_values.DAY_ZERO) & (dates.year <= start_year)
    if later := int((dates.year > start_year).sum()):
        table.warnings.append(
            Aside(
                f"{table.name}: {table.header[index]} is after {start_year} in {counted(later, 'row')}; "
                "those pipes are planned"
            )
        )
    # Many exports write a bare year as 1 January. Either way, the middle of the year is the best guess.
    only_years = gone.any() and (dates.day[gone] <= 1).all()
    fraction = np.where((dates.day == 0) | only_years, 0.5, (dates.day - 0.5) / 366)
    return np.where(gone, dates.year + fraction, np.inf)


def unused_retirements(table: Table, planned: Bools, installed: int | None, start_year: int) -> list[str]:
    """A column of retirement takes pipes out of the plan, so it is used only when the scenario names it."""
    role = roles.REGISTER["retired"]
    for index in columns.candidates(table, role):
        if installed is not None and column_values.follows_closely(
            table.sample(installed), table.sample(index)
        ):
            continue
        cells = table.column(index)
        years = years_by_cell(set(cells))
        gone = planned & np.array(
            [column_values.DAY_ZERO < years.get(cell, 0) <= start_year for cell in cells]
        )
        if gone.any() and not columns.objection(table, index, role):
            header, row = table.header[index], int(gone.argmax())
            return [
                f"{table.name}: {header} has a date in {counted(int(gone.sum()), 'row')}, such as "
                f"{cells[row]} in line {table.lines[row]}, and those are read as pipes in service. If they "
                f'are gone, set network.columns.retired = {quoted(header)}; retired = "" accepts it as it is'
            ]
    return []
