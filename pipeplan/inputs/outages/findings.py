"""What users are told about their valves, customers and sources whenever a scenario is read."""

from collections.abc import Iterator

import numpy as np
import shapely

from pipeplan.base.arrays import Ints
from pipeplan.base.numerals import counted
from pipeplan.base.provenance import Aside
from pipeplan.isolation.doubts import FAR
from pipeplan.isolation.lines import NOWHERE
from pipeplan.isolation.survey import Survey

_MUCH = 0.05  # of the customers, or of the valves


def cautions(survey: Survey, planned: Ints, name: str) -> list[str]:
    """`planned` are rows of the register, and `name` is the scenario's."""
    return [type(text)(f"{name}: outages: {text}") for text in _cautions(survey, planned)]


def _cautions(survey: Survey, planned: Ints) -> Iterator[str]:
    supply, assets, within = survey.supply, survey.supply.assets, survey.supply.layout.within
    if not len(assets.sources.pipe):
        yield "there are no sources, so only a segment's own customers count, and none who lie beyond it"
    if not len(assets.valves.pipe):
        yield "there are no valves, so each break cuts off all who are connected to its pipe"
    if dry := int(shapely.is_missing(assets.pipes[planned]).sum()):
        yield (
            f"no customers are counted for {counted(dry, 'planned row')} with no line, or outside "
            "outages.keep"
        )
    if supply.unsupplied > _MUCH * survey.customers:
        wider = survey.with_gaps_closed
        effect = f"leave {wider.unsupplied:,.0f}" if wider.unsupplied < supply.unsupplied else "not help"
        yield (
            f"{supply.unsupplied:,.0f} of {survey.customers:,.0f} customers "
            f"({supply.unsupplied / survey.customers:.0%}) have no way to a source, and count for no pipe. "
            f"Setting outages.within = {wider.layout.within:g} in place of {within:g} would {effect}; look "
            "also for a missing source, or lines that outages.keep leaves out"
        )
    if (far := np.count_nonzero(supply.customers.distance > FAR)) > len(assets.units) / 2:
        yield (
            f"{far:,} of {len(assets.units):,} customers' points are over {FAR:g} m from their lines; are "
            "they in the register's coordinates, and do they name the right pipes?"
        )
    if (left_out := np.count_nonzero(supply.layout.valve_arm == NOWHERE)) > _MUCH * len(assets.closed):
        yield (
            f"{left_out:,} of {len(assets.closed):,} valves are left out: they are over {within:g} m from "
            "any line, or on a junction with no pipe named in outages.valves.columns.pipe"
        )
    if survey.doubts:
        kinds = ", ".join(f"{each.kind} ({len(each.members):,})" for each in survey.doubts)
        yield Aside(f"to look at: {kinds}. pipeplan outages --out writes them as a layer")
