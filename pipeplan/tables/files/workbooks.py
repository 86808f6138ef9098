"""Excel and OpenDocument workbooks, through calamine, read as the user sees them."""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any
from xml.etree import ElementTree

from pipeplan.base.errors import InputError, nearest, some
from pipeplan.base.numerals import counted
from pipeplan.tables.files.cells import as_text
from pipeplan.tables.table import IsHeader, Reading, Record, Table, find_header

_OWN_SHEETS = ("Work list", "Next year")  # in a workbook that pipeplan wrote, the first of these is the plan
_DAY_ZERO = datetime.date(1899, 12, 30)
_TYPED_YEARS = range(1850, 2100)  # typed into a date cell, these are days in 1905
_FAR_ROWS, _FAR_COLUMNS = 5000, 200  # a few cells past a gap this wide are no part of the table
_FEW = 20
_CELL = re.compile(rb'<(?:\w+:)?c ([^>]*?\br="([A-Z]+)(\d+)"[^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>)', re.DOTALL)
Place = tuple[int, int]  # row and column, from 0


@dataclass
class _Extras:
    """What calamine does not tell of a sheet in an .xlsx file."""

    negative: dict[Place, float] = field(
        default_factory=dict
    )  # it takes a date before 1900 for a time of day
    digits: dict[Place, int] = field(default_factory=dict)  # formats such as 00000
    hidden_rows: int = 0
    strays: list[str] = field(default_factory=list)


def read_workbook(data: bytes, name: str, is_header: IsHeader, reading: Reading) -> Table:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    extras: dict[str, _Extras] = {}
    with suppress(
        zipfile.BadZipFile, zlib.error, KeyError, ElementTree.ParseError
    ):  # another kind, or damaged
        data, extras = _scan(data)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = [about.name for about in book.sheets_metadata if about.visible == SheetVisibleEnum.Visible]
        if reading.sheet is not None:
            titles = [title for title in book.sheet_names if title.casefold() == reading.sheet.casefold()]
        grids = {
            title: _grid(book.get_sheet_by_name(title), extras.get(title, _Extras())) for title in titles
        }
    except CalamineError as error:
        raise InputError(f"{name}: cannot be read as a workbook: {error}") from None
    if reading.sheet is not None and not titles:
        raise InputError(
            f"{name}: there is no sheet '{reading.sheet}'{nearest(reading.sheet, book.sheet_names)}"
        )

    known = {title: find_header(_records(grid[:500]), is_header)[1] for title, grid in grids.items() if grid}
    best = [title for title in known if known[title] == max(known.values())]
    best = [title for title in best if title in _OWN_SHEETS][:1] or best
    if len(best) > 1:
        advice = reading.advice("sheet", best[0], "save the one that is meant on its own")
        raise InputError(f"{name}: the sheets {some(best, 20)} could each be meant; say which: {advice}")
    title = next(iter(best), "")
    mended = _mend_typed_years(grids.get(title, []))
    table = Table.with_header(name, _records(grids.get(title, [])), is_header)
    own = extras.get(title, _Extras())
    doubts = {
        f"read the sheet '{title}' only": len(known) > 1 and title not in _OWN_SHEETS,
        f"left out the stray cell {some(own.strays)}, far from the table on the sheet '{title}'": own.strays,
        (
            f"read {counted(own.hidden_rows, 'row')} that the sheet hides or filters out; delete any that do "
            "not belong"
        ): own.hidden_rows,
        f"took dates in 1905 for years typed into date cells: {some(mended)}": mended,
    }
    table.warnings += [f"{name}: {doubt}" for doubt, applies in doubts.items() if applies]
    return table


def _grid(sheet: Any, extras: _Extras) -> list[list[Any]]:
    grid: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (row, column), days in extras.negative.items():
        if isinstance(grid[row][column], datetime.time | datetime.date):
            with suppress(OverflowError):
                grid[row][column] = _DAY_ZERO + datetime.timedelta(days=days // 1)
    for (row, column), digits in extras.digits.items():
        if isinstance(grid[row][column], int | float):
            grid[row][column] = as_text(grid[row][column]).zfill(digits)
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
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


def _scan(data: bytes) -> tuple[bytes, dict[str, _Extras]]:
    """The workbook without its stray cells, up to which calamine would fill in all the empty space."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        padded, extras, cleaned = _padded_styles(archive), {}, {}
        for title, member in _sheet_files(archive):
            content = archive.read(member)
            extras[title] = own = _extras(content, padded)
            if own.strays:
                cleaned[member] = _without(content, own.strays)
        if cleaned:
            with zipfile.ZipFile(copy := io.BytesIO(), "w") as target:
                for member in archive.namelist():
                    target.writestr(member, cleaned.get(member) or archive.read(member))
            data = copy.getvalue()
    return data, extras


def _without(content: bytes, cells: list[str]) -> bytes:
    return _CELL.sub(lambda cell: b"" if (cell[2] + cell[3]).decode() in cells else cell[0], content)


def _sheet_files(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = targets[next(value for key, value in sheet.attrib.items() if key.endswith("}id"))]
        yield sheet.get("name", ""), target.lstrip("/") if target.startswith("/") else f"xl/{target}"


def _padded_styles(archive: zipfile.ZipFile) -> dict[bytes, int]:
    """The styles that show leading zeros, with their number of digits."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {own.get("numFmtId"): own.get("formatCode", "") for own in styles.iterfind(".//{*}numFmt")}
    formats = (codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % k: len(code) for k, code in enumerate(formats) if re.fullmatch("00+", code)}


def _extras(content: bytes, padded: dict[bytes, int]) -> _Extras:
    extras = _Extras(
        hidden_rows=len(re.findall(rb'<(?:\w+:)?row [^>]*\bhidden="(?:1|true)"[^>]*(?<!/)>', content))
    )
    cells = [cell for cell in _CELL.findall(content) if cell[3]]
    numbers = {
        letters: sum((c - 64) * 26**k for k, c in enumerate(letters[::-1])) - 1
        for letters in {cell[1] for cell in cells}
    }
    last_row = _before_the_gap([int(cell[2]) - 1 for cell in cells], _FAR_ROWS)
    last_column = _before_the_gap([numbers[cell[1]] for cell in cells], _FAR_COLUMNS)
    for attributes, letters, line, body in cells:
        place = int(line) - 1, numbers[letters]
        if place[0] > last_row or place[1] > last_column:
            extras.strays.append((letters + line).decode())
        elif b"v>-" in body and (value := re.search(rb"v>(-\d+\.?\d*)<", body)):
            extras.negative[place] = float(value[1])
        elif (
            padded
            and b"v>" in body
            and (style := re.search(rb'\bs="(\d+)"', attributes))
            and style[1] in padded
        ):
            extras.digits[place] = padded[style[1]]
    return extras


def _before_the_gap(positions: list[int], gap: int) -> int:
    last = sorted(positions)[-_FEW - 1 :]
    return next((a for a, b in pairwise(last) if b - a > gap), last[-1] if last else 0)
