"""The core: the integer program over the schedules that are nearly the cheapest at given duals.

The inequality behind L(y) in `duals` shows more: a plan costs at least L(y) plus the excess of each schedule
that it uses. So every plan outside the core costs more than L(y) + margin, and the lower of that and a bound
on the core holds for the whole problem.
"""

from functools import cached_property

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.model.costing import columns
from pipeplan.model.plan import Plan
from pipeplan.model.scenario import Scenario
from pipeplan.model.units import UnitMap
from pipeplan.solvers.engine.program import Builder, Program
from pipeplan.solvers.unlike import effects
from pipeplan.solvers.unlike.schedules import ORIGINAL, Schedules, Weights

_CHUNK = 20_000  # arcs at a time, which bounds the memory for their yearly effects


def can_prune(scenario: Scenario) -> bool:
    """Whether a replacement that does not pay for itself is useless, because it can ease no limit."""
    eases_budget = scenario.covers == "total" and scenario.limits.has("budget")
    return not eases_budget and not scenario.limits.has("max_breaks")


class Core:
    """One integer column per arc. Only the units `chosen` have arcs; the rest are never replaced.

    A node is a unit as laid in one year. Copies flow from the original's node along the arcs: `tail` and
    `head` are each arc's nodes, `supply` the copies that start at a node, and `stop_excess` the excess of
    staying there to the end, which is inf where that is outside the margin.
    """

    def __init__(
        self, unit_map: UnitMap, chosen: Ints, weights: Weights, margin: float, prune: bool = False
    ) -> None:
        self.scenario, self.limits = unit_map.scenario, unit_map.scenario.limits
        self.unit_map, self.chosen, self.margin = unit_map, chosen, margin
        self.units = unit_map.units.take(chosen)
        free = Schedules(self.units, Weights.of(self.scenario)) if prune else None
        self.arcs, stopping = Schedules(self.units, weights).within(margin, free)

        unit, laid, year, _ = self.arcs
        nodes, ends = np.unique(np.r_[self._node(unit, laid), self._node(unit, year)], return_inverse=True)
        self.tail, self.head = np.split(ends, 2)
        unit, after = np.divmod(nodes, self.scenario.horizon + 1)
        self.supply = np.where(after - 1 == ORIGINAL, self.units.count[unit], 0).astype(float)
        excess = stopping[after - 1, unit]
        self.stop_excess = np.where(excess <= margin, excess, np.inf)

    def __len__(self) -> int:
        return len(self.tail)

    def _node(self, unit: Ints, laid: Ints) -> Ints:
        return unit * (self.scenario.horizon + 1) + laid + 1

    def _key(self, unit: Ints, laid: Ints, year: Ints) -> Ints:
        return self._node(unit, laid) * self.scenario.horizon + year

    def effects(self, arcs: Ints | slice) -> effects.Effects:
        return effects.of_arcs(self.scenario, self.units, self.arcs.part(arcs))

    @cached_property
    def program(self) -> Program:
        """Its first rows are the limits, in their order."""
        offset, idle = effects.of_doing_nothing(self.scenario, self.unit_map.units)
        b = Builder()
        limits = b.rows(-np.inf, self.limits.most - idle)
        for first in range(0, max(len(self), 1), _CHUNK):
            part = slice(first, first + _CHUNK)
            cost, use = self.effects(part)
            b.add(limits[:, None], b.columns(cost, self.units.count[self.arcs.unit[part]], True), use)

        # No more copies leave a node than reached it; all leave, where stopping is outside the margin.
        at_least = np.where(np.isinf(self.stop_excess), self.supply, -np.inf)
        flow = b.rows(at_least, self.supply, np.bincount(self.tail, minlength=len(self.supply)) > 0)
        b.add(flow[self.tail], np.arange(len(self)), 1)
        b.add(flow[self.head], np.arange(len(self)), -1)
        return b.program(offset)

    def plan(self, x: Floats) -> Plan:
        copies = np.round(x).astype(np.int64)
        used, arcs = copies > 0, self.arcs
        return self.unit_map.plan(
            self.chosen[arcs.unit[used]], arcs.laid[used], arcs.year[used], copies[used]
        )

    def values(self, plan: Plan | None) -> Floats | None:
        """`plan` in this program's columns, if they can express it."""
        if plan is None or not len(self):
            return None
        scenario, unit_map = self.scenario, self.unit_map
        t, row, age, count = columns(scenario, plan)
        unit = unit_map.unit_of_row[row]
        if not np.isin(unit, self.chosen).all():
            return None
        laid = np.where(age == scenario.network.age[row] + t, ORIGINAL, t - age)
        keys, wanted = self._key(*self.arcs[:3]), self._key(np.searchsorted(self.chosen, unit), laid, t)
        order = np.argsort(keys)
        column = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
        if (keys[column] != wanted).any():
            return None
        x = np.bincount(column, count, len(keys)).astype(float)
        return np.where(unit_map.grouped[unit_map.leader[self.chosen[self.arcs.unit]]], x > 0, x)
