"""The budgets, the caps on breaks and the targets, and the one meaning of "within the limit".

Costing, every formulation and every proof of infeasibility read them here. All have the form
use <= allowed: a floor's use and amount count as negative.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model.network import NONE
from pipeplan.model.targets import Line, Measure, Target

TOLERANCE = 1e-9  # relative; forgives a limit that was copied from a printed figure, and nothing more
# Solvers add up in another order than costing does. This much more keeps them from losing a valid plan.
_SUMMING = 1e-12
_EXACTLY = TOLERANCE / 100  # lets a rule of thumb meet a budget exactly, and keeps it clear of the tolerance

Kind = Literal["budget", "max_breaks"] | Measure


def allowance(amount: Floats) -> Floats:
    """The most that is still within a limit of `amount`."""
    return amount * (1 + TOLERANCE)


class Limit(NamedTuple):
    """Its kind's figure, summed over `years`, may be at most `amount`, or for a floor at least that.

    Only work on original pipes counts towards a floor. Lengths are in metres.
    """

    kind: Kind
    years: range  # from 0
    amount: float
    is_floor: bool = False
    source: tuple[Target, Line] | None = None


def _of_targets(targets: tuple[Target, ...], start_year: int) -> Iterator[Limit]:
    for target in targets:
        kind = "breaks" if target.measure == "customer_hours" else target.measure
        for line in target.lines:
            years = range(line.years.start - start_year, line.years.stop - start_year)
            for is_floor, amount in ((True, line.at_least), (False, line.at_most)):
                if amount is not None:
                    yield Limit(kind, years, amount * target.size, is_floor, (target, line))


@dataclass(frozen=True, eq=False)
class Limits:
    """The limits in force. Arrays with an entry per limit, such as their duals, are in this order.

    Spending is given in first-year money, and a limit on it in that of its year: `price_level` times as much.
    """

    each: tuple[Limit, ...]
    price_level: Floats

    @classmethod
    def of(
        cls,
        budget: Floats,
        max_breaks: Floats,
        price_level: Floats,
        carry_over: bool,
        targets: tuple[Target, ...] = (),
        start_year: int = 1,
    ) -> Self:
        """With `carry_over`, each year's limit is on all spending so far."""
        amounts = np.cumsum(budget) if carry_over else budget
        each = [
            Limit("budget", range(0 if carry_over else t, t + 1), b) for t, b in enumerate(amounts.tolist())
        ]
        each += [Limit("max_breaks", range(t, t + 1), cap) for t, cap in enumerate(max_breaks.tolist())]
        each += _of_targets(targets, start_year)
        return cls(tuple(limit for limit in each if np.isfinite(limit.amount)), price_level)

    def __len__(self) -> int:
        return len(self.each)

    def in_last_years(self) -> Self:
        """Each for its last year alone. What it has left by then is lost if it is not used."""
        return type(self)(tuple(each._replace(years=each.years[-1:]) for each in self.each), self.price_level)

    def has(self, kind: Kind) -> bool:
        return bool(self.are(kind).any())

    def are(self, kind: Kind) -> Bools:
        return np.asarray(self._kinds == kind)

    @cached_property
    def _kinds(self) -> np.ndarray:
        return np.array([limit.kind for limit in self.each], dtype=str)

    @cached_property
    def is_floor(self) -> Bools:
        return np.array([limit.is_floor for limit in self.each], dtype=bool)

    @property
    def has_floor_on_spending(self) -> bool:
        return bool((self.are("spending") & self.is_floor).any())

    @cached_property
    def group(self) -> Ints:
        """A target's column of `Network.member_of`, and NONE for the other limits."""
        return np.array([limit.source[1].column if limit.source else NONE for limit in self.each], np.int64)

    @cached_property
    def first_year(self) -> Ints:
        return np.array([limit.years[0] for limit in self.each], dtype=np.int64)

    @cached_property
    def year(self) -> Ints:
        """The last year that each limit counts, which is when it is met or broken."""
        return np.array([limit.years[-1] for limit in self.each], dtype=np.int64)

    def _loosened(self, share: float) -> Floats:
        amounts = np.array([limit.amount for limit in self.each], dtype=float)
        loosened: Floats = np.where(self.is_floor, -amounts * (1 - share), amounts * (1 + share))
        return loosened

    @cached_property
    def allowed(self) -> Floats:
        """A plan is valid if it uses no more than this."""
        return self._loosened(TOLERANCE)

    @cached_property
    def most(self) -> Floats:
        """What solvers hold plans to. It admits every valid plan, so their bounds are true."""
        most: Floats = self.allowed * np.where(self.is_floor, 1 - _SUMMING, 1 + _SUMMING)
        return most

    @cached_property
    def exactly(self) -> Floats:
        """What rules hold themselves to."""
        return self._loosened(_EXACTLY)

    @cached_property
    def counts(self) -> Floats:
        """(limits, T) what a unit of its figure in each year counts for."""
        counts = np.zeros((len(self), len(self.price_level)))
        for k, limit in enumerate(self.each):
            counts[k, limit.years] = -1.0 if limit.is_floor else 1.0
        counts[self.are("budget") | self.are("spending")] *= self.price_level
        return counts

    @cached_property
    def _counts(self) -> dict[Kind, Floats]:
        """Likewise, with zeros for the limits of another kind."""
        kinds: tuple[Kind, Kind] = ("budget", "max_breaks")
        return {kind: np.where(self.are(kind)[:, None], self.counts, 0.0) for kind in kinds}

    def used(self, spending: Floats, breaks: Floats | None = None) -> Floats:
        """How much of each limit these yearly figures use. They may have a column for each of many plans.

        The targets are left at 0.
        """
        used: Floats = self._counts["budget"] @ spending
        if breaks is not None and self.has("max_breaks"):
            used += self._counts["max_breaks"] @ breaks
        return used

    def used_of_targets(
        self, part: Floats | Bools, original: Bools, figures: dict[Measure, Floats]
    ) -> Floats:
        """(limits, n) what n pieces of work add to that.

        part       (groups, n) how much of each piece belongs to each group
        original   (n,) whether it is work on an original pipe
        figures    (T, n) its yearly figures; a measure that is left out is 0
        """
        used = np.zeros((len(self), len(original)))
        for measure, yearly in figures.items():
            if len(own := np.flatnonzero(self.are(measure))):
                counted = original | ~self.is_floor[own, None]
                used[own] = (self.counts[own] @ yearly) * part[self.group[own]] * counted
        return used

    def yearly_duals(self, duals: Floats) -> tuple[Floats, Floats]:
        """What `duals` add in each year to the cost of a unit of spending, and to that of a break."""
        return duals @ self._counts["budget"], duals @ self._counts["max_breaks"]

    def group_duals(self, duals: Floats, groups: int, measure: Measure, floors: bool = False) -> Floats:
        """(T, groups) likewise those of the caps on one measure, or of its floors, which are negative."""
        own = np.flatnonzero(self.are(measure) & (self.is_floor == floors))
        table = np.zeros((groups, len(self.price_level)))
        np.add.at(table, self.group[own], duals[own, None] * self.counts[own])
        return table.T

    def room(self, t: int, spending: Floats) -> Floats:
        """What more year t may spend, given `spending` in each year, with a column for each of many plans."""
        own = self._counts["budget"][:, t] > 0
        left: Floats = (self.exactly[own, None] - self.counts[own] @ spending).min(axis=0, initial=np.inf)
        return left / float(self.price_level[t])

    def most_by_year(self, kind: Literal["budget", "max_breaks"]) -> Floats:
        """The most that each year could use, were nothing used in the others; inf is no limit."""
        most: Floats = np.where(self._counts[kind] > 0, self.most[:, None], np.inf).min(
            axis=0, initial=np.inf
        )
        return most / self.price_level if kind == "budget" else most
