"""What a sweep can vary."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeplan.base import maxima
from pipeplan.base.arrays import Floats
from pipeplan.base.errors import InputError, nearest, some
from pipeplan.model.scenario import Scenario, with_flat_budget
from pipeplan.model.targets import Target

TARGET = "target"


def _mean(scenario: Scenario, column: str) -> float:
    return float(np.average(getattr(scenario.network, column), weights=scenario.network.count))


def _with_mean(scenario: Scenario, column: str, value: float) -> Floats:
    """That column with this average over all pipes, which keep their proportions."""
    now, mean = getattr(scenario.network, column), _mean(scenario, column)
    return np.asarray(now / mean * value if mean else np.full(len(now), value))


def _with_price(scenario: Scenario, value: float) -> Scenario:
    return replace(scenario, network=replace(scenario.network, price=_with_mean(scenario, "price", value)))


def _with_repair_cost(scenario: Scenario, value: float) -> Scenario:
    """The customers' cost stays as it is."""
    network = scenario.network
    cost = _with_mean(scenario, "repair_cost", value) + (network.failure_cost - network.repair_cost)
    return replace(scenario, network=replace(network, failure_cost=cost))


class Parameter(NamedTuple):
    label: str
    unit: str
    most: float
    change: Callable[[Scenario, float], Scenario]
    usual: Callable[[Scenario], tuple[float, float]] | None  # the budget's range takes solving
    eases: int = 0  # 1 if a higher value only admits more plans, and -1 if a lower one does

    @property
    def in_a_sentence(self) -> str:
        return self.label[0].lower() + self.label[1:]


PARAMETERS = {
    "budget": Parameter("Budget", "money a year", maxima.MONEY, with_flat_budget, None, 1),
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
        _with_repair_cost,
        lambda s: (_mean(s, "repair_cost") / 2, _mean(s, "repair_cost") * 2),
    ),
    "replacement-cost": Parameter(
        "Average price of a pipe",
        "money",
        maxima.MONEY,
        _with_price,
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


def parameter_named(scenario: Scenario, vary: str) -> Parameter:
    """One of `PARAMETERS`, or "target:" and the name or number of one. The only target needs neither."""
    if vary in PARAMETERS:
        return PARAMETERS[vary]
    kind, _, name = (part.strip() for part in vary.partition(":"))
    if kind != TARGET:
        raise InputError(f"cannot vary '{vary}'{nearest(vary, [*PARAMETERS, TARGET])}")
    names = [target.name for target in scenario.targets]
    if not names:
        raise InputError("the scenario has no [[targets]] to vary")
    if not name and len(names) > 1:
        raise InputError(
            f"say which target to vary, such as 'target:{names[0]}'. There are: {some(names, 12)}"
        )
    known = {str(k + 1): k for k in range(len(names))} | {each.casefold(): k for k, each in enumerate(names)}
    if name and name.casefold() not in known:
        raise InputError(f"there is no target '{name}'{nearest(name, names)}")
    return _of_target(scenario.targets[known.get(name.casefold(), 0)])


def _of_target(target: Target) -> Parameter:
    """Its floor, or else its cap. The values are percentages if the scenario's are."""
    side = target.sides[0]
    level, is_floor, in_percent = target.level(side), side == "at_least", side in target.in_percent
    low, high = (0.0, 2 * level) if is_floor else (0.5 * level, 1.5 * level)
    if in_percent and is_floor:
        high = min(high, max(level, 100.0))

    def change(scenario: Scenario, value: float) -> Scenario:
        targets = (each.at(side, value) if each.name == target.name else each for each in scenario.targets)
        return scenario.with_limits(targets=tuple(targets))

    unit = (
        "%"
        if in_percent
        else {"spending": "money", "length": target.unit, "breaks": "breaks"}.get(target.measure, "hours")
    )
    return Parameter(
        f'Target "{target.name}"', unit, maxima.MONEY, change, lambda _: (low, high), -1 if is_floor else 1
    )
