"""Numbers as people write them: either decimal mark, grouped digits, units and currency signs."""

import math
import re

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.base.errors import InputError
from pipeplan.tables.table import Table, clean, plain

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344, "cm": 0.01, "mm": 0.001}
NOMINAL_INCH = 25.0  # mm; a 6-inch main is sold as DN 150
LARGEST_IN_INCHES = 48  # few mains are wider than this in inches, and none narrower in millimetres
MILLIMETRES = {"cm": 10.0, "m": 1000.0}  # diameters in these units are kept in millimetres
_SMALLEST_IN_INCHES = 0.5
_ONLY_IN_MM, _ONLY_IN_CM, _FILLERS = (25, 32, 40), (7.5, 12.5, 15), (99, 999, 9999)
_LENGTHS = {**METRES, "'": 0.3048, "feet": 0.3048, "metres": 1.0, "meters": 1.0}
_INCHES = ('"', "''", "in", "inch", "inches")
_CELL = re.compile(
    r"(?:[$€£¥]|dn|ø|usd|eur|gbp|chf|cad)?\s*([-+]?(?:\d|[.,]\d)(?:[\d.,]|[\s'](?=\d{3}(?!\d)))*(?:e[-+]?\d+)?)"
    r"\s*([a-z]+\.?|''|[%\"'$€£¥])?"
)
_FEET_INCHES = re.compile(r"(\d+)\s*(?:'|ft)[\s-]*(\d+(?:\.\d+)?)\s*(?:\"|''|in)")
_FRACTION = re.compile(r"(?:(\d+)[ -])?([1357])/([248])\s*(\"|in)?")  # of an inch
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a thousand or a little over one
_MONEY = dict.fromkeys(("$", "€", "£", "¥", "usd", "eur", "gbp", "chf", "cad"), 1.0)


def _split(cell: str) -> tuple[str, str] | None:
    """The digits and the unit."""
    cell = plain(cell).replace("\u2212", "-").replace("\u2019", "'").removeprefix("'")
    if both := _FEET_INCHES.fullmatch(cell):
        return f"{int(both[1]) + float(both[2]) / 12:.12f}", "ft"
    if part := _FRACTION.fullmatch(cell.replace("\u2044", "/")):
        return f"{int(part[1] or 0) + int(part[2]) / int(part[3]):.12f}", part[4] or ""
    match = _CELL.fullmatch(cell)
    return (re.sub(r"[\s']", "", match[1]), (match[2] or "").rstrip(".")) if match else None


def _own_mark(digits: str) -> str | None:
    """The decimal mark that a number shows by itself, if it does."""
    marks = [c for c in digits if c in ".,"]
    if not marks or _EITHER.fullmatch(digits):
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    return marks[-1]


def _to_float(digits: str, mark: str) -> float:
    group = "," if mark == "." else "."
    whole = digits.partition(mark)[0]
    if group in digits and not re.fullmatch(rf"[-+]?\d{{1,3}}(\{group}\d{{2,3}})*\{group}\d{{3}}", whole):
        return math.nan
    try:
        value = float(digits.replace(group, "").replace(mark, "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def typed(text: str) -> tuple[float, str] | None:
    """One number or amount of money, with "%" or "" for its unit. As pipeplan writes them, 1,234 is whole."""
    split = _split(text.replace("_", ""))
    if split is None or split[1] not in ("", "%", *_MONEY):
        return None
    value = _to_float(split[0], _own_mark(split[0]) or ".")
    return None if math.isnan(value) else (value, "%" if split[1] == "%" else "")


def _marks_shown(cells: set[str]) -> set[str]:
    shown = ((split[0], _own_mark(split[0])) for cell in cells if (split := _split(cell)))
    return {mark for digits, mark in shown if mark and not math.isnan(_to_float(digits, mark))}


def _settle_mark(table: Table, index: int, cells: list[str], example: str, whole: bool) -> str:
    """The decimal mark for values like 1,234, from the column, else the file, else the separator."""
    if table.reading.decimal:
        return table.reading.decimal
    written = "," if "," in example else "."
    marks = _marks_shown(set(cells) - table.stored_numbers)
    if written == "." and table.separator is None and "," not in marks:
        return "."
    if whole and not example.endswith("000"):
        return "," if written == "." else "."
    if not marks:
        marks = _marks_shown({clean(cell) for row in table.rows[:300] for cell in row})
    if len(marks) == 1:
        return marks.pop()
    if not marks and (written, table.separator) in ((".", ","), (".", "\t"), (".", "|"), (",", ";")):
        return written
    line = table.lines[cells.index(example)]
    point, comma = (table.reading.advice("decimal", mark, "write it without that mark") for mark in ".,")
    raise InputError(
        f"{table.name}: line {line}: '{example}' under {table.header[index]} can be read with a decimal "
        f"point or a decimal comma; {' or '.join(dict.fromkeys((point, comma)))}"
    )


def _all_plain(cells: list[str]) -> bool:
    """The usual case, and quick: bare numbers, some of which show that the point is the decimal mark."""
    text = "\n".join(cells)
    if re.search(r"[^0-9.\n]|\.\d*\.|\n\.?\n|\d{20}", f"\n{text}\n") or text.count("\n") != len(cells) - 1:
        return False
    return "." not in text or re.search(r"\.(\d{1,2}|\d{4,})$", text, re.MULTILINE) is not None


def _read(table: Table, index: int, whole: bool = False) -> tuple[Floats, list[str]]:
    """Values, NaN where missing or unreadable, and the unit written after each."""
    cells = table.column(index)
    if not whole and table.reading.decimal != "," and _all_plain(cells):
        return np.array(cells, dtype=float), [""] * len(cells)
    parsed: dict[str, tuple[float, str]] = {}
    settled: dict[str, str] = {}
    for cell in dict.fromkeys(cells):
        head, _, tail = cell.partition(".")
        if len(tail) != 3 and (head + tail).isdecimal() and len(cell) < 300:  # the usual case, and quick
            parsed[cell] = float(cell), ""
        elif (split := _split(cell)) is None:
            parsed[cell] = math.nan, ""
        else:
            digits, unit = split
            mark = _own_mark(digits) or "."
            if _EITHER.fullmatch(digits) and cell not in table.stored_numbers:
                if digits[-4] not in settled:
                    settled[digits[-4]] = _settle_mark(table, index, cells, cell, whole)
                mark = settled[digits[-4]]
            parsed[cell] = _to_float(digits, mark), unit
    return np.array([parsed[cell][0] for cell in cells], dtype=float), [parsed[cell][1] for cell in cells]


def _scaled(table: Table, index: int, factors: dict[str, float], whole: bool = False) -> Floats:
    values, units = _read(table, index, whole)
    values *= [factors.get(unit, math.nan) for unit in units]
    return values


def whole_numbers(table: Table, index: int) -> Floats:
    values = _scaled(table, index, {"": 1.0}, whole=True)
    return np.where(values == np.round(values), values, math.nan)


def money(table: Table, index: int) -> Floats:
    return _scaled(table, index, {"": 1.0, **_MONEY})


def fractions(table: Table, index: int) -> Floats:
    return _scaled(table, index, {"": 1.0, "%": 0.01})


def lengths(table: Table, index: int, unit: str) -> Floats:
    """In metres. A unit in the cell wins over the column's."""
    return _scaled(table, index, {"": METRES[unit], **_LENGTHS})


def diameters(table: Table, index: int, unit: str | None = None) -> Floats:
    """In inches or millimetres as `unit` says, or else in the column's own.

    Where that mixes inches with millimetres, in millimetres.
    """
    values, units = _read(table, index)
    written = np.array(units)
    inches, millimetres = np.isin(written, _INCHES), written == "mm"
    for name, size in MILLIMETRES.items():
        rows = (written == name) | ((written == "") & (unit == name))
        values, millimetres = np.where(rows, (values * size).round(3), values), millimetres | rows
    if unit == "in":
        values = np.where(millimetres, values / NOMINAL_INCH, values)
    elif unit is not None:
        values = np.where(inches, values * NOMINAL_INCH, values)
    elif millimetres.any() or (values[~inches] > 100).any():
        values = np.where(inches, values * 25.4, values)
    return np.where((inches | millimetres | (written == "")) & (values > 0), values, math.nan)


def diameter_unit(sizes: Floats) -> str:
    """The unit in which these are usual sizes. Some must be known."""
    known = sizes[sizes > 0]
    if not np.isin(known, _FILLERS).all():
        known = known[~np.isin(known, _FILLERS)]
    if np.median(known) < _SMALLEST_IN_INCHES:
        return "m"
    if np.quantile(known, 0.9) > LARGEST_IN_INCHES or np.isin(known, _ONLY_IN_MM).mean() > 0.5:
        return "mm"
    return "cm" if np.isin(known, _ONLY_IN_CM).mean() > 0.2 and not np.isin(known, (4, 12)).any() else "in"
