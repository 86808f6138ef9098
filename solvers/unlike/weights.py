"""The Lagrangian objective: each year's discount factor, plus the duals of the limits that it uses up.

The duals of a budget or of the cap on breaks charge all units alike. Those of a target charge only the units
of its group, and a floor's are credits, for work on original pipes alone.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.model.limits import Limits
from pipeplan.model.scenario import Scenario
from pipeplan.model.units import Units


class ByGroup(NamedTuple):
    """(T, groups) what the targets' duals add to a unit of each figure."""

    spending: Floats
    length: Floats
    breaks: Floats
    original_spending: Floats
    original_length: Floats


class Charges(NamedTuple):
    """What U units pay. Each table is (T, U), or (T, 1) where all pay alike."""

    replacing: Floats  # for any replacement, without a shared set-up
    first: Floats  # and besides for the first; never above 0
    treating: Floats  # for a unit of a treatment's price
    breaks: Floats  # for a break, beside its cost
    setup: Floats  # for a unit of the site's set-up; never below 0


@dataclass(frozen=True, eq=False)
class Weights:
    """The arrays say, by year, what a unit of each figure counts for. `end` is for the end values."""

    failure_cost: Floats
    price: Floats
    breaks: Floats
    on_repairs: Floats  # the budget's part of `failure_cost`
    end: float
    scenario: Scenario
    by_group: ByGroup | None = None

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        duals: Floats | None = None,
        with_costs: bool = True,
        limits: Limits | None = None,
    ) -> Self:
        """Without `duals` the limits are free. Without costs, only the use of the limits counts."""
        limits = scenario.limits if limits is None else limits
        groups, by_group = len(scenario.network.memberships), None
        duals = np.zeros(len(limits)) if duals is None else duals
        on_spending, on_breaks = limits.yearly_duals(duals)
        w = scenario.weights if with_costs else np.zeros_like(scenario.weights)
        if scenario.targets:
            by_group = ByGroup(
                spending=limits.group_duals(duals, groups, "spending"),
                length=limits.group_duals(duals, groups, "length"),
                breaks=limits.group_duals(duals, groups, "breaks"),
                original_spending=limits.group_duals(duals, groups, "spending", floors=True),
                original_length=limits.group_duals(duals, groups, "length", floors=True),
            )
        on_repairs = scenario.spending(np.zeros(scenario.horizon), on_spending)
        return cls(
            w[:-1] + on_repairs, w[:-1] + on_spending, on_breaks, on_repairs, float(w[-1]), scenario, by_group
        )

    def charges(self, units: Units) -> Charges:
        money, breaks = self.price[:, None], self.breaks[:, None]
        if self.scenario.covers == "total" and units.customer_cost.any():  # the budget does not pay for those
            breaks = breaks - self.on_repairs[:, None] * units.customer_cost
        if (by_group := self.by_group) is None:
            return Charges(money * units.price, np.zeros_like(money), money, breaks, money)

        def own(table: Floats, part: np.ndarray = units.member_of) -> Floats:
            return table @ part if table.any() else np.zeros_like(money)

        on_spending, for_originals = money + own(by_group.spending), own(by_group.original_spending)
        first = (
            for_originals * units.price + own(by_group.original_length) * units.length
        ) * units.is_original
        setup = money
        if (on_setups := by_group.spending + by_group.original_spending).any():
            # Every job gets the floors' credit here, which is true of those with an original and only lowers
            # the others. Where that outweighs the set-up, each original gets the rest, so no job gets less.
            setup = money + own(on_setups, self.scenario.setup_parts[:, units.site])
            first = first + np.minimum(setup, 0.0) * self.scenario.setups[units.site].T * units.is_original
        return Charges(
            replacing=on_spending * units.price + own(by_group.length) * units.length,
            first=first,
            treating=on_spending + for_originals * units.is_original,
            breaks=breaks + own(by_group.breaks),
            setup=np.maximum(setup, 0.0),
        )
