"""Values that the user has declared to stand for "unknown"."""

import re
from collections.abc import Mapping

from pipeplan.base.errors import nearest
from pipeplan.tables.table import Table, clean
from pipeplan.tables.values import dates
from pipeplan.tables.values.lookup import loosely


def clear_unknowns(table: Table, unknown: Mapping[str, list[str]], key: str) -> None:
    """Empties those cells, by header. A year also stands for each date in it."""
    for header, values in unknown.items():
        index = table.index(header, f"{key}.{header}")
        seen, cleared = set(table.column(index)), set[str]()
        spelt = {cell: loosely(cell) for cell in seen}
        years = dates.years_by_cell(seen) if dates.share_readable(table.sample(index)) > 0.1 else {}
        for value in values:
            wanted, year = loosely(clean(value)), int(value) if re.fullmatch(r"\d{4}", value) else None
            found = {cell for cell in seen if spelt[cell] == wanted or (year and years.get(cell) == year)}
            if not found:
                table.warnings.append(
                    f"{table.name}: {key}.{header}: no row has '{value}'{nearest(value, seen)}"
                )
            cleared |= found
        table.clear(index, cleared)
