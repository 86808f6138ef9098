"""Rules that rank the pipes each year and work down the list while the budget lasts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model import lifetime
from pipeplan.model.method import Outcome
from pipeplan.model.scenario import Scenario
from pipeplan.model.states import State
from pipeplan.model.units import Moves, UnitMap, Units

REPLACES_ONLY = "The rules of thumb only replace pipes; they use no treatment."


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


# A ranking gives each batch a score, highest first, and says which batches it would replace.
Ranking = Callable[[Candidates], tuple[Floats, Bools]]


def by_benefit(pipes: Candidates) -> tuple[Floats, Bools]:
    """Algorithm 1 for unlike pipes: those that are due, by (cf * F - V) per unit of budget."""
    with np.errstate(divide="ignore", invalid="ignore"):
        score = np.where(pipes.net_price > 0, (pipes.failure_cost - pipes.annual) / pipes.net_price, np.inf)
    return score, pipes.due


def by_age(pipes: Candidates) -> tuple[Floats, Bools]:
    return pipes.age, pipes.improves


def by_risk(pipes: Candidates) -> tuple[Floats, Bools]:
    return pipes.failure_cost / np.maximum(pipes.size, 1e-9), pipes.improves


class _Year:
    """One year's choices. `take` counts the copies of each batch that go; a site's first pays its set-up."""

    def __init__(self, count: Ints, net: Floats, site: Ints, setups: Floats) -> None:
        self.count, self.net, self.site, self.setups = count, net, site, setups
        self.take = np.zeros_like(count)

    def unpaid(self) -> Floats:
        """By site, the set-up that more work there would still cost."""
        unpaid = self.setups.copy()
        unpaid[self.site[self.take > 0]] = 0.0
        return unpaid

    def spent(self) -> float:
        return float(self.net @ self.take + (self.setups - self.unpaid()).sum())

    def meet_cap(self, excess: float, averted: Floats) -> None:
        """Remove `excess` breaks, cheapest first."""
        if excess <= 0:
            return
        useful = np.flatnonzero((averted > 0) & (self.take < self.count))
        cost = self.net[useful] + self.unpaid()[self.site[useful]]
        for batch in useful[np.argsort(cost / averted[useful], kind="stable")]:
            more = min(self.count[batch] - self.take[batch], np.ceil(excess / averted[batch]))
            self.take[batch] += int(more)
            excess -= more * averted[batch]
            if excess <= 0:
                return

    def spend(self, queue: Ints, left: float) -> None:
        """Work down the queue, passing over what no longer fits."""
        take, count, net, unpaid = self.take, self.count, self.net, self.unpaid()
        while len(queue := queue[net[queue] + unpaid[self.site[queue]] <= left]):
            opening = np.zeros(len(queue))
            if unpaid.any():
                sites, first = np.unique(self.site[queue], return_index=True)
                opening[first] = unpaid[sites]
            spent = np.cumsum(net[queue] * (count - take)[queue] + opening)
            whole = int(np.argmax(np.r_[spent > left, True]))
            take[queue[:whole]] = count[queue[:whole]]
            if whole == len(queue):
                return
            last = queue[whole]
            left -= spent[whole - 1] if whole else 0.0
            part = max(int((left - opening[whole]) // net[last]), 0) if net[last] > 0 else 0
            unpaid[self.site[queue[:whole]]] = 0.0
            if part:
                take[last] += part
                left -= part * net[last] + opening[whole]
                unpaid[self.site[last]] = 0.0
            queue = queue[whole + 1 :]


class _Follower:
    """A batch is the copies of one unit that were laid in one year."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, network = scenario, scenario.network
        self.map = UnitMap(scenario, merge=False, treat=False)
        self.units, leader = self.map.units, self.map.leader
        life, annual = lifetime.economic_life(
            network.new, network.failure_cost, scenario.full_prices, scenario.real_rate
        )
        self.annual, self.life = self.map.total(annual), life[leader].T
        sizes = np.ones(len(network))
        if network.length is not None and (network.old.scale != 1).any():
            sizes = np.maximum(network.length, 1e-9)
        self.size = self.map.total(sizes)
        self.first_age = np.round(self.map.total(sizes * network.age) / self.size, 9)
        self.single, self.as_new = ~self.map.grouped[leader], network.renewed_alike[leader]
        self.forced, self.spending = _schedule_deadlines(scenario, self.units)
        self.unit, self.state = np.arange(len(self.units)), State.original(scenario.horizon, len(self.units))
        self.count = self.units.count.copy()

    def candidates(self, t: int) -> tuple[Candidates, Floats]:
        """And each batch's breaks."""
        units, unit, old, since = self.units, self.unit, self.state.is_original, t - self.state.year
        age = np.where(old, self.first_age[unit] + t, since)
        cost, breaks = units.old_cost[t, unit], units.old_breaks[t, unit]
        new = np.flatnonzero(~old)
        cost[new], breaks[new] = (
            units.new_cost[since[new], unit[new]],
            units.new_breaks[since[new], unit[new]],
        )
        net = self.scenario.spending(units.price[t, unit], units.new_cost[0, unit] - cost)
        # Eq. (7) presumes a rising curve: on its own it would replace young pipes for their early failures.
        young = self.single[unit] & (self.as_new[unit] | ~old) & (age < self.life[t, unit])
        due = lifetime.is_due(cost, self.annual[t, unit]) & ~young
        improves = due | (old & (breaks > units.new_breaks[0, unit]))
        return Candidates(age, self.size[unit], cost, self.annual[t, unit], due, improves, net), breaks

    def choose(self, t: int, rule: Ranking) -> Ints:
        scenario, units, unit, count = self.scenario, self.units, self.unit, self.count
        pipes, breaks = self.candidates(t)
        score, wanted = rule(pipes)
        old, averted = self.state.is_original, breaks - units.new_breaks[0, unit]
        free = ~old | units.may_start[t, unit]
        if np.isinf(scenario.budget[t]):
            wanted = wanted & pipes.due

        year = _Year(count, pipes.net_price, units.site[unit], scenario.setups[:, t])
        pays_at_once = wanted & (year.net + year.setups[year.site] <= 0)
        year.take = np.where(free & ((old & (self.forced[unit] == t)) | pays_at_once), count, 0)
        year.meet_cap(
            breaks @ count - averted @ year.take - scenario.max_breaks[t], np.where(free, averted, 0.0)
        )
        unavoidable = scenario.spending(0.0, pipes.failure_cost @ count)
        self.spending[t] = unavoidable + year.spent()
        queue = np.flatnonzero(wanted & free & (year.take < count))
        year.spend(queue[np.argsort(-score[queue], kind="stable")], scenario.limits.room(t, self.spending)[0])
        self.spending[t] = unavoidable + year.spent()
        return year.take

    def replace(self, t: int, take: Ints) -> Moves:
        chosen, stays, new = np.flatnonzero(take), self.count > take, State.laid(self.scenario.horizon, t)
        moves = Moves(self.unit[chosen], self.state[chosen], new.repeated(len(chosen)), take[chosen])
        renewed, batch = np.unique(self.unit[chosen], return_inverse=True)
        self.unit = np.r_[self.unit[stays], renewed]
        self.state = State.joined((self.state[stays], new.repeated(len(renewed))))
        self.count = np.r_[(self.count - take)[stays], np.bincount(batch, take[chosen]).astype(np.int64)]
        return moves


def follow(scenario: Scenario, rule: Ranking) -> Outcome:
    """Apply `rule` year by year, after the work that deadlines and the cap on breaks force.

    In a year without a budget nothing would stop a ranking, so it then takes only pipes that are due.
    """
    follower = _Follower(scenario)
    moves = [follower.replace(t, follower.choose(t, rule)) for t in range(scenario.horizon)]
    plan = follower.map.plan(Moves.joined(moves))
    return Outcome(plan, note=REPLACES_ONLY if scenario.treatments else "")


def _schedule_deadlines(scenario: Scenario, units: Units) -> tuple[Ints, Floats]:
    """The latest year with room for each unit that has a deadline, else -1; and the money set aside."""
    breaks = scenario.spending(np.zeros(scenario.horizon), units.old_cost @ units.count)[:, None]
    forced, aside, opened = (
        np.full(len(units), -1),
        np.zeros(breaks.shape),
        np.zeros(scenario.setups.shape, dtype=bool),
    )
    for unit in sorted(np.flatnonzero(units.must), key=lambda u: (units.may_start[:, u].sum(), u)):
        site, allowed = units.site[unit], np.flatnonzero(units.may_start[:, unit])[::-1].tolist()
        price = units.price[:, unit] * units.count[unit] + np.where(opened[site], 0.0, scenario.setups[site])
        if allowed:
            t = next(
                (t for t in allowed if price[t] <= scenario.limits.room(t, breaks + aside)[0]), allowed[0]
            )
            forced[unit], opened[site, t] = t, True
            aside[t] += price[t]
    return forced, aside
