"""What GDAL leaves out of Esri JSON: curved lines."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.tables.values.arcs import Stored, straightened

_BEZIER_STEPS = 16


def with_curves(data: bytes, drawn: list[Stored]) -> list[Stored]:
    """`drawn` has a shape for each feature, as GDAL read it."""
    if b'"curvePaths"' not in data:
        return drawn
    features = json.loads(data).get("features", [])
    if len(features) != len(drawn):
        return drawn
    return straightened([shape or _wkt(feature) for shape, feature in zip(drawn, features, strict=True)])


def _wkt(feature: Any) -> str | None:
    try:
        paths = [f"COMPOUNDCURVE({','.join(_pieces(path))})" for path in feature["geometry"]["curvePaths"]]
    except (LookupError, TypeError, ValueError):
        return None
    return f"MULTICURVE({','.join(paths)})"


def _point(values: Any) -> Floats:
    return np.array(values[:2], dtype=float)


def _pieces(path: list[Any]) -> Iterator[str]:
    """A step is a point, an arc through a point ("c"), one around a centre ("a"), or a Bézier curve ("b")."""
    start = _point(path[0])
    for step in path[1:]:
        kind, (end, *rest) = next(iter(step.items())) if isinstance(step, dict) else ("", [step])
        end, name, between = _point(end), "", []
        if kind == "c":
            name, between = "CIRCULARSTRING", [_point(rest[0])]
        elif kind == "a":
            name, between = "CIRCULARSTRING", [_mid_arc(start, end, _point(rest[0]), clockwise=rest[2])]
        elif kind == "b":
            t = np.linspace(0, 1, _BEZIER_STEPS + 1)[1:-1, None]
            first, second = _point(rest[0]), _point(rest[1])
            between = list(
                (1 - t) ** 3 * start + 3 * (1 - t) * t * ((1 - t) * first + t * second) + t**3 * end
            )
        yield f"{name}({','.join(f'{x:.17g} {y:.17g}' for x, y in (start, *between, end))})"
        start = end


def _mid_arc(start: Floats, end: Floats, centre: Floats, clockwise: bool) -> Floats:
    first, last = (np.arctan2(*(point - centre)[::-1]) for point in (start, end))
    turn = -1 if clockwise else 1
    sweep = (turn * (last - first)) % (2 * np.pi) or 2 * np.pi
    angle = first + turn * sweep / 2
    middle: Floats = centre + np.hypot(*(start - centre)) * np.array([np.cos(angle), np.sin(angle)])
    return middle
