"""Years of works and plans, as programmes write them."""

import re

import numpy as np

from pipeplan.base import maxima
from pipeplan.base.arrays import Floats
from pipeplan.tables.table import Table, plain
from pipeplan.tables.values import numbers
from pipeplan.tables.values.dates import read_dates

_HEADING = re.compile(r"\D{0,30}(20\d\d)(\s*[-/\u2013]\s*(20)?\d\d)?\D{0,30}|[FC]Y ?\d\d(\D.{0,30})?")
_WHOLE = re.compile(r"(?<![\d.])20\d\d(?!\d|[.,]\d)")  # Q2 2028, or 2028/29
_SHORT = re.compile(r"(?:\b[fc]y\W{0,2}|['\u2019])(\d\d)(?!\d)")  # FY28, or Summer '28
_SPAN = re.compile(r"(\d\d)\s*[-/\u2013]\s*(\d\d)")  # 27/28


def _year_in(text: str) -> float:
    """The first that it names."""
    text = plain(text)
    if whole := _WHOLE.search(text):
        return float(whole[0])
    if short := _SHORT.search(text):
        return 2000.0 + int(short[1])
    span = _SPAN.fullmatch(text)
    return 2000.0 + int(span[1]) if span and int(span[2]) == int(span[1]) + 1 else np.nan


def read_years(table: Table, index: int) -> Floats:
    """Year numbers, which may be small as in the paper, or dates. NaN where there is neither."""
    years = numbers.whole_numbers(table, index)
    bare = (years >= 0) & (years <= maxima.YEAR)
    if bare.all():
        return years
    named = [_year_in(cell) for cell in table.column(index)]
    dated = read_dates(table, index, 2099, 2000).year
    dated = np.where((dated > 0) & ~(numbers.money(table, index) % 1 > 0), dated, named)
    return np.where(bare, years, dated)


def heading_years(table: Table) -> Floats:
    """The year of each row that holds nothing else, and so heads the rows below it."""
    alone = ([cell.strip() for cell in row if cell.strip()] for row in table.rows)
    return np.array(
        [
            _year_in(cells[0]) if len(cells) == 1 and _HEADING.fullmatch(cells[0]) else np.nan
            for cells in alone
        ]
    )
