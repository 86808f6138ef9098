"""What a register says about each pipe, before curves and prices are attached."""

import re
import unicodedata
from dataclasses import dataclass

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

    def __len__(self) -> int:
        return len(self.number)


def material_name(text: str) -> str:
    """Materials are compared without case, extra spaces or the dots of an abbreviation."""
    return " ".join(re.sub(r"\.(?!\d)", "", unicodedata.normalize("NFKC", text)).upper().split())
