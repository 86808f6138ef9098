"""Between the columns of a program and a plan."""

from dataclasses import dataclass

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.model.plan import Plan, Replacement


@dataclass(frozen=True, eq=False)
class PlanColumns:
    """Column `column[k]` counts the replacements of `year[k]`, `row[k]` and `age[k]`.

    A column that replaces a group is listed once for each row, with that row's pipes in `pipes`.
    """

    column: Ints
    year: Ints
    row: Ints
    age: Ints
    pipes: Ints | int = 1

    def __call__(self, x: Floats) -> Plan:
        count = np.round(x[self.column]).astype(np.int64) * self.pipes
        steps = np.column_stack((self.year, self.row, self.age, count))[count > 0]
        return tuple(Replacement(*step) for step in steps.tolist())
