"""What happened to the input on its way into a scenario."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeplan.base.arrays import Texts
from pipeplan.base.listing import Listing
from pipeplan.base.numerals import counted

_CAUSES = 3


class Skipped(NamedTuple):
    """A row of an input table that was left out."""

    table: str  # "register", "road works" or "breaks"
    file: str
    line: int
    id: str
    cause: str
    detail: str = ""
    record: int = 0  # its place among the table's rows
    location: str = ""


@dataclass(frozen=True, eq=False)
class Geometry:
    """One shape for each record of a table: WKB, text as GIS programs write it, or None."""

    stored: Sequence[bytes | str | None]
    crs: str | None
    suffix: str | None  # of the layer they came from

    @cached_property
    def shapes(self) -> Texts:
        """As shapely's objects. One that cannot be read, or is empty, is None."""
        import shapely

        stored = np.array(self.stored, dtype=object)
        start = np.array(["0" if isinstance(shape, bytes) else (shape or " ")[0] for shape in self.stored])
        shapes = np.full(len(stored), None, dtype=object)
        readers = (
            (start == "0", shapely.from_wkb),
            (start == "{", shapely.from_geojson),
            (~np.isin(start, ["0", "{", " "]), shapely.from_wkt),
        )
        with np.errstate(invalid="ignore"):
            for rows, read in readers:
                shapes[rows] = read(stored[rows], on_invalid="ignore")
        shapes[~np.isfinite(shapely.bounds(shapes)).all(axis=1)] = None
        return shapes


class Aside(str):
    """A warning that is worth knowing, but is unlikely to change the decision."""


class Loss(str):
    """A warning that much of a file is left out. It is said first."""


class Display(NamedTuple):
    """The units in which people are shown figures. Files for programs stay metric."""

    feet: bool = False
    diameter: str | None = None
    currency: str = ""


@dataclass(frozen=True)
class Provenance:
    name: str = "scenario"
    files: tuple[str, ...] = ()  # the scenario and all that it names, which no output may overwrite
    skipped: tuple[Skipped, ...] = ()
    warnings: tuple[str, ...] = ()
    assumptions: tuple[tuple[str, str], ...] = ()
    geometry: Geometry | None = None
    placeholders: bool = False  # whether figures that `init` guessed are still in use
    origin: object = None  # what is needed to read the same input again
    display: Display = field(default_factory=Display)
    matches: Listing | None = None  # where each break with coordinates and no id went
    shown: Mapping[str, Sequence[str]] = field(default_factory=dict)  # the register's own columns, by record
    asides: frozenset[str] = frozenset()  # among the warnings

    @property
    def skipped_pipes(self) -> int:
        return sum(row.table == "register" for row in self.skipped)

    def skipped_rows(self) -> Listing:
        names = ("file", "line", "id", "cause", "detail")
        return Listing({name: [getattr(row, name) for row in self.skipped] for name in names})

    def causes(self) -> Counter[tuple[str, str]]:
        """How many rows were skipped, by file and cause."""
        return Counter((row.file, row.cause) for row in self.skipped)

    @property
    def pressing(self) -> list[str]:
        """The warnings that could change the decision."""
        return [warning for warning in self.warnings if warning not in self.asides]

    @property
    def minor(self) -> list[str]:
        return [warning for warning in self.warnings if warning in self.asides]

    def skipped_by_file(self) -> list[str]:
        """One line for each file, with its commonest causes."""
        lines = []
        for file in dict.fromkeys(row.file for row in self.skipped):
            causes = Counter(row.cause for row in self.skipped if row.file == file)
            named = [f"{cause} ({count:,})" for cause, count in causes.most_common(_CAUSES)]
            if rest := sum(count for _, count in causes.most_common()[_CAUSES:]):
                named.append(f"other causes ({rest:,})")
            lines.append(f"{file}: {counted(causes.total(), 'row')} skipped: {'; '.join(named)}")
        return lines

    def summary(self) -> list[str]:
        """The skipped rows by cause, then the other warnings."""
        causes = self.causes()
        lines = [
            f"{file}: {counted(count, 'row')} skipped: {cause}" for (file, cause), count in causes.items()
        ]
        return [*lines, *self.warnings]
