"""Lines give the same lengths however they are stored."""

import json
import math
import struct

import pyarrow
import pyarrow.parquet
import pyproj
import pytest
import shapely

from exports import PIPES, STREETS, UTM, advised, load, placed, write
from layers import write_layer
from pipeplan.base import maxima
from support import problems

pytestmark = pytest.mark.usefixtures("here")
START, TOP, END = [450_000, 4_590_000], [450_050, 4_590_050], [450_100, 4_590_000]
ARC = "CIRCULARSTRING (450000 4590000, 450050 4590050, 450100 4590000)"
ARC_WKB = struct.pack("<BII6d", 1, 8, 3, *START, *TOP, *END)
HALF_CIRCLE = pytest.approx(50 * math.pi, rel=1e-3)


def parquet(shapes, about=None):
    table = pyarrow.table({"installed": [1950] * len(shapes), "geometry": shapes})
    if about:
        geo = {"primary_column": "geometry", "columns": {"geometry": about}}
        table = table.replace_schema_metadata({"geo": json.dumps(geo)})
    pyarrow.parquet.write_table(table, "r.parquet")
    return "r.parquet"


@pytest.mark.parametrize(
    "cell", [ARC, ARC.lower(), f"MULTICURVE (COMPOUNDCURVE ({ARC}))", ARC_WKB.hex(), "\\x" + ARC_WKB.hex()]
)
def test_an_arc_in_a_column_and_a_broken_one_beside_it(cell):
    write("r.csv", f'installed,shape\n1950,"{cell}"\n1950,"CIRCULARSTRING (1 2"\n1950,{ARC_WKB.hex()[:60]}\n')
    scenario = load("r.csv", network={"crs": UTM})
    assert scenario.network.length.tolist() == [HALF_CIRCLE]
    assert [row.cause for row in scenario.provenance.skipped] == ["no line to measure"] * 2


@pytest.mark.parametrize("about", [None, {"crs": UTM}], ids=["plain", "geo"])
def test_wkb_in_parquet(about):
    path = parquet([ARC_WKB, placed(STREETS)[0].wkb], about)
    assert load(path, network={"crs": UTM}).network.length.tolist() == [HALF_CIRCLE, 100]


def test_an_unknown_coordinate_system_can_be_overruled():
    path = parquet([ARC_WKB], {"crs": "unknown"})
    (found,) = problems(lambda: load(path))
    assert "'unknown' is no coordinate system" in found
    assert load(path, **advised(found)).network.length.tolist() == [HALF_CIRCLE]


def test_parquet_is_counted_before_it_is_loaded(monkeypatch):
    path = parquet([ARC_WKB] * 3)
    monkeypatch.setattr(maxima, "ROWS", 2)
    monkeypatch.delattr(pyarrow.parquet.ParquetFile, "read")
    assert problems(lambda: load(path)) == ["r.parquet: has more than the limit of 2 rows"]


@pytest.mark.parametrize(
    ("step", "metres"),
    [
        ({"c": [END, TOP]}, 50 * math.pi),
        ({"a": [TOP, [450_050, 4_590_000], 1, 1]}, 25 * math.pi),
        ({"a": [TOP, [450_050, 4_590_000], 0, 0]}, 75 * math.pi),
        ({"b": [END, [450_000, 4_590_100], [450_100, 4_590_100]]}, 200),
    ],
    ids=["through a point", "clockwise", "anticlockwise", "Bezier"],
)
def test_curves_in_esri_json(step, metres):
    shapes = [{"curvePaths": [[[449_990, 4_590_000], START, step]]}, {"paths": [[START, END]]}]
    layer = {
        "geometryType": "esriGeometryPolyline",
        "spatialReference": {"wkid": 32617},
        "fields": [{"name": "installed", "type": "esriFieldTypeInteger"}],
        "features": [{"attributes": {"installed": 1950}, "geometry": shape} for shape in shapes],
    }
    lengths = load(write("r.json", json.dumps(layer))).network.length
    assert lengths.tolist() == pytest.approx([10 + metres, 100], rel=2e-3)


@pytest.mark.parametrize("byte_order", [0, 1])
def test_the_srid_inside_wkb_is_used(byte_order):
    shapes = shapely.set_srid(placed(STREETS, "EPSG:3734"), 3734)
    cells = shapely.to_wkb(shapes, hex=True, include_srid=True, byte_order=byte_order)
    scenario = load(write("r.csv", "installed,the_geom\n" + "".join(f"1950,{cell}\n" for cell in cells)))
    assert (scenario.network.length_km, scenario.warnings) == (pytest.approx(0.6, 1e-3), [])


@pytest.mark.parametrize("crs", ["EPSG:27572", "EPSG:4807"])
def test_a_system_that_counts_in_grads(tmp_path, crs):
    move = pyproj.Transformer.from_crs("EPSG:2154", crs, always_xy=True).transform
    shapes = shapely.transform(STREETS, lambda x, y: move(x + 650_000, y + 6_860_000), interleaved=False)
    path = write_layer(tmp_path / "r.gpkg", PIPES, shapes, crs)
    assert load(path).network.length.tolist() == pytest.approx([100, 200, 300], rel=2e-3)
