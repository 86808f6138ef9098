"""Opens any supported table: text, Excel, dBase, a GIS layer or a DataFrame."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeplan.base import maxima
from pipeplan.base.errors import InputError, nearest, some
from pipeplan.tables.cells import as_text, typed_table
from pipeplan.tables.delimited import read_delimited
from pipeplan.tables.layers import read_layer
from pipeplan.tables.table import IsHeader, Table, find_header
from pipeplan.tables.text import check_size, decode, read_bytes

if TYPE_CHECKING:
    import pandas as pd

LAYER_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".zip")
_OWN_SHEETS = ("Work list", "Next year")  # in a workbook that pipeplan wrote, the first of these is the plan
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Reading:
    """What a user can say about a file where it cannot be detected."""

    sheet: str | None = None  # or layer
    encoding: str | None = None
    decimal: str | None = None


def read_table(source: "Path | pd.DataFrame", is_header: IsHeader, reading: Reading | None = None) -> Table:
    """`is_header` recognises the column names that the caller hopes for."""
    reading = reading or Reading()
    if not isinstance(source, Path):
        table = _frame(source)
    elif source.suffix.lower() in LAYER_SUFFIXES:
        check_size(source, maxima.TABLE_BYTES)
        table = read_layer(source, reading.sheet, reading.encoding)
    else:
        data = read_bytes(source, maxima.TABLE_BYTES)
        if data.startswith(_WORKBOOK_MARKS):
            table = _workbook(data, source.name, is_header, reading.sheet)
        elif source.suffix.lower() == ".dbf":
            table = _dbase(source, reading.encoding)
        else:
            text, warnings = decode(data, source.name, reading.encoding)
            if text.lstrip()[:14].casefold().startswith(("<html", "<!doctype", "<table", "<?xml")):
                raise InputError(
                    f"{source.name}: is a web page or XML; open it in a spreadsheet and save it as CSV"
                )
            table = read_delimited(text, source.name, is_header)
            table.warnings += warnings
    table.decimal = reading.decimal
    return table


def _frame(frame: "pd.DataFrame") -> Table:
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"a table must be a pandas DataFrame, not {type(frame).__name__}")
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    values = frame.astype(object).where(frame.notna(), None)
    return typed_table("the DataFrame", frame.columns, values.itertuples(index=False, name=None))


def _workbook(data: bytes, name: str, is_header: IsHeader, sheet: str | None) -> Table:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = [
            title for title in book.sheet_names if sheet is None or title.casefold() == sheet.casefold()
        ]
        grids = {title: book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in titles}
    except CalamineError as error:
        raise InputError(f"{name}: cannot be read as a workbook: {error}") from None
    if sheet is not None and not titles:
        raise InputError(f"{name}: there is no sheet '{sheet}'{nearest(sheet, book.sheet_names)}")
    sheets = {
        title: [
            (line, [as_text(value) for value in row]) for line, row in enumerate(grid, start=1) if any(row)
        ]
        for title, grid in grids.items()
    }
    known = {title: find_header(records, is_header)[1] for title, records in sheets.items() if records}
    best = [title for title in known if known[title] == max(known.values())]
    best = [title for title in best if title in _OWN_SHEETS][:1] or best
    if len(best) > 1:
        raise InputError(
            f"{name}: the sheets {some(best)} could each be meant; name one with the key 'sheet', or "
            "init's --sheet"
        )
    table = Table.with_header(name, sheets[best[0]] if best else [], is_header)
    if len(known) > 1 and best[0] not in _OWN_SHEETS:
        table.warnings.append(f"{name}: read the sheet '{best[0]}' only")
    return table


def _dbase(path: Path, encoding: str | None) -> Table:
    from dbfread import DBF, FieldParser

    class Verbatim(FieldParser):  # type: ignore[misc]
        """Text-like fields stay bytes, so that one bad value costs a row and not the file."""

        def parse(self, field: Any, data: bytes) -> Any:
            return data.strip(b" \0") if field.type in "CNFD" else super().parse(field, data)

    try:
        file = DBF(
            path, parserclass=Verbatim, recfactory=list, ignore_missing_memofile=True, encoding="latin-1"
        )
        rows = [[value for _, value in record] for record in file]
        expected, deleted = file.header.numrecords, len(file.deleted)
    except Exception as error:  # dbfread lets struct, value and key errors through
        raise InputError(f"{path.name}: cannot be read as a dBase file: {error}") from None
    if len(rows) + deleted < expected:
        raise InputError(f"{path.name}: is cut short: it has {len(rows):,} of {expected:,} records")
    if encoding is None and (page := path.with_suffix(".cpg")).is_file():
        declared = page.read_text(errors="replace").strip().removeprefix("ANSI ")
        encoding = f"cp{declared}" if declared.isdigit() else declared or None
    # Decoded in one piece, so that the encoding is judged on all the text there is.
    grid = [[name.encode("latin-1") for name in file.field_names], *rows]
    cells = ([v if isinstance(v, bytes) else as_text(v).encode() for v in row] for row in grid)
    data = b"\x1e".join(b"\x1f".join(row) for row in cells).replace(b"\0", b"")
    text, warnings = decode(data, path.name, encoding)
    header, *body = (row.split("\x1f") for row in text.split("\x1e"))
    table = typed_table(path.name, header, body)
    table.warnings += warnings
    return table
