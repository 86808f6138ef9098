"""The pricing problem: each unit's cheapest schedule, once the limits are dualised.

A schedule is the years in which a unit is replaced, perhaps after a treatment. What it costs between two
replacements depends on those two years alone, so the cheapest is a shortest path over the years. All units
are solved at once: every table has a line per year and a column per unit.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model.states import State
from pipeplan.model.units import Units
from pipeplan.solvers.unlike.weights import Weights

_ALL = slice(None)


class Arcs(NamedTuple):
    """Arc k moves unit `unit[k]` from the state `source[k]` to `target[k]`."""

    unit: Ints
    source: State
    target: State
    reduced_cost: Floats  # of the cheapest schedule through this arc: its cost above the unit's cheapest

    def part(self, which: Ints | slice) -> "Arcs":
        return Arcs(self.unit[which], self.source[which], self.target[which], self.reduced_cost[which])


class Schedules:
    """The shortest paths. A cost is inf where a rule forbids the choice.

    before[t]   keeping the original until year t, treated if that is cheaper, ready to replace it then,
                less what floors credit for that
    onward[s]   the least cost from a replacement in year s on, its price included
    last[s]     keeping a pipe laid in year s to the end; only the units in `again` can do better
    never       keeping the original to the end; `via` is its state in each of these cases
    value       the least of never, and of before[t] + onward[t] over all t
    first       the year that gives it, or T for never; following[s] is likewise the year after s
    """

    def __init__(self, units: Units, weights: Weights, shares: Floats | None = None) -> None:
        """`shares` (T, U) is what each replacement pays towards its site's set-up."""
        self.units, self.weights = units, weights
        self.charges = charges = weights.charges(units)
        horizon, size = units.price.shape
        price = charges.replacing if shares is None else charges.replacing + charges.setup * shares
        self.price = np.where(units.affordable, price, np.inf)
        self._on_breaks = np.broadcast_to(charges.breaks, price.shape) if charges.breaks.any() else None
        running = self._running(0, units.old_cost, units.old_breaks)
        self._paid = np.vstack((np.zeros(size), running))
        self._leaving = np.where(np.vstack((units.may_start, ~units.must)), 0.0, np.inf)
        self._leaving[:-1] += charges.first
        self._untreated = self._paid + self._leaving
        self._untreated[-1] += weights.end * units.end_old
        kept = self._untreated.copy() if units.treatments else self._untreated
        self.via = State.original(horizon, kept.shape)
        for state, own, cost in self._treated():
            later = slice(state.year + 1, None)
            self.via.index[later, own] = state.where(cost < kept[later, own], self.via[later, own]).index
            kept[later, own] = np.minimum(cost, kept[later, own])
        self.before, self.never = kept[:-1], kept[-1]

        self.last = self._kept_to_the_end()
        self.onward = self.price + self.last
        self.following = np.full((horizon, size), horizon, dtype=np.int16)
        self.again = self._may_pay_again()
        for s in reversed(range(horizon) if len(self.again) else ()):
            options = self.kept_from(s, self.again)
            options[:-1] += self.onward[s + 1 :, self.again]
            least, choice = _last_least(options)
            self.onward[s, self.again] = self.price[s, self.again] + least
            self.following[s, self.again] = s + 1 + choice
        self.value, self.first = _last_least(np.vstack((self.before + self.onward, self.never)))

    def _kept_to_the_end(self) -> Floats:
        units, weights, horizon = self.units, self.weights, len(self.price)
        year = np.minimum(np.arange(horizon)[:, None] + np.arange(horizon), horizon)  # by year laid, and age
        cost: Floats = np.r_[weights.failure_cost, 0.0][year] @ units.new_cost + weights.end * units.end_new
        if self.charges.breaks.shape[1] == 1 and self._on_breaks is not None:
            cost += np.r_[self.charges.breaks[:, 0], 0.0][year] @ units.new_breaks
        elif self._on_breaks is not None:
            for age, breaks in enumerate(units.new_breaks):
                cost[: horizon - age] += self._on_breaks[age:] * breaks
        return cost

    def _may_pay_again(self) -> Ints:
        """Few pipes are worth replacing twice: it costs more than a new pipe's worst years all together."""
        units, weights = self.units, self.weights
        worst = np.cumsum(weights.failure_cost[::-1])[::-1, None] * units.new_cost.max(axis=0)
        if self._on_breaks is not None:
            worst += np.cumsum(self.charges.breaks[::-1].clip(0), axis=0)[::-1] * units.new_breaks.max(axis=0)
        return np.flatnonzero((self.onward < worst + weights.end * units.end_new.max(axis=0))[1:].any(axis=0))

    def _running(self, start: int, cost: Floats, breaks: Floats, own: Ints | slice = _ALL) -> Floats:
        """What breaks have cost from year `start` to the end of each later year."""
        years = len(self.price) - start
        yearly = self.weights.failure_cost[start:, None] * cost[:years]
        if self._on_breaks is not None:
            yearly += self._on_breaks[start:, own] * breaks[:years]
        for k in range(1, years):  # several times quicker than cumsum down the first axis
            yearly[k] += yearly[k - 1]
        return yearly

    def _treated(self) -> Iterator[tuple[State, Ints, Floats]]:
        """Each treated state, the units that can reach it, and their cost to each later year and the end."""
        units, horizon = self.units, len(self.price)
        for kind, (_, factor, life) in enumerate(units.treatments):
            own = np.flatnonzero(np.isfinite(units.treatment_price[kind]))
            paid, leaving = self._paid[:, own], self._leaving[:, own]
            price = (
                np.broadcast_to(self.charges.treating, self.price.shape)[:, own]
                * units.treatment_price[kind, own]
            )
            for u in range(horizon):
                spared = paid[np.minimum(np.arange(u + 1, horizon + 1), u + life)] - paid[u]
                cost = paid[u + 1 :] + leaving[u + 1 :] - (1 - factor) * spared + price[u]
                cost[-1] += self.weights.end * units.end_treated[kind, u, own]
                yield State.treated(horizon, kind, u), own, cost

    def kept_from(self, s: int, own: Ints | slice = _ALL) -> Floats:
        """The cost of keeping a pipe laid in year s until each later year; the last line is to the end."""
        units, ages = self.units, slice(len(self.price) - s)
        running = self._running(s, units.new_cost[ages, own], units.new_breaks[ages, own], own)
        running[-1] += self.weights.end * units.end_new[s, own]
        return running

    def cheapest(self) -> Arcs:
        """The arcs of each unit's cheapest schedule."""
        horizon, size = self.onward.shape
        unit, year = np.arange(size), self.first
        state = self.via[year, unit]
        treated = np.flatnonzero(state.is_treated)
        found = [Arcs(treated, State.original(horizon, len(treated)), state[treated], np.zeros(len(treated)))]
        while len(unit):
            goes = year < horizon
            unit, year, laid = unit[goes], year[goes], State.laid(horizon, year[goes])
            found.append(Arcs(unit, state[goes], laid, np.zeros(len(unit))))
            state, year = laid, self.following[year, unit].astype(np.int64)
        return _joined(found)

    @property
    def acts(self) -> Bools:
        """Whether each unit's cheapest schedule does anything."""
        acts: Bools = (self.first < len(self.onward)) | self.via[-1].is_treated
        return acts

    @np.errstate(invalid="ignore")  # a unit with no valid schedule makes the problem infeasible
    def least_reduced_cost(self) -> Floats:
        """For each unit, the reduced cost of its cheapest schedule that does any work."""
        least = (self.before + self.onward).min(axis=0)
        for _, own, cost in self._treated():
            least[own] = np.minimum(least[own], cost[-1])
        reduced_cost: Floats = least - self.value
        return reduced_cost

    def _stays(self, again: Ints) -> Iterator[tuple[State, Ints | slice, Floats]]:
        """Each state, and the least cost of having it until each later year; the last line is to the end.

        Only the units in `again` are followed past their first replacement.
        """
        horizon = len(self.onward)
        yield State.original(horizon), _ALL, self._untreated
        yield from self._treated()
        arrival = self.before[:, again]  # the least cost up to a replacement in each year
        for s in range(horizon if len(again) else 0):
            cost = arrival[s] + self.price[s, again] + self.kept_from(s, again)
            np.minimum(arrival[s + 1 :], cost[:-1], out=arrival[s + 1 :])
            yield State.laid(horizon, s), again, cost

    @np.errstate(invalid="ignore")  # a unit with no valid schedule has no arcs
    def within(
        self, threshold: float, unlimited: "Schedules | None" = None, needed: Bools | None = None
    ) -> tuple[Arcs, Floats]:
        """The arcs of all schedules with a reduced cost up to `threshold`, and the reduced cost of stopping.

        The cheapest schedule through an arc is the cheapest way to its start, the arc, and `onward`.
        The second table has a line for each state in which a unit could stay to the end.
        With `unlimited`, the schedules under no limits, arcs that do not pay even there are left out, but
        for work on the originals of the units that are `needed` for a floor.
        """
        horizon, size = self.onward.shape
        stopping = np.full((State.how_many(horizon, len(self.units.treatments)), size), np.inf)
        stopping[State.laid(horizon, np.arange(horizon)).index] = (
            self.before + self.price + self.last - self.value
        )
        again = unlimited.again if unlimited else np.arange(size)
        found, unlimited_stays = [], unlimited._stays(again) if unlimited else None
        for state, own, cost in self._stays(again):
            first, units = horizon + 1 - len(cost), np.arange(size)[own]
            stopping[state.index, own] = cost[-1] - self.value[own]
            reduced_cost = cost[:-1] + self.onward[first:, own] - self.value[own]
            least = np.minimum(reduced_cost.min(axis=0, initial=np.inf), stopping[state.index, own])
            worth_treating = np.isfinite(least) & (least <= threshold)
            if unlimited and unlimited_stays:
                unlimited_cost = next(unlimited_stays)[2]
                renewing = unlimited_cost[:-1] + unlimited.onward[first:, own]
                is_needed = False if needed is None or state.is_laid else needed[own]
                reduced_cost[~((renewing < unlimited_cost[-1]) | is_needed)] = np.inf
                worth_treating &= is_needed | (
                    np.minimum(renewing.min(axis=0, initial=np.inf), unlimited_cost[-1])
                    < unlimited._untreated[-1, own]
                )
            if state.is_treated:
                reduced_cost[:, ~worth_treating] = np.inf
                which = np.flatnonzero(worth_treating)
                original = State.original(horizon, len(which))
                found.append(Arcs(units[which], original, state.repeated(len(which)), least[which]))
            later, which = np.nonzero((reduced_cost <= threshold) & np.isfinite(reduced_cost))
            laid = State.laid(horizon, first + later)
            found.append(Arcs(units[which], state.repeated(len(which)), laid, reduced_cost[later, which]))
        return _joined(found), stopping


def _joined(parts: list[Arcs]) -> Arcs:
    unit, source, target, reduced_cost = zip(*parts, strict=True)
    return Arcs(
        np.concatenate(unit), State.joined(source), State.joined(target), np.concatenate(reduced_cost)
    )


def _last_least(options: Floats) -> tuple[Floats, Ints]:
    """The least of each column and its line. Ties go to the last line, which replaces latest."""
    least = options.min(axis=0)
    lines = np.arange(len(options), dtype=np.int16)[:, None]
    return least, np.where(options == least, lines, 0).max(axis=0).astype(np.int64)
