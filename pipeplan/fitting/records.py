"""Breaks on the pipes of a register, and the years in which any break would have been recorded."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.model.register import Register

FEWEST_BREAKS = 5  # that a fit needs


@dataclass(frozen=True, eq=False)
class Records:
    row: Ints
    year: Ints
    day: Ints  # from 1; 0 if unknown
    first_year: int
    last_year: int
    orphans: int = 0  # breaks in those years on pipes that the register does not, or no longer, hold

    def __len__(self) -> int:
        return len(self.row)

    def between(self, first_year: int, last_year: int) -> Self:
        first, last = max(first_year, self.first_year), min(last_year, self.last_year)
        inside = (self.year >= first) & (self.year <= last)
        return type(self)(self.row[inside], self.year[inside], self.day[inside], first, last)

    def counts(self, register: Register) -> Floats:
        return np.bincount(self.row, minlength=len(register)).astype(float)

    def ages_watched(self, register: Register) -> tuple[Ints, Ints]:
        """Each pipe was watched from the first age up to, not including, the second. Age 0 never counts."""
        start = np.maximum(self.first_year - register.installed, 1)
        end = np.ceil(np.minimum(register.until, self.last_year + 1)).astype(np.int64)
        return start, np.maximum(end - register.installed, start)
