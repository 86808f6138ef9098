"""Parquet and GeoParquet."""

import json
from typing import Any

from pipeplan.base import maxima
from pipeplan.base.errors import InputError
from pipeplan.base.provenance import Geometry
from pipeplan.tables.files.cells import typed_table
from pipeplan.tables.table import Table, too_many_rows
from pipeplan.tables.values import shapes
from pipeplan.tables.values.arcs import straightened


def read_parquet(data: bytes, name: str) -> Table:
    import pyarrow
    import pyarrow.parquet

    def cells(column: Any) -> list[Any]:
        if pyarrow.types.is_float32(column.type):  # 100.1, and not 100.0999985
            column = column.cast(pyarrow.string()).cast(pyarrow.float64())
        return list(column.to_pylist())

    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data))
        if file.metadata.num_rows > maxima.ROWS:  # a small file can unpack to more than there is memory for
            raise too_many_rows(name)
        content = file.read(use_threads=False)
        about = json.loads((content.schema.metadata or {}).get(b"geo", "{}"))
        fields = [field for field in content.column_names if field not in about.get("columns", ())]
        table = typed_table(name, fields, zip(*(cells(content[field]) for field in fields), strict=True))
        if main := about.get("primary_column"):
            if about["columns"][main].get("encoding", "WKB").upper() != "WKB":
                raise InputError(
                    f"{name}: stores its shapes as GeoArrow; save it with the geometry encoding WKB"
                )
            stored = straightened(content[main].to_pylist())
            table.geometry = Geometry(stored, _crs(about["columns"][main]), ".parquet")
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError) as error:
        raise InputError(f"{name}: cannot be read as Parquet: {error}") from None
    return table


def _crs(about: dict[str, Any]) -> str | None:
    """Left out, it is longitude and latitude, and null is unknown.

    One that cannot be read is refused where it is used, as the user may yet name another.
    """
    import pyproj

    crs = about.get("crs", shapes.DEGREES)
    try:
        return None if crs is None else str(pyproj.CRS.from_user_input(crs).to_wkt())
    except pyproj.exceptions.CRSError:
        return str(crs)
