"""Equations (5)-(9) for a whole scenario, as the `lifetime` command shows them."""

from typing import Any

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.base.listing import Listing
from pipeplan.model import lifetime
from pipeplan.model.scenario import Scenario
from pipeplan.results.result import FORMAT


def _one_pipe(scenario: Scenario, price: float) -> dict[str, Any]:
    one, rate = scenario.network.take(np.array([0])), scenario.real_rate
    lives, annual = lifetime.economic_life(one.new, one.failure_cost, np.array([[price]]), rate)
    life = None if lives[0, 0] == lifetime.ENDLESS else int(lives[0, 0])
    return {"price": price, "economic_life": life, "annual_cost": float(annual[0, 0])}


def _alike(scenario: Scenario) -> dict[str, Any]:
    network, rate = scenario.network, scenario.real_rate
    price, cf = float(network.price[0]), float(network.failure_cost[0])
    failures = network.new.curves[network.new.index[0]].values * network.new.scale[0]
    best = _one_pipe(scenario, price)
    life = best["economic_life"] or 1
    t = np.arange(max(life - 5, 1), min(max(life + 5, 10), len(failures) - 1) + 1)
    by_life = Listing(
        {
            "life": t,
            "annual_cost": lifetime.annual_costs(failures, cf, price, rate)[t - 1],
            "failure_cost_at_that_age": cf * failures[t],
            "break_even_price": lifetime.break_even_prices(failures, cf, rate)[t - 1],
        }
    )
    reduced = sorted(set(scenario.prices[0].tolist()) - {price})
    return {**best, "by_life": by_life.records(), "road_works": [_one_pipe(scenario, cr) for cr in reduced]}


def _unlike(scenario: Scenario) -> dict[str, Any]:
    network = scenario.network
    lives, annual = lifetime.economic_life(
        network.new, network.failure_cost, network.full_price[:, None], scenario.real_rate
    )
    due = lifetime.is_due(network.failure_cost[:, None] * scenario.old_failures, annual)
    due &= ~(network.renewed_alike[:, None] & (network.age[:, None] + np.arange(scenario.horizon) < lives))
    material = np.full(len(network), "") if network.material is None else network.material.astype(str)

    def median(values: Floats, rows: Any) -> float:
        return float(np.quantile(values[rows], 0.5, weights=network.count[rows], method="inverted_cdf"))

    records = []
    for name in np.unique(material).tolist():
        rows = material == name
        life = median(lives[:, 0].astype(float), rows)
        records.append(
            {
                "material": name or ("(all)" if network.material is None else "(unknown)"),
                "pipes": int(network.count[rows].sum()),
                "median_life_of_new_pipe": None if life == lifetime.ENDLESS else int(life),
                "median_annual_cost": median(annual[:, 0], rows),
                "due_now": int(network.count[rows & due[:, 0]].sum()),
                "due_within_horizon": int(network.count[rows & due.any(axis=1)].sum()),
            }
        )
    return {"by_material": records}


def economic_lives(scenario: Scenario) -> dict[str, Any]:
    """A life of None means that it never pays to replace."""
    return {"format": FORMAT, **(_alike(scenario) if scenario.alike else _unlike(scenario))}
