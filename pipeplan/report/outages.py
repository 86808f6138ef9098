"""Outages for people: a plan's effect in words, the layers for a technician, and the map's segments."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pipeplan.base.arrays import Floats, Ints, Texts
from pipeplan.base.listing import Listing
from pipeplan.base.numerals import rounded
from pipeplan.model.costing import cost_idle
from pipeplan.model.scenario import Scenario
from pipeplan.report.layer import layer_suffix, write_layer
from pipeplan.report.wording import money
from pipeplan.studies.outages import Outages

if TYPE_CHECKING:
    from pipeplan.isolation.survey import Survey

_MOST_PIECES = 150_000  # on the page's map


def sentences(scenario: Scenario, hours: Floats | None, cost: Floats | None) -> list[str]:
    """From a plan's customer hours, and what they cost, by year. One paragraph, or none."""
    if hours is None or (idle := cost_idle(scenario).customer_hours) is None or not idle.any():
        return []
    change = 1 - hours.sum() / idle.sum()
    text = f"Customers are without water for about {rounded(float(hours.sum()))} hours in all"
    if abs(change) >= 0.0005:
        text += f", {rounded(100 * abs(change))}% {'fewer' if change > 0 else 'more'} than with no work"
    if cost is None or not cost.any():
        return [f"{text}. The plan puts no cost on them; costs.customer_hour would."]
    return [
        f"{text}. Those hours are valued at {money(scenario, float(cost.sum()))}, undiscounted. That counts "
        "in the total cost, but is no money of the utility's."
    ]


def measures(scenario: Scenario, hours: Floats | None) -> list[tuple[str, str]]:
    if hours is None or (idle := cost_idle(scenario).customer_hours) is None or not scenario.customers:
        return []
    now, then, without = (
        rounded(60 * each / scenario.customers, 3) for each in (idle[0], hours[-1], idle[-1])
    )
    return [
        (
            then,
            f"minutes without water for each customer in {scenario.years[-1]}; {without} without the plan, "
            f"and {now} today",
        )
    ]


def write_layers(folder: Path, outages: Outages) -> None:
    """In the register's coordinates. Points and lines go apart, as a GIS wants one kind in a layer."""
    import shapely

    survey, geometry = outages.scenario.survey, outages.scenario.provenance.geometry
    if survey is None or geometry is None:
        return

    def write(name: str, table: Listing, shapes: Texts) -> None:
        if len(shapes):
            write_layer(
                folder / f"{name}{layer_suffix(geometry)}", table, survey.to_register(shapes), geometry.crs
            )

    supply, ids = survey.supply, survey.origins["pipes"].ids
    segment, pipe = supply.segments.of_piece, supply.lines.pipe[supply.layout.line]
    pieces = {
        "id": None if ids is None else np.array(ids, dtype=object)[pipe],
        "segment": segment + 1,
        "customers": supply.own[segment],
        "cut_off": supply.cut_off[segment],
        "supplied": supply.segments.supplied[segment].astype(np.int64),
    }
    write("segments", Listing(pieces), supply.piece_shapes())
    shapes = np.concatenate([np.zeros(0, dtype=object), *(each.shapes for each in survey.doubts)])
    is_point = shapely.get_dimensions(shapes) == 0
    write("doubts", outages.doubt_listing.where(is_point), shapes[is_point])
    write("doubtful-lines", outages.doubt_listing.where(~is_point), shapes[~is_point])


def on_the_map(survey: "Survey", records: Ints, draw: Callable[[Texts], Any]) -> dict[str, Any] | None:
    """`records` are the register's rows that the page knows, and `draw` packs shapes for it."""
    supply, segments = survey.supply, survey.supply.segments
    if len(segments.of_piece) > _MOST_PIECES:
        return None
    place = np.full(len(supply.assets.pipes), -1)
    place[records] = np.arange(len(records))
    valves, ids = (
        np.flatnonzero(segments.is_open),
        survey.origins["valves"].ids if "valves" in survey.origins else None,
    )
    return {
        "pieces": draw(survey.to_register(supply.piece_shapes())),
        "pipe": place[supply.lines.pipe[supply.layout.line]].tolist(),
        "segment": segments.of_piece.tolist(),
        "dominator": segments.dominator.tolist(),
        "own": supply.own.round(1).tolist(),
        "cutOff": supply.cut_off.round(1).tolist(),
        "unsupplied": np.flatnonzero(~segments.supplied).tolist(),
        "valves": draw(survey.to_register(supply.assets.valves.shapes[valves])),
        "valveNames": [ids[valve] for valve in valves.tolist()] if ids else [],
        "sides": segments.sides[:, valves].T.tolist(),
    }
