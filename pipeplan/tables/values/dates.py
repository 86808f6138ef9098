"""Dates in the spellings that exports use, several to a column if need be."""

import calendar
import datetime
import re
from dataclasses import dataclass

import numpy as np

from pipeplan.base.arrays import Ints
from pipeplan.base.errors import InputError
from pipeplan.tables.table import Table, plain

MISSING, UNREADABLE = 0, -1  # in place of a year
Day = tuple[int, int, int]  # month and day are 0 where not given
Clock = tuple[datetime.datetime, float]  # the origin from which numbers count, and the seconds per unit

_UNKNOWN = re.compile(r"unknown|unk|0+([-/.,]0+)*( 00:00:00)?|-1|-?9999([-/.].*)?|1899-12-3[01].*")
_NUMBER = re.compile(r"[-+]?\d+([.,]\d+)?(e\+?\d+)?")
_GROUPED = re.compile(r"-?\d{1,3}([,. '\u202f]\d{3})+([.,]0{1,2})?")
_TIME = re.compile(
    r"(?:t|\s+|_)\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?\s*(?:z|[a-z]{3,4})?(?:[-+][\d:]+)?"
)
_UTC_TIME = re.compile(
    r"(?:t|\s)(\d\d?):(\d\d)(?::00(?:\.0+)?)?\s*([ap]m)?\s*(?:z|utc|gmt)?(?:\+00(?::?00)?)?$"
)
_FIRST_MIDNIGHT, _CLOCK_CHANGES = 10.0, 2.0  # hours: the earliest in UTC, and how far it moves in one place
_FEW = 0.1  # of the dates
_MONTHS = "jan|ene feb|fév|fev mar|mär|mrt apr|avr|abr may|mai|mei|mag jun|juin|giu jul|juil|lug aug|aoû|ago sep|set oct|okt|ott|out nov dec|dez|déc|dic"  # noqa: E501


@dataclass(frozen=True, eq=False)
class Dates:
    year: Ints
    day: Ints  # in the year, from 1; 0 where only the year is known


def _number(cell: str) -> float | None:
    if _GROUPED.fullmatch(cell):
        return float(re.sub(r"[^-\d]", "", re.sub(r"[.,]0{1,2}$", "", cell)))
    if wrapped := re.fullmatch(r"/date\((-?\d+)\)/", cell):
        return float(wrapped[1])
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def _is_compact(value: float) -> bool:
    return 1500_00_00 <= value < 2200_00_00 and value % 10000 <= 1231 and value % 100 <= 31


def _clock(numbers: list[float]) -> Clock | None:
    """If the column's numbers count time."""
    counted = [
        abs(n) for n in numbers if not (1000 <= n < 3000 or _is_compact(n) or n in (0, -1, 9999, -9999))
    ]
    if not counted:
        return None
    middle, unix = float(np.median(counted)), datetime.datetime(1970, 1, 1)
    if middle >= 1e7:
        return unix, 1e-3 if middle > 1e10 else 1.0
    # Spreadsheet serial days, unless they are only a few slips of the finger among years.
    if 3000 <= middle < 80_000 and len(counted) > sum(1000 <= n < 3000 for n in numbers):
        return datetime.datetime(1899, 12, 30), 86_400.0
    return None


def _from_number(value: float, clock: Clock | None) -> Day:
    if 1000 <= value < 3000:
        return int(value), 0, 0
    if _is_compact(value):
        return int(value // 10000), int(value // 100 % 100), int(value % 100)
    if clock is None or 0 < abs(value) < (3600 / clock[1] if clock[1] < 86_400 else 366):
        return UNREADABLE, 0, 0
    try:
        moment = clock[0] + datetime.timedelta(seconds=value * clock[1])
    except OverflowError:
        return UNREADABLE, 0, 0
    return moment.year, moment.month, moment.day


def _fields(cell: str) -> tuple[list[str], int]:
    """The numbers of a written date, and the month where it is given by name."""
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|[年月日]", " ", _TIME.sub(" ", cell))
    words = re.findall(r"[^\W\d]+", text)
    named = [k for word in words for k, name in enumerate(_MONTHS.split(), start=1) if re.match(name, word)]
    return (re.findall(r"\d+", text), named[-1] if named else 0) if named or not words else ([], 0)


def _from_text(cell: str, day_first: bool) -> Day:
    """A year of two digits comes back as 200 less than it reads, for the caller to settle."""
    fields, month = _fields(cell)
    long = [k for k, field in enumerate(fields) if len(field) == 4]
    most, fewest = (2, 1) if month else (3, 3)  # numbers in the cell; the fewest is for a year of two digits
    if len(long) > 1 or len(fields) > most or any(len(field) not in (1, 2, 4) for field in fields):
        return UNREADABLE, 0, 0
    if not long and (len(fields) < fewest or len(fields[-1]) != 2):
        return UNREADABLE, 0, 0
    position = long[0] if long else 0 if int(fields[0]) > 31 else len(fields) - 1
    year = int(fields.pop(position)) if long else int(fields.pop(position)) - 200
    rest = [*([month] if month else []), *map(int, fields), 0, 0]
    if len(fields) == 2 and (rest[0] > 12 or (day_first and position == 2 and rest[1] <= 12)):
        rest[:2] = rest[1::-1]
    return (year, rest[0], rest[1]) if rest[0] <= 12 and rest[1] <= 31 else (UNREADABLE, 0, 0)


def _day_of_year(year: int, month: int, day: int) -> int:
    try:
        return datetime.date(year, month, day).timetuple().tm_yday
    except ValueError:
        return 0


def _parse(cells: set[str]) -> tuple[dict[str, Day], bool]:
    """Each distinct cell's date, and whether a 0 was taken for the origin of a Unix clock."""
    texts = {cell: plain(cell).removeprefix("'") for cell in cells}
    numbers = {cell: number for cell, text in texts.items() if (number := _number(text)) is not None}
    clock = _clock(list(numbers.values()))
    unix = clock is not None and clock[1] < 86_400 and not any(1000 <= n < 3000 for n in numbers.values())
    leading = [re.match(r"(\d\d?)([-/.])\d\d?\2\d", text) for text in texts.values()]
    day_first = any(match and (int(match[1]) > 12 or match[2] == ".") for match in leading)
    parsed = {}
    for cell, text in texts.items():
        if not text or (_UNKNOWN.fullmatch(text) and not (unix and numbers.get(cell) == 0)):
            parsed[cell] = (MISSING, 0, 0)
        else:
            parsed[cell] = (
                _from_number(numbers[cell], clock) if cell in numbers else _from_text(text, day_first)
            )
    eve, new_year = (sum(day[1:] == date for day in parsed.values()) for date in ((12, 31), (1, 1)))
    if eve > new_year:
        hours = {
            cell: _utc_hour(texts[cell], numbers.get(cell), clock)
            for cell, day in parsed.items()
            if all(day[1:])
        }
        parsed |= {cell: _next_day(parsed[cell]) for cell in _local_midnights(hours)}
    return parsed, unix and 0 in numbers.values()


def _utc_hour(text: str, number: float | None, clock: Clock | None) -> float:
    """The time of day, if it may be in UTC and is to the minute. Otherwise 0."""
    if number is not None:
        minutes = round(number * clock[1]) % 86_400 / 60 if clock else 0.0
        return minutes / 60 if minutes.is_integer() else 0.0
    if not (time := _UTC_TIME.search(text)):
        return 0.0
    hour = int(time[1]) + int(time[2]) / 60
    return hour % 12 + {"am": 0, "pm": 12}[time[3]] if time[3] else hour


def _local_midnights(hours: dict[str, float]) -> list[str]:
    """East of Greenwich, a date exported in UTC falls on the day before, always at much the same hour."""
    usual = float(np.median(list(hours.values())))
    alike = [
        cell
        for cell, hour in hours.items()
        if hour >= _FIRST_MIDNIGHT and hour % 0.25 == 0 and abs(hour - usual) <= _CLOCK_CHANGES
    ]
    return alike if len(alike) >= 0.8 * len(hours) else []


def _next_day(date: Day) -> Day:
    year, month, day = date
    if day < calendar.monthrange(year % 400 + 2000, month)[1]:
        return year, month, day + 1
    return (year + 1, 1, 1) if month == 12 else (year, month + 1, 1)


def years_by_cell(cells: set[str]) -> dict[str, int]:
    """Of the cells that plainly have one."""
    parsed, _ = _parse(cells)
    return {cell: year for cell, (year, _, _) in parsed.items() if year > MISSING}


def years_among(cells: list[str]) -> Ints:
    years = years_by_cell(set(cells))
    return np.array([years[cell] for cell in cells if cell in years], dtype=np.int64)


def share_readable(cells: list[str]) -> float:
    parsed, _ = _parse(set(cells))
    return sum(parsed[cell][0] not in (MISSING, UNREADABLE) for cell in cells) / max(len(cells), 1)


def read_dates(table: Table, index: int, latest: int, earliest: int) -> Dates:
    """A two-digit year must have only one reading between `earliest` and `latest`.

    A few that have two are unreadable, and many are an error.
    """
    cells = table.column(index)
    parsed, zero_is_1970 = _parse(set(cells))
    if zero_is_1970:
        table.warnings.append(f"{table.name}: {table.header[index]} is in Unix time, so 0 was read as 1970")
    known, short = {}, {cell for cell, (year, _, _) in parsed.items() if year < UNREADABLE}
    few_are_short = bool(short) and sum(cell in short for cell in cells) <= _FEW * sum(map(bool, cells))
    for cell in dict.fromkeys(cells):
        year, month, day = parsed[cell]
        if year < UNREADABLE:
            year = latest - (latest - year) % 100
            if year - 100 >= earliest and few_are_short:
                year = UNREADABLE
            elif year - 100 >= earliest:
                raise InputError(
                    f"{table.name}: line {table.lines[cells.index(cell)]}: '{cell}' under "
                    f"{table.header[index]} could be in {year - 100} or {year}; save the file with "
                    "four-digit years"
                )
        known[cell] = year, _day_of_year(year, month, day)
    # A spreadsheet stores the year 1955, typed into a cell formatted as a date, as day 1955: in May 1905.
    odd = [cell for cell, (year, day) in known.items() if year == 1905 and 60 < day < 210]
    if len(odd) > max(len(known) / 4, 1):
        raise InputError(
            f"{table.name}: {table.header[index]} has many dates in mid-1905, such as '{odd[0]}'; those "
            "look like years in cells formatted as dates, so format them as numbers"
        )
    values = np.array([known[cell] for cell in cells], dtype=np.int64).reshape(-1, 2)
    return Dates(values[:, 0], values[:, 1])
