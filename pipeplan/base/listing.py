"""A small table of plain values, from which frames, JSON, CSV, sheets and pages are all made."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import compress
from typing import TYPE_CHECKING, Any, Self

import numpy as np

if TYPE_CHECKING:
    import pandas as pd


def _plain(values: Iterable[Any]) -> list[Any]:
    items = values.tolist() if isinstance(values, np.ndarray) else list(values)
    return [None if isinstance(item, float) and not math.isfinite(item) else item for item in items]


class Listing:
    """Named columns of equal length. What is unknown or unlimited is None."""

    def __init__(self, columns: Mapping[str, Iterable[Any] | None]) -> None:
        self.columns = {name: _plain(values) for name, values in columns.items() if values is not None}

    @classmethod
    def of(cls, records: list[dict[str, Any]]) -> Self:
        names = dict.fromkeys(name for record in records for name in record)
        return cls({name: [record.get(name) for record in records] for name in names})

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), []))

    def first(self, count: int) -> Self:
        return type(self)({name: values[:count] for name, values in self.columns.items()})

    def where(self, wanted: Iterable[bool]) -> Self:
        keep = list(wanted)
        return type(self)({name: compress(values, keep) for name, values in self.columns.items()})

    def rows(self) -> Iterator[tuple[Any, ...]]:
        return zip(*self.columns.values(), strict=True)

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows()]

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.columns)
