"""Each target against what a plan does, and what it costs to keep."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pipeplan.base.arrays import Bools, Floats
from pipeplan.base.listing import Listing
from pipeplan.model.costing import Costing
from pipeplan.model.scenario import Scenario
from pipeplan.model.targets import Line, Target


class TargetCost(NamedTuple):
    """What one target adds to the least total cost, from a second solve without it.

    low, high   proven; `high` is None if that solve gave no bound
    binding     the lines that its plan, which is cheaper, would break
    settled     whether it closed its gap. If not, more lines may bind
    """

    name: str
    low: float
    high: float | None
    binding: frozenset[Line]
    settled: bool

    def binds(self, line: Line | None = None) -> bool | None:
        """Of one line, or of any. None if that is not known."""
        found = bool(self.binding) if line is None else line in self.binding
        return found if found or self.settled else None

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, "binds": self.binds(), "cost_low": self.low, "cost_high": self.high}


class Standing(NamedTuple):
    """`value` is what counts towards the floor, unless there is none or the cap is broken."""

    target: Target
    line: Line
    value: float
    met: bool

    def to_dict(self) -> dict[str, Any]:
        target, line = self.target, self.line
        return {
            "name": target.name,
            "group": line.group,
            "first_year": line.years[0],
            "last_year": line.years[-1],
            "at_least": line.at_least,
            "at_most": line.at_most,
            "value": self.value,
            "met": self.met,
            "measure": target.measure,
            "unit": target.unit or None,
            "value_percent": 100 * self.value / line.whole if 0 < line.whole < np.inf else None,
        }


def standings(scenario: Scenario, used: Floats) -> list[Standing]:
    """From a plan's use of each of the scenario's limits."""
    limits, found = scenario.limits, dict[tuple[str, Line], Standing]()
    for limit, own, allowed in zip(limits.each, used.tolist(), limits.allowed.tolist(), strict=True):
        if limit.source is None:
            continue
        target, line = limit.source
        if own > allowed or (target.name, line) not in found:  # a line's floor comes before its cap
            found[target.name, line] = Standing(target, line, abs(own) / target.size, own <= allowed)
    return list(found.values())


def listing(scenario: Scenario, costing: Costing | None, costs: Sequence[TargetCost] = ()) -> Listing:
    """A row for each target, group and span of years; empty without a plan."""
    by_name = {cost.name: cost for cost in costs}
    return Listing.of(
        [
            {
                **each.to_dict(),
                "binds": by_name[name].binds(each.line) if (name := each.target.name) in by_name else None,
            }
            for each in (standings(scenario, costing.used) if costing else ())
        ]
    )


def over_draws(scenario: Scenario, used: Floats) -> Listing:
    """Likewise from (draws, limits). The value is the mean, and a target is met if it is in every draw."""
    limits, kept = scenario.limits, dict[tuple[str, Line], Bools]()
    for limit, is_kept in zip(limits.each, (used <= limits.allowed).T, strict=True):
        if limit.source is not None:
            key = (limit.source[0].name, limit.source[1])
            kept[key] = kept.get(key, is_kept) & is_kept
    means = standings(scenario, used.mean(axis=0).clip(used.min(axis=0), used.max(axis=0)))
    return Listing.of(
        [
            {**each.to_dict(), "met": bool(draws.all()), "chance_met": float(draws.mean())}
            for each, draws in zip(means, kept.values(), strict=True)
        ]
    )
