"""Reads GIS layers, through the optional extra `gis`."""

import warnings
from pathlib import Path
from typing import Any

from pipeplan.base.errors import InputError, nearest, some
from pipeplan.base.provenance import Geometry
from pipeplan.tables.cells import typed_table
from pipeplan.tables.table import Table


def _pyogrio(path: Path) -> Any:
    try:
        import pyogrio.raw
    except ImportError:
        raise InputError(
            f"{path.name}: GIS layers need the extra 'gis': run pip install pyogrio shapely, or export a CSV"
        ) from None
    return pyogrio


def read_layer(path: Path, layer: str | None, encoding: str | None) -> Table:
    pyogrio = _pyogrio(path)
    try:
        names = [str(name) for name, shape in pyogrio.list_layers(path) if shape or layer]
        if layer is not None and layer not in names:
            raise InputError(f"{path.name}: there is no layer '{layer}'{nearest(layer, names)}")
        if layer is None and len(names) > 1:
            raise InputError(
                f"{path.name}: has the layers {some(names)}; name one with the key 'sheet', or init's --sheet"
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about measures and heights, which are not used
            meta, _, shapes, fields = pyogrio.raw.read(
                path, layer=layer or next(iter(names), None), encoding=encoding, datetime_as_string=True
            )
    except (RuntimeError, UnicodeError, LookupError) as error:
        raise InputError(f"{path.name}: cannot be read as a GIS layer: {error}") from None
    table = typed_table(path.name, meta["fields"], zip(*(field.tolist() for field in fields), strict=True))
    if shapes is not None and any(shape is not None for shape in shapes):
        table.geometry = Geometry(tuple(shapes), meta["crs"], path.suffix.lower())
    return table
