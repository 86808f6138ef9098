"""The states that a pipe passes through within the horizon."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pipeplan.base.arrays import Bools, Ints


@dataclass(frozen=True, eq=False)
class State:
    """A pipe is an original, or was laid in some year, or is an original that was treated in some year.

    This is one state or an array of them. `index` numbers the states of a horizon from 0, for use in tables.
    """

    index: Ints
    horizon: int

    @classmethod
    def original(cls, horizon: int, shape: int | tuple[int, ...] = ()) -> Self:
        return cls(np.zeros(shape, dtype=np.int64), horizon)

    @classmethod
    def laid(cls, horizon: int, year: ArrayLike) -> Self:
        return cls(1 + np.asarray(year, dtype=np.int64), horizon)

    @classmethod
    def treated(cls, horizon: int, treatment: ArrayLike, year: ArrayLike) -> Self:
        return cls(1 + horizon * (1 + np.asarray(treatment)) + np.asarray(year), horizon)

    @staticmethod
    def how_many(horizon: int, treatments: int) -> int:
        return 1 + horizon * (1 + treatments)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(np.concatenate([part.index for part in parts]), parts[0].horizon)

    def __getitem__(self, which: Any) -> Self:
        return type(self)(self.index[which], self.horizon)

    def repeated(self, times: int) -> Self:
        return type(self)(np.repeat(self.index, times), self.horizon)

    def where(self, condition: Bools, otherwise: Self) -> Self:
        return type(self)(np.where(condition, self.index, otherwise.index), self.horizon)

    @property
    def is_original(self) -> Bools:
        original: Bools = self.index == 0
        return original

    @property
    def is_laid(self) -> Bools:
        return (self.index > 0) & (self.index <= self.horizon)

    @property
    def is_treated(self) -> Bools:
        return self.index > self.horizon

    @property
    def year(self) -> Ints:
        """From 0: when it was laid or treated. An original is there from the first year."""
        return np.maximum(self.index - 1, 0) % self.horizon

    @property
    def treatment(self) -> Ints:
        """Which of the scenario's, for a state that is treated."""
        return (self.index - 1) // self.horizon - 1
