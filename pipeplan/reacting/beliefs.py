"""What further breaks reveal of each pipe's hidden factor.

After k breaks since the first planned year, where the exposure was M expected ones, the posterior mean of the
factor is (theta + k) / (theta + M). A treatment scales the exposure as it does the breaks. In the firm years
no decision may look at a break, so both count as 0 until those are over.

Counts too high to matter are lumped into a top state. That only makes a pipe look better, as its least cost
never falls with k. So every bound stays true.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model import lifetime, treatments
from pipeplan.model.network import Network
from pipeplan.model.scenario import Scenario
from pipeplan.model.states import State

_NO_FACTOR = 1e15  # in place of an infinite theta
_TOPS = np.unique(np.geomspace(1, 400, 40).round().astype(np.int64))  # the top states that a pipe may get
_CHUNK = 200_000  # states at a time, which bounds the memory


class Known(NamedTuple):
    """What a decision may know of some pipes at the start of a year. `k` is their further breaks."""

    row: Ints
    k: Ints
    state: State

    def part(self, which: Ints | Bools) -> "Known":
        return Known(self.row[which], self.k[which], self.state[which])


def offsets(sizes: Ints) -> Ints:
    """Where each of some blocks starts when they are laid end to end, and where the last ends."""
    return np.concatenate(([0], np.cumsum(sizes)))


def spread(sizes: Ints) -> tuple[Ints, Ints]:
    """For each place in such blocks: its block, and its position there."""
    block = np.repeat(np.arange(len(sizes)), sizes)
    return block, np.arange(len(block)) - offsets(sizes)[block]


class Beliefs:
    """The states of all rows. Tables by state have row r's counts from 0 to `top[r]` side by side.

    theta             (rows,)
    exposure          (rows, T + 1) the breaks that an untreated pipe expects before each year
    negligible        the chance of passing a top state, where the highest of `_TOPS` allows
    treatment_price   (rows, K), inf where the pipe cannot have that treatment
    """

    def __init__(self, scenario: Scenario) -> None:
        network, self.scenario = scenario.network, scenario
        self.theta = np.full(len(network), _NO_FACTOR)
        if network.theta is not None:
            self.theta = np.minimum(network.theta, _NO_FACTOR)
        self.exposure = np.pad(scenario.old_failures.cumsum(axis=1), ((0, 0), (1, 0)))
        # A small network can afford more states for each pipe.
        self.negligible = float(np.clip(1e-11 * len(network), 1e-12, 1e-6))
        self.top = self.tops(self.negligible)
        self.treatment_price = np.zeros((len(network), 0))
        if network.treatment_price is not None:
            self.treatment_price = np.where(network.leave_alone[:, None], np.inf, network.treatment_price)
        self.treatable: Bools = np.isfinite(self.treatment_price).sum(axis=1) > 0
        self.first = offsets(self.top + 1)
        self.first_treated = offsets(np.where(self.treatable, self.top + 1, 0))  # for tables of those alone

    def chance_of(self, t: int, row: Ints, k: Ints) -> Floats:
        """That an untreated pipe has at least k breaks before year t."""
        exposure = self.exposure[row, t]
        chance = betainc(np.maximum(k, 1), self.theta[row], exposure / (self.theta[row] + exposure))
        return np.where(k > 0, chance, 1.0)

    def tops(self, negligible: float) -> Ints:
        """For each row, a count that it has a negligible chance to reach, or else the highest allowed."""
        top, rest = np.zeros(len(self.theta), dtype=np.int64), np.flatnonzero(self.theta < _NO_FACTOR)
        for count in _TOPS:
            top[rest] = count
            rest = rest[self.chance_of(self.scenario.horizon, rest, top[rest]) > negligible]
        return top

    @cached_property
    def remaining(self) -> Floats:
        """(states, T) the share of its usual breaks that an original has, by its `State` and the year."""
        horizon, kinds = self.scenario.horizon, len(self.scenario.treatments)
        state = State(np.arange(State.how_many(horizon, kinds)), horizon)
        share, treated = np.ones((len(state.index), horizon)), state[state.is_treated]
        share[treated.index] -= self.scenario.protection(treated.treatment, treated.year)
        return share

    def mean(self, t: int, pipes: Known) -> Floats:
        """The posterior mean of each original's factor at the start of year t."""
        if t < self.scenario.firm_years and t < self.scenario.horizon:
            return np.ones(len(pipes.row))
        exposure = self.exposure[pipes.row, t]
        if len(treated := np.flatnonzero(pipes.state.is_treated)):
            row, state = pipes.row[treated], pipes.state[treated]
            factor, life = np.array([treatment[1:] for treatment in self.scenario.treatments]).T
            until = np.minimum(state.year + life.astype(np.int64)[state.treatment], t)
            protected = self.exposure[row, until] - self.exposure[row, state.year]
            exposure[treated] -= (1 - factor[state.treatment]) * protected
        mean: Floats = (self.theta[pipes.row] + pipes.k) / (self.theta[pipes.row] + exposure)
        return mean

    @cached_property
    def end_values(self) -> Floats:
        """By state, of a pipe that is never touched."""
        row, k = spread(self.top + 1)
        return self._end_values(Known(row, k, State.original(self.scenario.horizon, len(row))))

    @cached_property
    def treated_end_values(self) -> Floats:
        """(K, T, states of treatable rows) by the treatment and its year."""
        horizon, (row, k) = self.scenario.horizon, spread(np.diff(self.first_treated))
        values = np.zeros((len(self.scenario.treatments), horizon, len(row)))
        for kind, year in np.ndindex(values.shape[:2]):
            suits = np.isfinite(self.treatment_price[row, kind])
            state = State.treated(horizon, kind, year).repeated(int(suits.sum()))
            values[kind, year, suits] = self._end_values(Known(row[suits], k[suits], state))
        return values

    def end_value(self, pipes: Known, lumped: bool = False) -> Floats:
        """Of originals after the last year. If `lumped`, a count past the top state is taken as that."""
        row, k, state = pipes
        values, within = np.empty(len(row)), np.minimum(k, self.top[row])
        values[:] = self.end_values[self.first[row] + within]
        if len(treated := np.flatnonzero(state.is_treated)):
            place = self.first_treated[row[treated]] + within[treated]
            values[treated] = self.treated_end_values[state.treatment[treated], state.year[treated], place]
        if not lumped and (past := k > within).any():
            values[past] = self._end_values(pipes.part(past))
        return values

    def _end_values(self, pipes: Known) -> Floats:
        values = np.zeros(len(pipes.row))
        if self.scenario.end_of_horizon == "stop":
            return values
        kind = np.where(pipes.state.is_treated, pipes.state.treatment, -1)
        for own in (np.flatnonzero(kind == each) for each in np.unique(kind)):
            for part in np.array_split(own, 1 + len(own) // _CHUNK):
                values[part] = self._end_values_alike(pipes.part(part))
        return values

    def _end_values_alike(self, pipes: Known) -> Floats:
        """All have had the same treatment, or none."""
        scenario, rate, state = self.scenario, self.scenario.real_rate, pipes.state
        network = self._bare_network.take(pipes.row)
        scale = network.old.scale * self.mean(scenario.horizon, pipes)
        network, age = replace(network, old=replace(network.old, scale=scale)), network.age + scenario.horizon
        if state.is_treated[0]:
            treatment = scenario.treatments[state.treatment[0]]
            years_left = np.maximum(state.year + treatment.life - scenario.horizon, 0)
            return treatments.protected_end_values(network, age, treatment, years_left, rate)
        values = lifetime.end_values(network, network.old, age[:, None], rate)[:, 0]
        for kind, treatment in enumerate(scenario.treatments):
            assert network.treatment_price is not None
            own = np.flatnonzero(np.isfinite(price := network.treatment_price[:, kind]))
            with_the_choice, _ = treatments.end_values(
                network.take(own), age[own], treatment, price[own], rate
            )
            values[own] = np.minimum(values[own], with_the_choice)
        return values

    @cached_property
    def _bare_network(self) -> Network:
        """Its texts are slow to copy for each state."""
        return replace(self.scenario.network, ids=None, material=None)

    @cached_property
    def waiting(self) -> float:
        """The expected cost of doing nothing until after the horizon, with its end values lumped."""
        scenario, (row, k) = self.scenario, spread(self.top + 1)
        at_least = self.chance_of(scenario.horizon, row, k)
        chance = at_least - np.where(k < self.top[row], np.roll(at_least, -1), 0.0)
        count, w = scenario.network.count, scenario.weights
        breaks = (count * scenario.network.failure_cost) @ scenario.old_failures @ w[:-1]
        return float(breaks + w[-1] * (count[row] * chance) @ self.end_values)
