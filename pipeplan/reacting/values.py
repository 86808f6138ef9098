"""The dynamic program of `recursion` for some rows, at given duals and shares of the set-up costs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model.network import NONE
from pipeplan.model.states import State
from pipeplan.model.units import UnitMap, Units
from pipeplan.reacting import recursion
from pipeplan.reacting.beliefs import Beliefs, Known, offsets
from pipeplan.reacting.recursion import REPLACE
from pipeplan.solvers.unlike.schedules import Schedules
from pipeplan.solvers.unlike.weights import Charges, Weights

NO_TRIGGER = 2**30  # in place of a number of breaks


@dataclass(frozen=True, eq=False)
class Programs:
    """What P rows' programs are made of, whatever the duals. Prices are in first-year money.

    rows              (P,)
    units             their figures, with no set-up in any price
    setups            (T, P) the whole set-up of each one's location
    treatment_price   (K, T, P), inf where the treatment does not apply or cannot be paid
    top, negligible   (P,) their top states, and the chance of passing those
    """

    beliefs: Beliefs
    rows: Ints
    units: Units
    setups: Floats
    treatment_price: Floats
    top: Ints
    negligible: float

    @classmethod
    def of(cls, beliefs: Beliefs) -> Self:
        scenario = beliefs.scenario
        units = UnitMap(scenario, merge=False, treat=False).units
        price = beliefs.treatment_price.T[:, None, :]
        return cls(
            beliefs=beliefs,
            rows=np.arange(len(units)),
            units=replace(units, price=scenario.prices.T, site=scenario.network.location),
            setups=scenario.setups[scenario.network.location].T,
            treatment_price=np.where(price <= scenario.limits.most_by_year("budget")[:, None], price, np.inf),
            top=beliefs.top,
            negligible=beliefs.negligible,
        )

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, own: Ints) -> Self:
        return replace(
            self,
            rows=self.rows[own],
            units=self.units.take(own),
            setups=self.setups[:, own],
            treatment_price=self.treatment_price[..., own],
            top=self.top[own],
        )

    def coarser(self, negligible: float) -> Self:
        """With fewer states. It is quicker, and its values are still lower bounds."""
        return replace(
            self, top=np.minimum(self.beliefs.tops(negligible)[self.rows], self.top), negligible=negligible
        )

    def treating(self, charges: Charges, otherwise: float = np.inf) -> Floats:
        """(K, T, P) what each treatment is charged, where it applies."""
        applies = np.isfinite(self.treatment_price)
        return np.where(applies, charges.treating * np.where(applies, self.treatment_price, 0.0), otherwise)

    @cached_property
    def place(self) -> Ints:
        """For each row of the network, its place among these, or NONE."""
        place = np.full(len(self.beliefs.top), NONE)
        place[self.rows] = np.arange(len(self))
        return place

    def by_row(self, breaks: Ints) -> Ints:
        """(T, rows) from (T, P) numbers of breaks. The other rows get NO_TRIGGER."""
        table = np.full((len(breaks), len(self.place)), NO_TRIGGER, dtype=np.int32)
        table[:, self.rows] = breaks
        return table  # type: ignore[return-value]


class Values:
    """Each pipe's best way of reacting, if a replacement pays `shares` (T, P) towards its set-up.

    replacing    (T, P) the cost at the duals of replacing the original, with all that follows
    treating     (K, T, P) the price at the duals of each treatment
    least        (P,) the least expected cost, with spending charged at the duals
    could_gain   (P,) whether any run of breaks would lead to work
    schedules    of the replacements, which have no hidden factor

    `gains` and `fewest_breaks` need it `tabulated`, which takes far more memory.
    """

    def __init__(self, programs: Programs, duals: Floats, shares: Floats, tabulated: bool = False) -> None:
        self.programs, self.scenario = programs, programs.beliefs.scenario
        self.units, self.shares, self.weights = programs.units, shares, Weights.of(self.scenario, duals)
        self.schedules = Schedules(self.units, self.weights, shares)
        first = self.schedules.charges.first
        self.replacing = np.where(self.units.may_start, self.schedules.onward + first, np.inf)
        self.treating = programs.treating(self.schedules.charges)
        size, options = len(programs), 1 + len(self.scenario.treatments)
        self._found = recursion.Found(
            least=np.empty(size),
            could_gain=np.zeros(size, dtype=bool),
            chance=np.zeros((size, options, self.scenario.horizon)),
            kept_at_the_top=np.zeros(size),
        )
        self._tables = self._empty_tables(programs.top[: size if tabulated else 0])
        self._solve()
        self.least, self.could_gain = self._found.least, self._found.could_gain

    def _empty_tables(self, top: Ints) -> recursion.Tables:
        horizon, kinds = self.scenario.horizon, len(self.scenario.treatments)
        treatable = self.programs.beliefs.treatable[self.programs.rows[: len(top)]]
        first, first_treated = offsets(top + 1), offsets(np.where(treatable, top + 1, 0))
        return recursion.Tables(
            first[:-1],
            first_treated[:-1],
            np.full((horizon, 1 + kinds, first[-1]), -np.inf, dtype=np.float32),
            np.full((first_treated[-1], kinds, horizon * (horizon - 1) // 2), -np.inf, dtype=np.float32),
        )

    def _solve(self) -> None:
        programs, beliefs = self.programs, self.programs.beliefs
        weights, horizon = self.weights, self.scenario.horizon
        prices = np.concatenate((self.replacing[None], self.treating))
        pipes = recursion.Pipes(
            theta=beliefs.theta[programs.rows],
            top=programs.top,
            breaks=np.ascontiguousarray(self.units.old_breaks.T),
            break_cost=np.ascontiguousarray(self.units.old_cost.T * weights.failure_cost),
            price=np.ascontiguousarray(np.moveaxis(prices, -1, 0)),
            end_weight=np.where(self.units.must, np.inf, weights.end),
            first=beliefs.first[programs.rows],
            first_treated=beliefs.first_treated[programs.rows],
        )
        is_laid = State(np.arange(len(beliefs.remaining)), horizon).is_laid
        chains, counts = np.count_nonzero(~is_laid), int(programs.top.max(initial=0)) + 1
        shared = recursion.Shared(
            remaining=beliefs.remaining[~is_laid],
            end_values=beliefs.end_values,
            treated_end_values=beliefs.treated_end_values.reshape(chains - 1, beliefs.first_treated[-1]),
            firm_years=int(self.scenario.firm_years),
            tail=max(programs.negligible / horizon, 1e-14),
        )
        scratch = recursion.Scratch(
            np.empty((chains, horizon, counts)),
            np.empty((chains, counts)),
            np.empty(horizon + 1),
            np.empty((3, counts)),
        )
        recursion.solve_each(pipes, shared, scratch, self._found, self._tables)

    @cached_property
    def replaced(self) -> Floats:
        """(T, P) the chance of a replacement, first or later."""
        horizon, size = self.units.price.shape
        chance = np.vstack((self._found.chance[:, REPLACE].T, np.zeros(size)))
        for t in range(horizon):
            chance[self.schedules.following[t], np.arange(size)] += chance[t]
        return chance[:-1]

    def use(self) -> Floats:
        """(limits, P) expected, of one pipe."""
        units, limits, first = self.units, self.scenario.limits, self._found.chance[:, REPLACE].T
        treated = np.moveaxis(self._found.chance[:, 1:], 0, -1)
        treating = (treated * np.where(treated > 0, self.programs.treatment_price, 0.0)).sum(axis=0)
        use = limits.used(self.replaced * (units.price + self.shares) + treating)
        if self.scenario.targets:
            setup_parts = self.scenario.setup_parts[:, units.site]
            for is_original, chance, treatments in (
                (True, first, treating),
                (False, self.replaced - first, 0),
            ):
                original, spending = np.full(len(units), is_original), chance * units.price + treatments
                use += limits.used_of_targets(
                    units.member_of, original, {"spending": spending, "length": chance * units.length}
                )
            use += limits.used_of_targets(
                setup_parts, np.ones(len(units), dtype=bool), {"spending": self.replaced * self.shares}
            )
        return use

    def kept_at_the_top(self) -> float:
        """How many pipes can expect to be kept in a top state, where further breaks are not followed."""
        return float(self._found.kept_at_the_top @ self.units.count)

    @cached_property
    def renewals(self) -> "Renewals":
        return Renewals(self.programs, self.schedules)

    def gains(self, t: int, pipes: Known) -> Floats:
        """(1 + K, pipes) what each option saves in year t against keeping; -inf where it is not open."""
        tables, own, state = self._tables, self.programs.place[pipes.row], pipes.state
        k = np.minimum(pipes.k, self.programs.top[own])
        gains: Floats = tables.untreated[t][:, tables.first[own] + k].astype(float)
        gains[:, ~state.is_original] = -np.inf
        if len(treated := np.flatnonzero(state.is_treated)):
            place, pair = (
                tables.first_treated[own[treated]] + k[treated],
                t * (t - 1) // 2 + state.year[treated],
            )
            gains[REPLACE, treated] = tables.treated[place, state.treatment[treated], pair]
        laid = np.flatnonzero(state.is_laid)
        gains[REPLACE, laid] = self.renewals.gain(t, own[laid], state.year[laid])
        return gains

    def fewest_breaks(self, credit: Floats) -> Ints:
        """(T, rows) with fewer, no option on an untouched pipe gains, even with `credit` (1 + K, T, P)."""
        tables, sizes = self._tables, self.programs.top + 1
        k = np.arange(tables.untreated.shape[-1]) - np.repeat(tables.first, sizes)
        fewest = np.empty(credit.shape[1:], dtype=np.int64)
        for t in range(len(fewest) if len(sizes) else 0):
            gains = (tables.untreated[t] > -np.repeat(credit[:, t], sizes, axis=1)).any(axis=0)
            fewest[t] = np.minimum.reduceat(np.where(gains, k, NO_TRIGGER), tables.first)
        return self.programs.by_row(fewest)


class Renewals:
    """What it gains to replace a pipe that was itself laid within the horizon.

    Few pipes are ever worth it, so only the rows that are `possible` get a table by year laid and year.
    """

    def __init__(self, programs: Programs, schedules: Schedules) -> None:
        horizon = len(schedules.price)
        unlimited = Schedules(programs.units, Weights.of(programs.beliefs.scenario))
        twice = np.flatnonzero((unlimited.following < horizon).any(axis=0))
        self.possible: Bools = np.isin(np.arange(len(programs.place)), programs.rows[twice])
        self._place = np.full(len(programs), NONE)
        self._place[twice] = np.arange(len(twice))
        self._gains = np.full((horizon, horizon, len(twice) + 1), -np.inf)  # the last column is for NONE
        for s in range(horizon - 1):
            options = schedules.kept_from(s, twice)
            options[:-1] += schedules.onward[s + 1 :, twice]
            later = np.minimum.accumulate(options[::-1])[::-1]
            self._gains[s, s + 1 :, :-1] = later[1:] - options[:-1]

    def gain(self, t: int, own: Ints, laid: Ints) -> Floats:
        gain: Floats = self._gains[laid, t, self._place[own]]
        return gain
