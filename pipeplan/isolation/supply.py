"""The way in: a network's customers, and how many a break on each pipe cuts off."""

from typing import NamedTuple

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Texts
from pipeplan.isolation.layout import Layout
from pipeplan.isolation.lines import NOWHERE, Lines, Placed, Points
from pipeplan.isolation.segments import Segments


class Assets(NamedTuple):
    """All shapes are in metres."""

    pipes: Texts  # None for those that carry no water
    valves: Points
    closed: Bools  # (valves,) normally shut
    customers: Points
    units: Floats  # (customers,) how many each point stands for
    weight: Floats  # (customers,) on the cost of each of those
    sources: Points


class Supply:
    """`customers` and `sources` are where each hangs on a line.

    own        (segments,) the customers of each
    cut_off    (segments,) those, and all others who then have no way to a source
    by_pipe    (pipes,) the mean of that over its length; 0 if it carries no water
    weighted   (pipes,) likewise with each customer at its weight
    """

    def __init__(self, assets: Assets, within: float, like: "Supply | None" = None) -> None:
        """`like` is one for the same assets, which spares placing the points again."""
        self.assets = assets
        self.lines: Lines = like.lines if like else Lines(assets.pipes)
        self.customers: Placed = like.customers if like else self.lines.place(assets.customers)
        self.sources: Placed = like.sources if like else self.lines.place(assets.sources)
        self.layout = layout = Layout(self.lines, assets.valves, within)
        self.segments = segments = Segments(
            layout, assets.closed, self.sources, assets.sources.pipe != NOWHERE
        )
        home = segments.of_piece[layout.piece_at(self.customers)]
        self.own = np.bincount(home, assets.units, segments.size).astype(float)
        self.cut_off = segments.cut_off(self.own)
        self.by_pipe = self._mean(self.cut_off)
        weights = np.bincount(home, assets.units * assets.weight, segments.size).astype(float)
        self.weighted = self._mean(segments.cut_off(weights))

    def _mean(self, by_segment: Floats) -> Floats:
        layout, pipes = self.layout, len(self.assets.pipes)
        pipe, length = self.lines.pipe[layout.line], np.maximum(layout.end - layout.start, 1e-9)
        total = np.bincount(pipe, length, pipes)
        share = length / total[pipe]
        return np.bincount(pipe, share * by_segment[self.segments.of_piece], pipes).astype(float).round(9)

    @property
    def unsupplied(self) -> float:
        """The customers who have no way to a source even with no break."""
        return float(self.own[~self.segments.supplied].sum())

    @property
    def segment_length(self) -> Floats:
        length = self.layout.end - self.layout.start
        return np.bincount(self.segments.of_piece, length, self.segments.size).astype(float)

    def piece_shapes(self) -> Texts:
        return self.lines.stretches(self.layout.line, self.layout.start, self.layout.end)
