"""The key `keep`: which rows of a table to use, by the values in some of its columns."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from pipeplan.base.arrays import Bools
from pipeplan.base.errors import nearest
from pipeplan.tables.lookup import Lookup
from pipeplan.tables.row_filter import RowFilter
from pipeplan.tables.table import Table, clean, fold

OUT_OF_SERVICE = re.compile(r"abandon|removed|retired|proposed|planned|decommission|inactive|out of s", re.I)
NO_MAIN_BREAK = re.compile(r"cancel|duplicate|void|rejected|false|^service|^hydrant|^valve", re.I)


def apply_keep(row_filter: RowFilter, keep: Mapping[str, list[str]], key: str) -> Bools:
    """Drop the rows that `keep` does not allow, and return those it does."""
    table = row_filter.table
    passing = np.ones(len(table), dtype=bool)
    for header, allowed in keep.items():
        cells = table.column(table.index(header, f"{key}.{header}"))
        wanted, seen = list(map(clean, allowed)), set(cells)
        lookup = Lookup(wanted)
        fine = {cell for cell in seen if cell in wanted or lookup.find(cell) is not None}
        for value in wanted:
            if value not in seen and all(Lookup([value]).find(cell) is None for cell in fine):
                table.warnings.append(
                    f"{table.name}: {key}.{header}: no row has '{value}'{nearest(value, seen)}"
                )
        passes = np.array([cell in fine for cell in cells], dtype=bool)
        row_filter.drop(~passes, f"{header} is not among the values to keep", cells)
        passing &= passes
    return passing


def suspects(table: Table, unwanted: re.Pattern[str]) -> dict[str, tuple[list[str], list[str]]]:
    """For each status or type column that has `unwanted` values among others: the others, and those."""
    found = {}
    for index, header in enumerate(table.header):
        if re.fullmatch(r"(break|incident|failure|asset|pipe|work|lifecycle)?(status|type)", fold(header)):
            values = Counter(table.column(index))
            bad = [value for value in values if unwanted.search(value)]
            if 0 < len(bad) < len(values) <= 12:
                found[header] = [value for value in values if value not in bad], bad
    return found
