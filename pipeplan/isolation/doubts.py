"""What in a drawn network a technician should look at."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
import shapely

from pipeplan.base.arrays import Floats, Ints, Texts
from pipeplan.isolation.lines import NOWHERE
from pipeplan.isolation.supply import Supply

FAR = 50.0  # metres from a customer or a source to its line
LONG, CROWDED = 3_000.0, 1_000  # metres and customers; a segment beyond either probably lacks valves
Subject = Literal["pipes", "valves", "customers", "sources"]


class Doubts(NamedTuple):
    """All of one kind. Each is about one of its subject, or else one of the pipes of a part or a segment."""

    kind: str
    subject: Subject
    members: Ints
    shapes: Texts
    distance: Floats | None = None
    length: Floats | None = None
    customers: Floats | None = None


def nearly(within: float) -> float:
    """Up to here, a gap may well be a slip in the drawing."""
    return max(10 * within, 1.0)


def doubts(supply: Supply) -> list[Doubts]:
    found = (_near_misses(supply), *_points(supply), *_areas(supply))
    return [each for each in found if len(each.members)]


def _near_misses(supply: Supply) -> Doubts:
    """A dead end close to a line, unless its own line joins that one, as a short stub does."""
    layout, lines, count = supply.layout, supply.lines, len(supply.lines)
    dead, ends = np.flatnonzero(layout.is_dead_end), lines.ends()
    which, other = lines.tree.query(ends[dead], "dwithin", nearly(layout.within))
    end, (touching, touched) = dead[which], layout.touches
    joined = np.r_[touching % count * count + touched, touched * count + touching % count]
    is_apart = (other != end % count) & ~np.isin(end % count * count + other, joined)
    end, gap = end[is_apart], shapely.distance(ends[end[is_apart]], lines.shapes[other[is_apart]])
    order = np.lexsort((gap, end))
    nearest = order[np.diff(end[order], prepend=-1) != 0]
    return Doubts("near miss", "pipes", lines.pipe[end[nearest] % count], ends[end[nearest]], gap[nearest])


def _points(supply: Supply) -> Iterator[Doubts]:
    assets, layout = supply.assets, supply.layout
    is_off = layout.valves.distance > layout.within
    for kind, chosen in (
        ("valve on no line", is_off),
        ("valve on a junction", (layout.valve_arm == NOWHERE) & ~is_off),
    ):
        own = np.flatnonzero(chosen)
        yield Doubts(kind, "valves", own, assets.valves.shapes[own], layout.valves.distance[own])
    own = np.flatnonzero(supply.customers.distance > FAR)
    shapes, distance = assets.customers.shapes[own], supply.customers.distance[own]
    yield Doubts(
        "customer far from its line", "customers", own, shapes, distance, customers=assets.units[own]
    )
    own = np.flatnonzero(supply.sources.distance > FAR)
    yield Doubts(
        "source far from its line", "sources", own, assets.sources.shapes[own], supply.sources.distance[own]
    )


def _areas(supply: Supply) -> Iterator[Doubts]:
    segments, length = supply.segments, supply.segment_length
    is_large = (length > LONG) | (supply.own > CROWDED)
    for kind, group, chosen in (
        ("part with no source", segments.part, ~segments.supplied),
        ("large segment", np.arange(segments.size), is_large),
    ):
        pieces = np.flatnonzero(chosen[segments.of_piece])
        if len(pieces):
            pieces = pieces[np.argsort(group[segments.of_piece[pieces]], kind="stable")]
            groups, first, own = np.unique(
                group[segments.of_piece[pieces]], return_index=True, return_inverse=True
            )
            yield Doubts(
                kind,
                "pipes",
                supply.lines.pipe[supply.layout.line[pieces[first]]],
                np.asarray(shapely.multilinestrings(supply.piece_shapes()[pieces], indices=own)),
                length=np.bincount(group, length)[groups].astype(float),
                customers=np.bincount(group, supply.own)[groups].astype(float),
            )
