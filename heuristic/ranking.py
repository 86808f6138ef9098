"""Rules that rank the pipes each year and work down the list while the budget lasts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model import lifetime
from pipeplan.model.limits import TOLERANCE
from pipeplan.model.method import Outcome
from pipeplan.model.scenario import Scenario
from pipeplan.model.units import UnitMap, Units

ROUNDING = TOLERANCE / 100  # lets a budget that is met exactly count as met


@dataclass(frozen=True)
class Candidates:
    """What a rule knows in one year about each batch of pipes."""

    age: Floats
    size: Floats  # metres, or pipes where failures do not depend on length
    failure_cost: Floats
    annual: Floats  # V at this year's price
    due: Bools  # eq. (7)
    improves: Bools  # due, or an original pipe that breaks more than a new one would
    net_price: Floats  # what replacing adds to this year's spending


# A rule gives each batch a score, highest first, and says which batches it would replace.
Rule = Callable[[Candidates], tuple[Floats, Bools]]


def by_benefit(pipes: Candidates) -> tuple[Floats, Bools]:
    """Algorithm 1 for unlike pipes: those that are due, by (cf * F - V) per unit of budget."""
    with np.errstate(divide="ignore", invalid="ignore"):
        score = np.where(pipes.net_price > 0, (pipes.failure_cost - pipes.annual) / pipes.net_price, np.inf)
    return score, pipes.due


def by_age(pipes: Candidates) -> tuple[Floats, Bools]:
    return pipes.age, pipes.improves


def by_risk(pipes: Candidates) -> tuple[Floats, Bools]:
    return pipes.failure_cost / np.maximum(pipes.size, 1e-9), pipes.improves


def follow(scenario: Scenario, rule: Rule) -> Outcome:
    """Apply `rule` year by year, after the work that deadlines and the cap on breaks force.

    In a year without a budget nothing would stop a ranking, so it then takes only pipes that are due.
    """
    network = scenario.network
    unit_map = UnitMap(scenario, merge=False)
    units = unit_map.units
    life, annual = lifetime.economic_life(
        network.new, network.failure_cost, scenario.prices, scenario.discount_rate
    )
    annual, life = unit_map.total(annual), life[unit_map.leader].T
    sizes = np.ones(len(network))
    if network.length is not None and (network.old.scale != 1).any():
        sizes = np.maximum(network.length, 1e-9)
    size = unit_map.total(sizes)
    first_age = np.round(unit_map.total(sizes * network.age) / size, 9)
    single = ~unit_map.grouped[unit_map.leader]
    as_new = network.renewed_alike[unit_map.leader]
    forced = _schedule_deadlines(scenario, units)
    total = scenario.covers == "total"

    # A batch is the copies of one unit that were laid in one year; -1 is before the horizon.
    unit, laid, count = np.arange(len(units)), np.full(len(units), -1), units.count.copy()
    steps = []
    for t in range(scenario.horizon):
        old, since = laid < 0, np.minimum(t - laid, t)
        age = np.where(old, first_age[unit] + t, since)
        cost = np.where(old, units.old_cost[t, unit], units.new_cost[since, unit])
        breaks = np.where(old, units.old_breaks[t, unit], units.new_breaks[since, unit])
        averted = breaks - units.new_breaks[0, unit]
        net = units.price[t, unit] + total * (units.new_cost[0, unit] - cost)
        # Eq. (7) presumes a rising curve: on its own it would replace young pipes for their early failures.
        young = single[unit] & (as_new[unit] | ~old) & (age < life[t, unit])
        due = lifetime.is_due(cost, annual[t, unit]) & ~young
        pipes = Candidates(age, size[unit], cost, annual[t, unit], due, due | (old & (averted > 0)), net)
        score, wanted = rule(pipes)
        free = ~old | units.may_start[t, unit]
        if np.isinf(scenario.budget[t]):
            wanted = wanted & due

        take = np.where(free & ((old & (forced[unit] == t)) | (wanted & (net <= 0))), count, 0)
        excess = breaks @ count - averted @ take - scenario.max_breaks[t]
        _meet_cap(take, count, excess, averted * free, net)
        left = scenario.budget[t] * (1 + ROUNDING) - total * (cost @ count) - net @ take
        queue = np.flatnonzero(wanted & free & (take < count))
        _spend(take, count, queue[np.argsort(-score[queue], kind="stable")], net, left)

        chosen = np.flatnonzero(take)
        steps.append((unit[chosen], laid[chosen], np.full(len(chosen), t), take[chosen]))
        renewed, batch = np.unique(unit[chosen], return_inverse=True)
        stays = count > take
        unit, laid = np.r_[unit[stays], renewed], np.r_[laid[stays], np.full(len(renewed), t)]
        count = np.r_[(count - take)[stays], np.bincount(batch, take[chosen]).astype(np.int64)]
    return Outcome(unit_map.plan(*(np.concatenate(part) for part in zip(*steps, strict=True))))


def _spend(take: Ints, count: Ints, queue: Ints, net: Floats, left: float) -> None:
    """Work down the queue, passing over what no longer fits."""
    while len(queue := queue[net[queue] <= left]):
        spent = np.cumsum(net[queue] * (count - take)[queue])
        whole = int(np.searchsorted(spent, left, side="right"))
        take[queue[:whole]] = count[queue[:whole]]
        if whole == len(queue):
            return
        last = queue[whole]
        left -= spent[whole - 1] if whole else 0.0
        part = int(left // net[last])
        take[last] += part
        left -= part * net[last]
        queue = queue[whole + 1 :]


def _meet_cap(take: Ints, count: Ints, excess: float, averted: Floats, net: Floats) -> None:
    """Remove `excess` breaks, cheapest first."""
    if excess <= 0:
        return
    useful = np.flatnonzero((averted > 0) & (take < count))
    for batch in useful[np.argsort(net[useful] / averted[useful], kind="stable")]:
        more = min(count[batch] - take[batch], np.ceil(excess / averted[batch]))
        take[batch] += int(more)
        excess -= more * averted[batch]
        if excess <= 0:
            return


def _schedule_deadlines(scenario: Scenario, units: Units) -> Ints:
    """For each unit with a deadline, the latest year that has room for it; -1 for the rest."""
    room = scenario.budget - (scenario.covers == "total") * (units.old_cost @ units.count)
    forced = np.full(len(units), -1)
    for unit in sorted(np.flatnonzero(units.must), key=lambda u: (units.may_start[:, u].sum(), u)):
        price, allowed = units.price[:, unit] * units.count[unit], units.may_start[:, unit]
        fits = allowed & (price <= room)
        if len(years := np.flatnonzero(fits if fits.any() else allowed)):
            forced[unit] = years[-1]
            room[years[-1]] -= price[years[-1]]
    return forced
