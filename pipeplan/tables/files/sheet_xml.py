"""What calamine does not tell of a workbook's sheets, from the XML inside the file."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from xml.etree import ElementTree

_FAR_ROWS, _FAR_COLUMNS = 5000, 200  # a few cells past a gap this wide are no part of the table
_FEW = 20
_CELL = re.compile(rb'<(?:\w+:)?c ([^>]*?\br="([A-Z]+)(\d+)"[^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>)', re.DOTALL)
Place = tuple[int, int]  # row and column, from 0


@dataclass
class Extras:
    """What calamine does not tell of a sheet in an .xlsx file."""

    negative: dict[Place, float] = field(
        default_factory=dict
    )  # it takes a date before 1900 for a time of day
    digits: dict[Place, int] = field(default_factory=dict)  # formats such as 00000
    hidden_rows: int = 0
    strays: list[str] = field(default_factory=list)


def scan(data: bytes) -> tuple[bytes, dict[str, Extras]]:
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


def _extras(content: bytes, padded: dict[bytes, int]) -> Extras:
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
