"""The budgets and the caps on breaks, and the one meaning of "within the limit".

Costing, every formulation and every proof of infeasibility read them here.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np

from pipeplan.base.arrays import Floats, Ints

TOLERANCE = 1e-9  # relative; forgives a limit that was copied from a printed figure, and nothing more
# Solvers add up in another order than costing does. This much more keeps them from losing a valid plan.
_SUMMING = 1e-12
_EXACTLY = TOLERANCE / 100  # lets a rule of thumb meet a budget exactly, and keeps it clear of the tolerance

Kind = Literal["budget", "max_breaks"]


def allowance(amount: Floats) -> Floats:
    """The most that is still within a limit of `amount`."""
    return amount * (1 + TOLERANCE)


class Limit(NamedTuple):
    """Spending (for a budget) or expected breaks, summed over `years`, may be at most `amount`."""

    kind: Kind
    years: range  # from 0
    amount: float


@dataclass(frozen=True, eq=False)
class Limits:
    """The limits in force. Arrays with an entry per limit, such as their duals, are in this order."""

    each: tuple[Limit, ...]
    price_level: (
        Floats  # of each year. Spending is given in first-year money, and budgets in that of their year
    )

    @classmethod
    def of(cls, budget: Floats, max_breaks: Floats, price_level: Floats, carry_over: bool) -> Self:
        """With `carry_over`, each year's limit is on all spending so far."""
        amounts = np.cumsum(budget) if carry_over else budget
        each = [
            Limit("budget", range(0 if carry_over else t, t + 1), b) for t, b in enumerate(amounts.tolist())
        ]
        each += [Limit("max_breaks", range(t, t + 1), cap) for t, cap in enumerate(max_breaks.tolist())]
        return cls(tuple(limit for limit in each if np.isfinite(limit.amount)), price_level)

    def __len__(self) -> int:
        return len(self.each)

    def has(self, kind: Kind) -> bool:
        return any(limit.kind == kind for limit in self.each)

    @cached_property
    def year(self) -> Ints:
        """The last year that each limit counts, which is when it is met or broken."""
        return np.array([limit.years[-1] for limit in self.each], dtype=np.int64)

    @cached_property
    def allowed(self) -> Floats:
        """A plan is valid if it uses no more than this."""
        return allowance(np.array([limit.amount for limit in self.each], dtype=float))

    @cached_property
    def most(self) -> Floats:
        """What solvers hold plans to. It admits every valid plan, so their bounds are true."""
        return self.allowed * (1 + _SUMMING)

    @cached_property
    def _counts(self) -> dict[Kind, Floats]:
        """For each kind, a line per limit: what a unit in each year counts for."""
        counts: dict[Kind, Floats] = {
            "budget": np.zeros((len(self), len(self.price_level))),
            "max_breaks": np.zeros((len(self), len(self.price_level))),
        }
        for k, (kind, years, _) in enumerate(self.each):
            counts[kind][k, years] = self.price_level[years] if kind == "budget" else 1.0
        return counts

    def used(self, spending: Floats, breaks: Floats | None = None) -> Floats:
        """How much of each limit these yearly figures use. They may have a column for each of many plans."""
        used: Floats = self._counts["budget"] @ spending
        if breaks is not None and self.has("max_breaks"):
            used += self._counts["max_breaks"] @ breaks
        return used

    def yearly_duals(self, duals: Floats) -> tuple[Floats, Floats]:
        """What `duals` add in each year to the cost of a unit of spending, and to that of a break."""
        return duals @ self._counts["budget"], duals @ self._counts["max_breaks"]

    def room(self, t: int, spending: Floats) -> Floats:
        """What more year t may spend, given `spending` in each year, with a column for each of many plans."""
        counts = self._counts["budget"][self._counts["budget"][:, t] > 0]
        amounts = np.array([limit.amount for limit in self.each])[self._counts["budget"][:, t] > 0]
        left: Floats = (amounts[:, None] * (1 + _EXACTLY) - counts @ spending).min(axis=0, initial=np.inf)
        return left / float(self.price_level[t])

    def most_by_year(self, kind: Kind) -> Floats:
        """The most that each year could use, were nothing used in the others; inf is no limit."""
        most: Floats = np.where(self._counts[kind] > 0, self.most[:, None], np.inf).min(
            axis=0, initial=np.inf
        )
        return most / self.price_level if kind == "budget" else most
