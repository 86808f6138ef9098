"""Units of decision: a row, a group that is replaced together, or rows that cannot be told apart.

A plan moves a unit's copies from one `State` to another.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model.costing import columns, treatment_columns
from pipeplan.model.limits import Limits
from pipeplan.model.network import NONE
from pipeplan.model.plan import KEPT, Plan, Replacement, Treating
from pipeplan.model.scenario import Scenario
from pipeplan.model.states import State
from pipeplan.model.treatments import Treatment


class Moves(NamedTuple):
    """Move k takes `copies[k]` of `unit[k]` from one state to another, in the year of its target."""

    unit: Ints
    source: State
    target: State
    copies: Ints

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        unit, source, target, copies = zip(*parts, strict=True)
        return cls(np.concatenate(unit), State.joined(source), State.joined(target), np.concatenate(copies))


@dataclass(frozen=True, eq=False)
class Units:
    """Figures for one copy of each of U units, over T years and for K treatments. Years count from 0.

    count             (U,) its copies
    old_breaks        (T, U) the expected breaks of an original, by year
    new_breaks        (T, U) those of a replacement, by its age
    old_cost          (T, U) what the former cost
    new_cost          (T, U) what the latter cost
    customer_cost     (U,) the part of a break's cost that is in no budget
    price             (T, U) of replacing it, with the set-up if it has its location to itself
    end_old           (U,) the end value of an original
    end_new           (T, U) that of a replacement, by the year it was laid
    affordable        (T, U) whether its price and the set-up fit that year's budget
    may_start         (T, U) whether its first replacement may fall in that year
    must              (U,) whether that has to happen within the horizon
    site              (U,) its location, if it shares a set-up or goes together with others there; else NONE
    together          (U,) whether it must go with the others of its site
    treatment_price   (K, U), inf where the treatment does not apply
    end_treated       (K, T, U) the end value of an original, by its treatment and the year of that
    length            (U,) in metres; 0 if that is not known
    member_of         (G, U) what it counts for in each group of the targets
    is_original       (U,) whether its first replacement counts towards floors
    """

    count: Ints
    old_breaks: Floats
    new_breaks: Floats
    old_cost: Floats
    new_cost: Floats
    customer_cost: Floats
    price: Floats
    end_old: Floats
    end_new: Floats
    affordable: Bools
    may_start: Bools
    must: Bools
    site: Ints
    together: Bools
    treatments: tuple[Treatment, ...]
    treatment_price: Floats
    end_treated: Floats
    length: Floats
    member_of: Bools | Floats
    is_original: Bools

    def __len__(self) -> int:
        return len(self.count)

    def count_for_floors(self, limits: Limits) -> Bools:
        return np.asarray(self.member_of[limits.group[limits.is_floor]].any(axis=0))

    def take(self, units: Ints | slice) -> Self:
        tables: dict[str, Any] = {
            name: np.ascontiguousarray(table[..., units])
            for name, table in vars(self).items()
            if isinstance(table, np.ndarray)
        }
        return replace(self, **tables)


def _kinds(table: Floats | Bools) -> Ints:
    """The same number for equal lines, and 0 for lines of zeros."""
    kinds, some = np.zeros(len(table), dtype=np.int64), table.any(axis=1)
    kinds[some] = 1 + np.unique(table[some], axis=0, return_inverse=True)[1].ravel()
    return kinds


class UnitMap:
    """Divides a scenario's rows into units, and turns moves of units back into a plan.

    A group that goes together is one unit, unless its pipes can be treated or differ for a limit. Without
    `treat`, it always is.

    units         their figures, which for a million rows take gigabytes
    leader        (units,) the first row of each
    unit_of_row   (rows,)
    grouped       (rows,) whether the row is in a group that is one unit, whose figures add up its pipes

    `count`, `must`, `site` and `may_start` are as in `Units`.
    """

    def __init__(self, scenario: Scenario, merge: bool = True, treat: bool = True) -> None:
        network = scenario.network
        self.scenario = scenario
        self._treatments = scenario.treatments if treat else ()
        self._treatment_price = np.zeros((len(network), 0))
        if self._treatments and network.treatment_price is not None:
            self._treatment_price = np.where(network.leave_alone[:, None], np.inf, network.treatment_price)
        treatable = network.group[np.isfinite(self._treatment_price).any(axis=1)]
        self._together = (network.group != NONE) & np.isin(network.group, treatable)
        if treat:
            self._together |= network.straddles_limits
        self.grouped = (network.group != NONE) & ~self._together

        keys = self._distinguishing() if merge else np.arange(len(network), dtype=float)[:, None]
        keys = np.column_stack((network.group, np.where(self.grouped[:, None], 0.0, keys)))
        self._rows = np.lexsort(keys.T)
        new_unit = np.r_[True, (np.diff(keys[self._rows], axis=0) != 0).any(axis=1)]
        self._starts = np.r_[np.flatnonzero(new_unit), len(network)]
        self.leader = self._rows[self._starts[:-1]]
        self.unit_of_row = np.empty(len(network), dtype=np.int64)
        self.unit_of_row[self._rows] = np.cumsum(new_unit) - 1

        # A group adds up its pipes; merged rows are represented by the first.
        self._pipes_per_copy = np.where(self.grouped, network.count, 0)
        self._pipes_per_copy[self.leader] = np.maximum(self._pipes_per_copy[self.leader], 1)
        self.count: Ints = np.where(self.grouped[self.leader], 1, self._reduce(np.add, network.count))
        self.must: Bools = self._reduce(np.logical_or, network.replace_by <= scenario.years[-1])
        place = network.location[self.leader]
        shares = (np.bincount(place + 1, self.count)[place + 1] > 1) & (
            self._together[self.leader] | bool(scenario.setup)
        )
        self.site: Ints = np.where(shares, place, NONE)

    def _distinguishing(self) -> Floats:
        """Interchangeable rows become one unit with a count, which spares the solver their symmetry."""
        scenario, network = self.scenario, self.scenario.network
        rates = (network.old.index, network.old.scale, network.new.index, network.new.scale)
        rules = (
            network.replace_by,
            network.leave_alone,
            _kinds(scenario.discounts),
            network.not_before,
            network.treated,
        )
        works = (network.location, network.setup_share) if scenario.setup else ()
        treating = (
            np.nan_to_num(network.treatment_price, posinf=-1) if network.treatment_price is not None else None
        )
        targets = (_kinds(network.memberships.T), network.length, network.renewed) if scenario.targets else ()
        parts = (
            network.age,
            network.failure_cost,
            network.customer_cost,
            network.price,
            *rates,
            *rules,
            *works,
            *targets,
            treating,
        )
        return np.column_stack(
            [part for part in parts if part is not None and (part != part[0]).any()]
            or [network.age.astype(float)]
        )

    @cached_property
    def may_start(self) -> Bools:
        network, years = self.scenario.network, np.array(self.scenario.years)[:, None]
        allowed = (years <= network.replace_by) & ~network.leave_alone
        allowed[0] &= network.age > 0
        if network.not_before is not None:
            allowed &= years >= network.not_before
        return self._reduce(np.logical_and, allowed)

    @cached_property
    def units(self) -> Units:
        scenario, network, site = self.scenario, self.scenario.network, self.site
        cf, place = network.failure_cost[:, None], network.location[self.leader]
        price = whole = self.total(scenario.prices)
        if scenario.setup:
            whole = price + scenario.setups[place].T
            price = np.where(site == NONE, whole, price)
        return Units(
            count=self.count,
            old_breaks=self.total(scenario.old_failures),
            new_breaks=self.total(scenario.new_failures),
            old_cost=self.total(cf * scenario.old_failures),
            new_cost=self.total(cf * scenario.new_failures),
            customer_cost=(network.failure_cost - network.repair_cost)[self.leader],
            price=price,
            end_old=self.total(scenario.old_end_values),
            end_new=self.total(scenario.new_end_values),
            affordable=whole <= scenario.limits.most_by_year("budget")[:, None],
            may_start=self.may_start,
            must=self.must,
            site=site,
            together=self._together[self.leader] & (site != NONE),
            treatments=self._treatments,
            treatment_price=self._treatment_price[self.leader].T,
            end_treated=np.moveaxis(scenario.treated_end_values[self.leader, : len(self._treatments)], 0, -1),
            length=self.total(network.metres),
            member_of=network.memberships[:, self.leader],
            is_original=network.is_original[self.leader],
        )

    def _reduce(self, operation: np.ufunc, values: np.ndarray) -> np.ndarray:
        ordered = np.take(values, self._rows, axis=-1)
        if len(self.leader) == len(self._rows):
            return ordered
        return operation.reduceat(ordered, self._starts[:-1], axis=-1)

    def total(self, by_row: Floats) -> Floats:
        """A figure per pipe, with a line per row, as a figure per copy of each unit."""
        if not self.grouped.any():
            return np.ascontiguousarray(by_row[self.leader].T)
        return self._reduce(np.add, by_row.T * self._pipes_per_copy)

    def total_of(self, units: Ints, by_row: Callable[[Ints], Floats]) -> Floats:
        """Likewise for some units alone, with a line for each. `by_row` gives the lines of some rows."""
        sizes = np.diff(self._starts)[units]
        first = np.cumsum(sizes) - sizes
        rows = self._rows[np.repeat(self._starts[units] - first, sizes) + np.arange(sizes.sum())]
        return np.add.reduceat(by_row(rows) * self._pipes_per_copy[rows, None], first)

    def rows(self, unit: int) -> Ints:
        return self._rows[self._starts[unit] : self._starts[unit + 1]]

    def plan(self, moves: Moves) -> Plan:
        network, start = self.scenario.network, self.scenario.start_year
        unit, source, target, copies = moves
        order = np.lexsort((copies, target.index, source.index, unit, target.year))
        stock: dict[tuple[int, int], dict[int, int]] = {}  # by unit and state: the pipes of each row
        plan: list[Replacement | Treating] = []
        treated: dict[tuple[int, int], _Step] = {}
        for u, left, before, after in zip(
            unit[order].tolist(),
            copies[order].tolist(),
            _steps(source[order]),
            _steps(target[order]),
            strict=True,
        ):
            if before.is_original and (u, before.state) not in stock:
                stock[u, before.state] = {row: int(network.count[row]) for row in self.rows(u).tolist()}
            old, new = stock.get((u, before.state), {}), stock.setdefault((u, after.state), {})
            if after.is_treated:
                treated[u, after.state] = after
            if self.grouped[self.leader[u]]:
                left *= sum(old.values())
            for row, there in old.items():
                if taken := min(left, there):
                    if after.is_laid:
                        age = (
                            after.year - before.year if before.is_laid else int(network.age[row]) + after.year
                        )
                        plan.append(Replacement(start + after.year, row, age, taken))
                    if before.is_treated:
                        plan.append(
                            Treating(start + before.year, row, before.treatment, taken, start + after.year)
                        )
                    old[row], new[row], left = there - taken, new.get(row, 0) + taken, left - taken
        for key, step in treated.items():
            plan += [
                Treating(start + step.year, row, step.treatment, n, KEPT)
                for row, n in stock[key].items()
                if n
            ]
        return tuple(plan)

    def moves(self, plan: Plan) -> Moves:
        """The inverse of `plan`. A move may repeat, even with negative copies, which then add up."""
        scenario, horizon = self.scenario, self.scenario.horizon
        t, row, age, count = columns(scenario, plan)
        source = State.original(horizon).where(
            age == scenario.network.age[row] + t, State.laid(horizon, t - age)
        )
        leads = row == self.leader[self.unit_of_row[row]]
        copies = np.where(self.grouped[row], np.where(leads, 1, 0), count)
        replacing = Moves(self.unit_of_row[row], source, State.laid(horizon, t), copies)

        u, row, kind, pipes, until = treatment_columns(scenario, plan)
        unit, original, treated = (
            self.unit_of_row[row],
            State.original(horizon, len(u)),
            State.treated(horizon, kind, u),
        )
        goes = until < horizon
        laid = State.laid(horizon, until[goes])
        # A treated pipe is replaced from its treated state, and so not as an original.
        return Moves.joined(
            (
                replacing,
                Moves(unit, original, treated, pipes),
                Moves(unit[goes], treated[goes], laid, pipes[goes]),
                Moves(unit[goes], original[goes], laid, -pipes[goes]),
            )
        )


class _Step(NamedTuple):
    """One state in plain values, which are far quicker in a loop."""

    state: int
    is_original: bool
    is_laid: bool
    is_treated: bool
    year: int
    treatment: int


def _steps(state: State) -> list[_Step]:
    parts = (state.index, state.is_original, state.is_laid, state.is_treated, state.year, state.treatment)
    return [_Step(*values) for values in zip(*(part.tolist() for part in parts), strict=True)]
