import datetime
from zoneinfo import ZoneInfo

import pytest

from pipeplan.tables.table import Table
from pipeplan.tables.values.dates import UNREADABLE, read_dates

YEARS = [1930, 1955, 1980, 2005]
SPELLINGS = {
    "milliseconds": lambda moment: str(int(moment.timestamp() * 1000)),
    "ISO": lambda moment: moment.strftime("%Y-%m-%dT%H:%M:%S.000Z"),
    "ArcGIS": lambda moment: moment.strftime("%Y/%m/%d %H:%M:%S+00"),
    "no zone": lambda moment: moment.strftime("%m/%d/%Y %I:%M:%S %p"),
}


def read(*cells):
    table = Table("t", ["date"], [[cell] for cell in cells], list(range(len(cells))))
    return read_dates(table, 0, 2027, 1850)


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(
    "zone", ["Pacific/Auckland", "Asia/Kolkata", "Europe/Zurich", "UTC", "America/Toronto"]
)
def test_local_midnight_exported_in_utc_keeps_its_day(zone, spelling):
    days = [datetime.datetime(year, 1, 1, tzinfo=ZoneInfo(zone)) for year in YEARS]
    days.append(datetime.datetime(2010, 7, 1, tzinfo=ZoneInfo(zone)))
    found = read(*(SPELLINGS[spelling](day.astimezone(datetime.UTC)) for day in days))
    assert (found.year.tolist(), found.day.tolist()) == ([*YEARS, 2010], [1, 1, 1, 1, 182])


@pytest.mark.parametrize(
    "times",
    [
        ["T23:59:59Z"] * 4,
        ["T23:00:00+01:00"] * 4,
        ["T00:00:00Z"] * 4,
        [" 08:15", " 23:00", " 14:30", " 03:00"],
    ],
    ids=["end of the year", "local time", "midnight", "times of events"],
)
def test_a_true_new_years_eve_stays(times):
    assert (
        read(*(f"{year}-12-31{time}" for year, time in zip(YEARS, times, strict=True))).year.tolist() == YEARS
    )


def test_one_two_digit_year_costs_one_row():
    assert read(*map(str, range(1950, 1970)), "1/2/20").year.tolist() == [*range(1950, 1970), UNREADABLE]
