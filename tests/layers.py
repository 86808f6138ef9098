"""Writes one table in each format that pipeplan reads."""

import csv
import json
import shutil
import zipfile

import numpy as np
import openpyxl
import pyarrow
import pyarrow.parquet
import pyogrio.raw
import shapely

DRIVERS = {
    "shp": "ESRI Shapefile",
    "gpkg": "GPKG",
    "geojson": "GeoJSON",
    "gdb": "OpenFileGDB",
    "kml": "LIBKML",
}
FORMATS = ("csv", "xlsx", "dbf", "zip", "parquet", *DRIVERS)


def line(*points):
    return shapely.LineString(points)


def write_layer(path, columns, shapes, crs="EPSG:4326", **options):
    """None is an empty cell."""
    suffix, fields, masks = path.suffix[1:], [], []
    for cells in columns.values():
        kind = type(next(cell for cell in cells if cell is not None))
        fields.append(
            np.array([kind() if cell is None else cell for cell in cells], object if kind is str else kind)
        )
        masks.append(np.array([cell is None for cell in cells]))
    if suffix == "gdb":
        options["layer_options"] = {"TARGET_ARCGIS_VERSION": "ARCGIS_PRO_3_2_OR_LATER"}
    pyogrio.raw.write(
        str(path),
        shapely.to_wkb(shapes),
        fields,
        list(columns),
        masks,
        driver=DRIVERS[suffix],
        geometry_type=shapes[0].geom_type,
        crs=crs,
        **{"encoding": "UTF-8", **options},
    )
    return path


def write_table(path, columns, shapes):
    suffix, rows = path.suffix[1:], [list(columns), *zip(*columns.values(), strict=True)]
    if suffix == "csv":
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
    elif suffix == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:  # a spreadsheet holds 15 digits, so longer ids are typed as text
            book.active.append([str(cell) if isinstance(cell, int) and cell > 1e15 else cell for cell in row])
        book.save(path)
    elif suffix == "parquet":
        about = {"primary_column": "geom", "columns": {"geom": {"encoding": "WKB"}}}
        table = pyarrow.table({**columns, "geom": shapely.to_wkb(shapes).tolist()})
        pyarrow.parquet.write_table(table.replace_schema_metadata({"geo": json.dumps(about)}), path)
    elif suffix in ("dbf", "zip"):
        (folder := path.parent / "parts").mkdir()
        write_layer(folder / "t.shp", columns, shapes)
        for part in ("dbf", "cpg"):
            shutil.copy(folder / f"t.{part}", path.with_suffix(f".{part}"))
        with zipfile.ZipFile(path.with_suffix(".zip"), "w") as archive:
            for part in folder.iterdir():
                archive.write(part, f"export/2026/{part.name}")
    else:
        write_layer(path, columns, shapes)
    return path
