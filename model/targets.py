"""A utility's promises: floors and caps on the spending, the renewal or the breaks of groups of pipes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

from pipeplan.base.arrays import Floats

Measure = Literal["spending", "length", "breaks"]
MEASURES: tuple[Measure, ...] = ("spending", "length", "breaks")
# To a solver, customer hours are the breaks of a group in which each pipe counts by its hours per break.
Promised = Measure | Literal["customer_hours"]
OF_BREAKS = ("breaks", "customer_hours")
Side = Literal["at_least", "at_most"]


class Line(NamedTuple):
    """What a target asks of one group, summed over some calendar years. `whole` is what 100% is."""

    group: str | None  # its value in the column `each`
    column: int  # of `Network.member_of`
    years: range
    at_least: float | None
    at_most: float | None
    whole: float

    def amount(self, side: Side) -> float | None:
        return self.at_least if side == "at_least" else self.at_most

    def before(self, year: int) -> "Line | None":
        """The same amounts, for its years before that one."""
        years = range(self.years.start, min(self.years.stop, year))
        return self._replace(years=years) if years else None

    def times(self, factor: float) -> "Line":
        at_least, at_most = (
            None if amount is None else amount * factor for amount in (self.at_least, self.at_most)
        )
        return self._replace(at_least=at_least, at_most=at_most, whole=self.whole * factor)

    def with_amount(self, side: Side, amount: float | None) -> "Line":
        return self._replace(at_least=amount) if side == "at_least" else self._replace(at_most=amount)


@dataclass(frozen=True)
class Target:
    """One table of `[[targets]]`. Money is that of each year, and lengths are in `unit`, of `size` metres."""

    name: str
    measure: Promised
    lines: tuple[Line, ...]
    in_percent: tuple[Side, ...] = ()
    unit: str = ""
    size: float = 1.0

    @property
    def sides(self) -> list[Side]:
        both: tuple[Side, Side] = ("at_least", "at_most")
        return [side for side in both if any(line.amount(side) is not None for line in self.lines)]

    @property
    def follows_the_budget(self) -> bool:
        return self.measure == "spending" and bool(self.in_percent)

    def changed(self, change: Callable[[Line], Line | None]) -> Self:
        """A line is left out if it becomes None, or asks nothing."""
        lines = (line for line in map(change, self.lines) if line is not None)
        return replace(
            self, lines=tuple(line for line in lines if (line.at_least, line.at_most) != (None, None))
        )

    def level(self, side: Side) -> float:
        """As the user wrote it: a percentage or an amount. Of a list, the mean."""
        amounts = [(line.amount(side) or 0.0, line.whole) for line in self.lines]
        if side in self.in_percent:
            return 100 * sum(amount for amount, _ in amounts) / (sum(whole for _, whole in amounts) or 1.0)
        return sum(amount for amount, _ in amounts) / len(amounts)

    def at(self, side: Side, level: float) -> Self:
        """With that level in every line."""
        is_share = side in self.in_percent
        return self.changed(
            lambda line: line.with_amount(side, level / 100 * line.whole if is_share else level)
        )

    def written(self, side: Side, level: float) -> str:
        """As it would stand in a scenario."""
        return f'"{level:.10g}%"' if side in self.in_percent else f"{level:_.15g}"

    def under_budget(self, budget: Floats, start_year: int) -> Self:
        """A percentage of the budget moves with it."""

        def moved(line: Line) -> Line:
            whole = float(budget[line.years.start - start_year : line.years.stop - start_year].sum())
            for side in self.in_percent:
                line = line.with_amount(side, (line.amount(side) or 0.0) / (line.whole or 1.0) * whole)
            return line._replace(whole=whole)

        return self.changed(moved) if self.follows_the_budget else self

    def title(self, line: Line) -> str:
        return f'"{self.name}"' if line.group is None else f'"{self.name}" ({line.group})'


def with_changes(targets: tuple[Target, ...], change: Callable[[Line], Line | None]) -> tuple[Target, ...]:
    changed = (target.changed(change) for target in targets)
    return tuple(target for target in changed if target.lines)
