"""CSV and TSV, with the separator found from the content."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from pipeplan.base import maxima
from pipeplan.tables.table import HEADER_SEARCH, IsHeader, Record, Table, filled, find_header, too_many_rows

_SEPARATORS = ",;\t|"
_UNCLOSED = 'a quote (") is opened and not closed'


def _records(lines: list[str], separator: str, unclosed: set[int] | None = None) -> Iterator[Record]:
    """A stray quote would swallow the rows after it. Given `unclosed`, its line is noted there instead."""
    start = 0
    while start < len(lines):
        first = start
        reader = csv.reader(
            map(lines.__getitem__, range(first, len(lines))), delimiter=separator, skipinitialspace=True
        )
        for cells in reader:
            end = first + reader.line_num
            runs_on = end > start + 1 or (cells and cells[-1].endswith("\n"))
            if runs_on and unclosed is not None and not _is_one_record(lines[start:end], separator):
                unclosed.add(start + 1)
                yield start + 1, tuple(lines[start].rstrip("\n").split(separator))
                start += 1
                break
            yield start + 1, tuple(cells)  # the garbage collector soon stops looking at a tuple of texts
            start = end


def _is_one_record(lines: list[str], separator: str) -> bool:
    try:
        list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return True


def _fit(lines: list[str], separator: str, is_header: IsHeader) -> tuple[int, float, int]:
    """How well a separator explains the file: known headers, rows as wide as the header, and its width."""
    sample = [record for record in islice(_records(lines, separator), 5 * HEADER_SEARCH) if filled(record[1])]
    if not sample:
        return 0, 0.0, 0
    first, known = find_header(sample, is_header)
    width, body = len(sample[first][1]), sample[first:]
    # Rows passed over count against it: commas inside cells can split every row evenly but the header.
    even = sum(len(cells) == width for _, cells in body) / len(body if known else sample)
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
    unclosed: set[int] = set()
    table = Table.with_header(name, _records(lines, separator, unclosed), is_header)
    table.separator = separator
    if unclosed:
        table.faults |= {row: _UNCLOSED for row, line in enumerate(table.lines) if line in unclosed}
    return table
