"""Plays a rule through random futures, and costs what it does from the scenario's own tables."""

from typing import NamedTuple

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model.scenario import Scenario
from pipeplan.reacting.beliefs import thetas
from pipeplan.reacting.choosing import NOT_DUE, choose, reserved
from pipeplan.reacting.draws import Draws
from pipeplan.reacting.rules import Policy

_NOT_YET = -1  # in place of the year of a replacement


class Played(NamedTuple):
    """Each has a line per run."""

    spending: Floats  # by year, in first-year money
    breaks: Floats  # by year: expected, given what was known when each pipe was replaced
    true_breaks: Floats  # by year: expected, given the hidden factors themselves
    extra_cost: Floats  # over replacing nothing within the horizon
    regret: Floats  # gains passed over, and losses taken, with this year's money at its dual


class Play:
    """Follows only the pipes that the rule could come to replace. An entry is one such pipe in one run."""

    def __init__(self, scenario: Scenario, rule: Policy, draws: Draws, due: Ints) -> None:
        self.scenario, self.rule, self.draws = scenario, rule, draws
        self._lowest = rule.trigger.min(axis=0)
        self.run, self.pipe = np.nonzero(
            (draws.counts[-1, draws.history] >= self._lowest[draws.row]) | (due != NOT_DUE)
        )
        self.row, self.history, self.due = (
            draws.row[self.pipe],
            draws.history[self.run, self.pipe],
            due[self.pipe],
        )
        self.laid = np.full(len(self.run), _NOT_YET)  # the year of the last replacement
        self.first = self.laid.copy()  # that of the first
        self._known = np.zeros(len(self.run))  # the mean factor when the original went
        self._spending, self._regret = np.zeros((scenario.horizon, len(draws))), np.zeros(len(draws))

    def result(self) -> Played:
        scenario, draws, w = self.scenario, self.draws, self.scenario.weights
        breaks = np.tile(scenario.network.count @ scenario.old_failures, (len(draws), 1))
        true_breaks, cost = draws.factor @ scenario.old_failures[draws.row], np.zeros(len(draws))
        for t in range(scenario.horizon):
            self._decide(t)
            gone = np.flatnonzero(self.laid != _NOT_YET)
            run, row = self.run[gone], self.row[gone]
            old, new = scenario.old_failures[row, t], scenario.new_failures[row, t - self.laid[gone]]
            change = new - self._known[gone] * old
            breaks[:, t] += self._by_run(run, change)
            true_breaks[:, t] += self._by_run(run, new - draws.factor[run, self.pipe[gone]] * old)
            cost += w[t] * (
                self._spending[t] + self._by_run(run, change * scenario.network.failure_cost[row])
            )
        ends = scenario.new_end_values[row, self.laid[gone]] - draws.end_value[run, self.pipe[gone]]
        truncation_error = draws.truncation_error[draws.history].sum(axis=1)
        cost += w[-1] * (self._by_run(run, ends) + truncation_error)
        self._regret += w[-1] * (
            truncation_error - self._by_run(run, draws.truncation_error[self.history[gone]])
        )
        return Played(self._spending.T, breaks, true_breaks, cost, self._regret)

    def _by_run(self, run: Ints, values: Floats) -> Floats:
        return np.bincount(run, values, len(self.draws)).astype(float)

    def _decide(self, t: int) -> None:
        """Only the breaks before year t are looked at."""
        k, standing = self.draws.counts[t, self.history], self.laid == _NOT_YET
        old = np.flatnonzero(standing & ((k >= self.rule.trigger[t, self.row]) | (self.due == t)))
        new = np.flatnonzero(~standing)
        entry = np.r_[old, new]
        gain = np.r_[
            self.rule.gain(t, self.row[old], k[old]), self.rule.renewal_gain(t, self.row[new], self.laid[new])
        ]
        forced = standing[entry] & (self.due[entry] == t)
        entry, gain, forced = (column[forced | (gain > 0)] for column in (entry, gain, forced))

        scenario, rule, run, row = self.scenario, self.rule, self.run[entry], self.row[entry]
        price, place = scenario.prices[row, t], scenario.network.location[row]
        keys, job = np.unique(run * len(scenario.setups) + place + 1, return_inverse=True)
        job_run, job_place = np.divmod(keys, len(scenario.setups))
        setup = scenario.setups[job_place - 1, t]
        take = choose(run, job, setup, gain, price, forced, self._room(t, standing), rule.money[t])
        setups_paid = self._by_run(job_run, np.where(np.bincount(job, take, len(keys)) > 0, setup, 0.0))
        self._spending[t] = self._by_run(run, np.where(take, price, 0.0)) + setups_paid

        # The bound charged each pipe its share of a set-up, so what a job pays beyond that is a regret too.
        fraction = (
            0.0
            if scenario.network.setup_share is None
            else scenario.network.setup_share[row] / scenario.setup
        )
        share, at_dual = setup[job] * fraction, rule.money[t] + rule.expiring[t]
        gain = gain - rule.expiring[t] * price - at_dual * share
        self._regret += self._by_run(
            run, np.maximum(np.where(take, -gain, gain), 0.0) - at_dual * share * take
        )
        self._regret += at_dual * setups_paid

        first = entry[take & standing[entry]]
        theta, rows = thetas(self.scenario)[self.row[first]], self.row[first]
        self._known[first] = (theta + k[first]) / (theta + self.scenario.old_failures[rows, :t].sum(axis=1))
        self.first[first], self.laid[entry[take]] = t, t

    def _room(self, t: int, standing: Bools) -> Floats:
        """What each run may spend beside the money set aside for deadlines."""
        spending, due = self._spending.copy(), np.flatnonzero(standing & (self.due >= t))
        np.add.at(
            spending, (self.due[due], self.run[due]), reserved(self.scenario, self.row[due], self.due[due])
        )
        return self.scenario.limits.room(t, spending)
