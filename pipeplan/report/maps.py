"""What the page's map needs: each pipe's lines in a flat plane, its risk, and Leaflet."""

import math
import re
from importlib.metadata import distribution
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from markupsafe import Markup

from pipeplan.base.arrays import Floats, Ints, Texts
from pipeplan.model.scenario import Scenario
from pipeplan.report import outages, wording

_GRID = 60_000  # whole steps across the map: a quarter of a metre in a city, and short numbers in the page
_AGREE = 1.15


def leaflet() -> dict[str, Markup]:
    """Its script and its style, from the package that ships them."""
    package, parts = distribution("xstatic-leaflet"), {}
    for kind in ("js", "css"):
        text = Path(str(package.locate_file(f"xstatic/pkg/leaflet/data/leaflet.{kind}"))).read_text(
            encoding="utf-8"
        )
        parts[kind] = Markup(re.sub(r"//# sourceMappingURL=.*", "", text))
    return parts


def content(scenario: Scenario, rows: Ints, whole: bool) -> dict[str, Any] | None:
    """None if there is nothing to draw. If these rows are the `whole` network, skipped ones are drawn too."""
    geometry, network = scenario.provenance.geometry, scenario.network
    if geometry is None or network.number is None:
        return None
    shapes = geometry.shapes[network.number[rows] - 1]
    if not any(shape is not None for shape in shapes):
        return None
    plane, survey = _Plane(shapes), scenario.survey
    left_out = np.delete(geometry.shapes, network.number - 1) if whole else shapes[:0]
    return {
        "lines": plane.lines(shapes),
        "leftOut": [line for lines in plane.lines(left_out) for line in lines],
        "extent": plane.extent,
        "metres": None if network.length is None else plane.metres_per_step(shapes, network.length[rows]),
        "feet": scenario.provenance.display.feet,
        "risk": _risk(scenario, rows),
        "customers": None if network.customers is None else _customers(network.customers, rows),
        "shutdown": outages.on_the_map(survey, network.number[rows] - 1, plane.lines)
        if survey and whole
        else None,
    }


def _risk(scenario: Scenario, rows: Ints) -> dict[str, Any]:
    """The first year's break rate, in classes from half the network's rate to ten times it."""
    network, (unit, km) = scenario.network, wording.long_unit(scenario)
    size, per = np.ones(len(network)), "a pipe"
    if network.length_km and network.length is not None:
        size, per = np.maximum(network.length, 0.1) / 1000 / km / 100, f"per 100 {unit}"
    breaks = scenario.old_failures[:, 0]
    usual = float(breaks @ network.count / (size @ network.count))
    return {
        "title": f"Expected breaks {per} in {scenario.start_year}",
        "values": [float(f"{rate:.2g}") for rate in (breaks / size)[rows].tolist()],
        "edges": sorted({float(f"{usual * times:.1g}") for times in (0.5, 1.5, 4, 10)}),
    }


def _customers(customers: Floats, rows: Ints) -> dict[str, Any]:
    """In classes from 1 to ten times the mean."""
    edges = {float(f"{max(customers.mean() * times, 1):.1g}") for times in (0, 1, 3, 10)}
    return {
        "title": "Customers cut off by a break",
        "values": customers[rows].round(1).tolist(),
        "edges": sorted(edges),
    }


class _Plane:
    """Whole-number coordinates, with north up and equal steps both ways."""

    def __init__(self, shapes: Texts) -> None:
        import shapely

        points = shapely.get_coordinates(shapes)
        # A stray pipe at the origin must not shrink the town to a dot.
        low, high = np.quantile(points, [0.02, 0.98], axis=0)
        near = (np.abs(points - (low + high) / 2) <= 3 * (high - low).max()).all(axis=1)
        points = points[near] if near.any() else points
        self._low, high = points.min(axis=0), points.max(axis=0)
        size = high - self._low
        in_degrees = np.abs(points[:, 0]).max() <= 180 and np.abs(points[:, 1]).max() < 89 and size.max() < 5
        stretch = np.array([math.cos(math.radians(high[1])) if in_degrees else 1.0, 1.0])
        self._scale = stretch * _GRID / ((size * stretch).max() or 1.0)
        self.extent = np.round(size * self._scale).tolist()

    def _placed(self, shapes: Texts) -> Texts:
        import shapely

        placed: Texts = shapely.transform(
            shapes, lambda xy: ((xy - self._low) * self._scale).clip(-_GRID, 2 * _GRID)
        )
        return placed

    def lines(self, shapes: Texts) -> list[list[list[int]]]:
        """Each shape's parts, each as a first point and then steps: x, y, dx, dy and so on."""
        import shapely

        parts, owner = shapely.get_parts(shapely.simplify(self._placed(shapes), 0.7), return_index=True)
        points, part = shapely.get_coordinates(parts, return_index=True)
        whole, starts = np.round(points).astype(np.int64), np.searchsorted(part, np.arange(len(parts) + 1))
        steps = np.diff(whole, axis=0, prepend=whole[:1])
        first = np.flatnonzero(np.diff(part, prepend=-1))
        steps[first] = whole[first]
        flat = steps.ravel().tolist()
        lines: list[list[list[int]]] = [[] for _ in shapes]
        for shape, (start, end) in zip(owner.tolist(), pairwise(starts.tolist()), strict=True):
            if end > start:
                lines[shape].append(flat[2 * start : 2 * end])
        return lines

    def metres_per_step(self, shapes: Texts, lengths: Floats) -> float | None:
        """From the register's own lengths, which needs no coordinate system. None if they do not agree."""
        import shapely

        drawn = shapely.length(self._placed(shapes))
        known = (drawn > 0) & (lengths > 0)
        if not known.any():
            return None
        low, middle, high = np.quantile(lengths[known] / drawn[known], [0.25, 0.5, 0.75])
        return float(middle) if high < _AGREE * low else None
