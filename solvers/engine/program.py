"""A linear or integer program as plain arrays, which is what HiGHS takes and what crosses processes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pipeplan.base.arrays import Bools, Floats, Ints

ABSENT = -1  # in place of a row or column that a program does not have
WHOLE = 1e-5  # an LP's value this near a whole number counts as that number
_NOISE = 1e-11  # further than this from a whole number is not rounding in the arithmetic
_CLEARANCE = 1e-8  # relative; far more than HiGHS overlooks at its strictest


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost @ x + offset. The matrix is given as (row, column, value) entries."""

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Bools
    row: Ints
    column: Ints
    value: Floats
    row_lower: Floats
    row_upper: Floats

    def activity(self, x: Floats) -> Floats:
        return np.bincount(self.row, self.value * x[self.column], len(self.row_lower)).astype(float)

    def rounded(self, x: Floats) -> Floats:
        return np.where(self.integer, np.round(x), x)

    def leans_on_tolerance(self, x: Floats, check_rows: bool) -> bool:
        """Whether `x` is a solution only to a solver: 11.9999999 pipes fit a budget that 12 do not."""
        whole = self.rounded(x)
        if (np.abs(whole - x) > _NOISE).any():
            return True
        at_the_edge = self.activity(whole) > self.row_upper - _NOISE * np.abs(self.row_upper).clip(max=1e300)
        return check_rows and bool((at_the_edge & ~self.counting).any() or self.overrun(whole) > _NOISE)

    def overrun(self, x: Floats) -> float:
        """By how much `x` breaks its worst row, relative to the size of that row's terms."""
        used = self.activity(x)
        size = np.bincount(self.row, np.abs(self.value * x[self.column]), len(used)).clip(1.0)
        return float((np.maximum(used - self.row_upper, self.row_lower - used) / size).max(initial=0.0))

    @cached_property
    def counting(self) -> Bools:
        """The rows that only count pipes: all their entries are 1 or -1, and their limits are whole."""
        rows, magnitude = len(self.row_lower), np.abs(self.value)
        whole = (self.row_lower == np.round(self.row_lower)) & (self.row_upper == np.round(self.row_upper))
        ones, others = (np.bincount(self.row, is_it, rows) for is_it in (magnitude == 1, magnitude != 1))
        counting: Bools = whole & (ones > 0) & (others == 0)
        return counting

    def clear_of(self, x: Floats) -> Self:
        """The program with the limits that `x` comes up against set a little lower."""
        lowered = self.row_upper - _CLEARANCE * np.abs(self.row_upper).clip(max=1e300)
        touched = (self.activity(self.rounded(x)) > lowered) & ~self.counting & np.isinf(self.row_lower)
        return replace(self, row_upper=np.where(touched, lowered, self.row_upper))

    def relaxed(self) -> Self:
        return replace(self, integer=np.zeros_like(self.integer))

    def between(self, lower: Floats, upper: Floats) -> Self:
        return replace(self, lower=np.maximum(lower, self.lower), upper=np.minimum(upper, self.upper))

    def stage(self, columns: Ints, fixed: Floats, later: Bools) -> "Program":
        """These columns alone, beside the `fixed` values of others. All lower bounds must be 0.

        Each row must hold if the `later` columns do the most that they could for it.
        """
        place = np.full(len(self.cost), ABSENT)
        place[columns] = np.arange(len(columns))
        own, size = place[self.column] != ABSENT, len(self.row_lower)
        rows, row = np.unique(self.row[own], return_inverse=True)
        reach = np.where(later[self.column], self.value * self.upper[self.column], 0.0)
        least, most = (
            self.activity(fixed) + np.bincount(self.row, part, size)
            for part in (reach.clip(max=0), reach.clip(0))
        )
        return Program(
            cost=self.cost[columns],
            offset=0.0,
            lower=self.lower[columns],
            upper=self.upper[columns],
            integer=self.integer[columns],
            row=row,
            column=place[self.column[own]],
            value=self.value[own],
            row_lower=(self.row_lower - most)[rows],
            row_upper=(self.row_upper - least)[rows],
        )

    def in_step(self, columns: Ints, leaders: Ints) -> Self:
        """Each of these columns is at its upper bound if its leader is 1."""
        rows, none = len(self.row_lower) + np.arange(len(columns)), np.zeros(len(columns))
        return replace(
            self,
            row=np.r_[self.row, rows, rows],
            column=np.r_[self.column, columns, leaders],
            value=np.r_[self.value, none + 1, -self.upper[columns]],
            row_lower=np.r_[self.row_lower, none],
            row_upper=np.r_[self.row_upper, none + np.inf],
        )

    def whole_only(self, columns: Ints) -> Self:
        """The relaxation in which just these columns are integer."""
        return replace(self, integer=np.isin(np.arange(len(self.cost)), columns))

    def with_whole_totals(self, stage: Ints) -> Self:
        """The relaxation in which only the columns' running totals, by `stage`, are integer.

        They come last.
        """
        stages, rows, columns = np.arange(stage.max() + 1), len(self.row_lower), len(self.cost)
        zeros, ones = np.zeros(len(stages)), np.ones(len(stages))
        return replace(
            self,
            cost=np.r_[self.cost, zeros],
            lower=np.r_[self.lower, zeros],
            upper=np.r_[self.upper, zeros + self.upper.sum()],
            integer=np.arange(columns + len(stages)) >= columns,
            row=np.r_[self.row, rows + stage, rows + stages[1:], rows + stages],
            column=np.r_[self.column, np.arange(columns), columns + stages[:-1], columns + stages],
            value=np.r_[self.value, np.ones(columns), ones[1:], -ones],
            row_lower=np.r_[self.row_lower, zeros],
            row_upper=np.r_[self.row_upper, zeros],
        )

    def among_optima(self, cutoff: float, preference: Floats) -> Self:
        """Minimise `preference` over the solutions that cost at most `cutoff`."""
        used = np.flatnonzero(self.cost)
        return replace(
            self,
            cost=preference,
            offset=0.0,
            row=np.r_[self.row, np.full(len(used), len(self.row_lower))],
            column=np.r_[self.column, used],
            value=np.r_[self.value, self.cost[used]],
            row_lower=np.r_[self.row_lower, -np.inf],
            row_upper=np.r_[self.row_upper, cutoff - self.offset],
        )


class Builder:
    """Collects a Program in blocks of columns and rows, each block an array of any shape."""

    def __init__(self) -> None:
        self._columns: list[tuple[Floats, Floats, Bools]] = []
        self._rows: list[tuple[Floats, Floats]] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._width = self._height = 0

    def columns(self, cost: ArrayLike, upper: ArrayLike, integer: bool, where: ArrayLike = True) -> Ints:
        """Variables from 0 to `upper`. Returns their numbers, and ABSENT where `where` is false."""
        cost, upper, where = np.broadcast_arrays(cost, upper, where)
        size, numbers = int(where.sum()), np.full(where.shape, ABSENT)
        numbers[where] = self._width + np.arange(size)
        self._columns.append((cost[where].astype(float), upper[where].astype(float), np.full(size, integer)))
        self._width += size
        return numbers

    def rows(self, lower: ArrayLike, upper: ArrayLike, where: ArrayLike = True) -> Ints:
        """Constraints, still empty. Returns their numbers, and ABSENT where `where` is false."""
        lower, upper, where = np.broadcast_arrays(lower, upper, where)
        size, numbers = int(where.sum()), np.full(where.shape, ABSENT)
        numbers[where] = self._height + np.arange(size)
        self._rows.append((lower[where].astype(float), upper[where].astype(float)))
        self._height += size
        return numbers

    def add(self, row: ArrayLike, column: ArrayLike, value: ArrayLike) -> None:
        """Put `value * column` into `row`. A column may go into a row only once."""
        row, column, value = np.broadcast_arrays(row, column, value)
        used = (row != ABSENT) & (column != ABSENT) & (value != 0)
        self._entries.append((row[used], column[used], value[used].astype(float)))

    def program(self, offset: float = 0.0) -> Program:
        cost, upper, integer = map(np.concatenate, zip(*self._columns, strict=True))
        row_lower, row_upper = map(np.concatenate, zip(*self._rows, strict=True))
        row, column, value = map(np.concatenate, zip(*self._entries, strict=True))
        return Program(
            cost, offset, np.zeros(len(cost)), upper, integer, row, column, value, row_lower, row_upper
        )
