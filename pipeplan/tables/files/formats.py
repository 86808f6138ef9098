"""Opens any supported table: text, a workbook, a GIS layer, a zip or folder of them, or a DataFrame."""

import os
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from pipeplan.base import maxima
from pipeplan.base.errors import InputError, nearest, shown, some
from pipeplan.base.provenance import Aside, Geometry
from pipeplan.tables.files import layers
from pipeplan.tables.files.cells import stored_numbers, typed_table
from pipeplan.tables.files.delimited import read_delimited
from pipeplan.tables.files.parquet import read_parquet
from pipeplan.tables.files.text import check_size, decode, read_bytes
from pipeplan.tables.files.workbooks import read_workbook
from pipeplan.tables.table import IsHeader, Reading, Table, essentials
from pipeplan.tables.values import shapes

if TYPE_CHECKING:
    import pandas as pd

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_ZIPS = (".zip", ".kmz")
_OTHER_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".geoparquet")
_MOST_UNPACKED = 4 * maxima.TABLE_BYTES


def read_table(source: "Path | pd.DataFrame", is_header: IsHeader, reading: Reading | None = None) -> Table:
    """`is_header` recognises the column names that the caller hopes for."""
    reading = reading or Reading()
    table = (
        _open(source, shown(source.name), is_header, reading) if isinstance(source, Path) else _frame(source)
    )
    table.reading = reading
    if table.geometry and reading.crs:
        table.geometry = replace(table.geometry, crs=reading.crs)
    table.geometry = table.geometry or shapes.from_columns(table)
    return table


def _open(path: Path, name: str, is_header: IsHeader, reading: Reading) -> Table:
    if os.path.isdir(path):
        return _among([path] if _is_geodatabase(path) else _contents(path, "*"), name, is_header, reading)
    check_size(path, maxima.TABLE_BYTES)
    if path.suffix.lower() in layers.SUFFIXES:
        return _among([path], name, is_header, reading)
    if path.suffix.lower() in _ZIPS:
        with tempfile.TemporaryDirectory() as folder:
            _unpack(path, name, Path(folder))
            found = [Path(folder)] if _is_geodatabase(Path(folder)) else _contents(Path(folder), "**/*")
            return _among(found, name, is_header, reading)
    return _plain_file(path, name, is_header, reading)


def _plain_file(path: Path, name: str, is_header: IsHeader, reading: Reading) -> Table:
    data = read_bytes(path, maxima.TABLE_BYTES)
    if data.startswith(_WORKBOOK_MARKS):
        return read_workbook(data, name, is_header, reading)
    if data.startswith(b"PAR1") and data.endswith(b"PAR1"):
        return read_parquet(data, name)
    text, guess = decode(data, name, reading.encoding)
    if text.lstrip()[:14].casefold().startswith(("<html", "<!doctype", "<table", "<?xml")):
        raise InputError(f"{name}: is a web page or XML; open it in a spreadsheet and save it as CSV")
    table = read_delimited(text, name, is_header)
    table.warnings += guess
    return table


def _unpack(path: Path, name: str, folder: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED:
                raise InputError(f"{name}: unpacks to more than the limit of {_MOST_UNPACKED >> 20} MB")
            for member in archive.infolist():
                member.filename = member.filename.replace("\\", "/")  # as some Windows programs write them
                archive.extract(member, folder)
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError) as error:
        raise InputError(f"{name}: cannot be unpacked: {error}") from None


def _is_geodatabase(path: Path) -> bool:
    return any(path.glob("*.gdbtable"))


def _contents(folder: Path, pattern: str) -> list[Path]:
    """The data sets in a folder. Where there are layers, other tables are taken for notes on them."""
    paths = [
        path
        for path in sorted(folder.glob(pattern))
        if not path.name.startswith(".") and "__MACOSX" not in path.parts
    ]
    shapefiles = {path.with_suffix("") for path in paths if path.suffix.lower() == ".shp"}
    paths = [
        path for path in paths if not (path.suffix.lower() == ".dbf" and path.with_suffix("") in shapefiles)
    ]
    found = [
        path
        for path in paths
        if (_is_geodatabase(path) if path.is_dir() else path.suffix.lower() in layers.SUFFIXES)
    ]
    found = [path for path in found if path.suffix.lower() != ".json"] or found
    return found or [path for path in paths if path.suffix.lower() in _OTHER_TABLES]


def _among(paths: list[Path], name: str, is_header: IsHeader, reading: Reading) -> Table:
    """The one layer of these data sets, or the one that the user named."""
    with tempfile.TemporaryDirectory() as scratch:
        found: dict[str, layers.Layer | Path] = {}
        for number, path in enumerate(paths):
            if path.suffix.lower() in _OTHER_TABLES:
                found[path.stem if path.stem not in found else path.name] = path
                continue
            for layer in layers.list_layers(path, name, Path(scratch, str(number))):
                found[
                    layer.title
                    if layer.title not in found
                    else f"{path.parent.name}/{path.name}/{layer.title}"
                ] = layer
        drawn = [
            title for title, layer in found.items() if isinstance(layer, layers.Layer) and layer.has_shapes
        ]

        def fitness(title: str) -> tuple[int, float]:
            """By its known headers, to name the likeliest layer in the advice."""
            headers = layer.headers(name) if isinstance(layer := found[title], layers.Layer) else [title]
            known = sum(bool(is_header(header)) for header in headers)
            return essentials(headers, is_header), known**2 / max(len(headers), 1)

        chosen = found[title := _choose(list(found), drawn, name, reading, fitness)]
        if isinstance(chosen, Path):
            return _plain_file(
                chosen, name, is_header, reading if len(found) == 1 else replace(reading, sheet=None)
            )
        table = layers.read_layer(chosen, name, reading)
    if len(found) > 1 and reading.sheet is None:
        table.warnings.append(Aside(f"{name}: read the layer '{title}' only, as the others have no shapes"))
    return table


def _choose(
    titles: list[str],
    drawn: list[str],
    name: str,
    reading: Reading,
    fitness: Callable[[str], tuple[int, float]],
) -> str:
    if not titles:
        raise InputError(f"{name}: holds no layer and no table")
    if reading.sheet is not None and (len(titles) > 1 or drawn):
        if named := [title for title in titles if title.casefold() == reading.sheet.casefold()]:
            return reading.sheet if reading.sheet in named else named[0]
        raise InputError(f"{name}: there is no layer '{reading.sheet}'{nearest(reading.sheet, titles)}")
    if len(likely := drawn or titles) > 1:
        ranked = sorted(titles, key=lambda title: (title in likely, fitness(title)), reverse=True)
        advice = reading.advice("sheet", ranked[0], "save the one that is meant on its own")
        raise InputError(f"{name}: has the layers {some(ranked, 20)}; say which, for example: {advice}")
    return likely[0]


def _frame(frame: "pd.DataFrame") -> Table:
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"a table must be a pandas DataFrame, not {type(frame).__name__}")
    crs = getattr(frame, "crs", None) if hasattr(type(frame), "crs") else None  # of a GeoDataFrame
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    values = frame.astype(object).where(frame.notna(), None)
    table = typed_table("the DataFrame", frame.columns, values.itertuples(index=False, name=None))
    mixed = [k for k, kind in enumerate(frame.dtypes) if pd.api.types.is_object_dtype(kind)]
    table.stored_numbers = stored_numbers(frame.iloc[:, mixed].to_numpy().flat)
    if crs is not None and (drawn := shapes.from_columns(table)):
        table.geometry = Geometry(drawn.stored, crs.to_wkt(), None)
    return table
