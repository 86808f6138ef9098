"""Random breaks under a fixed plan, and the chance that they overrun a year's budget."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.base.listing import Listing
from pipeplan.model.costing import Costing, columns, failures_by_row, spared_breaks
from pipeplan.model.limits import allowance
from pipeplan.model.scenario import Scenario
from pipeplan.model.uncertainty import GIVEN, Anchors, Uncertainty, draw_means, log_age

_COST_BANDS = 12  # pipes are drawn in sets of one material and about one cost of a break
_BLOCK = 2_000_000  # random numbers at a time


class _Pipes(NamedTuple):
    """The originals, or the replacements, in one year. Every array has an entry per row."""

    mean: Floats
    variance: Floats  # of that mean, from the pipes' hidden factors
    material: Ints
    reach: Floats  # log age less the pivot


def _certain(rows: int) -> Uncertainty:
    given = Anchors(np.full(rows, GIVEN), np.zeros(rows))
    return Uncertainty(given, given, np.zeros((2, 2)), np.zeros((1, 3)))


def _by_year(scenario: Scenario, costing: Costing, doubt: Uncertainty) -> Iterator[tuple[_Pipes, _Pipes]]:
    network = scenario.network
    breaks = failures_by_row(scenario, costing.plan)
    t, row, age, count = columns(scenario, costing.plan)
    spared = np.zeros(breaks.shape)
    np.add.at(spared, *spared_breaks(scenario, costing.plan))
    standing, laid = network.count.copy(), np.zeros(len(network), dtype=np.int64)
    theta = np.inf if network.theta is None else network.theta
    for now in range(scenario.horizon):
        first = (t == now) & (age == network.age[row] + t)
        np.subtract.at(standing, row[first], count[first])
        laid[row[t == now]] = now
        each = scenario.old_failures[:, now]
        original = np.maximum(standing * each - spared[:, now], 0.0)
        renewed = np.where(standing < network.count, np.maximum(breaks[:, now] - original, 0.0), 0.0)
        yield (
            _Pipes(
                original,
                original**2 / np.maximum(standing, 1) / theta,
                doubt.old.material,
                log_age(network.age + now) - doubt.old.pivot,
            ),
            _Pipes(
                renewed, np.zeros_like(renewed), doubt.new.material, log_age(now - laid) - doubt.new.pivot
            ),
        )


def _paid(rng: np.random.Generator, breaks: Ints, means: Floats, costs: Floats) -> Floats:
    """What `breaks` cost in each draw, if they fall on the pipes in proportion to `means`."""
    levels, level = np.unique(costs, return_inverse=True)
    shares = np.bincount(level, means) / means.sum()
    if len(levels) == 1:
        return np.asarray(breaks * levels[0], dtype=float)
    paid: list[np.ndarray] = []
    for part in np.array_split(breaks, 1 + min(int(breaks.sum()), len(breaks) * len(levels)) // _BLOCK):
        if part.mean() < len(levels):  # fewer breaks than costs: draw each break's cost
            each = rng.choice(levels, part.sum(), p=shares)
            paid.append(np.bincount(np.repeat(np.arange(len(part)), part), each, len(part)))
        else:
            paid.append(rng.multinomial(part, shares) @ levels)
    return np.concatenate(paid).astype(float)


def random_breaks(
    scenario: Scenario, costing: Costing, draws: int, seed: int
) -> Iterator[tuple[Floats, Floats]]:
    """Each year's breaks, and their cost, in every draw."""
    rng, costs = np.random.default_rng([seed, 1]), scenario.network.repair_cost
    doubt = scenario.uncertainty or _certain(len(costs))
    levels, level = np.unique(costs, return_inverse=True)
    band = level * _COST_BANDS // len(levels)
    rate, shape, _ = doubt.draw(rng, draws, 0)
    for t, kinds in enumerate(_by_year(scenario, costing, doubt)):
        winter = doubt.draw(rng, draws, 1)[2]
        breaks, paid = np.zeros((2, draws))
        for pipes in kinds:
            sets = np.where(pipes.mean > 0, (pipes.material - GIVEN) * _COST_BANDS + band, -1)
            for key in np.unique(sets[sets >= 0]):
                own = _Pipes(*(column[sets == key] for column in pipes))
                k, reach = own.material[0], float(np.average(own.reach, weights=own.mean))
                means = draw_means(rng, own.mean.sum(), own.variance.sum(), rate[:, k], shape[:, k], reach)
                count = rng.poisson(means * winter[:, 0])
                breaks, paid = breaks + count, paid + _paid(rng, count, own.mean, costs[sets == key])
        yield breaks, paid * scenario.price_level[t]


def overruns(scenario: Scenario, costing: Costing, draws: int, seed: int) -> Listing:
    """Breaks are Poisson counts, given the winter, the pipes' own factors and the fitted parameters."""
    records, left = [], np.zeros(draws)
    for t, (breaks, paid) in enumerate(random_breaks(scenario, costing, draws, seed)):
        work = np.full(draws, costing.work_cost[t])
        left = (
            (left if scenario.carry_over else 0.0)
            + allowance(scenario.budget)[t]
            - scenario.spending(work, paid)
        )
        chance = float((left < 0).mean())
        low, high = np.quantile(work + paid, [0.05, 0.95]).tolist()
        record = {
            "year": scenario.years[t],
            "budget": float(scenario.budget[t]),
            "expected_cost": float(work[0] + costing.failure_cost[t]),
            "cost_5_percent": low,
            "cost_95_percent": high,
            "chance_over_budget": chance,
            "standard_error": float(np.sqrt(chance * (1 - chance) / draws)),
        }
        if scenario.limits.has("max_breaks"):
            record["chance_over_cap"] = float((breaks > allowance(scenario.max_breaks)[t]).mean())
        records.append(record)
    return Listing.of(records)


def what_is_drawn(scenario: Scenario) -> str:
    doubt = scenario.uncertainty
    parts = {
        "chance": True,
        "pipes' own factors": scenario.network.has_hidden_factors,
        "the fitted parameters": doubt is not None,
        "good and bad winters": doubt is not None and doubt.winter_spread > 0,
    }
    drawn, left = (
        ", ".join(name for name, is_in in parts.items() if is_in == side) for side in (True, False)
    )
    sentence = f"The random breaks allow for {drawn}."
    return f"{sentence} Not known, and so not drawn: {left}." if left else sentence
