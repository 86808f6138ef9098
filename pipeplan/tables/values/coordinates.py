"""Coordinates as people write them: 80.48 W, 80°28'48", or (43.46, -80.48) in one cell."""

import math
import re

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.tables.table import Table
from pipeplan.tables.values import numbers

_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW+-]?)\s*{_PART}\s*[°º]?\s*(?:(?<=[°º\s]){_PART}\s*['\u2032\u2019]?\s*(?:(?<=['\u2032\u2019\s]){_PART}\s*(?:\"|''|\u2033)?)?)?"
    r"\s*([NSEW]?)",
    re.IGNORECASE,
)
_PAIR = re.compile(r"(?:.*[(\[])?\s*(-?\d{1,3}\.\d{3,})\s*[,; ]\s*(-?\d{1,3}\.\d{3,})\s*[)\]]?", re.DOTALL)


def _angle(cell: str) -> float:
    if not (found := _ANGLE.fullmatch(cell)):
        return math.nan
    before, *parts, after = found.groups()
    degrees = sum(float(part.replace(",", ".")) / 60**k for k, part in enumerate(parts) if part)
    return -degrees if set((before + after).upper()) & set("-SW") else degrees


def axis(table: Table, index: int) -> Floats:
    """NaN where a cell is empty or unreadable."""
    values, cells = numbers.money(table, index), table.column(index)
    for row in np.flatnonzero(np.isnan(values)).tolist():
        values[row] = _angle(cells[row])
    return values


def are_pairs(cells: list[str]) -> bool:
    return sum(bool(_PAIR.fullmatch(cell)) for cell in cells) > sum(map(bool, cells)) / 2


def pairs(table: Table, index: int) -> tuple[Floats, Floats]:
    """Longitudes and latitudes. In a pair, the latitude is written first."""
    found = (_PAIR.fullmatch(cell) for cell in table.column(index))
    latitude, longitude = np.array(
        [pair.groups() if pair else ("nan", "nan") for pair in found], dtype=float
    ).T
    return longitude, latitude
