"""Road works, from the scenario file or from a paving programme as its owner keeps it."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.base.errors import InputError, quoted, some
from pipeplan.base.numerals import counted
from pipeplan.base.provenance import Aside, Skipped
from pipeplan.inputs import placing, roles, statuses
from pipeplan.inputs.joining import find_place, place_column, place_name
from pipeplan.inputs.register import lengths
from pipeplan.inputs.register.rows import RegisterFile
from pipeplan.inputs.row_warnings import large_loss, strangers
from pipeplan.inputs.scenario_file.document import Document
from pipeplan.inputs.scenario_file.schema import RoadWorksFile
from pipeplan.inputs.scenario_file.validation import announcement_fault
from pipeplan.model.scenario import RoadWork
from pipeplan.tables import columns
from pipeplan.tables.columns import Role
from pipeplan.tables.row_filter import RowFilter, apply_keep, blank
from pipeplan.tables.table import Table
from pipeplan.tables.values import numbers
from pipeplan.tables.values.lookup import Lookup
from pipeplan.tables.values.years import heading_years, read_years

_MANY_LOST = 0.25  # fewer are streets without a main
_NEARLY_ALL = 0.9
_CENTURY = 2000
_HEADING, _NO_PIPE = "a heading", "no planned pipe lies there"
_OUTSIDE, _NO_PLACE = "outside the horizon", "no planned pipe has that location"


@dataclass(frozen=True)
class Placed:
    """The works that touch the plan, with places as the register spells them."""

    works: tuple[RoadWork, ...]
    skipped: tuple[Skipped, ...] = ()
    warnings: tuple[str, ...] = ()


def listed_works(document: Document, locations: tuple[str, ...]) -> Placed:
    spec, lookup, works, warnings = document.spec, Lookup(locations, place_name), [], []
    assert isinstance(spec.road_works, list)
    for k, work in enumerate(spec.road_works, start=1):
        code = lookup.find(work.location) if work.location else None
        if (outside := work.year not in spec.years) or (work.location and code is None):
            warnings.append(
                f"{document.name}: road_works[{k}]: ignored: {_OUTSIDE if outside else _NO_PLACE}"
            )
        else:
            announced = work.year if work.announced is None else work.announced
            works.append(
                RoadWork(work.year, work.discount, announced, None if code is None else locations[code])
            )
    return Placed(tuple(works), warnings=tuple(warnings))


class Programme:
    """A table of road works. It is read first, as it says whether the register needs locations."""

    def __init__(self, table: Table, section: RoadWorksFile, years: range, owners: bool) -> None:
        self.table, self.section, self.years, self.owners = table, section, years, owners
        self._roles = roles.of_road_works(years[0])
        self._named = section.columns.model_dump(exclude_none=True)
        needed = ["year"] if section.year is None and np.isnan(heading_years(table)).all() else []
        self.chosen = _choose(table, self._roles, self._named, needed, owners)
        if "discount" not in self.chosen and section.discount is None:
            advice = (
                "set road_works.discount = 0.25"
                if owners
                else f"write road_works = {{ file = {quoted(section.file)}, discount = 0.25 }}"
            )
            raise InputError(
                f"{table.name}: has no discount column; {advice}, with your own share off the price"
            )

        self._row_filter = RowFilter(table, "road works")
        apply_keep(self._row_filter, section.keep, "road_works.keep")
        self._by_row = self._works(self._row_filter)

    @property
    def _has_shapes(self) -> bool:
        return (
            self.table.geometry is not None
            and not self._named.get("location")
            and (self.owners or "location" not in self.chosen)
        )

    @property
    def needs_locations(self) -> bool:
        by_name = "location" in self.chosen and any(self.table.column(self.chosen["location"]))
        return by_name and not self._has_shapes and self.section.match is None

    def place(self, source: RegisterFile | None, locations: tuple[str, ...]) -> Placed:
        table, section = self.table, self.section
        by_shape = self._has_shapes and source is not None and lengths.has_lines(source.table)
        numbers_at = self._numbers_by_name(source) if section.match else None
        places = locations if numbers_at is None else tuple(numbers_at)
        if not by_shape:
            self._settle_location(places)
        names = table.column(self.chosen["location"]) if "location" in self.chosen else [""] * len(table)
        row_filter, works = self._row_filter, self._by_row
        row_filter.ids = names

        pipes: list[list[int]] | None = None
        lookup = Lookup(places, place_name)
        codes = [find_place(lookup, name) for name in names]
        advice = {_NO_PLACE: f"The register has locations such as {_some_of(places)}"}
        if by_shape and source and table.geometry:
            years = {row: work.year for row, work in works.items()}
            pipes = placing.pipes_under(source, table, table.geometry, section.within, years)
            advice[_NO_PIPE] = placing.elsewhere(source, table, table.geometry, "road_works")
        elif numbers_at is not None:
            groups = list(numbers_at.values())
            pipes = [[] if code is None else groups[code] for code in codes]
        planned = set(source.register.in_service().number.tolist() if source and pipes else ())
        placed = []
        for row, work in works.items():
            code = codes[row]
            if work.year not in self.years:
                row_filter.drop_row(row, _OUTSIDE, str(work.year))
            elif pipes is not None and (own := planned.intersection(pipes[row])):
                placed.append(work._replace(pipes=tuple(sorted(own))))
            elif pipes is None and code is not None:
                placed.append(work._replace(location=locations[code]))
            elif pipes is None and not names[row] and not (self.owners and "location" in self.chosen):
                placed.append(work)
            else:
                row_filter.drop_row(
                    row,
                    _NO_PIPE if by_shape else _NO_PLACE if names[row] else "no location",
                )
        self._report_losses(advice)
        if not by_shape:
            self._report_names(names, lookup)
        return Placed(tuple(placed), row_filter.skipped, tuple(table.warnings))

    def _numbers_by_name(self, source: RegisterFile | None) -> dict[str, list[int]]:
        """The register's records by their value in the column `match`, with like spellings as one."""
        if source is None:
            raise InputError("road_works.match: needs a register; network.ages has no columns")
        cells = source.table.column(source.table.index(self.section.match or "", "road_works.match"))
        spelling: dict[str, str] = {}
        names = {cell: spelling.setdefault(place_name(cell), cell) for cell in dict.fromkeys(cells)}
        found = defaultdict(list)
        for number, cell in enumerate(cells, start=1):
            found[names[cell]].append(number)
        return found

    def _settle_location(self, places: tuple[str, ...]) -> None:
        table, chosen = self.table, self.chosen
        if "location" in self._named or ("location" in chosen and not self.owners):
            return
        if self.owners and (
            found := place_column(table, places, [k for role, k in chosen.items() if role != "location"])
        ):
            chosen["location"] = found[1]
        others = [header for k, header in enumerate(table.header) if header and k not in chosen.values()]
        if "location" in chosen or not others:
            return
        if self.owners:
            raise InputError(
                f"{table.name}: none of {some(others, 12)} holds the register's locations, such as "
                f"{_some_of(places)}. If each work applies to every pipe, "
                'set road_works.columns.location = ""'
            )
        table.warnings.append(
            f"{table.name}: has no 'location' column, so each work applies to every pipe; not used: "
            f"{some(others)}"
        )

    def _years(self, row_filter: RowFilter) -> tuple[Floats, list[str]]:
        """A year that is written once serves the rows below it."""
        table, headings = self.table, heading_years(self.table)
        cells = table.column(self.chosen["year"]) if "year" in self.chosen else [""] * len(table)
        years = read_years(table, self.chosen["year"]) if "year" in self.chosen else headings
        if self.years[0] >= _CENTURY:  # 28 is 2028, unless the plan's years are small numbers too
            years = np.where((years >= 10) & (years < 100), years + _CENTURY, years)
        if len(table.header) > 1 and (self.owners or "discount" in self.chosen):
            row_filter.drop(~np.isnan(headings), _HEADING)
            years = np.where(np.isnan(headings), years, headings)
        for row in np.flatnonzero(np.isnan(years)).tolist():
            if cause := table.filler(row):
                row_filter.drop_row(row, cause)
        if self.section.year is not None:
            return np.where(blank(cells), self.section.year, years), cells
        # "N/A" is no year, and not the one above it.
        as_typed = (
            [row[self.chosen["year"]].strip() for row in table.rows] if "year" in self.chosen else cells
        )
        written = np.where(blank(as_typed) & np.isnan(headings), 0, np.arange(len(table)))
        # The features of a layer are in no order, so there a blank is only a blank.
        return years if table.geometry else years[np.maximum.accumulate(written)], cells

    def _works(self, row_filter: RowFilter) -> dict[int, RoadWork]:
        table, section, chosen = self.table, self.section, self.chosen
        (years, year_cells), nothing = self._years(row_filter), [""] * len(table)
        cells = {
            role: table.column(chosen[role]) if role in chosen else nothing
            for role in ("discount", "announced")
        }
        discount = numbers.fractions(table, chosen["discount"]) if "discount" in chosen else np.nan * years
        discount = np.where(
            blank(cells["discount"]), np.nan if section.discount is None else section.discount, discount
        )
        announced = read_years(table, chosen["announced"]) if "announced" in chosen else years
        announced = np.where(
            blank(cells["announced"]), np.minimum(years, section.announced or np.inf), announced
        )
        if self.owners:
            row_filter.drop(np.isnan(years), "no year", year_cells)

        works, problems = (
            {},
            [
                f"{table.name}: line {table.lines[row]}: {fault}"
                for row, fault in table.faults.items()
                if not self.owners and not table.filler(row)
            ],
        )
        for row in np.flatnonzero(row_filter.kept).tolist():
            faults = []
            if np.isnan(years[row]):
                faults.append(f"year: '{year_cells[row]}' is not a year")
            elif fault := announcement_fault(years[row], announced[row]):
                faults.append(f"announced: '{cells['announced'][row]}' {fault}")
            if not 0 <= discount[row] <= 1:
                faults.append(f"discount: '{cells['discount'][row]}' is not from 0 to 1; write 0.25 or 25%")
            problems += [f"{table.name}: line {table.lines[row]}: {fault}" for fault in faults]
            if faults:
                row_filter.drop_row(
                    row, f"unusable {faults[0].partition(':')[0]}", faults[0].partition(": ")[2]
                )
            else:
                works[row] = RoadWork(int(years[row]), float(discount[row]), int(announced[row]))
        # The user's own table is theirs to correct. An owner's must not be lost for a row.
        if problems and not (self.owners and works):
            raise InputError(*problems)
        return works

    def _report_losses(self, advice: Mapping[str, str]) -> None:
        """A list often goes back some years, so works outside the horizon count only if nearly all are."""
        table, row_filter = self.table, self._row_filter
        lost, used = row_filter.lost(_HEADING), int(row_filter.kept.sum())
        inside = [row for row in lost if row.cause != _OUTSIDE]
        when = f"The plan is for {self.years[0]}-{self.years[-1]}"
        year = self._roles["year"]
        if "year" in self.chosen and (
            likely := columns.likeliest(table, year, [table.header[self.chosen["year"]]])
        ):
            when += (
                f"; if {likely[0]} is the year of the work, {table.reading.advice('columns.year', likely[0])}"
            )
        table.warnings += large_loss(table, "works", inside, used, _MANY_LOST, advice) or large_loss(
            table, "works", lost, used, _NEARLY_ALL, {**advice, _OUTSIDE: when}
        )
        verdicts, bare_path = statuses.called_off(table), None if self.owners else self.section.file
        table.warnings += strangers(
            table, "works", verdicts, row_filter.kept, self.section.keep, "road_works", bare_path=bare_path
        )

    def _report_names(self, names: list[str], lookup: Lookup) -> None:
        table, row_filter = self.table, self._row_filter
        if lost := [row.id for row in row_filter.skipped if row.cause == _NO_PLACE]:
            table.warnings.append(Aside(f"{table.name}: matched no pipe: {some(dict.fromkeys(lost))}"))
        used = [names[row] for row in np.flatnonzero(row_filter.kept)]
        if parts := [name for name in used if name and lookup.find(name) is None]:
            table.warnings.append(
                f"{table.name}: the discount goes to the whole street for {counted(len(parts), 'work')} on a "
                f"part of one, such as '{parts[0]}'. A layer of the works would be matched by place"
            )
        everywhere = [table.lines[row] for row in np.flatnonzero(row_filter.kept & blank(names))]
        if everywhere and "location" in self.chosen:
            table.warnings.append(
                f"{table.name}: no location in line {some(everywhere)}, so that applies to every pipe"
            )


def _some_of(places: tuple[str, ...]) -> str:
    return ", ".join(f"'{place}'" for place in places[:2])


def _choose(
    table: Table, known: Mapping[str, Role], named: Mapping[str, str], needed: list[str], owners: bool
) -> dict[str, int]:
    """In an owner's table, the values decide between columns that could each be the location."""
    if owners and "location" not in named and len(columns.candidates(table, known["location"])) > 1:
        named = {**named, "location": ""}
    return columns.choose(table, known, named, needed, "road_works.columns" if owners else None)
