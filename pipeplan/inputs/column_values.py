"""What a column's values say of its role. `init`, loading and every piece of advice judge by these.

Each function takes a sample of cells. A `like_` one scores them from 0 to 1, and a `not_` one says why
they cannot have a role, or returns "". A handful of values is too few to object to.
"""

import datetime
import re
from itertools import pairwise

import numpy as np

from pipeplan.base import maxima
from pipeplan.base.arrays import Floats, Ints
from pipeplan.base.errors import some
from pipeplan.tables.values import dates

ENOUGH = 10  # values
_DIGITAL_AGE, _DECADE = 2000, 10  # no GIS record was edited before that year
DAY_ZERO, _NEVER = 1900, 2200  # up to the one year and from the other, an end date means "none"
_MONTHS_IN_A_LIFE = 12 * 200
_YEAR = r"(18|19|20)\d\d"
_DATES = (
    rf"{_YEAR}(\.0|年.*)?|{_YEAR}\D\d\d?(\D\d.*)?|\d\d?\D\w+\D{_YEAR}.*|{_YEAR}[01]\d[0-3]\d"
    r"|-?\d{8,10}000"  # milliseconds
)
_MATERIALS = (
    r"(c|d|g)\.?i\.?p?|pvc.?|(hd|md)?pe.?\d*|ac|cpp|st(l|eel)?|ggg?"
    r"|[^,]*(iron|concrete|cement|copper|fonte|guss|stahl|beton)[^,]*"
)
_SIZES = (
    r"(dn ?)?([23468]|1[02468]|2[04]|3[06]|[4589]0|63|75|110|125|1[468]0|225|315|[1-6][05]0)(\.0)?( ?mm|\")?"
    r"|0[.,](0[58]|[1-6]5?|075|125)0*"
)
_STREETS = (
    r".*(\b(st|street|rd|road|ave?|avenue|dr|drive|lane|ln|blvd|way|cres|crt|ct|pl|rue|chemin|route|calle)\b"
    r"|stra(ss|ß)e|weg|straat).*"
)


def _share(cells: list[str], pattern: str, least_filled: float = 1 / 3) -> float:
    """Of the cells that are filled, unless they are too few."""
    present = [cell for cell in cells if cell]
    fitting = sum(bool(re.fullmatch(pattern, cell, re.IGNORECASE)) for cell in present)
    return fitting / max(len(present), least_filled * len(cells), 1)


def _numbers(cells: list[str]) -> Floats:
    """Roughly, without settling the decimal mark."""
    plain = [cell.replace(",", ".") for cell in cells if re.fullmatch(r"\d{1,15}([.,]\d+)?", cell)]
    return np.array(plain, dtype=float)


def _usual_span(years: Ints) -> tuple[int, int]:
    first, last = np.quantile(years, [0.05, 0.95], method="nearest")
    return int(first), int(last)


def _within(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"


def mostly_positive(cells: list[str]) -> bool:
    return sum(bool(re.match(r"\D{0,3}[0., ]*[1-9]", cell)) for cell in cells) >= len(cells) / 3


def mostly_numbers(cells: list[str]) -> bool:
    """Or empty."""
    return not any(cells) or _share(cells, r"[-+]?\d.*", 0) > 0.5


def mostly_distinct(cells: list[str]) -> bool:
    present = [cell for cell in cells if cell]
    return len(present) >= len(cells) / 2 and len(set(present)) >= len(present) / 3


def no_counter(cells: list[str]) -> bool:
    """A column that just numbers the rows would match some ids by accident."""
    counted = [int(cell) for cell in cells if cell.isdecimal()]
    in_step = len(counted) == len(cells) > 3 and len({b - a for a, b in pairwise(counted)}) == 1
    return any(cells) and not (in_step and counted[0] != counted[1])


def like_ids(cells: list[str]) -> float:
    unique = len(set(cells) - {""}) / len(cells)
    return unique * _share(cells, r"[^\s.]{1,40}(\.0)?") - _share(cells, _DATES) / 2


def dated(cells: list[str]) -> bool:
    return dates.share_readable(cells) > 0.1


def some_dates(cells: list[str]) -> bool:
    present = [cell for cell in cells if cell]
    return bool(present) and dates.share_readable(present) > 0


def like_dates(cells: list[str]) -> float:
    return _share(cells, _DATES)


def like_installation(cells: list[str]) -> float:
    """Old registers have few dates, but those spread over decades, and are past."""
    share = _share(cells, _DATES, least_filled=0.1)
    if share <= 0.5 or not len(years := dates.years_among(cells)):
        return 0.0
    first, last = _usual_span(years)
    if np.median(years) > datetime.date.today().year or (first >= _DIGITAL_AGE and len(years) >= ENOUGH):
        return 0.0
    return share * (0.8 + 0.2 * min((last - first) / (5 * _DECADE), 1))


def not_installation(cells: list[str]) -> str:
    if len(years := dates.years_among(cells)) < ENOUGH:
        return ""
    first, last = _usual_span(years)
    if first >= _DIGITAL_AGE and last - first < _DECADE:
        return (
            f"has nearly all its dates in {_within(first, last)}, where those of laying spread over decades"
        )
    return ""


def not_retirement(cells: list[str]) -> str:
    years = dates.years_among(cells)
    years = years[(years > DAY_ZERO) & (years < _NEVER)]
    if len(years) > max(0.8 * len(cells), ENOUGH):
        return "has a date for nearly every pipe"
    to_come = years > datetime.date.today().year + _DECADE
    return (
        "has dates far ahead, as the end of a design life does"
        if to_come.sum() > max(len(years) / 4, 1)
        else ""
    )


def follows_closely(laid: list[str], ended: list[str]) -> bool:
    """Whether an end date is that of the construction."""
    first, last = dates.years_by_cell(set(laid)), dates.years_by_cell(set(ended))
    lives = [last[b] - first[a] for a, b in zip(laid, ended, strict=True) if a in first and b in last]
    return sum(0 <= life <= 2 for life in lives) > max(len(lives) / 2, 1)


def not_events(cells: list[str]) -> str:
    days = {re.split(r"[T ]\d\d?:", cell)[0] for cell in cells if cell}
    if len(days) == 1 and sum(map(bool, cells)) >= ENOUGH and len(day := days.pop()) > len("2020.0"):
        return f"has the one date {day}, as that of an import does"
    return ""


def not_to_come(cells: list[str], start_year: int) -> str:
    """Of works. One value is enough, as a list of works may be that short."""
    if not any(cells):
        return "is empty"
    years = dates.years_among(cells)
    if len(years) > sum(map(bool, cells)) / 2 and years.max() < start_year:
        return f"has only years before {start_year}, such as {years.max()}"
    return ""


def not_ages(cells: list[str]) -> str:
    values = _numbers(cells)
    is_year = (values >= 1800) & (values <= datetime.date.today().year)
    if len(values) and is_year.mean() > 0.9:
        return f"holds years such as {values[is_year][0]:g}, and no ages"
    return ""


def age_unit(ages: Floats) -> str:
    """The largest in which no real share of the pipes is impossibly old."""
    oldest = np.quantile(known, 0.9) if len(known := ages[ages > 0]) else 0
    return "years" if oldest <= maxima.AGE else "months" if oldest <= _MONTHS_IN_A_LIFE else "days"


def like_lengths(cells: list[str]) -> float:
    """They vary severalfold, unlike coordinates and levels. Whole numbers are less telling."""
    values = _numbers(cells)
    if not len(values := values[values > 0]):
        return 0.0
    low, high = np.quantile(values, [0.1, 0.9])
    if len(values) >= ENOUGH and high < 1.5 * low:
        return 0.0
    measured = _share(cells, r"\d{1,4}[.,]\d*[1-9]\d*")
    whole = 0.6 * _share(cells, r"\d{1,4}(\.0)?") if no_counter(cells) and 10 < high < 1500 else 0.0
    return (measured + whole) * min(3 * len(set(cells)) / len(cells), 1.0) * (1 - like_diameters(cells) ** 2)


def like_diameters(cells: list[str]) -> float:
    return _share(cells, _SIZES)


def not_diameters(cells: list[str]) -> str:
    values = _numbers(cells)
    seen = np.unique(values[values > 0])
    if len(values) >= ENOUGH and len(seen) > 1 and np.array_equal(seen, np.arange(len(seen)) + 1):
        return f"holds codes that count up, {some(f'{code:g}' for code in seen)}, and no usual sizes"
    return ""


def like_materials(cells: list[str]) -> float:
    return _share(cells, _MATERIALS)


def like_streets(cells: list[str]) -> float:
    return _share(cells, _STREETS)


def is_description(cells: list[str]) -> bool:
    """Such as "8 in Grey Iron, Feeder, Job 111": no two pipes share it, so it cannot be their street."""
    present = [cell for cell in cells if cell]
    return _share(cells, r".{40,}|.*,.*,.*") > 0.5 and len(set(present)) > 0.7 * len(present)
