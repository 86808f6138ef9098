"""The network as an SVG map, coloured by when each pipe is first replaced."""

import math
from typing import Any, NamedTuple

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.model.costing import Costing, columns
from pipeplan.model.scenario import Scenario

_SIZE = 2000  # whole-number coordinates at this size keep the file small and the lines sharp
_COLOURS = ("#b2182b", "#ef8a17", "#1b9e77", "#1f66a6", "#6a3d9a")
_KEPT = "#c3cad1"


class Layer(NamedTuple):
    label: str
    colour: str
    path: str
    replaced: bool


class Map(NamedTuple):
    width: int
    height: int
    layers: list[Layer]


def _lines(shape: Any) -> list[Floats]:
    """A shape's parts as arrays of x and y."""
    import shapely

    return [line for part in shapely.get_parts(shape) if len(line := shapely.get_coordinates(part))]


def draw(scenario: Scenario, costing: Costing) -> Map | None:
    geometry, network = scenario.provenance.geometry, scenario.network
    if geometry is None or network.number is None:
        return None
    shapes = [_lines(geometry.shapes[number - 1]) for number in network.number]
    if not any(shapes):
        return None
    points = np.vstack([line for shape in shapes for line in shape])
    # A stray pipe at the origin must not shrink the town to a dot.
    low, high = np.quantile(points, [0.02, 0.98], axis=0)
    points = points[(np.abs(points - (low + high) / 2) <= 3 * (high - low).max()).all(axis=1)]
    low, high = points.min(axis=0), points.max(axis=0)
    in_degrees = (
        np.abs(points[:, 0]).max() <= 180 and np.abs(points[:, 1]).max() < 89 and (high - low).max() < 5
    )
    stretch = np.array([math.cos(math.radians(low[1])) if in_degrees else 1.0, 1.0])
    scale = stretch * _SIZE / (((high - low) * stretch).max() or 1.0)

    def path(line: Floats) -> str:
        xy = np.round((line - (low[0], high[1])) * scale * (1, -1)).clip(-_SIZE, 2 * _SIZE).astype(int)
        steps = [f"{dx} {dy}" for dx, dy in np.diff(xy, axis=0).tolist() if dx or dy]
        return f"M{xy[0, 0]} {xy[0, 1]}l{' '.join(steps) or '0 0'}"

    t, row, _, _ = columns(scenario, costing.plan)
    span, period = math.ceil(scenario.horizon / len(_COLOURS)), np.full(len(network), len(_COLOURS))
    np.minimum.at(period, row, t // span)
    layers = []
    for k in np.unique(period).tolist():
        years = scenario.years[k * span : (k + 1) * span]
        drawn = "".join(path(line) for r in np.flatnonzero(period == k) for line in shapes[r])
        if k == len(_COLOURS):
            layers.append(Layer("Not replaced", _KEPT, drawn, False))
        else:
            layers.append(Layer(f"{years[0]}" + f"-{years[-1]}" * (len(years) > 1), _COLOURS[k], drawn, True))
    width, height = np.round((high - low) * scale).astype(int).tolist()
    return Map(width, height, layers)
