"""Rules that rank the pipes each year and work down the list while the budget lasts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.heuristic.needs import meet_needs
from pipeplan.heuristic.year import Rooms, Year
from pipeplan.model import lifetime
from pipeplan.model.method import Outcome
from pipeplan.model.network import NONE
from pipeplan.model.scenario import Scenario
from pipeplan.model.states import State
from pipeplan.model.targets import MEASURES
from pipeplan.model.units import Moves, UnitMap

REPLACES_ONLY = "The rules of thumb only replace pipes; they use no treatment."


@dataclass(frozen=True)
class Candidates:
    """What a rule knows in one year about each batch of pipes."""

    age: Floats
    size: Floats  # metres, or pipes where failures do not depend on length
    failure_cost: Floats
    repair_cost: Floats  # the utility's own part of that
    annual: Floats  # V at this year's price
    due: Bools  # eq. (7)
    is_original: Bools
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
        self.breaks_if_new, self.repairs_if_new = total(at_birth), total(network.repair_cost * at_birth)
        self.forced, self.spending = self._schedule_deadlines()
        self.unit, self.state = np.arange(len(leader)), State.original(scenario.horizon, len(leader))
        self.count = self.map.count.copy()
        # Of the later batches, by age.
        self.new_breaks = self.new_cost = self.new_repairs = np.zeros((0, scenario.horizon))
        self.length, self.is_original = total(network.metres), network.is_original[leader]
        self.parts = total(sizes[:, None] * network.memberships.T) / self.size  # (groups, units)
        self.used, self.past_breaks = (
            np.zeros(len(scenario.limits)),
            np.zeros(scenario.limits.are("breaks").sum()),
        )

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
        repairs = cost
        if network.customer_cost is not None:
            repairs = np.r_[total(network.repair_cost * usual), self.new_repairs[own, since]]
        net = scenario.spending(self.price(t)[unit], self.repairs_if_new[unit] - repairs)

        life, annual, cheaper = self.life.copy(), self.annual.copy(), np.flatnonzero(scenario.discounts[:, t])
        price = network.full_price[cheaper] * (1 - scenario.discounts[cheaper, t])
        life[cheaper], annual[cheaper] = self._economic_life(cheaper, price)
        life, annual = life[self.map.leader[unit]], total(annual)[unit]
        # Eq. (7) presumes a rising curve: on its own it would replace young pipes for their early failures.
        young = self.single[unit] & (self.as_new[unit] | ~old) & (age < life)
        due = lifetime.is_due(cost, annual) & ~young
        improves = due | (old & (breaks > self.breaks_if_new[unit]))
        return Candidates(
            age, self.size[unit], cost, repairs, annual, due, self.state.is_original, improves, net
        ), breaks

    def choose(self, t: int, rule: Ranking) -> Ints:
        scenario, unit, count = self.scenario, self.unit, self.count
        pipes, breaks = self.candidates(t)
        score, wanted = rule(pipes)
        old, averted = self.state.is_original, breaks - self.breaks_if_new[unit]
        free = (~old | self.map.may_start[t, unit]) & (count > 0)
        if np.isinf(scenario.budget[t]):
            wanted = wanted & pipes.due

        year = Year(
            self._rooms(t, pipes, breaks, averted), count, self.map.site[unit], old & self.is_original[unit]
        )
        pays_at_once = wanted & (pipes.net_price + scenario.setups[year.site, t] <= 0)
        first = np.flatnonzero(free & ((old & (self.forced[unit] == t)) | pays_at_once))
        year.add(first, count[first])
        year.meet_cap(
            breaks @ count - averted @ year.take - scenario.max_breaks[t], np.where(free, averted, 0.0)
        )
        if year.needs.any():
            year = meet_needs(year, free, np.lexsort((-score, ~wanted)))
        year.spend(np.flatnonzero(wanted & free & (year.take < count)), score)
        self.spending[t] += year.used[0]
        self.used[self._in_force(t)] += year.used[1:]
        self._count_breaks(t, breaks * count - averted * year.take)
        return year.take

    def _in_force(self, t: int) -> Ints:
        """The targets that year t must heed. Fewer breaks are slow to come, so those are seen coming."""
        limits = self.scenario.limits
        has_begun = (limits.first_year <= t) | limits.are("breaks")
        return np.flatnonzero((limits.group != NONE) & has_begun & (limits.year >= t))

    def _count_breaks(self, t: int, breaks: Floats) -> None:
        """What a target on breaks has used is those of its own years, and not what was averted."""
        limits = self.scenario.limits
        if len(own := np.flatnonzero(limits.are("breaks"))):
            self.past_breaks += (self.parts[:, self.unit] @ breaks)[limits.group[own]] * limits.counts[own, t]
            self.used[own] = self.past_breaks

    def _rooms(self, t: int, pipes: Candidates, breaks: Floats, averted: Floats) -> Rooms:
        """The money, and then each target in force. What a period asks is spread over its years."""
        scenario, limits, own = self.scenario, self.scenario.limits, self._in_force(t)
        self.spending[t] = scenario.spending(0.0, pipes.repair_cost @ self.count)
        money = limits.room(t, self.spending)
        if not len(own):
            return Rooms(money, pipes.net_price[None], scenario.setups[None, :, t], np.zeros(1, dtype=bool))
        on_spending, on_length, on_breaks = (limits.are(kind)[own, None] for kind in MEASURES)
        group, is_floor = limits.group[own], limits.is_floor[own]
        part, counts = self.parts[group][:, self.unit], limits.counts[own, t, None]
        use = counts * (on_spending * self.price(t)[self.unit] + on_length * self.length[self.unit])
        use = part * np.where(on_breaks, -averted, use)
        use[np.ix_(is_floor, ~(self.state.is_original & self.is_original[self.unit]))] = 0.0
        opening = counts * on_spending * scenario.setup_parts[group] * scenario.setups[:, t]

        room, start = (limits.exactly - self.used)[own], np.maximum(limits.first_year[own], t)
        needs = is_floor | on_breaks[:, 0]
        room[needs] /= (limits.year[own] + 1 - start)[needs]
        room = np.where(on_breaks[:, 0], (room - part @ (breaks * self.count)) / (start - t + 1), room)
        return Rooms(
            np.r_[money, room],
            np.vstack((pipes.net_price, use)),
            np.vstack((scenario.setups[:, t], opening)),
            np.r_[False, needs],
        )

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

        def cost(each: Floats) -> Floats:
            return self.map.total_of(renewed, lambda rows: each[rows, None] * breaks(rows))

        self.new_breaks = np.vstack((self.new_breaks, self.map.total_of(renewed, breaks)))
        self.new_cost = np.vstack((self.new_cost, cost(network.failure_cost)))
        if network.customer_cost is not None:
            self.new_repairs = np.vstack((self.new_repairs, cost(network.repair_cost)))
        return moves

    def _schedule_deadlines(self) -> tuple[Ints, Floats]:
        """The latest year with room for each unit that has a deadline, else -1; and the money set aside."""
        scenario, network, units = self.scenario, self.scenario.network, self.map
        repair_cost = (network.count * network.repair_cost) @ scenario.old_failures
        breaks = scenario.spending(np.zeros(scenario.horizon), repair_cost)[:, None]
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

    For a target it goes further down its list, and passes over what would break a cap.

    In a year without a budget nothing would stop a ranking, so it then takes only pipes that are due.
    """
    follower = _Follower(scenario)
    moves = [follower.replace(t, follower.choose(t, rule)) for t in range(scenario.horizon)]
    plan = follower.map.plan(Moves.joined(moves))
    return Outcome(plan, note=REPLACES_ONLY if scenario.treatments else "")
