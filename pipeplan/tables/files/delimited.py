"""CSV and TSV, with the separator found from the content."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from pipeplan.base import maxima
from pipeplan.base.errors import InputError
from pipeplan.tables.table import HEADER_SEARCH, IsHeader, Record, Table, filled, find_header, too_many_rows

_SEPARATORS = ",;\t|"


def _records(lines: list[str], separator: str, name: str | None = None) -> Iterator[Record]:
    """With a `name`, a stray quote that would swallow the rows after it is an error."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 0
    for cells in reader:
        if name and (reader.line_num > start + 1 or (cells and cells[-1].endswith("\n"))):
            own = lines[start : reader.line_num]
            try:
                list(csv.reader(own, delimiter=separator, skipinitialspace=True, strict=True))
            except csv.Error:
                raise InputError(f'{name}: line {start + 1}: a quote (") is opened and not closed') from None
        yield start + 1, tuple(cells)  # the garbage collector soon stops looking at a tuple of texts
        start = reader.line_num


def _fit(lines: list[str], separator: str, is_header: IsHeader) -> tuple[int, float, int]:
    """How well a separator explains the file: known headers, rows as wide as the header, and its width."""
    sample = [record for record in islice(_records(lines, separator), 5 * HEADER_SEARCH) if filled(record[1])]
    if not sample:
        return 0, 0.0, 0
    first, known = find_header(sample, is_header)
    width, body = len(sample[first][1]), sample[first:]
    even = sum(len(cells) == width for _, cells in body) / len(body)
    return known, even if width > 1 else even / 10, width


def read_delimited(text: str, name: str, is_header: IsHeader) -> Table:
    lines = [line + "\n" for line in text.split("\n")]
    if len(lines) > 3 * maxima.ROWS:
        raise too_many_rows(name)
    # A geometry column can hold far more than the default of 128 kB.
    csv.field_size_limit(max(csv.field_size_limit(), maxima.TABLE_BYTES))
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        separator, lines[0] = declared[1], "\n"
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _fit(lines[:2000], candidate, is_header))
    table = Table.with_header(name, _records(lines, separator, name), is_header)
    table.separator = separator
    return table
