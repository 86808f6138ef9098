"""Small exports as utilities hold them, and ways to follow the advice that they get."""

import re
import shlex
import tomllib

import pyproj
import shapely

import pipeplan
from layers import line

SPEC = {
    "horizon": 5,
    "start_year": 2027,
    "failures": {"kind": "power", "per": "km", "rate": 3, "scale": 50, "shape": 2},
    "costs": {"failure": 40_000, "replacement": 1_000, "replacement_per_m": 100},
}
UTM, FEET, MERCATOR, DEGREES = "EPSG:32617", "EPSG:3734", "EPSG:3857", "EPSG:4326"
EAST, NORTH = 450_000, 4_590_000


def placed(shapes, crs=UTM):
    """Shapes in metres from a corner of Ohio."""
    move = pyproj.Transformer.from_crs(UTM, crs, always_xy=True).transform
    return shapely.transform(shapes, lambda x, y: move(x + EAST, y + NORTH), interleaved=False)


STREETS = [line((0, 0), (100, 0)), line((0, 60), (200, 60)), line((50, -150), (50, 150))]
PIPES = {
    "pipe_id": ["A", "B", "C"],
    "installed": [1930, 1950, 1970],
    "street": ["King Street", "Mill Rd", "Quay"],
}


def write(name, text):
    with open(name, "w", encoding="utf-8") as file:
        file.write(text)
    return name


def load(register, **changes):
    return pipeplan.load({**SPEC, **changes, "network": {"register": register, **changes.get("network", {})}})


def advised(message):
    """The keys that a message tells the user to set."""
    return tomllib.loads(re.search(r'(?:set|write) ([\w.]+ = (?:\{.*\}|".*?"|[\d.]+))', message)[1])


def flags(message):
    return shlex.split(re.search(r"pass (--\S+ ('.*?'|\S+))", message)[1])


def discounted(scenario):
    rows, years = scenario.discounts.nonzero()
    return {(scenario.network.ids[row], 2027 + t) for row, t in zip(rows, years, strict=True)}
