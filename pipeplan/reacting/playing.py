"""Plays a rule through random futures, and costs what it does from the scenario's own tables."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model.network import NONE
from pipeplan.model.states import State
from pipeplan.reacting.beliefs import Beliefs, Known
from pipeplan.reacting.choosing import Budget, Candidates, Room
from pipeplan.reacting.deadlines import NOT_DUE, reserved
from pipeplan.reacting.draws import Draws
from pipeplan.reacting.keeping import Keeping
from pipeplan.reacting.recursion import REPLACE
from pipeplan.reacting.regrets import Regrets
from pipeplan.reacting.rules import Choice, Policy


class Played(NamedTuple):
    """Each has a line per run. Money by year is that of the first year."""

    spending: Floats  # by year
    treatment_spending: Floats  # by year, of which
    length: Floats  # by year, replaced
    breaks: Floats  # by year: expected, given what was known of each pipe
    true_breaks: Floats  # by year: expected, given the hidden factors themselves
    customer_hours: Floats  # by year: what the work changes, expected as for `breaks`
    customer_cost: Floats  # by year, likewise
    extra_cost: Floats  # over doing nothing within the horizon
    regret: Floats  # see `regrets`; 0 if those were not followed
    used: Floats  # by limit: the targets' use

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class Steps(NamedTuple):
    """The work that was done, with an entry for each single pipe, year and run."""

    run: Ints
    t: Ints
    pipe: Ints
    row: Ints
    option: Ints
    before: Ints  # the index of the pipe's `State`

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class Play:
    """Follows only the pipes that could come to get work. An entry is one such pipe in one run.

    `played` and `steps` are the outcome.
    """

    def __init__(
        self,
        beliefs: Beliefs,
        rule: Policy,
        draws: Draws,
        due: Ints,
        keeping: Keeping | None = None,
        regrets: Regrets | None = None,
    ) -> None:
        """`keeping` is for a scenario with targets."""
        self._keeping = keeping
        self._beliefs, self._scenario, self._rule, self._draws = beliefs, beliefs.scenario, rule, draws
        self._regrets, self._fewest, horizon = regrets, rule.fewest_breaks, beliefs.scenario.horizon
        if regrets is not None:
            self._fewest = np.minimum(self._fewest, regrets.fewest_breaks)
        if keeping is not None:
            self._fewest = np.where(keeping.standby, 0, self._fewest)
        could = draws.total[draws.history] >= self._fewest.min(axis=0)[draws.row]
        self._run, self._pipe = np.nonzero(could | (due != NOT_DUE))
        self._row, self._due = draws.row[self._pipe], due[self._pipe]
        self._history = draws.history[self._run, self._pipe]
        self._state = State.original(horizon, len(self._run))
        self._k = np.zeros(len(self._run), dtype=np.int64)
        self._untouched_mean = np.ones(len(self._run))  # as known when it first got work

        runs = len(draws)
        self.played = Played(
            spending=np.zeros((runs, horizon)),
            treatment_spending=np.zeros((runs, horizon)),
            length=np.zeros((runs, horizon)),
            breaks=np.tile(self._scenario.network.count @ self._scenario.old_failures, (runs, 1)),
            true_breaks=draws.true_breaks.copy(),
            customer_hours=np.zeros((runs, horizon)),
            customer_cost=np.zeros((runs, horizon)),
            extra_cost=np.zeros(runs),
            regret=np.zeros(runs),
            used=np.zeros((runs, len(self._scenario.limits))),
        )
        steps = []
        for t in range(horizon):
            steps.append(self._decide(t))
            self._live_through(t)
        self._add_end_values()
        self.steps = Steps.joined(steps)

    def _by_run(self, entry: Ints, values: Floats) -> Floats:
        return np.bincount(self._run[entry], values, len(self._draws)).astype(float)

    def _known(self, t: int, entry: Ints) -> Known:
        is_firm = t < min(self._scenario.firm_years, self._scenario.horizon)
        return Known(
            self._row[entry], np.zeros_like(entry) if is_firm else self._k[entry], self._state[entry]
        )

    def _decide(self, t: int) -> Steps:
        scenario, state, played = self._scenario, self._state, self.played
        k = self._k if t >= scenario.firm_years else 0
        may_gain = np.where(
            state.is_original,
            k >= self._fewest[t, self._row],
            state.is_treated | self._rule.renews[self._row],
        )
        is_due = (self._due == t) & ~state.is_laid
        entry = np.flatnonzero(may_gain | is_due)
        pipes, forced = self._known(t, entry), is_due[entry]
        choice = self._rule.choice(t, pipes)
        choice.option[forced] = REPLACE
        offered = forced | (choice.gain > 0)
        if self._keeping is not None:
            offered |= self._keeping.standby[t, pipes.row] & ~pipes.state.is_laid & (choice.gain > -np.inf)
        wanted = np.flatnonzero(offered)
        taken = wanted[
            self._afford(t, entry[wanted], Choice(choice.option[wanted], choice.gain[wanted]), forced[wanted])
        ]

        option, row = choice.option[taken], pipes.row[taken]
        if self._regrets is not None:
            lost = self._regrets.of_year(t, pipes, taken, option)
            played.regret[:] += self._by_run(entry, lost) + self._regrets.weights[t] * played.spending[:, t]
        done, replaced = entry[taken], option == REPLACE
        if scenario.network.length is not None:
            played.length[:, t] = self._by_run(done[replaced], scenario.network.length[row[replaced]])
        steps = Steps(
            self._run[done], np.full(len(done), t), self._pipe[done], row, option, state.index[done]
        )
        untouched = done[state[done].is_original]
        self._untouched_mean[untouched] = self._beliefs.mean(t, self._known(t, untouched))
        horizon = scenario.horizon
        state.index[done] = (
            State.laid(horizon, t).where(replaced, State.treated(horizon, option - 1, t)).index
        )
        return steps

    def _afford(self, t: int, entry: Ints, choice: Choice, forced: Bools) -> Bools:
        """Which of this work goes. It is paid for."""
        scenario, run, row = self._scenario, self._run[entry], self._row[entry]
        price, treating = scenario.prices[row, t], np.flatnonzero(choice.option != REPLACE)
        price[treating] = self._beliefs.treatment_price[row[treating], choice.option[treating] - 1]
        place = np.where(choice.option == REPLACE, scenario.network.location[row], NONE)
        key = np.where(place == NONE, -1 - entry, run * len(scenario.setups) + place)
        _, lead, job = np.unique(key, return_index=True, return_inverse=True)
        setup = scenario.setups[place[lead], t]

        def pay(take: Bools) -> Bools:
            opened: Bools = np.bincount(job, take, len(lead)) > 0
            work = self._by_run(entry[take], price[take]) + self._by_run(entry[lead[opened]], setup[opened])
            self.played.spending[:, t] = work
            return opened

        take, free, used = forced.copy(), np.flatnonzero(~forced), self.played.used
        unpaid, place = np.where(pay(take), 0.0, setup), place[lead]
        charge = self._rule.money[t, place] * unpaid
        work = Candidates(self._known(t, entry), run, *choice, price, job, place, unpaid, charge)
        if len(free):
            room: Room = Budget(money := self._room(t))
            if self._keeping is not None:
                room = self._keeping.room(
                    t, money, self._keeping.used(t, work.part(np.flatnonzero(forced)), used)
                )
            take[free] = self._rule.select(t, work.part(free), room)
            pay(take)
        if self._keeping is not None:
            used[:] = self._keeping.used(t, work.part(np.flatnonzero(take)), used)
        self.played.treatment_spending[:, t] = self._by_run(entry[treating], (price * take)[treating])
        return take

    def _room(self, t: int) -> Floats:
        """What more each run may spend, beside the money set aside for later deadlines."""
        spending, due = self.played.spending.T.copy(), np.flatnonzero((self._due > t) & ~self._state.is_laid)
        set_aside = reserved(self._scenario, self._row[due], self._due[due])
        np.add.at(spending, (self._due[due], self._run[due]), set_aside)
        return self._scenario.limits.room(t, spending)

    def _live_through(self, t: int) -> None:
        """Adds what the work so far changes in year t, and then that year's breaks."""
        scenario, beliefs, played, draws = self._scenario, self._beliefs, self.played, self._draws
        entry = np.flatnonzero(~self._state.is_original)
        pipes = self._known(t, entry)
        row, state, factor = pipes.row, pipes.state, draws.factor[self._run[entry], self._pipe[entry]]
        usual, treated = scenario.old_failures[row, t], np.flatnonzero(state.is_treated)
        expected = scenario.new_failures[row, t - state.year]
        true, remaining = expected.copy(), beliefs.remaining[state.index[treated], t]
        expected[treated] = remaining * usual[treated] * beliefs.mean(t, pipes.part(treated))
        true[treated] = remaining * (usual * factor)[treated]
        change = expected - self._untouched_mean[entry] * usual
        played.breaks[:, t] += self._by_run(entry, change)
        played.true_breaks[:, t] += self._by_run(entry, true - factor * usual)
        if scenario.network.customer_cost is not None:
            played.customer_hours[:, t] = self._by_run(entry, change * scenario.hours_per_break[row])
            played.customer_cost[:, t] = self._by_run(entry, change * scenario.network.customer_cost[row])
        break_cost = self._by_run(entry, change * scenario.network.failure_cost[row])
        played.extra_cost[:] += scenario.weights[t] * (played.spending[:, t] + break_cost)

        breaks, protected = draws.breaks[0, t, self._history], treated[remaining < 1]
        breaks[entry[protected]] = draws.breaks[
            1 + state.treatment[protected], t, self._history[entry[protected]]
        ]
        self._k += breaks

    def _add_end_values(self) -> None:
        scenario, beliefs, horizon = self._scenario, self._beliefs, self._scenario.horizon
        entry = np.flatnonzero(~self._state.is_original)
        pipes = self._known(horizon, entry)
        end, treated = scenario.new_end_values[pipes.row, pipes.state.year], pipes.state.is_treated
        end[treated] = beliefs.end_value(pipes.part(treated))
        untouched = Known(
            pipes.row, self._draws.total[self._history[entry]], State.original(horizon, len(entry))
        )
        change = self._by_run(entry, end - beliefs.end_value(untouched))
        self.played.extra_cost[:] += scenario.weights[-1] * (change + self._draws.lumping)
