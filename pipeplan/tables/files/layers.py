"""GIS layers and dBase tables, through GDAL."""

import html
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pipeplan.base import maxima
from pipeplan.base.errors import InputError, shown
from pipeplan.base.provenance import Geometry
from pipeplan.tables.files import dbase, domains, esri_json
from pipeplan.tables.files.cells import typed_table
from pipeplan.tables.files.text import decode, link, read_bytes
from pipeplan.tables.table import Reading, Table, too_many_rows

_JSON = (".geojson", ".json")
SUFFIXES = (*_JSON, ".gpkg", ".shp", ".dbf", ".kml", ".fgb")
_KML_OWN = (
    "id",
    "timestamp",
    "begin",
    "end",
    "altitudeMode",
    "tessellate",
    "extrude",
    "visibility",
    "drawOrder",
    "icon",
)
_NO_DATA = ("layer_styles", "qgis_projects")  # QGIS keeps these beside the layers


class Layer(NamedTuple):
    path: Path  # under a name that GDAL takes literally
    name: str  # as GDAL knows it
    title: str  # as the user does
    has_shapes: bool

    def headers(self, name: str) -> list[str]:
        """Lines count as a column of lengths."""
        with _gdal(name) as pyogrio:
            about = pyogrio.read_info(self.path, layer=self.name)
        headers = list(map(str, about["fields"]))
        return [*headers, "length"] if "LineString" in (about["geometry_type"] or "") else headers


@contextmanager
def _gdal(name: str) -> Iterator[Any]:
    import pyogrio.raw

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about measures and heights, which are not used
            yield pyogrio
    except (RuntimeError, UnicodeError, LookupError, OSError) as error:
        cause = re.sub(r"'?\S*[/\\]layer\.\w+'?", "the file", str(error)).partition(" It might help")[0]
        raise InputError(f"{name}: cannot be read as a GIS layer or table: {cause}") from None


def list_layers(path: Path, name: str, scratch: Path) -> list[Layer]:
    """GDAL gives some characters in a path a meaning, so it is given a plain name in `scratch`."""
    scratch.mkdir()
    suffix = ".gdb" if path.is_dir() else path.suffix.lower()
    copy = scratch / f"layer{suffix}"
    with _gdal(name) as pyogrio:
        if suffix in (".shp", ".dbf"):
            dbase.gather(path, copy, name)
        elif suffix in _JSON and not _is_plain(data := read_bytes(path, maxima.TABLE_BYTES)):
            copy.write_text(decode(data, name)[0], encoding="utf-8")
        else:
            link(path, copy)
        found = [(str(own), bool(shape)) for own, shape in pyogrio.list_layers(copy) if own not in _NO_DATA]
    return [Layer(copy, own, shown(path.stem) if own == "layer" else own, drawn) for own, drawn in found]


def _is_plain(data: bytes) -> bool:
    """UTF-8, which is all that GDAL takes JSON in."""
    return b"\0" not in data and data.decode("utf-8", "ignore").encode() == data


def read_layer(layer: Layer, name: str, reading: Reading) -> Table:
    suffix = layer.path.suffix
    is_dbase = suffix in (".shp", ".dbf")
    page = dbase.code_page(layer.path, reading.encoding) if is_dbase else None
    options: dict[str, Any] = {"layer": layer.name, "encoding": "ISO-8859-1" if page else None}
    if suffix in _JSON:
        options |= {"DATE_AS_STRING": "YES", "FEATURE_SERVER_PAGING": "NO"}
    with _gdal(name) as pyogrio:
        about = pyogrio.read_info(layer.path, **options)
        if about["features"] > maxima.ROWS:
            raise too_many_rows(name)
        key = about["fid_column"]
        meta, numbers, drawn, fields = pyogrio.raw.read(
            layer.path, datetime_as_string=True, return_fids=True, **options
        )
        columns = {
            str(header): _cells(layer, str(header), kind, field, numbers, options)
            for header, kind, field in zip(meta["fields"], meta["ogr_types"], fields, strict=True)
        }
    if suffix in _JSON and not key and (numbers != np.arange(len(numbers))).any():
        key = "id"  # of the features themselves
    own_key = bool(key) and key not in columns
    columns = (
        _from_kml(columns) if suffix == ".kml" else columns | ({key: numbers.tolist()} if own_key else {})
    )

    table = typed_table(name, columns, zip(*columns.values(), strict=True))
    table.primary_key = len(columns) - 1 if own_key else None
    if page:
        dbase.recode(table, page, reading)
    content = layer.path.read_bytes() if suffix in _JSON else b""
    coded = _domains(layer, content)
    table.labels = {k: coded[header] for k, header in enumerate(table.header) if header in coded}
    if drawn is not None:
        drawn = esri_json.with_curves(content, list(drawn))
    if drawn is not None and any(shape is not None for shape in drawn):
        table.geometry = Geometry(tuple(drawn), meta["crs"], suffix)
    if re.search(rb'"exceededTransferLimit"\s*:\s*true', content):
        table.warnings.append(
            f"{name}: is cut short: the server stopped at its transfer limit, after {len(table):,} features; "
            "download the whole layer as a file"
        )
    return table


def _domains(layer: Layer, content: bytes) -> domains.Domains:
    if layer.path.suffix == ".gpkg":
        return domains.of_geopackage(layer.path, layer.name)
    if layer.path.suffix == ".gdb":
        return domains.of_geodatabase(layer.path, layer.name)
    return domains.of_esri_json(content)


def _cells(
    layer: Layer, header: str, kind: str, field: Any, numbers: Any, options: dict[str, Any]
) -> list[Any]:
    if field.dtype == np.float32:  # 100.1, and not 100.0999985
        return list(field.astype(str).astype(float).tolist())
    if kind == "OFTInteger64" and field.dtype.kind == "f" and (np.abs(field) >= 2**53).any():
        import pyogrio.raw

        # Empty cells turned the column into floats, which cannot hold such long numbers.
        where = '"{}" IS NOT NULL'.format(header.replace('"', '""'))
        _, present, _, (exact,) = pyogrio.raw.read(
            layer.path, columns=[header], where=where, read_geometry=False, return_fids=True, **options
        )
        return list(map(dict(zip(present.tolist(), exact.tolist(), strict=True)).get, numbers.tolist()))
    return list(field.tolist())


def _from_kml(columns: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """Without KML's own fields. ArcGIS puts the attributes in a table inside each description."""
    own = {header: cells for header, cells in columns.items() if header not in _KML_OWN}
    own = {
        header[:-1] if header[:-1].lower() in _KML_OWN and header[-1] == "2" else header: cells
        for header, cells in own.items()
    }
    pair = re.compile(r"<t[dh][^>]*>([^<]+)</t[dh]>\s*<td[^>]*>([^<]*)</td>", re.IGNORECASE)
    described = [dict(pair.findall(text or "")) for text in own.get("description", ())]
    for header in dict.fromkeys(header for record in described for header in record):
        own.setdefault(
            html.unescape(header).strip(), [html.unescape(record.get(header, "")) for record in described]
        )
    return own
