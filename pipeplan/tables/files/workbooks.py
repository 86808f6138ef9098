"""Excel and OpenDocument workbooks, through calamine, read as the user sees them."""

import datetime
import io
import zipfile
import zlib
from contextlib import suppress
from itertools import chain
from typing import Any
from xml.etree import ElementTree

from pipeplan.base.errors import InputError, nearest, some
from pipeplan.base.numerals import counted
from pipeplan.tables.files.cells import as_text, stored_numbers
from pipeplan.tables.files.sheet_xml import Extras, scan
from pipeplan.tables.table import IsHeader, Reading, Record, Table, essentials, find_header

_OWN_SHEETS = ("Work list", "Next year")  # in a workbook that pipeplan wrote, the first of these is the plan
_DAY_ZERO = datetime.date(1899, 12, 30)
_TYPED_YEARS = range(1850, 2100)  # typed into a date cell, these are days in 1905


def read_workbook(data: bytes, name: str, is_header: IsHeader, reading: Reading) -> Table:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    extras: dict[str, Extras] = {}
    with suppress(
        zipfile.BadZipFile, zlib.error, KeyError, ElementTree.ParseError
    ):  # another kind, or damaged
        data, extras = scan(data)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = [about.name for about in book.sheets_metadata if about.visible == SheetVisibleEnum.Visible]
        if reading.sheet is not None:
            titles = [title for title in book.sheet_names if title.casefold() == reading.sheet.casefold()]
        grids = {title: _grid(book.get_sheet_by_name(title), extras.get(title, Extras())) for title in titles}
    except CalamineError as error:
        raise InputError(f"{name}: cannot be read as a workbook: {error}") from None
    if reading.sheet is not None and not titles:
        raise InputError(
            f"{name}: there is no sheet '{reading.sheet}'{nearest(reading.sheet, book.sheet_names)}"
        )

    title = _choose({title: grid for title, grid in grids.items() if grid}, name, is_header, reading)
    mended = _mend_typed_years(grids.get(title, []))
    table = Table.with_header(name, _records(grids.get(title, [])), is_header)
    own, grid = extras.get(title, Extras()), grids.get(title, [])
    table.stored_numbers = stored_numbers(chain.from_iterable(grid))
    table.stored_numbers |= {grid[row][column] for row, column in own.shown}
    doubts = {
        f"read the sheet '{title}' only": sum(map(bool, grids.values())) > 1 and title not in _OWN_SHEETS,
        f"left out the stray cell {some(own.strays)}, far from the table on the sheet '{title}'": own.strays,
        (
            f"read {counted(own.hidden_rows, 'row')} that the sheet hides or filters out; delete any that do "
            "not belong"
        ): own.hidden_rows,
        f"took dates in 1905 for years typed into date cells: {some(mended)}": mended,
    }
    table.warnings += [f"{name}: {doubt}" for doubt, applies in doubts.items() if applies]
    return table


def _choose(grids: dict[str, list[list[Any]]], name: str, is_header: IsHeader, reading: Reading) -> str:
    """The sheet with the most known headers, unless another has more of those that matter most."""
    known, essential = {}, {}
    for title, grid in grids.items():
        records = _records(grid[:500])
        first, known[title] = find_header(records, is_header)
        essential[title] = essentials(records[first][1] if records else (), is_header)
    ranked = sorted(known, key=lambda title: (-essential[title], -known[title]))
    best = [title for title in known if known[title] == max(known.values())]
    if own := [title for title in best if title in _OWN_SHEETS]:
        return own[0]
    if best != ranked[:1]:
        advice = reading.advice("sheet", ranked[0], "save the one that is meant on its own")
        raise InputError(f"{name}: the sheets {some(ranked, 20)} could each be meant; say which: {advice}")
    return next(iter(best), "")


def _grid(sheet: Any, extras: Extras) -> list[list[Any]]:
    grid: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (row, column), days in extras.negative.items():
        if isinstance(grid[row][column], datetime.time | datetime.date):
            with suppress(OverflowError):
                grid[row][column] = _DAY_ZERO + datetime.timedelta(days=days // 1)
    for (row, column), shown in extras.shown.items():
        if isinstance(grid[row][column], int | float):
            grid[row][column] = f"{as_text(grid[row][column]).zfill(shown.digits)} {shown.unit}".strip()
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or extras.merged:
        for cells in grid[top + 1 : bottom + 1]:
            if column < len(cells):
                cells[column] = grid[top][column]
    return grid


def _records(grid: list[list[Any]]) -> list[Record]:
    """A date cell that holds 0 shows no date."""

    def text(value: Any) -> str:
        return "" if isinstance(value, datetime.time) and value == datetime.time() else as_text(value)

    return [(line, list(map(text, row))) for line, row in enumerate(grid, start=1) if any(row)]


def _mend_typed_years(grid: list[list[Any]]) -> list[str]:
    """1998 in a date cell is 20 June 1905. The first of a month is more likely a real date."""
    mended: dict[str, None] = {}
    for row in grid:
        for column, value in enumerate(row):
            if (
                type(value) is datetime.date
                and value.day > 1
                and (year := (value - _DAY_ZERO).days) in _TYPED_YEARS
            ):
                row[column], mended[f"{value} as {year}"] = year, None
    return list(mended)
