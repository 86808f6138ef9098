"""Random breaks under a fixed plan, and the chance that they overrun a year's budget."""

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.base.listing import Listing
from pipeplan.model.costing import Costing, run_network
from pipeplan.model.limits import allowance
from pipeplan.model.scenario import Scenario

_BLOCK = 2_000_000  # random numbers at a time


def _draw(rng: np.random.Generator, means: Floats, costs: Floats, draws: int) -> tuple[Floats, Floats]:
    """Breaks and their cost in one year. `means` is the expected number at each of `costs`."""
    total = float(means.sum())
    if 0 < total < len(means):  # fewer breaks than prices: draw each break's price
        breaks = rng.poisson(total, draws)
        paid = rng.choice(costs, breaks.sum(), p=means / total)
        return breaks.astype(float), np.bincount(np.repeat(np.arange(draws), breaks), paid, draws).astype(
            float
        )
    counts = rng.poisson(means, (draws, len(means))).astype(float)
    return counts.sum(axis=1), (counts * costs).sum(axis=1)


def overruns(scenario: Scenario, costing: Costing, draws: int, seed: int) -> Listing:
    """Each pipe breaks as a Poisson process at its expected rate, independently of the others."""
    rng = np.random.default_rng([seed, 1])
    by_row, _ = run_network(scenario, costing.plan)
    costs, level = np.unique(scenario.network.failure_cost, return_inverse=True)
    records = []
    for t, year in enumerate(scenario.years):
        means = np.bincount(level, by_row[:, t], len(costs)).astype(float)
        step = max(int(_BLOCK / max(min(means.sum(), len(means)), 1)), 1)
        parts = [_draw(rng, means, costs, min(step, draws - done)) for done in range(0, draws, step)]
        breaks, paid = (np.concatenate(part) for part in zip(*parts, strict=True))
        spending = scenario.spending(costing.replacement_cost[t] + 0 * paid, paid)
        chance = float((spending > allowance(scenario.budget)[t]).mean())
        low, high = np.quantile(costing.replacement_cost[t] + paid, [0.05, 0.95]).tolist()
        record = {
            "year": year,
            "budget": float(scenario.budget[t]),
            "expected_cost": float(costing.replacement_cost[t] + costing.failure_cost[t]),
            "cost_5_percent": low,
            "cost_95_percent": high,
            "chance_over_budget": chance,
            "standard_error": float(np.sqrt(chance * (1 - chance) / draws)),
        }
        if np.isfinite(scenario.max_breaks).any():
            record["chance_over_cap"] = float((breaks > allowance(scenario.max_breaks)[t]).mean())
        records.append(record)
    return Listing.of(records)
