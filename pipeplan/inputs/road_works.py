"""Road works, from the scenario file or from a table."""

import numpy as np

from pipeplan.base import maxima
from pipeplan.base.arrays import Floats
from pipeplan.base.errors import InputError, some
from pipeplan.base.provenance import Skipped
from pipeplan.inputs import roles
from pipeplan.inputs.scenario_file.document import Document
from pipeplan.model.scenario import RoadWork
from pipeplan.tables import columns, numbers
from pipeplan.tables.dates import read_dates
from pipeplan.tables.formats import read_table
from pipeplan.tables.lookup import Lookup
from pipeplan.tables.row_filter import RowFilter
from pipeplan.tables.table import Table


def read_years(table: Table, index: int) -> Floats:
    """Year numbers, which may be small as in the paper, or dates. NaN where there is neither."""
    years = numbers.whole_numbers(table, index)
    plain = (years >= 0) & (years <= maxima.YEAR)
    dated = years if plain.all() else read_dates(table, index, 2099, 2000).year
    return np.where(
        plain, years, np.where((dated > 0) & ~(numbers.money(table, index) % 1 > 0), dated, np.nan)
    )


class RoadWorks:
    """Read first and placed later, as only they can tell whether the register needs locations."""

    def __init__(self, document: Document) -> None:
        self.document, self.table = document, None
        self.works: list[RoadWork] = []
        given = document.spec.road_works
        if isinstance(given, str):
            self.table = read_table(document.locate(given), columns.recogniser(roles.ROAD_WORKS, {}))
            self.works = _from_table(self.table)
        else:
            for work in given:
                announced = work.year if work.announced is None else work.announced
                self.works.append(RoadWork(work.year, work.discount, announced, work.location or None))

    @property
    def located(self) -> bool:
        return any(work.location for work in self.works)

    def place(
        self, locations: tuple[str, ...]
    ) -> tuple[tuple[RoadWork, ...], tuple[Skipped, ...], list[str]]:
        """The works that touch the plan, with places as the register spells them; the rest are reported."""
        spec, lookup = self.document.spec, Lookup(locations)
        placed, unused = [], {}
        for k, work in enumerate(self.works):
            code = None if work.location is None else lookup.find(work.location)
            if not spec.start_year <= work.year < spec.start_year + spec.horizon:
                unused[k] = "outside the horizon"
            elif work.location is not None and code is None:
                unused[k] = "no planned pipe has that location"
            else:
                placed.append(work._replace(location=None if code is None else locations[code]))
        if self.table is None:
            name = self.document.name
            return (
                tuple(placed),
                (),
                [f"{name}: road_works[{k + 1}]: ignored: {why}" for k, why in unused.items()],
            )
        row_filter = RowFilter(self.table, "road works", [work.location or "" for work in self.works])
        for row, cause in unused.items():
            row_filter.drop_row(row, cause)
        return tuple(placed), row_filter.skipped, self.table.warnings


def _from_table(table: Table) -> list[RoadWork]:
    """One work for each row. A bad row is an error, because skipping it would change the prices."""
    chosen = columns.choose(table, roles.ROAD_WORKS, {}, ("year", "discount"), None)
    others = [header for k, header in enumerate(table.header) if header and k not in chosen.values()]
    if others and "location" not in chosen:
        table.warnings.append(
            f"{table.name}: has no 'location' column, so each work applies to every pipe; not used: "
            f"{some(others)}"
        )
    cells = {role: table.column(index) for role, index in chosen.items()}
    year, discount = read_years(table, chosen["year"]), numbers.fractions(table, chosen["discount"])
    announced = read_years(table, chosen["announced"]) if "announced" in chosen else year
    works, problems = [], []
    for row in range(len(table)):
        if np.isnan(year[row]) and (cause := table.filler(row)):
            table.faults[row] = cause
            works.append(RoadWork(-1, 0.0, -1))
            continue
        known = announced[row] if "announced" in cells and cells["announced"][row] else year[row]
        faults = [table.faults[row]] if row in table.faults else []
        if np.isnan(year[row]):
            faults.append(f"year: '{cells['year'][row]}' is not a year")
        elif not year[row] - maxima.HORIZON <= known <= year[row]:
            faults.append(
                f"announced: '{cells['announced'][row]}' is not a year shortly before, or of, the work"
            )
        if not 0 <= discount[row] <= 1:
            faults.append(f"discount: '{cells['discount'][row]}' is not from 0 to 1; write 0.25 or 25%")
        problems += [f"{table.name}: line {table.lines[row]}: {fault}" for fault in faults]
        if not faults:
            location = cells["location"][row] if "location" in cells else ""
            works.append(RoadWork(int(year[row]), float(discount[row]), int(known), location or None))
    if problems:
        raise InputError(*problems)
    everywhere = [table.lines[row] for row, work in enumerate(works) if work.discount and not work.location]
    if everywhere and "location" in chosen:
        table.warnings.append(
            f"{table.name}: no location in line {some(everywhere)}, so that applies to every pipe"
        )
    return works
