"""Drops rows of a table one cause at a time, and keeps a record of each."""

from collections.abc import Mapping, Sequence

import numpy as np

from pipeplan.base.arrays import Bools
from pipeplan.base.errors import InputError, nearest
from pipeplan.base.provenance import Provenance, Skipped
from pipeplan.tables.table import FILLERS, Table, clean
from pipeplan.tables.values.lookup import Lookup

_NOT_KEPT = "is not among the values to keep"


class RowFilter:
    """A row is reported once, under the first cause that applies."""

    def __init__(self, table: Table, kind: str, ids: Sequence[str] | None = None) -> None:
        self.table, self.kind, self.ids = table, kind, ids
        self.kept = np.ones(len(table), dtype=bool)
        self._skipped: list[Skipped] = []
        for row, cause in table.faults.items():
            self.drop_row(row, cause)

    def drop_row(self, row: int, cause: str, detail: str = "") -> None:
        if self.kept[row]:
            self.kept[row] = False
            name = self.ids[row] if self.ids else ""
            self._skipped.append(
                Skipped(self.kind, self.table.name, self.table.lines[row], name, cause, detail, row)
            )

    def drop(self, rows: Bools, cause: str, details: Sequence[str] | None = None) -> None:
        for row in np.flatnonzero(rows & self.kept).tolist():
            self.drop_row(row, cause, details[row] if details else "")

    def nothing_left(self, message: str) -> InputError:
        example = next((f"; line {row.line} has '{row.detail}'" for row in self.skipped if row.detail), "")
        return InputError(
            f"{self.table.name}: {message}{example}", *Provenance(skipped=self.skipped).summary()
        )

    def lost(self, *meant: str) -> list[Skipped]:
        """The rows that were dropped, but for fillers, the user's filters and the causes that are `meant`."""
        harmless = (*meant, *FILLERS, _NOT_KEPT)
        return [row for row in self.skipped if not row.cause.endswith(harmless)]

    @property
    def skipped(self) -> tuple[Skipped, ...]:
        return tuple(sorted(self._skipped, key=lambda row: row.line))


def blank(cells: Sequence[str]) -> Bools:
    return np.array([not cell for cell in cells], dtype=bool)


def apply_keep(
    row_filter: RowFilter, keep: Mapping[str, list[str]], key: str, exempt: Mapping[str, Bools] | None = None
) -> Bools:
    """Drop the rows that `keep` does not allow, and return those it does. `exempt` is by header."""
    table = row_filter.table
    passing = np.ones(len(table), dtype=bool)
    for header, allowed in keep.items():
        cells = table.column(index := table.index(header, f"{key}.{header}"))
        codes = {label.casefold(): code for code, label in table.labels.get(index, {}).items()}
        seen = set(cells)
        wanted = [
            value if value in seen else codes.get(value.casefold(), value) for value in map(clean, allowed)
        ]
        lookup = Lookup(wanted)
        fine = {cell for cell in seen if cell in wanted or lookup.find(cell) is not None}
        for value in wanted:
            if value not in seen and all(Lookup([value]).find(cell) is None for cell in fine):
                table.warnings.append(
                    f"{table.name}: {key}.{header}: no row has '{value}'{nearest(value, seen)}"
                )
        passes = np.array([cell in fine for cell in cells], dtype=bool) | (exempt or {}).get(header, False)
        row_filter.drop(~passes, f"{header} {_NOT_KEPT}", cells)
        passing &= passes
    return passing
