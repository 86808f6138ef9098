"""What a register says about each pipe, before curves and prices are attached."""

import re
import unicodedata
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pipeplan.base.arrays import Floats, Ints, Texts


@dataclass(frozen=True, eq=False)
class Register:
    """A column that the register lacks is None; an unknown value is NaN or empty."""

    number: Ints  # position among the register's records, from 1
    installed: Ints
    installed_day: Ints  # in the year, from 1; 0 if unknown
    count: Ints
    ids: Texts | None = None
    length: Floats | None = None  # metres per pipe
    material: Texts | None = None
    diameter: Floats | None = None
    location: Texts | None = None
    failure_cost: Floats | None = None
    retired: Floats | None = None  # when it left service, as a year and its fraction; inf if it has not

    def __len__(self) -> int:
        return len(self.number)

    @property
    def until(self) -> Floats:
        return np.full(len(self), np.inf) if self.retired is None else self.retired

    def in_service(self) -> Self:
        if self.retired is None:
            return self
        rows = np.isinf(self.retired)
        return replace(
            self, **{name: column[rows] for name, column in vars(self).items() if column is not None}
        )

    def share_of(self, years: Ints) -> Floats:
        """The share of each of `years` for which each pipe was at risk. The year it was laid never counts."""
        return np.where(years > self.installed[:, None], np.clip(self.until[:, None] - years, 0.0, 1.0), 0.0)


def material_name(text: str) -> str:
    """Materials are compared without case, extra spaces or the dots of an abbreviation."""
    return " ".join(re.sub(r"\.(?!\d)", "", unicodedata.normalize("NFKC", text)).upper().split())
