"""What a sweep can vary."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pipeplan.base import maxima
from pipeplan.model.scenario import Scenario, with_flat_budget


def _mean(scenario: Scenario, column: str) -> float:
    return float(np.average(getattr(scenario.network, column), weights=scenario.network.count))


def _with_mean(column: str) -> Callable[[Scenario, float], Scenario]:
    """Sets the average over all pipes, and keeps their proportions."""

    def change(scenario: Scenario, value: float) -> Scenario:
        now, mean = getattr(scenario.network, column), _mean(scenario, column)
        scaled: Any = now / mean * value if mean else np.full(len(now), value)
        return replace(scenario, network=replace(scenario.network, **{column: scaled}))

    return change


class Parameter(NamedTuple):
    label: str
    unit: str
    most: float
    change: Callable[[Scenario, float], Scenario]
    usual: Callable[[Scenario], tuple[float, float]] | None  # the budget's range takes solving


PARAMETERS = {
    "budget": Parameter("Budget", "money a year", maxima.MONEY, with_flat_budget, None),
    "road-works-discount": Parameter(
        "Road-works discount",
        "fraction of the price",
        1.0,
        lambda s, value: replace(s, road_works=tuple(work._replace(discount=value) for work in s.road_works)),
        lambda s: (0.0, 0.9),
    ),
    "failure-cost": Parameter(
        "Average cost of a break",
        "money",
        maxima.MONEY,
        _with_mean("failure_cost"),
        lambda s: (_mean(s, "failure_cost") / 2, _mean(s, "failure_cost") * 2),
    ),
    "replacement-cost": Parameter(
        "Average price of a pipe",
        "money",
        maxima.MONEY,
        _with_mean("price"),
        lambda s: (_mean(s, "price") / 2, _mean(s, "price") * 2),
    ),
    "discount-rate": Parameter(
        "Discount rate",
        "fraction a year",
        0.999,
        lambda s, value: replace(s, discount_rate=value),
        lambda s: (
            (0.0, 0.09)
            if s.end_of_horizon == "stop"
            else (max(s.inflation, 0) + 0.01, max(s.inflation, 0) + 0.1)
        ),
    ),
}
