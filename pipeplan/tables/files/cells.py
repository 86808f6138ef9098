"""Typed cells, as workbooks, layers and frames hold them, as text."""

import datetime
import math
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Context, Decimal
from typing import Any

from pipeplan.tables.table import Table


def as_text(value: Any) -> str:
    """A typed cell as text. Whole numbers lose their ".0", so that ids match across files."""
    if isinstance(value, str):
        return value if value.isascii() else unicodedata.normalize("NFC", value)
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        return str(int(value)) if value.is_integer() else repr(float(value))
    if isinstance(value, Decimal):
        return format(value.normalize(Context(prec=99)), "f")
    if isinstance(value, bytes):  # text that a writer did not mark as such, or else a shape
        return value.hex() if value[:1] in (b"\0", b"\1") else as_text(value.decode("utf-8", "replace"))
    if isinstance(value, datetime.date):
        return value.isoformat()
    return "" if value is None else str(value)


def stored_numbers(values: Iterable[Any]) -> set[str]:
    """For `Table.stored_numbers`, where a column can mix numbers with text."""
    return {as_text(value) for value in values if isinstance(value, float)}


def typed_table(name: str, header: Iterable[Any], rows: Iterable[Sequence[Any]]) -> Table:
    cells: list[Sequence[str]] = [[as_text(value) for value in row] for row in rows]
    lines = list(range(1, len(cells) + 1))
    return Table(name, [str(column).strip() for column in header], cells, lines)
