"""What happened to the input on its way into a scenario."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from pipeplan.base.errors import count_rows


class Skipped(NamedTuple):
    """A row of an input table that was left out."""

    table: str  # "register", "road works" or "breaks"
    file: str
    line: int
    id: str
    cause: str
    detail: str = ""


@dataclass(frozen=True)
class Geometry:
    """Shapes as WKB from a layer or WKT from a column, one for each record of the register."""

    shapes: tuple[bytes | str | None, ...]
    crs: str | None
    suffix: str | None  # of the layer they came from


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

    @property
    def skipped_pipes(self) -> int:
        return sum(row.table == "register" for row in self.skipped)

    def causes(self) -> Counter[tuple[str, str]]:
        """How many rows were skipped, by file and cause."""
        return Counter((row.file, row.cause) for row in self.skipped)

    def summary(self) -> list[str]:
        """The skipped rows by cause, then the other warnings."""
        causes = self.causes()
        lines = [f"{file}: {count_rows(count)} skipped: {cause}" for (file, cause), count in causes.items()]
        return [*lines, *self.warnings]
