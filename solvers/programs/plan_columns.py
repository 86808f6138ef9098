"""Reads a plan from the columns of a program."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pipeplan.base.arrays import Floats, Ints
from pipeplan.model.plan import Plan, Replacement, Treating


@dataclass(frozen=True, eq=False)
class PlanColumns:
    """Each line says that a unit of one column stands for so many pipes in one step.

    Lines of a step add up.
    """

    replaced: Ints  # column, year, row, age, pipes
    treated: Ints  # column, year, row, kind, until, pipes

    @classmethod
    def of(cls, replaced: tuple[ArrayLike, ...], treated: tuple[ArrayLike, ...] = ([],) * 6) -> Self:
        return cls(
            *(np.column_stack(np.broadcast_arrays(*parts)).astype(np.int64) for parts in (replaced, treated))
        )

    @property
    def columns(self) -> Ints:
        return np.concatenate((self.replaced[:, 0], self.treated[:, 0]))

    def __call__(self, x: Floats) -> Plan:
        replaced = (Replacement(year, row, age, n) for (year, row, age), n in _steps(self.replaced, x))
        treated = (
            Treating(year, row, kind, n, until) for (year, row, kind, until), n in _steps(self.treated, x)
        )
        return (*replaced, *treated)


def _steps(lines: Ints, x: Floats) -> list[tuple[list[int], int]]:
    pipes = np.round(x[lines[:, 0]]).astype(np.int64) * lines[:, -1]
    steps, step = np.unique(lines[pipes != 0, 1:-1], axis=0, return_inverse=True)
    counts = np.bincount(step.ravel(), pipes[pipes != 0], len(steps)).astype(np.int64)
    return list(zip(steps[counts > 0].tolist(), counts[counts > 0].tolist(), strict=True))
