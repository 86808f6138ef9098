"""A scenario of alike pipes in the paper's own symbols."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.model import lifetime
from pipeplan.model.plan import ANY, Plan, Replacement
from pipeplan.model.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Cohorts:
    """F and W run to the oldest age that can occur, I + T + 1, so no pipe drops off the end."""

    A: Ints  # pipes by age in year 1, before any replacement
    F: Floats
    cf: float
    cr: Floats  # by year, from 0
    W: Floats  # end value by age in year T + 1

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        network = scenario.network
        counts = np.bincount(network.age, network.count).astype(np.int64)
        ages = np.arange(len(counts) + scenario.horizon)[None, :]
        one = network.take(np.array([0]))
        end = np.zeros(ages.size)
        if scenario.end_of_horizon == "continue":
            end = lifetime.end_values(one, one.old, ages, scenario.real_rate)[0]
        return cls(counts, one.old.at(ages)[0], float(network.failure_cost[0]), scenario.prices[0], end)

    @property
    def oldest_first(self) -> bool:
        """Whether no pipe is ever worse than an older one. F[0] is paid with the price, so it is free."""
        return all(
            bool((np.diff(values[1:]) >= -1e-13 * np.abs(values[2:])).all()) for values in (self.F, self.W)
        )

    def oldest_first_plan(self, yearly: Ints, start_year: int) -> Plan:
        """Replace `yearly[t]` pipes in each year, always the oldest."""
        stock = [*self.A[::-1].tolist(), *[0] * len(yearly)]  # by the year laid
        today, oldest, plan = len(self.A) - 1, 0, []
        for t, wanted in enumerate(yearly.tolist()):
            while wanted > 0 and oldest < today + t:
                if taken := min(wanted, stock[oldest]):
                    plan.append(Replacement(start_year + t, ANY, today + t - oldest, taken))
                    stock[oldest] -= taken
                    stock[today + t] += taken
                    wanted -= taken
                if stock[oldest] == 0:
                    oldest += 1
        return tuple(plan)
