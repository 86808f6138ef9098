"""Rules that rank the pipes each year and work down the list while the budget lasts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model import lifetime
from pipeplan.model.method import Outcome
from pipeplan.model.network import NONE
from pipeplan.model.scenario import Scenario
from pipeplan.model.states import State
from pipeplan.model.units import Moves, UnitMap

REPLACES_ONLY = "The rules of thumb only replace pipes; they use no treatment."
_HEAD = 20_000  # batches; the money is usually gone before the rest of a list need be sorted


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

    def spend(self, batches: Ints, score: Floats, left: float) -> None:
        """Work down the list by score, passing over what no longer fits."""
        limit, own = self.spent() + left, score[batches]
        is_head = own >= np.partition(own, -_HEAD)[-_HEAD] if len(own) > _HEAD else np.ones(len(own), bool)
        for part in (batches[is_head], batches[~is_head]):
            part = part[self.net[part] <= left]
            self._go_down(part[np.argsort(-score[part], kind="stable")], left)
            left = limit - self.spent()

    def _go_down(self, queue: Ints, left: float) -> None:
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
    """A batch is the copies of one unit that were laid in one year. The originals come first.

    Figures are worked out a year at a time, as whole tables would be too large for a region.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, network = scenario, scenario.network
        self.map = UnitMap(scenario, merge=False, treat=False)
        total, leader = self.map.total, self.map.leader
        self.life, self.annual = self._economic_life(np.arange(len(network)), network.full_price)
        sizes = np.ones(len(network))
        if network.length is not None and (network.old.scale != 1).any():
            sizes = np.maximum(network.length, 1e-9)
        self.size = total(sizes)
        self.first_age = np.round(total(sizes * network.age) / self.size, 9)
        self.single, self.as_new = ~self.map.grouped[leader], network.renewed_alike[leader]
        at_birth = network.new.at(np.zeros((1, 1), dtype=np.int64))[:, 0]
        self.breaks_if_new, self.cost_if_new = total(at_birth), total(network.failure_cost * at_birth)
        self.forced, self.spending = self._schedule_deadlines()
        self.unit, self.state = np.arange(len(leader)), State.original(scenario.horizon, len(leader))
        self.count = self.map.count.copy()
        self.new_breaks = self.new_cost = np.zeros((0, scenario.horizon))  # of the later batches, by age

    def _economic_life(self, rows: Ints, price: Floats) -> tuple[Ints, Floats]:
        network, rate = self.scenario.network, self.scenario.real_rate
        new, failure_cost = network.new.take(rows), network.failure_cost[rows]
        life, annual = lifetime.economic_life(new, failure_cost, price[:, None], rate)
        return life[:, 0], annual[:, 0]

    def price(self, t: int) -> Floats:
        """By unit, with the set-up if it has its location to itself."""
        scenario, network = self.scenario, self.scenario.network
        price = self.map.total(network.price * (1 - scenario.discounts[:, t]))
        if scenario.setup:
            price += np.where(self.map.site == NONE, scenario.setups[network.location[self.map.leader], t], 0)
        return price

    def candidates(self, t: int) -> tuple[Candidates, Floats]:
        """And each batch's breaks."""
        scenario, network, total = self.scenario, self.scenario.network, self.map.total
        unit, old = self.unit, self.state.is_original
        since = t - self.state.year[len(self.size) :]
        age, own = np.r_[self.first_age + t, since], np.arange(len(since))
        usual = np.ascontiguousarray(scenario.old_failures[:, t])
        breaks = np.r_[total(usual), self.new_breaks[own, since]]
        cost = np.r_[total(network.failure_cost * usual), self.new_cost[own, since]]
        net = scenario.spending(self.price(t)[unit], self.cost_if_new[unit] - cost)

        life, annual, cheaper = self.life.copy(), self.annual.copy(), np.flatnonzero(scenario.discounts[:, t])
        price = network.full_price[cheaper] * (1 - scenario.discounts[cheaper, t])
        life[cheaper], annual[cheaper] = self._economic_life(cheaper, price)
        life, annual = life[self.map.leader[unit]], total(annual)[unit]
        # Eq. (7) presumes a rising curve: on its own it would replace young pipes for their early failures.
        young = self.single[unit] & (self.as_new[unit] | ~old) & (age < life)
        due = lifetime.is_due(cost, annual) & ~young
        improves = due | (old & (breaks > self.breaks_if_new[unit]))
        return Candidates(age, self.size[unit], cost, annual, due, improves, net), breaks

    def choose(self, t: int, rule: Ranking) -> Ints:
        scenario, unit, count = self.scenario, self.unit, self.count
        pipes, breaks = self.candidates(t)
        score, wanted = rule(pipes)
        old, averted = self.state.is_original, breaks - self.breaks_if_new[unit]
        free = (~old | self.map.may_start[t, unit]) & (count > 0)
        if np.isinf(scenario.budget[t]):
            wanted = wanted & pipes.due

        year = _Year(count, pipes.net_price, self.map.site[unit], scenario.setups[:, t])
        pays_at_once = wanted & (year.net + year.setups[year.site] <= 0)
        year.take = np.where(free & ((old & (self.forced[unit] == t)) | pays_at_once), count, 0)
        year.meet_cap(
            breaks @ count - averted @ year.take - scenario.max_breaks[t], np.where(free, averted, 0.0)
        )
        unavoidable = scenario.spending(0.0, pipes.failure_cost @ count)
        self.spending[t] = unavoidable + year.spent()
        queue = np.flatnonzero(wanted & free & (year.take < count))
        year.spend(queue, score, scenario.limits.room(t, self.spending)[0])
        self.spending[t] = unavoidable + year.spent()
        return year.take

    def replace(self, t: int, take: Ints) -> Moves:
        network, horizon = self.scenario.network, self.scenario.horizon
        chosen, new = np.flatnonzero(take), State.laid(horizon, t)
        moves = Moves(self.unit[chosen], self.state[chosen], new.repeated(len(chosen)), take[chosen])
        renewed, batch = np.unique(self.unit[chosen], return_inverse=True)
        self.unit = np.r_[self.unit, renewed]
        self.state = State.joined((self.state, new.repeated(len(renewed))))
        self.count = np.r_[self.count - take, np.bincount(batch, take[chosen]).astype(np.int64)]

        def breaks(rows: Ints) -> Floats:
            return network.new.take(rows).at(np.arange(horizon)[None, :])

        def cost(rows: Ints) -> Floats:
            return network.failure_cost[rows, None] * breaks(rows)

        self.new_breaks = np.vstack((self.new_breaks, self.map.total_of(renewed, breaks)))
        self.new_cost = np.vstack((self.new_cost, self.map.total_of(renewed, cost)))
        return moves

    def _schedule_deadlines(self) -> tuple[Ints, Floats]:
        """The latest year with room for each unit that has a deadline, else -1; and the money set aside."""
        scenario, network, units = self.scenario, self.scenario.network, self.map
        failure_cost = (network.count * network.failure_cost) @ scenario.old_failures
        breaks = scenario.spending(np.zeros(scenario.horizon), failure_cost)[:, None]
        forced, aside = np.full(len(units.count), -1), np.zeros(breaks.shape)
        if not len(must := np.flatnonzero(units.must)):
            return forced, aside
        opened = np.zeros(scenario.setups.shape, dtype=bool)
        prices = np.array([self.price(t)[must] for t in range(scenario.horizon)]) * units.count[must]
        for k in np.argsort(units.may_start[:, must].sum(axis=0), kind="stable"):
            site, allowed = units.site[must[k]], np.flatnonzero(units.may_start[:, must[k]])[::-1].tolist()
            price = prices[:, k] + np.where(opened[site], 0.0, scenario.setups[site])
            if allowed:
                fitting = (t for t in allowed if price[t] <= scenario.limits.room(t, breaks + aside)[0])
                t = next(fitting, allowed[0])
                forced[must[k]], opened[site, t] = t, True
                aside[t] += price[t]
        return forced, aside


def follow(scenario: Scenario, rule: Ranking) -> Outcome:
    """Apply `rule` year by year, after the work that deadlines and the cap on breaks force.

    In a year without a budget nothing would stop a ranking, so it then takes only pipes that are due.
    """
    follower = _Follower(scenario)
    moves = [follower.replace(t, follower.choose(t, rule)) for t in range(scenario.horizon)]
    plan = follower.map.plan(Moves.joined(moves))
    return Outcome(plan, note=REPLACES_ONLY if scenario.treatments else "")
