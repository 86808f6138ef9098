"""The work list as a GIS layer."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from pipeplan.base.arrays import Texts
from pipeplan.base.listing import Listing
from pipeplan.base.provenance import Geometry


def layer_suffix(geometry: Geometry) -> str:
    """A Shapefile would cut the column names, and GeoJSON holds a coordinate system only by its code."""
    coded = (geometry.crs or "").startswith(("EPSG:", "OGC:"))
    return ".geojson" if coded and geometry.suffix in (".json", ".geojson") else ".gpkg"


def write_layer(path: Path, work: Listing, shapes: Texts, crs: str | None) -> None:
    import pyogrio.raw
    import shapely

    def field(values: list[Any]) -> np.ndarray:
        if any(isinstance(value, str) for value in values):
            return np.array(values, dtype=object)
        return np.array(values, dtype=np.int64 if all(isinstance(v, int) for v in values) else float)

    # In memory, as GDAL gives some characters in a path a meaning, and hides why a write failed.
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about a missing CRS, which the register lacked too
        pyogrio.raw.write(
            content,
            shapely.to_wkb(shapes),
            [field(values) for values in work.columns.values()],
            list(work.columns),
            layer=path.stem,
            geometry_type="Unknown",
            crs=crs,
            driver="GeoJSON" if path.suffix == ".geojson" else "GPKG",
        )
    path.write_bytes(content.getvalue())
