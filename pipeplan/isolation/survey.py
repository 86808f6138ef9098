"""A network's supply, with the way back to the files that it came from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from pipeplan.base.arrays import Ints, Texts
from pipeplan.isolation.doubts import Doubts, doubts, nearly
from pipeplan.isolation.supply import Supply


class Origin(NamedTuple):
    file: str
    lines: Ints  # in that file, of each of its subject
    ids: Sequence[str] | None  # customers have none, so that no output can name one


@dataclass(frozen=True, eq=False)
class Survey:
    supply: Supply
    origins: Mapping[str, Origin]  # by the subjects of `Doubts`
    to_register: Callable[[Texts], Texts]  # from metres to the register's own coordinates

    @cached_property
    def doubts(self) -> list[Doubts]:
        return doubts(self.supply)

    @property
    def customers(self) -> float:
        return float(self.supply.assets.units.sum())

    @cached_property
    def with_gaps_closed(self) -> Supply:
        """As it would be if the near misses touched."""
        return Supply(self.supply.assets, nearly(self.supply.layout.within), like=self.supply)
