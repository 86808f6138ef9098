"""Rules of thumb for reacting.

Both use a treatment when the breaks that it would spare, at the pipe's mean rate so far, pay for it.
"""

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model.states import State
from pipeplan.reacting.beliefs import Beliefs, Known
from pipeplan.reacting.choosing import Candidates, Room
from pipeplan.reacting.fixed_duals import FixedDuals
from pipeplan.reacting.recursion import REPLACE
from pipeplan.reacting.rules import AtDuals, Choice
from pipeplan.reacting.values import NO_TRIGGER, Programs, Renewals
from pipeplan.solvers.unlike.schedules import Schedules
from pipeplan.solvers.unlike.weights import Weights

_FIRST = 1e6  # a rank above any number of breaks


class Sparing:
    """What a treatment saves over its life, less its price, if the pipe's mean factor stays as it is."""

    def __init__(self, programs: Programs) -> None:
        self._programs, self._beliefs, scenario = programs, programs.beliefs, programs.beliefs.scenario
        horizon, network = scenario.horizon, scenario.network.take(programs.rows)
        counted = horizon + max((treatment.life for treatment in scenario.treatments), default=0)
        years = np.arange(counted if scenario.end_of_horizon == "continue" else horizon)
        cost = network.failure_cost[:, None] * network.old.at(network.age[:, None] + years)
        so_far = np.pad(
            (cost * (1 + scenario.real_rate) ** -years.astype(float)).cumsum(axis=1).T, ((1, 0), (0, 0))
        )
        self._spared, t = np.empty(programs.treatment_price.shape), np.arange(horizon)
        for kind, (_, factor, life) in enumerate(scenario.treatments):
            self._spared[kind] = (1 - factor) * (so_far[np.minimum(t + life, len(years))] - so_far[t])
        self._price = scenario.weights[:-1, None] * programs.treatment_price

    def gains(self, t: int, pipes: Known) -> Floats:
        """(K, pipes)."""
        own = self._programs.place[pipes.row]
        gains = self._spared[:, t, own] * self._beliefs.mean(t, pipes) - self._price[:, t, own]
        return np.where(pipes.state.is_original, gains, -np.inf)

    def fewest_breaks(self) -> Ints:
        """(T, rows) for any treatment to pay."""
        beliefs, rows = self._beliefs, self._programs.rows
        with np.errstate(divide="ignore", invalid="ignore"):
            mean = np.where(self._spared > 0, self._price / self._spared, np.inf).min(axis=0, initial=np.inf)
        seen = beliefs.exposure[rows, :-1].T
        seen[: beliefs.scenario.firm_years] = 0.0
        enough = mean * (beliefs.theta[rows] + seen) - beliefs.theta[rows]
        return self._programs.by_row(np.floor(enough.clip(0, NO_TRIGGER)).astype(np.int64))


class Reranking(AtDuals):
    """The fixed plan's gains, worked out again each year as if each pipe's mean factor were now certain.

    It does not replace a pipe while a treatment protects it.
    """

    def __init__(self, programs: Programs, fixed: FixedDuals) -> None:
        scenario, units = programs.beliefs.scenario, programs.units
        # Floors bring in whole streets, whose pipes would each look urgent with a whole set-up to come.
        shares = fixed.shares if scenario.limits.is_floor.any() else programs.setups
        super().__init__(programs, fixed.duals, shares)
        schedules = Schedules(units, Weights.of(scenario, fixed.duals), shares)
        self._replacing = np.where(units.may_start, schedules.onward + schedules.charges.first, np.inf)
        self._break_cost = np.pad(
            (scenario.weights[:-1, None] * units.old_cost).cumsum(axis=0), ((1, 0), (0, 0))
        )
        self._renewals, self._sparing = Renewals(programs, schedules), Sparing(programs)
        self._charge = (schedules.charges.treating - scenario.weights[:-1, None]) * self.price[1:]
        self.renews = self._renewals.possible
        self.fewest_breaks = np.minimum(self._fewest_to_replace(), self._sparing.fewest_breaks())

    def _fewest_to_replace(self) -> Ints:
        """By bisection, as the gain never falls with the count."""
        programs, horizon = self.programs, self.scenario.horizon
        fewest = np.empty((horizon, len(programs)), dtype=np.int64)
        for t in range(horizon):
            low, high, own = np.full(len(programs), -1), programs.top + 1, np.arange(len(programs))
            middle = programs.top  # most pipes gain at no count
            while len(own):
                pipes = Known(programs.rows[own], middle, State.original(horizon, len(own)))
                gains = self._replacing_gain(t, pipes) + self.credit[REPLACE, t, own] > 0
                high[own[gains]], low[own[~gains]] = middle[gains], middle[~gains]
                own = own[high[own] - low[own] > 1]
                middle = (low[own] + high[own]) // 2
            fewest[t] = np.where(high > programs.top, NO_TRIGGER, high)
        return programs.by_row(fewest)

    @np.errstate(invalid="ignore")  # a pipe that can be replaced neither now nor later gains nothing
    def _replacing_gain(self, t: int, pipes: Known) -> Floats:
        own, mean = self.programs.place[pipes.row], self.beliefs.mean(t, pipes)
        kept = mean * (self._break_cost[t + 1 :, own] - self._break_cost[t, own])
        end = self.scenario.weights[-1] * _end_value_at(self.beliefs, pipes.row, mean)
        kept[-1] += np.where(self.programs.units.must[own], np.inf, end)
        kept[:-1] += self._replacing[t + 1 :, own]
        gain = kept.min(axis=0) - self._replacing[t, own]
        return np.where(np.isnan(gain), -np.inf, gain)

    def choice(self, t: int, pipes: Known) -> Choice:
        own, state = self.programs.place[pipes.row], pipes.state
        gains = np.full((len(self.price), len(own)), -np.inf)
        unprotected = np.flatnonzero(~state.is_laid & (self.beliefs.remaining[state.index, t] == 1))
        gains[REPLACE, unprotected] = self._replacing_gain(t, pipes.part(unprotected))
        gains[REPLACE, state.is_laid] = self._renewals.gain(t, own[state.is_laid], state.year[state.is_laid])
        gains[1:] = self._sparing.gains(t, pipes) - self._charge[:, t, own]
        return self.best(t, own, gains)

    def select(self, t: int, work: Candidates, room: Room) -> Bools:
        return room.by_rank(work)


def _end_value_at(beliefs: Beliefs, row: Ints, factor: Floats) -> Floats:
    """Interpolated between those of the counts of breaks that give about this mean after the last year."""
    theta, top = beliefs.theta[row], beliefs.top[row]
    k = (factor * (theta + beliefs.exposure[row, -1]) - theta).clip(0, top)
    below = np.floor(k).astype(np.int64)
    low, high = (
        beliefs.end_values[beliefs.first[row] + each] for each in (below, np.minimum(below + 1, top))
    )
    value: Floats = low + (k - below) * (high - low)
    return value


class AfterBreaks:
    """Replace an original pipe after its so-manyth break, past ones included.

    Treatments go first, as they are cheap, and then the pipes with most breaks. `everyone` has all rows.
    """

    def __init__(self, everyone: Programs, sparing: Sparing, breaks: int) -> None:
        scenario, units = everyone.beliefs.scenario, everyone.units
        network, self._everyone, self._sparing = scenario.network, everyone, sparing
        past = np.zeros(len(network)) if network.past_breaks is None else network.past_breaks // network.count
        self._past = np.nan_to_num(past).astype(np.int64)
        self._trigger = np.where(
            units.may_start & units.affordable, np.maximum(breaks - self._past, 0), NO_TRIGGER
        )
        self.fewest_breaks = self._trigger
        if scenario.treatments:
            self.fewest_breaks = np.minimum(self._trigger, sparing.fewest_breaks())
        self.money, self.renews = np.zeros(scenario.setups.T.shape), np.zeros(len(network), dtype=bool)

    def choice(self, t: int, pipes: Known) -> Choice:
        """A gain is a rank times the price. Further down the list, the rank is the breaks still lacking."""
        row, option = pipes.row, np.full(len(pipes.row), REPLACE)
        price = np.maximum(self._everyone.units.price[t, row], 1e-30)
        rank = self._past[row] + pipes.k + 1 / (2 + price)  # among equals, the cheapest first
        goes = (pipes.k >= self._trigger[t, row]) & ~pipes.state.is_laid
        lacking = self._trigger[t, row] - pipes.k
        could_go = (self._trigger[t, row] < NO_TRIGGER) & ~pipes.state.is_laid
        gain = np.where(goes, rank * price, np.where(could_go, -lacking * price, -np.inf))
        if len(saved := self._sparing.gains(t, pipes)):
            treated = np.flatnonzero(~goes & (saved.max(axis=0) > 0))
            kind = saved[:, treated].argmax(axis=0)
            price = np.maximum(self._everyone.treatment_price[kind, t, row[treated]], 1e-30)
            option[treated], gain[treated] = 1 + kind, _FIRST * price + saved[kind, treated]
        return Choice(option, gain)

    def select(self, t: int, work: Candidates, room: Room) -> Bools:
        return room.by_rank(work)
