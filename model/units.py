"""Units of decision: a row, a group that is replaced together, or rows that cannot be told apart."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model.network import NONE
from pipeplan.model.plan import Plan, Replacement
from pipeplan.model.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Units:
    """Figures for one copy of each unit. The last axis is the unit, the first the year or age from 0."""

    count: Ints
    old_breaks: Floats
    new_breaks: Floats
    old_cost: Floats
    new_cost: Floats
    price: Floats
    end_old: Floats
    end_new: Floats
    affordable: Bools  # whether the price alone fits that year's budget
    may_start: Bools  # whether the first replacement may fall in that year
    must: Bools  # whether it has to happen within the horizon

    def __len__(self) -> int:
        return len(self.count)

    def take(self, units: Ints | slice) -> Self:
        return type(self)(*(np.ascontiguousarray(getattr(self, f.name)[..., units]) for f in fields(self)))


def _kinds(table: Floats) -> Ints:
    """The same number for equal lines, and 0 for lines of zeros."""
    kinds, some = np.zeros(len(table), dtype=np.int64), table.any(axis=1)
    kinds[some] = 1 + np.unique(table[some], axis=0, return_inverse=True)[1].ravel()
    return kinds


class UnitMap:
    """Divides a scenario's rows into units, and turns decisions on units back into a plan."""

    def __init__(self, scenario: Scenario, merge: bool = True) -> None:
        network = scenario.network
        self.scenario = scenario
        self.grouped = network.group != NONE
        keys = np.arange(len(network))[:, None] * 1.0
        if merge:
            # Interchangeable rows become one unit with a count, which spares the solver their symmetry.
            place = _kinds(scenario.discounts)
            rates = (network.old.index, network.old.scale, network.new.index, network.new.scale)
            rules = (network.replace_by, network.leave_alone, place)
            keys = np.column_stack((network.age, network.failure_cost, network.price, *rates, *rules))
        keys = np.column_stack((network.group, keys * ~self.grouped[:, None]))
        self._rows = np.lexsort(keys.T)
        new_unit = np.r_[True, (np.diff(keys[self._rows], axis=0) != 0).any(axis=1)]
        self._starts = np.r_[np.flatnonzero(new_unit), len(network)]
        self.leader = self._rows[self._starts[:-1]]
        self.unit_of_row = (np.cumsum(new_unit) - 1)[np.argsort(self._rows)]

        # A group adds up its pipes; merged rows are represented by the first.
        self._share = np.where(self.grouped, network.count, 0)
        self._share[self.leader] = np.maximum(self._share[self.leader], 1)
        years, cf = np.array(scenario.years), network.failure_cost[:, None]
        allowed = (years <= network.replace_by[:, None]) & ~network.leave_alone[:, None]
        allowed[:, 0] &= network.age > 0
        pipes = self._reduce(np.add, network.count)
        price = self.total(scenario.prices)
        self.units = Units(
            count=np.where(self.grouped[self.leader], 1, pipes),
            old_breaks=self.total(scenario.old_failures),
            new_breaks=self.total(scenario.new_failures),
            old_cost=self.total(cf * scenario.old_failures),
            new_cost=self.total(cf * scenario.new_failures),
            price=price,
            end_old=self.total(scenario.end_values[0]),
            end_new=self.total(scenario.end_values[1]),
            affordable=price <= scenario.limits.most_by_year("budget")[:, None],
            may_start=self._reduce(np.logical_and, allowed.T),
            must=self._reduce(np.logical_or, network.replace_by <= years[-1]),
        )

    def _reduce(self, operation: np.ufunc, values: np.ndarray) -> np.ndarray:
        ordered = np.take(values, self._rows, axis=-1)
        if len(self.leader) == len(self._rows):
            return ordered
        return operation.reduceat(ordered, self._starts[:-1], axis=-1)

    def total(self, by_row: Floats) -> Floats:
        """A figure per pipe, with a line per row, as a figure per copy of each unit."""
        return self._reduce(np.add, by_row.T * self._share)

    def rows(self, unit: int) -> Ints:
        return self._rows[self._starts[unit] : self._starts[unit + 1]]

    def plan(self, unit: Ints, laid: Ints, t: Ints, copies: Ints) -> Plan:
        """Each entry replaces in year `t` copies that were laid in year `laid`, or -1 for the originals."""
        network, start = self.scenario.network, self.scenario.start_year
        ages, counts = network.age.tolist(), network.count.tolist()
        stock: dict[tuple[int, int], dict[int, int]] = {}
        plan = []
        for year, u, since, left in sorted(np.column_stack((t, unit, laid, copies)).tolist()):
            if (u, -1) not in stock:
                stock[u, -1] = {row: counts[row] for row in self.rows(u).tolist()}
            source, target = stock.get((u, since), {}), stock.setdefault((u, year), {})
            if self.grouped[self.leader[u]]:
                left *= sum(source.values())
            for row, there in source.items():
                if taken := min(left, there):
                    age = ages[row] + year if since < 0 else year - since
                    plan.append(Replacement(start + year, row, age, taken))
                    source[row] -= taken
                    target[row] = target.get(row, 0) + taken
                    left -= taken
        return tuple(plan)
