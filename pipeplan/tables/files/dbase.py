"""What GDAL does not check in a Shapefile or dBase table: that it is whole, and that its text decodes."""

import re
import struct
from pathlib import Path

import numpy as np

from pipeplan.base import maxima
from pipeplan.base.errors import InputError, some
from pipeplan.base.provenance import Aside
from pipeplan.tables.files.cells import as_text
from pipeplan.tables.files.text import decode, link, read_bytes
from pipeplan.tables.table import Reading, Table

GUESS = "guess"
_VAGUE_PAGES = (0x00, 0x57)  # the header's byte for "none" and for "whatever Windows used"
_LONGEST_NUMBER = 18  # digits; GDAL rounds longer ones


def gather(path: Path, target: Path, name: str) -> None:
    """Put it at `target`, with the files that belong to it, in whatever letter case they are."""
    wanted = (".shp", ".shx", ".dbf", ".prj", ".cpg") if target.suffix == ".shp" else (".dbf", ".cpg")
    beside = {
        other.suffix.lower(): other
        for other in path.parent.iterdir()
        if other.stem.casefold() == path.stem.casefold()
    }
    beside[target.suffix] = path
    if missing := [suffix for suffix in wanted[:3] if suffix not in beside and suffix != ".cpg"]:
        raise InputError(f"{name}: needs {some(path.stem + suffix for suffix in missing)} beside it")
    for suffix in set(wanted) & set(beside) - {".dbf"}:
        link(beside[suffix], target.with_suffix(suffix))

    data = bytearray(read_bytes(beside[".dbf"], maxima.TABLE_BYTES))
    records, start, width = struct.unpack_from("<IHH", data.ljust(32, b"\0"), 4)
    if not width or not 32 < start <= len(data):
        raise InputError(f"{name}: cannot be read as a dBase file")
    if (present := (len(data) - start) // width) < records:
        raise InputError(f"{name}: is cut short: it has {present:,} of {records:,} records")
    if ".shx" in wanted and (drawn := (beside[".shx"].stat().st_size - 100) // 8) != records:
        raise InputError(f"{name}: has {drawn:,} shapes but {records:,} records; export the layer again")
    if fields := _fields_to_keep_as_text(data, records, start, width):
        for field in fields:
            data[field + 11] = ord("C")
        target.with_suffix(".dbf").write_bytes(data)
    else:
        link(beside[".dbf"], target.with_suffix(".dbf"))


def _fields_to_keep_as_text(data: bytearray, records: int, start: int, width: int) -> list[int]:
    """Numbers that GDAL would cut short: long ids, decimal commas, and decimals in a whole field."""
    cells, found, first = np.frombuffer(data, np.uint8, records * width, start).reshape(records, width), [], 1
    for field in range(32, start - 32, 32):
        size, whole = data[field + 16], not data[field + 17]
        if data[field + 11] in b"NF":
            marks = np.isin(cells[:, first : first + size], list(b",." if whole else b","))
            if marks.any() or (whole and size > _LONGEST_NUMBER):
                found.append(field)
        first += size
    return found


def code_page(path: Path, given: str | None) -> str | None:
    """The user's, else the one declared beside the file, else GUESS. None leaves the header's to GDAL."""
    if given:
        return given
    if (beside := path.with_suffix(".cpg")).is_file() and (
        text := beside.read_text("ascii", "ignore").strip()
    ):
        if iso := re.fullmatch(r"(?:ISO)?\W?8859\W?(\d+)", text, re.IGNORECASE):
            return f"iso8859-{iso[1]}"
        number = re.fullmatch(r"(?:ANSI|OEM|Windows|CP)?\W?(\d+)", text, re.IGNORECASE)
        return f"cp{number[1]}" if number else GUESS if text.casefold() in ("ansi", "system") else text
    with path.with_suffix(".dbf").open("rb") as file:
        return GUESS if file.read(32)[29] in _VAGUE_PAGES else None


def recode(table: Table, page: str, reading: Reading) -> None:
    """GDAL was asked for the bytes as they are. A field's width can cut a cell in the middle of a letter."""
    foreign = sorted({cell for row in (table.header, *table.rows) for cell in row if not cell.isascii()})
    if not foreign:
        return
    raw = [cell.encode("latin-1") for cell in foreign]
    encoding = "utf-8" if page == GUESS else page
    try:
        texts = [cell.decode(encoding, "replace") for cell in raw]
    except LookupError:
        raise InputError(
            f"{table.name}: unknown encoding '{page}'; {reading.advice('encoding', 'cp1252')}"
        ) from None
    cut = {cell for cell, text in zip(foreign, texts, strict=True) if text.endswith("\ufffd")}
    texts = [text.removesuffix("\ufffd") for text in texts]
    if any("\ufffd" in text for text in texts) or (page == GUESS and all(map(str.isascii, texts))):
        # All in one piece, so that the encoding is judged on all the text there is.
        text, guess = decode(b"\x1e".join(raw), table.name)
        texts, cut = text.split("\x1e"), set()
        table.warnings += (
            guess
            if page == GUESS
            else [f"{table.name}: is not valid {page}, so its encoding was guessed; check any accented names"]
        )
    if records := [line for line, row in zip(table.lines, table.rows, strict=True) if cut.intersection(row)]:
        table.warnings.append(
            Aside(f"{table.name}: a cell is cut in the middle of a letter in record {some(records)}")
        )
    decoded = dict(zip(foreign, map(as_text, texts), strict=True))
    table.header = [decoded.get(cell, cell) for cell in table.header]
    table.rows = [[decoded.get(cell, cell) for cell in row] for row in table.rows]
