"""A table of text cells, whatever file it came from."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Self

from pipeplan.base import maxima
from pipeplan.base.errors import InputError, nearest, shown
from pipeplan.base.provenance import Geometry
from pipeplan.tables.headings import read_header

Record = tuple[int, Sequence[str]]  # a line number and its cells
IsHeader = Callable[[str], int]  # 0 for a cell that is no known header, or else one of these:
KNOWN, ESSENTIAL = 1, 2
HEADER_SEARCH = 60  # records
_SAMPLE = 2000  # rows
REPEATED_HEADER, _A_TOTAL = FILLERS = "repeats the header", "a row of totals"
_MISSING = {"", "null", "<null>", "(null)", "na", "n/a", "#n/a", "\\n", "nan", "nat", "none", "-", "--", "?"}
_CLEARED = "?"  # missing, but no blank, which might be filled from the row above
_TOTALS = re.compile(r"(grand |sub ?)?totals?:?|sum(me)?:?|gesamt:?", re.IGNORECASE)
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060]")


def fold(header: str) -> str:
    """A header without case, accents, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", header.casefold()))


def clean(cell: str) -> str:
    """A cell without padding; any way of saying "no value" becomes empty."""
    if not cell.isascii():
        cell = _INVISIBLE.sub("", cell).replace("\xa0", " ")
    cell = cell.strip()
    if cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2:  # how exports keep 007 in Excel
        cell = cell[2:-1]
    return "" if cell.casefold() in _MISSING else cell


def plain(cell: str) -> str:
    """For comparing and parsing: lower case, with full-width characters as ordinary ones."""
    return (cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).casefold()


def filled(cells: Sequence[str]) -> int:
    return sum(1 for cell in cells if cell.strip())


def too_many_rows(name: str) -> InputError:
    return InputError(f"{name}: has more than the limit of {maxima.ROWS:,} rows")


def essentials(headers: Iterable[str], is_header: IsHeader) -> int:
    return sum(is_header(header) == ESSENTIAL for header in headers)


def find_header(records: Sequence[Record], is_header: IsHeader) -> tuple[int, int]:
    """Which record is the header, below any title rows, and how many known names it has."""
    top = [cells for _, cells in records[:HEADER_SEARCH]]
    known = [sum(bool(is_header(cell)) for cell in set(cells)) for cells in top]
    if max(known, default=0):
        return max(range(len(top)), key=lambda k: (known[k], filled(top[k]), -k)), max(known)
    usual = Counter(map(filled, top)).most_common(1)[0][0] if top else 0
    return next((k for k, cells in enumerate(top) if filled(cells) >= usual), 0), 0


@dataclass(frozen=True)
class Reading:
    """What a user can say about a file where it cannot be detected, and how they can say it."""

    sheet: str | None = None  # or layer
    encoding: str | None = None
    decimal: str | None = None
    crs: str | None = None
    how: Callable[[str, str], str] | None = None  # words for setting a key; None where the file takes none

    def advice(self, key: str, value: str, otherwise: str = "") -> str:
        return self.how(key, value) if self.how else otherwise


@dataclass
class Table:
    name: str
    header: list[str]
    rows: list[Sequence[str]]
    lines: list[int]
    faults: dict[int, str] = field(default_factory=dict)  # by row: why it cannot be read
    separator: str | None = None  # None where numbers were stored as numbers
    reading: Reading = field(default_factory=Reading)
    warnings: list[str] = field(default_factory=list)
    geometry: Geometry | None = None
    primary_key: int | None = None  # the column that a layer keeps apart from its fields
    headings: dict[int, str] = field(default_factory=dict)  # by column: what stands above its header
    labels: dict[int, dict[str, str]] = field(default_factory=dict)  # by column: the meaning of its codes
    stored_numbers: set[str] = field(default_factory=set)  # cells such as 1.234 that were not typed as text
    _cleaned: dict[int, list[str]] = field(default_factory=dict)
    _samples: dict[int, list[str]] = field(default_factory=dict)

    @classmethod
    def with_header(cls, name: str, records: Iterable[Record], is_header: IsHeader) -> Self:
        """Find the header among raw records, and drop title rows and empty rows."""
        kept = [record for record in records if any(map(str.strip, record[1]))]
        if not kept:
            raise InputError(f"{name}: is empty")
        first, _ = find_header(kept, is_header)
        header, headings, last = read_header(kept, first)
        body = kept[last + 1 :]
        table = cls(name, header, [cells for _, cells in body], [line for line, _ in body], headings=headings)
        top = list(kept[first][1])
        for k, cells in enumerate(table.rows):
            if len(cells) > len(header) and any(map(str.strip, cells[len(header) :])):
                table.faults[k] = "more cells than the header has"
            elif cells[0] == top[0] and list(cells) == top:
                table.faults[k] = REPEATED_HEADER
            elif len(cells) < len(header):
                table.rows[k] = [*cells, *[""] * (len(header) - len(cells))]
        return table

    def __post_init__(self) -> None:
        self.name = shown(self.name)
        if len(self.rows) > maxima.ROWS:
            raise too_many_rows(self.name)

    def __len__(self) -> int:
        return len(self.rows)

    def column(self, index: int, most: int | None = None) -> list[str]:
        """Cleaned cells. The list is shared, and must not be changed."""
        if most is None and index in self._cleaned:
            return self._cleaned[index]
        raw = [cells[index] for cells in self.rows[:most]]
        changed = {cell: cleaned for cell in set(raw) if (cleaned := clean(cell)) != cell}
        column = [changed.get(cell, cell) for cell in raw] if changed else raw
        return column if most else self._cleaned.setdefault(index, column)

    def sample(self, index: int) -> list[str]:
        """Cells from all through a column: enough to judge it by."""
        if index not in self._samples:
            rows = self.rows[:: len(self) // _SAMPLE | 1]  # an odd step, as rows often alternate
            self._samples[index] = [clean(cells[index]) for cells in rows]
        return self._samples[index]

    def clear(self, index: int, cells: set[str]) -> None:
        """Empties these cells of a column."""
        for k, cell in enumerate(self.column(index)):
            if cell in cells:
                self.rows[k] = (*self.rows[k][:index], _CLEARED, *self.rows[k][index + 1 :])
        del self._cleaned[index]
        self._samples.pop(index, None)

    def label(self, index: int, cell: str) -> str:
        """What a layer says that a code means, or else the cell itself."""
        return self.labels.get(index, {}).get(cell, cell)

    def title(self, index: int) -> str:
        """A column's header, after the heading above it."""
        return f"{self.headings.get(index, '')} {self.header[index]}".strip()

    def require_rows(self) -> None:
        if not self.rows:
            raise InputError(f"{self.name}: has a header but no rows")

    def filler(self, row: int) -> str | None:
        """Why a row that has no year is no record at all, if that is so."""
        if _TOTALS.fullmatch(next((cell.strip() for cell in self.rows[row] if cell.strip()), "")):
            return _A_TOTAL
        return REPEATED_HEADER if self.faults.get(row) == REPEATED_HEADER else None

    def index(self, header: str, key: str) -> int:
        """The column that the user named under `key`, in any letter case."""
        found = [k for k, name in enumerate(self.header) if name == header]
        found = found or [k for k, name in enumerate(self.header) if fold(name) == fold(header) != ""]
        if not found:
            under = (
                k for k, name in self.headings.items() if fold(header) in map(fold, (name, self.title(k)))
            )
            found = list(under)[:1]
        if not found and self.separator is None:  # dBase cuts names to ten characters
            found = [k for k, name in enumerate(self.header) if name.casefold() == header[:10].casefold()]
        if not found:
            hint = nearest(header, self.header)
            raise InputError(f"{self.name}: {key}: there is no column '{header}'{hint}")
        if any(self.column(other) != self.column(found[0]) for other in found[1:]):
            raise InputError(f"{self.name}: {key}: {len(found)} columns are called '{header}'; rename one")
        return found[0]
