"""The integer program over the schedules that are nearly best at given prices."""

from functools import cached_property

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.model.costing import columns
from pipeplan.model.plan import Plan
from pipeplan.model.scenario import Scenario
from pipeplan.model.units import UnitMap
from pipeplan.solvers.engine.program import Program
from pipeplan.solvers.unlike.schedules import Paths, Weights, arc_effects, idle_effects

_CHUNK = 20_000  # arcs at a time, which bounds the memory for their yearly effects


def can_prune(scenario: Scenario) -> bool:
    """Whether a replacement that does not pay for itself is useless, because it can ease no limit."""
    eases_budget = scenario.covers == "total" and scenario.limits.has("budget")
    return not eases_budget and not scenario.limits.has("max_breaks")


class Core:
    """One integer column per arc. A unit's copies flow from the original through its replacements.

    Only the units `chosen` have arcs; the rest are never replaced. Only schedules within `margin` of
    each unit's best are in, so any plan left out costs at least `margin` more than the prices' bound.
    """

    def __init__(
        self, unit_map: UnitMap, chosen: Ints, weights: Weights, margin: float, prune: bool = False
    ) -> None:
        scenario = unit_map.scenario
        self.unit_map, self.chosen, self.margin = unit_map, chosen, margin
        self.units = unit_map.units.take(chosen)
        self._horizon = scenario.horizon
        plain = Paths(self.units, Weights.of(scenario, np.zeros(len(scenario.limits)))) if prune else None
        self.arcs, stopping = Paths(self.units, weights).within(margin, plain)
        self.limits = scenario.limits

        unit, laid, year, _ = self.arcs
        names, ends = np.unique(np.r_[self._node(unit, laid), self._node(unit, year)], return_inverse=True)
        self.nodes = ends[: len(unit)], ends[len(unit) :], len(names)
        unit, after = np.divmod(names, self._horizon + 1)
        self.supply = np.where(after == 0, self.units.count[unit], 0).astype(float)
        excess = stopping[after - 1, unit]
        self.stop_excess = np.where(excess <= margin, excess, np.inf)

    def _node(self, unit: Ints, laid: Ints) -> Ints:
        return unit * (self._horizon + 1) + laid + 1

    def _key(self, unit: Ints, laid: Ints, year: Ints) -> Ints:
        return self._node(unit, laid) * self._horizon + year

    def use(self, rows: Ints, columns: Ints) -> Floats:
        """A dense part of the matrix, among the rows of the yearly limits."""
        arcs = self.arcs.part(columns)
        return arc_effects(self.unit_map.scenario, self.units, arcs)[1][rows]

    @cached_property
    def program(self) -> Program:
        scenario, size = self.unit_map.scenario, len(self.arcs.unit)
        offset, idle = idle_effects(scenario, self.unit_map.units)
        room = self.limits.most - idle
        cost, entries = np.empty(size), []
        for first in range(0, size, _CHUNK):
            part = slice(first, first + _CHUNK)
            cost[part], use = arc_effects(scenario, self.units, self.arcs.part(part))
            row, column = np.nonzero(use)
            entries.append((row, column + first, use[row, column]))

        # At each node, no more copies are replaced than were laid; all are, where stopping is ruled out.
        tail, head, nodes = self.nodes
        forks = np.bincount(tail, minlength=nodes) > 0
        node_row, entering = len(room) + np.cumsum(forks) - 1, np.flatnonzero(forks[head])
        entries.append((node_row[tail], np.arange(size), np.ones(size)))
        entries.append((node_row[head[entering]], entering, -np.ones(len(entering))))
        at_least = np.where(np.isinf(self.stop_excess), self.supply, -np.inf)
        row, column, value = (np.concatenate(part) for part in zip(*entries, strict=True))
        return Program(
            cost=cost,
            offset=offset,
            lower=np.zeros(size),
            upper=self.units.count[self.arcs.unit].astype(float),
            integer=np.ones(size, dtype=bool),
            row=row,
            column=column,
            value=value,
            row_lower=np.r_[np.full(len(room), -np.inf), at_least[forks]],
            row_upper=np.r_[room, self.supply[forks]],
        )

    def plan(self, x: Floats) -> Plan:
        copies = np.round(x).astype(np.int64)
        used, arcs = copies > 0, self.arcs
        return self.unit_map.plan(
            self.chosen[arcs.unit[used]], arcs.laid[used], arcs.year[used], copies[used]
        )

    def values(self, plan: Plan) -> Floats | None:
        """`plan` in this program's columns, if they can express it."""
        scenario, unit_map = self.unit_map.scenario, self.unit_map
        t, row, age, count = columns(scenario, plan)
        unit = unit_map.unit_of_row[row]
        if not len(self.arcs.unit) or not np.isin(unit, self.chosen).all():
            return None
        laid = np.where(age == scenario.network.age[row] + t, -1, t - age)
        keys, wanted = self._key(*self.arcs[:3]), self._key(np.searchsorted(self.chosen, unit), laid, t)
        order = np.argsort(keys)
        column = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
        if (keys[column] != wanted).any():
            return None
        x = np.bincount(column, count, len(keys)).astype(float)
        return np.where(unit_map.grouped[unit_map.leader[self.chosen[self.arcs.unit]]], x > 0, x)
