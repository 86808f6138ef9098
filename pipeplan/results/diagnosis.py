"""What is known of why a scenario has no plan, and of the budget that would do."""

import math
from typing import Any, NamedTuple

from pipeplan.base.numerals import decimals_for, round_up
from pipeplan.model.targets import Side, Target


def rounded_up(budget: float) -> float:
    """To the cent, or to six digits where that is finer, so that a budget that will do still does."""
    return round_up(budget, max(2, decimals_for(budget, 6))) if budget > 0 else 0.0


class LeastBudget(NamedTuple):
    """A flat budget that is known to do, and one proven too small (inf if every one is)."""

    enough: float | None
    too_little: float
    stopped: str = ""  # why the search was cut short, if it was

    def sentence(self) -> str:
        if self.enough is None:
            unknown = f"No budget that would do was found: {self.stopped}."
            return "No budget would do." if math.isinf(self.too_little) else unknown
        enough = round_up(self.enough, 2)
        if self.enough - self.too_little <= 1e-7 * self.enough:
            return f"The smallest flat budget that would do is {enough:,.2f} a year."
        below = f", and {math.floor(self.too_little * 100) / 100:,.2f} is proven too small"
        below = below if self.too_little else "; no smaller one is ruled out"
        why = f" The search went no further: {self.stopped}." if self.stopped else ""
        return f"A flat budget of {enough:,.2f} a year would do{below}.{why}"

    def to_dict(self) -> dict[str, float | None]:
        too_little = self.too_little if 0 < self.too_little < math.inf else None
        return {"smallest_budget": self.enough, "budget_proven_too_small": too_little}


class Nearest(NamedTuple):
    """A level of one target that is known to do, and one proven not to. Both are as the user wrote it."""

    target: Target
    side: Side
    would_do: float
    ruled_out: float | None

    def sentence(self) -> str:
        target, side = self.target, self.side
        text = f'For "{target.name}", {side} = {target.written(side, self.would_do)} would do'
        if self.ruled_out is None:
            return f"{text}."
        return f"{text}, and {target.written(side, self.ruled_out)} is proven not to."

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.target.name,
            "key": self.side,
            "in_percent": self.side in self.target.in_percent,
            "would_do": self.would_do,
            "ruled_out": self.ruled_out,
        }


class Diagnosis(NamedTuple):
    first_year: int  # no plan gets through this year
    is_first: bool  # whether some plan is known to get through the year before
    budget: LeastBudget
    conflicts: tuple[str, ...]  # together they admit no plan
    stopped: str = ""  # why the search for the year or the conflict was cut short, if it was
    nearest: tuple[Nearest, ...] = ()

    def sentences(self) -> list[str]:
        year = self.first_year
        first = f"Year {year} is the first that cannot be met."
        lines = [first if self.is_first else f"No plan gets past year {year}; an earlier one may fail too."]
        if self.conflicts != ("budget.annual",):
            lines.append(f"In conflict: {'; '.join(self.conflicts)}.")
        lines += [each.sentence() for each in self.nearest]
        if self.stopped:
            lines.append(f"The diagnosis is incomplete: {self.stopped}.")
        return [*lines, self.budget.sentence()]
