"""What further breaks reveal of each pipe's hidden factor, and how likely they are.

A pipe's state is the number k of its breaks since the first planned year. If M were expected by then, its
rate is on average (theta + k) / (theta + M) times its curve, and next year's count is negative binomial.

Counts too high to matter are lumped into a lower state. That only makes a pipe look better, as its least
cost never falls with k. So every bound stays true.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import betainc

from pipeplan.base.arrays import Floats, Ints
from pipeplan.model import lifetime
from pipeplan.model.scenario import Scenario

_NO_FACTOR = 1e15  # in place of an infinite theta
_TOPS = np.unique(np.geomspace(1, 400, 40).round().astype(np.int64))  # the top states that a pipe may get
_COARSEST = 1e-3  # of one year's chances, at most this much is lumped: rare states need sound advice too


def thetas(scenario: Scenario) -> Floats:
    theta = scenario.network.theta
    return np.full(len(scenario.network), _NO_FACTOR) if theta is None else np.minimum(theta, _NO_FACTOR)


def end_values(scenario: Scenario, rows: Ints, factors: Floats) -> Floats:
    """Of original pipes whose rate is `factors` times their curve."""
    if scenario.end_of_horizon == "stop" or not len(rows):
        return np.zeros(len(rows))
    pipes = scenario.network.take(rows)
    rates = replace(pipes.old, scale=pipes.old.scale * factors)
    return lifetime.end_values(pipes, rates, pipes.age[:, None] + scenario.horizon, scenario.real_rate)[:, 0]


def top_states(scenario: Scenario, negligible: float) -> Ints:
    """For each row, a count that it reaches only with a negligible chance, or else the highest allowed."""
    theta, expected = thetas(scenario), scenario.old_failures.sum(axis=1)
    top, rest = np.zeros(len(theta), dtype=np.int64), np.flatnonzero(theta < _NO_FACTOR)
    for count in _TOPS:
        top[rest] = count
        rest = rest[betainc(count, theta[rest], expected[rest] / (theta[rest] + expected[rest])) > negligible]
    return top


class Beliefs:
    """The states of some rows, laid end to end: state s is `k[s]` further breaks on row `rows[pipe[s]]`."""

    def __init__(self, scenario: Scenario, rows: Ints, top: Ints, negligible: float) -> None:
        self.scenario, self.rows, self.top, self.negligible = scenario, rows, top[rows], negligible
        self.first = np.cumsum(self.top + 1) - self.top - 1
        self.pipe = np.repeat(np.arange(len(rows)), self.top + 1)
        self.k = np.arange(len(self.pipe)) - self.first[self.pipe]
        self._theta, self._rates = thetas(scenario)[rows], scenario.old_failures[rows].T
        self._expected = np.vstack((np.zeros(len(rows)), self._rates.cumsum(axis=0)))

    def factor(self, t: int) -> Floats:
        """Each state's mean factor at the start of year t."""
        factor: Floats = (self._theta[self.pipe] + self.k) / (self._theta + self._expected[t])[self.pipe]
        return factor

    @cached_property
    def end_values(self) -> Floats:
        return end_values(self.scenario, self.rows[self.pipe], self.factor(self.scenario.horizon))

    @cached_property
    def break_costs(self) -> Floats:
        """By year and state, of a pipe that is kept."""
        costs = self._rates * self.scenario.network.failure_cost[self.rows]
        return np.array([costs[t, self.pipe] * self.factor(t) for t in range(len(costs))])

    @cached_property
    def _chain(self) -> tuple[list[sparse.csr_array], Floats]:
        steps, chances = [], [(self.k == 0).astype(float)]
        for t in range(self.scenario.horizon):
            steps.append(self._step(t, chances[-1]))
            chances.append(chances[-1] @ steps[-1])
        return steps, np.array(chances)

    @property
    def steps(self) -> list[sparse.csr_array]:
        """For each year, the chance of going from each state to each other."""
        return self._chain[0]

    @property
    def chances(self) -> Floats:
        """Of each state at the start of each year, and after the last, if the pipe is never replaced."""
        return self._chain[1]

    def _step(self, t: int, chances: Floats) -> sparse.csr_array:
        size, odds = (
            self._theta[self.pipe] + self.k,
            (self._rates[t] / (self._theta + self._expected[t]))[self.pipe],
        )
        lumped = np.clip(self.negligible / (self.scenario.horizon * chances + 1e-300), 1e-14, _COARSEST)
        state, headroom = np.arange(len(size), dtype=np.int32), self.top[self.pipe] - self.k
        chance, left, entries = np.exp(-size * np.log1p(odds)), np.ones(len(size)), []
        for more in range(int(headroom.max(initial=0)) + 1):
            last = (headroom[state] == more) | (left - chance < lumped[state])
            entries.append((np.where(last, left, chance), state, state + more))
            state, left, chance = state[~last], (left - chance)[~last], chance[~last]
            chance = chance * (size[state] + more) / (more + 1) * odds[state] / (1 + odds[state])
            if not len(state):
                break
        value, source, target = map(np.concatenate, zip(*entries, strict=True))
        step = sparse.csr_array((value, (source, target)), shape=(len(size), len(size)))
        step.eliminate_zeros()  # a chance of 0 times an infinite cost is no number
        return step
