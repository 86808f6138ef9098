"""Shapes from columns of text, their lengths, and one plane in metres on which to compare two tables."""

import re
import struct
from typing import Any

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints, Texts
from pipeplan.base.errors import InputError
from pipeplan.base.provenance import Geometry
from pipeplan.tables.table import Table
from pipeplan.tables.values import coordinates
from pipeplan.tables.values.arcs import straightened

POINT, LINE, AREA = 0, 1, 2
DEGREES = "EPSG:4326"
_SHAPE = re.compile(
    r"(SRID=(?P<srid>\d+);\s*|\\x|0x)?(?P<text>((MULTI)?(LINESTRING|POINT|POLYGON|CURVE|SURFACE)|GEOMETRYCOLLECTION"
    r"|CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLYGON)[ ZM]*\(.*"
    r'|(?=01..0.00.0|00.0000)[0-9A-F]{42,}|\{.*"coordinates".*)',
    re.IGNORECASE | re.DOTALL,
)
_HAS_SRID = 0x2000_0000  # in the type of PostGIS's WKB
_DISTORTED = 0.01  # a projection that stretches lengths more than this, as Web Mercator does, is not trusted


def from_column(table: Table, index: int) -> Geometry:
    """WKT, hexadecimal WKB or GeoJSON, as GIS programs add to a CSV export, or pairs of degrees."""
    if not any(map(_SHAPE.fullmatch, sample := table.sample(index))) and coordinates.are_pairs(sample):
        return from_points(*coordinates.pairs(table, index), DEGREES)
    found = [_SHAPE.fullmatch(cell) for cell in table.column(index)]
    srid = next((code for match in found if match and (code := _srid(match))), None)
    stored = straightened([match["text"] if match else None for match in found])
    return Geometry(stored, table.reading.crs or (f"EPSG:{srid}" if srid else None), None)


def _srid(shape: re.Match[str]) -> int:
    """0 where the shape states none."""
    if not shape["text"].startswith("0"):
        return int(shape["srid"] or 0)
    start = bytes.fromhex(shape["text"][:18])
    kind, srid = struct.unpack("<xII" if start[0] else ">xII", start)
    return int(srid if kind & _HAS_SRID else shape["srid"] or 0)


def from_columns(table: Table) -> Geometry | None:
    """From the first column that holds shapes, unless it holds only points and a later one more."""
    first = {
        index: next(filter(_SHAPE.fullmatch, table.column(index, 50)), "")
        for index in range(len(table.header))
    }
    found = sorted(
        (index for index in first if first[index]), key=lambda index: "point" in first[index][:40].casefold()
    )
    return from_column(table, found[0]) if found else None


def from_axes(table: Table, x: int, y: int) -> Geometry:
    return from_points(coordinates.axis(table, x), coordinates.axis(table, y), table.reading.crs)


def swapped(geometry: Geometry) -> Geometry:
    import shapely

    stored = shapely.to_wkb(shapely.transform(geometry.shapes, lambda xy: xy[:, ::-1]))
    return Geometry(stored.tolist(), geometry.crs, geometry.suffix)


def extent(geometry: Geometry) -> str:
    """Where most of the shapes lie, in their own coordinates, for a message."""
    if not len(corners := _corners(geometry)):
        return "nowhere"
    box = np.quantile(corners, [0.05, 0.95], axis=0, method="nearest")
    west, south, east, north = (f"{value:.{4 if abs(value) < 400 else 0}f}" for value in box.flat)
    return f"x {west} to {east}, y {south} to {north}"


def from_points(x: Floats, y: Floats, crs: str | None) -> Geometry:
    """Exports put what has no place at 0, 0."""
    import shapely

    known = np.isfinite(x) & np.isfinite(y) & ((x != 0) | (y != 0))
    points = shapely.to_wkb(shapely.points(np.nan_to_num(x), np.nan_to_num(y)))
    points[~known] = None
    return Geometry(points.tolist(), crs, None)


def dimensions(geometry: Geometry) -> Ints:
    """POINT, LINE or AREA for each shape, and -1 where there is none."""
    import shapely

    return np.asarray(shapely.get_dimensions(geometry.shapes), dtype=np.int64)


def _corners(geometry: Geometry) -> Floats:
    import shapely

    return np.asarray(shapely.bounds(geometry.shapes[dimensions(geometry) >= 0]).reshape(-1, 2))


def _on_the_globe(corners: Floats) -> Bools:
    return np.asarray((np.abs(corners) <= (180, 90)).all(axis=1))


def _looks_like_degrees(geometry: Geometry) -> bool:
    """Within the globe's range and in one small region, but for fillers such as -9999."""
    corners = _corners(geometry)
    possible = corners[_on_the_globe(corners)]
    if len(possible) <= len(corners) / 4:
        return False
    low, high = np.quantile(possible, [0.1, 0.9], axis=0)
    return bool((high - low).max() < 3 and (possible % 1).any())


def can_only_be_degrees(geometry: Geometry) -> bool:
    """Lines within the globe's range, which in any other unit would be shorter than a hand."""
    lengths = drawn_lengths(geometry)
    if not len(lengths := lengths[lengths > 0]) or np.median(lengths) >= 0.05:
        return False
    return bool(_on_the_globe(_corners(geometry)).mean() > 0.5)


def crs_advice(table: Table, otherwise: str = "") -> str:
    return f"{table.reading.advice('crs', 'EPSG:26917', otherwise)}, with your own code"


def coordinate_system(geometry: Geometry, table: Table) -> Any:
    """As pyproj's CRS; None if it is neither stated nor plainly degrees."""
    import pyproj

    if geometry.crs is None:
        return pyproj.CRS(DEGREES) if _looks_like_degrees(geometry) else None
    try:
        crs = pyproj.CRS.from_user_input(geometry.crs).to_2d()
    except pyproj.exceptions.CRSError:
        advice = crs_advice(table, "save the file with one such as EPSG:26917")
        raise InputError(f"{table.name}: '{geometry.crs[:60]}' is no coordinate system; {advice}") from None
    # GeoJSON claims degrees whenever it says nothing.
    if crs.is_geographic and len(corners := _corners(geometry)) and np.quantile(np.abs(corners), 0.25) > 360:
        return None
    return crs if crs.is_geographic or crs.is_projected else None


def _moved(shapes: Texts, source: Any, target: Any) -> Texts:
    import pyproj
    import shapely

    move = pyproj.Transformer.from_crs(source, target, always_xy=True).transform
    moved: Texts = shapely.transform(shapes, lambda xy: np.column_stack(move(*xy.T)))
    moved[~np.isfinite(shapely.bounds(moved)).all(axis=1)] = None
    return moved


def drawn_lengths(geometry: Geometry) -> Floats:
    """In the units of the coordinates; NaN for what is not a line."""
    import shapely

    return np.where(dimensions(geometry) == LINE, shapely.length(geometry.shapes), np.nan)


def metres(geometry: Geometry, crs: Any) -> Floats:
    """Each line's length: on the map where that is true to scale, and otherwise geodesic."""
    import shapely

    on_the_map = drawn_lengths(geometry) * crs.axis_info[0].unit_conversion_factor

    def geodesic(rows: Ints) -> Floats:
        parts, row = shapely.get_parts(
            _moved(geometry.shapes[rows], crs, crs.geodetic_crs), return_index=True
        )
        xy, part = shapely.get_coordinates(parts, return_index=True)
        xy *= np.degrees(crs.geodetic_crs.axis_info[0].unit_conversion_factor)  # French systems count grads
        steps = np.flatnonzero(part[1:] == part[:-1])
        _, _, lengths = crs.get_geod().inv(*xy[steps].T, *xy[steps + 1].T)
        return np.bincount(row[part[steps]], lengths, len(rows)).astype(float)

    lines = np.flatnonzero(on_the_map > 0)
    some = lines[:: max(len(lines) // 200, 1)]
    if not len(lines) or (
        crs.is_projected and abs(np.median(geodesic(some) / on_the_map[some]) - 1) < _DISTORTED
    ):
        return np.asarray(on_the_map)
    on_the_map[lines] = geodesic(lines)
    return np.asarray(on_the_map)


class Plane:
    """Metres around one table's shapes, on which those of others can be compared with them.

    `unit` is the metres in one unit of its coordinates, should their system be unknown.
    """

    def __init__(self, table: Table, unit: float = 1.0) -> None:
        import pyproj
        import shapely

        assert table.geometry is not None
        self._table, self._unit, own = table, unit, table.geometry.shapes
        self._crs = self._plane = coordinate_system(table.geometry, table)
        if self._crs is not None:
            middle = shapely.points([np.nanmedian(shapely.bounds(own)[:, :2], axis=0)])
            ((longitude, latitude),) = shapely.get_coordinates(_moved(middle, self._crs, DEGREES))
            self._plane = pyproj.CRS(proj="aeqd", lon_0=longitude, lat_0=latitude, datum="WGS84")

    def own(self) -> Texts:
        assert self._table.geometry is not None
        return self._onto(self._table.geometry.shapes, self._crs)

    def of(self, table: Table, geometry: Geometry) -> Texts:
        """Another table's. Without a stated system, it is taken to share the first's."""
        crs, other = self._crs, coordinate_system(geometry, table)
        unknown = self._table if crs is None and other is not None and other.is_geographic else None
        if other is None and crs is not None and crs.is_geographic and not _looks_like_degrees(geometry):
            unknown = table
        if unknown is not None:
            raise InputError(
                f"{unknown.name}: its coordinate system is needed to match the other file, which is in "
                f"degrees: {self.extents(table, geometry)}; {crs_advice(unknown)}"
            )
        return self._onto(geometry.shapes, other or crs)

    def extents(self, table: Table, geometry: Geometry) -> str:
        assert self._table.geometry is not None
        own = extent(self._table.geometry)
        return f"{table.name} lies at {extent(geometry)}, and {self._table.name} at {own}"

    def _onto(self, shapes: Texts, crs: Any) -> Texts:
        return _scaled(shapes, self._unit) if self._crs is None else _moved(shapes, crs, self._plane)

    def back(self, shapes: Texts) -> Texts:
        """Into the first table's coordinates."""
        return (
            _scaled(shapes, 1 / self._unit) if self._crs is None else _moved(shapes, self._plane, self._crs)
        )


def _scaled(shapes: Texts, factor: float) -> Texts:
    import shapely

    scaled: Texts = shapes.copy() if factor == 1 else shapely.transform(shapes, lambda xy: xy * factor)
    return scaled
