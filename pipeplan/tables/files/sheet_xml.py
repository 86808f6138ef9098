"""What calamine does not tell of a workbook's sheets, from the XML inside the file."""

import html
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import NamedTuple
from xml.etree import ElementTree

_FAR_ROWS, _FAR_COLUMNS = 5000, 200  # a few cells past a gap this wide are no part of the table
_FEW = 20
_CELL = re.compile(rb'<(?:\w+:)?c ([^>]*?\br="([A-Z]+)(\d+)"[^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>)', re.DOTALL)
Place = tuple[int, int]  # row and column, from 0
_UNIT = r"k?m|[cm]m|ft|feet|mi|in|'|\""
_ODS_ROW = re.compile(rb"<table:table-row\b([^>]*?)(?:/>|>(.*?)</table:table-row>)", re.DOTALL)
_ODS_CELL = re.compile(rb"<table:((?:covered-)?table-cell)\b([^>]*?)(?:/>|>(.*?)</table:\1>)", re.DOTALL)


class Shown(NamedTuple):
    """What a format adds to a number's meaning: leading zeros up to so many digits, or a unit."""

    digits: int = 0
    unit: str = ""


@dataclass
class Extras:
    """Of one sheet."""

    negative: dict[Place, float] = field(default_factory=dict)  # calamine takes a date before 1900 for a time
    shown: dict[Place, Shown] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)  # first and last cell
    hidden_rows: int = 0
    strays: list[str] = field(default_factory=list)


def scan(data: bytes) -> tuple[bytes, dict[str, Extras]]:
    """The workbook without its stray cells, up to which calamine would fill in all the empty space."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" in archive.namelist():
            return data, dict(_open_document(archive.read("content.xml")))
        styles, extras, cleaned = _telling_styles(archive), {}, {}
        for title, member in _sheet_files(archive):
            content = archive.read(member)
            extras[title] = own = _extras(content, styles)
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


def _telling_styles(archive: zipfile.ZipFile) -> dict[bytes, Shown]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {own.get("numFmtId"): own.get("formatCode", "") for own in styles.iterfind(".//{*}numFmt")}
    formats = (codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % k: shown for k, code in enumerate(formats) if any(shown := _format(code))}


def _format(code: str) -> Shown:
    """Of a format such as 00000, or 0.0" ft"."""
    if re.fullmatch("00+", code):
        return Shown(digits=len(code))
    text = re.sub(r'"([^"]*)"|\\(.)|_.', lambda part: part[1] or part[2] or "", code.partition(";")[0])
    found = re.fullmatch(rf"[#0,.]+ *({_UNIT})\.? *", text, re.IGNORECASE)
    return Shown(unit=found[1] if found else "")


def _extras(content: bytes, styles: dict[bytes, Shown]) -> Extras:
    extras = Extras(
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
            styles
            and b"v>" in body
            and (style := re.search(rb'\bs="(\d+)"', attributes))
            and style[1] in styles
        ):
            extras.shown[place] = styles[style[1]]
    return extras


def _before_the_gap(positions: list[int], gap: int) -> int:
    last = sorted(positions)[-_FEW - 1 :]
    return next((a for a, b in pairwise(last) if b - a > gap), last[-1] if last else 0)


def _open_document(content: bytes) -> Iterator[tuple[str, Extras]]:
    for sheet in content.split(b"<table:table ")[1:]:
        title, extras, row = re.search(rb'table:name="([^"]*)"', sheet), Extras(), 0
        for row_attributes, cells in _ODS_ROW.findall(sheet):
            rows, column = _count(row_attributes, b"rows-repeated"), 0
            if re.search(rb'visibility="(filter|collapse)"', row_attributes) and b"value-type" in cells:
                extras.hidden_rows += rows
            for _, attributes, body in _ODS_CELL.findall(cells):
                columns = _count(attributes, b"columns-repeated")
                if (height := _count(attributes, b"rows-spanned")) > 1:
                    extras.merged.append(((row, column), (row + height - 1, column)))
                if b'value-type="float"' in attributes and any(shown := _as_written(body)):
                    extras.shown |= dict.fromkeys(
                        product(range(row, row + rows), range(column, column + columns)), shown
                    )
                column += columns
            row += rows
        yield html.unescape(title[1].decode()) if title else "", extras


def _count(attributes: bytes, name: bytes) -> int:
    found = re.search(rb'number-%b="(\d+)"' % name, attributes) if name in attributes else None
    return int(found[1]) if found else 1


def _as_written(body: bytes) -> Shown:
    """OpenDocument keeps each number's text beside it."""
    text = html.unescape(re.sub(rb"<[^>]*>", b"", body).decode())
    if re.fullmatch(r"0\d+", text):
        return Shown(digits=len(text))
    found = re.fullmatch(rf"[\d.,\s]+({_UNIT})\.?\s*", text, re.IGNORECASE)
    return Shown(unit=found[1] if found else "")
