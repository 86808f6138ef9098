"""From a scenario file and the tables it names to a Scenario."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from pipeplan.base import maxima
from pipeplan.base.arrays import Floats
from pipeplan.base.errors import InputError, quoted, shown
from pipeplan.base.listing import Listing
from pipeplan.base.provenance import Aside, Display, Loss, Provenance, Skipped
from pipeplan.inputs import roles, works
from pipeplan.inputs.assemble import Assembly
from pipeplan.inputs.assumptions import describe
from pipeplan.inputs.breaks import read_breaks
from pipeplan.inputs.register.rows import RegisterFile, Settings, read_register
from pipeplan.inputs.road_works import Placed, Programme, listed_works
from pipeplan.inputs.scenario_file.advice import setting
from pipeplan.inputs.scenario_file.document import Document, Source, read_document
from pipeplan.inputs.scenario_file.schema import PointsFile, RoadWorksFile, TableFile
from pipeplan.inputs.shown_columns import read_shown
from pipeplan.inputs.targets import with_targets
from pipeplan.model import lifetime
from pipeplan.model.network import Network
from pipeplan.model.register import Register, material_name
from pipeplan.model.scenario import Scenario
from pipeplan.tables import columns
from pipeplan.tables.files.formats import read_table
from pipeplan.tables.table import IsHeader, Reading, Table
from pipeplan.tables.unknowns import clear_unknowns
from pipeplan.tables.values.numbers import MILLIMETRES

if TYPE_CHECKING:
    import pandas as pd

    from pipeplan.fitting.fit import Fit, Model
    from pipeplan.fitting.records import Records
    from pipeplan.fitting.review import Review
    from pipeplan.inputs.outages.reading import CustomerCount


class _Read(NamedTuple):
    """What the files gave. No budget, cost or target changes it, unless it needs other columns."""

    register: Register
    fit: "Fit | None"
    outages: "CustomerCount | None"
    placed: Placed
    located: bool  # whether the road works need locations
    warnings: tuple[str, ...]


class Inputs:
    """A scenario file being read. It gathers what was skipped and warned of on the way."""

    def __init__(
        self,
        source: Source | Document,
        register: "pd.DataFrame | None" = None,
        breaks: "pd.DataFrame | None" = None,
        folder: Path | None = None,
    ) -> None:
        given = register is not None, breaks is not None
        self.document = source if isinstance(source, Document) else read_document(source, *given, folder)
        self.spec = self.document.spec
        self._register_frame, self._breaks_frame = register, breaks
        self.warnings = list(self.document.warnings)
        self.skipped: list[Skipped] = []
        self.source: RegisterFile | None = None
        self.matches: Listing | None = None
        self._shown: dict[str, list[str]] = {}
        self._tables: dict[str, Table] = {}  # by key, as they were read
        self._read: _Read | None = None
        self._read_otherwise: list[Inputs] = []  # the same tables, for revisions that needed other columns

    @classmethod
    def behind(cls, scenario: Scenario) -> Self:
        """The inputs that `scenario` was loaded from, to be read again."""
        if not isinstance(origin := scenario.provenance.origin, tuple):
            raise InputError("the scenario must come from pipeplan.load")
        return cls(*origin)

    def _table(
        self,
        frame: "pd.DataFrame | None",
        path: str,
        section: TableFile,
        key: str,
        is_header: IsHeader,
        is_bare_path: bool = False,
    ) -> Table:
        def how(name: str, value: str) -> str:
            return setting(key, name, quoted(value), path if is_bare_path else None)

        if key not in self._tables:
            reading = Reading(section.sheet, section.encoding, section.decimal, section.crs, how)
            table = read_table(self.document.locate(path) if frame is None else frame, is_header, reading)
            clear_unknowns(table, section.unknown, f"{key}.unknown")
            self._tables[key] = table
        return replace(self._tables[key], warnings=list(self._tables[key].warnings))

    def _needed_columns(self, located: bool) -> set[str]:
        failures, costs, rules = self.spec.failures, self.spec.costs, self.spec.constraints
        treatments = self.spec.treatments.values()
        sections = (failures, failures.new, *failures.by_material.values())
        per_m = costs.per_metre or any(band.per_metre for band in costs.by_diameter.values())
        needs = {
            "installed": True,
            "length": per_m
            or any(own.per_metre for own in treatments)
            or any(target.measure == "length" for target in self.spec.targets)
            or any(section and section.per != "pipe" for section in sections),
            "material": failures.by_material
            or failures.new_material
            or any(own.materials for own in treatments),
            "diameter": costs.by_diameter,
            "location": located or rules.together,
            "id": rules.replace_by or rules.replace_in or rules.leave_alone,
        }
        return {role for role, needed in needs.items() if needed}

    def _register(self, located: bool = False) -> Register:
        spec, network = self.spec, self.spec.network
        if network.ages is not None:
            if network.show:
                raise self.document.error(("network.show", "needs a register; network.ages has no columns"))
            ages = {int(age): count for age, count in network.ages.items() if count}
            installed = spec.start_year - 1 - np.array(list(ages))
            return Register(
                np.arange(len(ages)) + 1, installed, np.zeros_like(installed), np.array(list(ages.values()))
            )
        named = network.columns.model_dump(exclude_none=True)
        is_header = columns.recogniser(roles.REGISTER, named)
        table = self._table(self._register_frame, network.path or "", network, "network", is_header)
        settings = Settings(
            spec.start_year,
            named,
            self._needed_columns(located),
            network.length_unit,
            network.missing_installed == "estimate",
            network.keep,
            network.age_in,
            network.diameter_unit,
            network.trust,
        )
        self.source = read = read_register(table, settings)
        if len(read.register) * spec.horizon > maxima.ROW_YEARS:
            cause = f"{len(read.register):,} rows over {spec.horizon} years is past the limit"
            raise self.document.error(("horizon", f"{cause} of {maxima.ROW_YEARS:,} row-years"))
        self._shown = read_shown(table, network.show)
        self.skipped += read.skipped
        self.warnings += table.warnings
        return read.register

    def _records(self) -> "Records":
        section = self.spec.breaks
        assert section is not None
        assert self.source is not None
        is_header = columns.recogniser(roles.BREAKS, section.columns.model_dump(exclude_none=True))
        table = self._table(self._breaks_frame, section.file, section, "breaks", is_header)
        read = read_breaks(table, section, self.source)
        self.skipped += read.skipped
        self.warnings += table.warnings
        self.matches = read.matches
        return read.records

    def _programme(self) -> Programme | None:
        if isinstance(given := self.spec.road_works, list):
            return None
        section = RoadWorksFile(file=given) if isinstance(given, str) else given
        is_bare_path = section is not given
        is_header = columns.recogniser(roles.ROAD_WORKS, section.columns.model_dump(exclude_none=True))
        table = self._table(None, section.file, section, "road_works", is_header, is_bare_path)
        return Programme(table, section, self.spec.years, owners=not is_bare_path)

    def _outages(self, network: Network) -> "CustomerCount | None":
        if self.spec.outages is None or self.source is None:
            return None
        from pipeplan.inputs.outages.reading import CustomerCount  # Shapely and SciPy are slow to load

        def open_table(section: PointsFile, key: str) -> Table:
            is_header = columns.recogniser(roles.POINTS, section.columns.model_dump(exclude_none=True))
            return self._table(None, section.file, section, key, is_header)

        outages = CustomerCount(self.document, self.source, network, open_table)
        self.warnings += outages.warnings
        self.skipped += outages.skipped
        return outages

    def _fit(self, register: Register) -> "Fit | None":
        failures = self.spec.failures
        if failures.kind != "fitted":
            return None
        if failures.file is not None:
            from pipeplan.inputs.fit_file import read_fit

            return read_fit(self.document.locate(failures.file))
        from pipeplan.fitting.estimate import estimate

        return estimate(register, self._records(), failures.model or "frailty")

    def review(self, model: "Model | None" = None, years: tuple[int, int] | None = None) -> "Review":
        """Fit the break records afresh, whatever curves the scenario plans with."""
        from pipeplan.fitting.backtest import forecast
        from pipeplan.fitting.cautions import cautions
        from pipeplan.fitting.estimate import estimate
        from pipeplan.fitting.review import Review, observed_and_predicted

        spec, failures = self.spec, self.spec.failures
        if spec.breaks is None:
            raise self.document.error(
                ("breaks", "is required to fit curves; pipeplan init --breaks writes it")
            )
        model = model or failures.model or ("scheidegger" if failures.kind == "scheidegger" else "frailty")
        register = self._register()
        records = self._records()
        fit = estimate(register, records, model)
        new = material_name(failures.new_material or fit.usual_new_material(register))
        self.warnings += cautions(
            fit, register.in_service(), spec.start_year + spec.horizon - 1, None if failures.new else new
        )
        ahead = None if years is None else forecast(register, records, model, *years)
        return Review(fit, observed_and_predicted(fit, register, records), ahead, self.provenance())

    def provenance(self, assumptions: tuple[tuple[str, str], ...] = ()) -> Provenance:
        files = tuple(str(path.absolute()) for path in self.document.named_files())
        name, guessed = Path(self.document.name).stem, self.document.placeholders
        origin = (
            replace(self.document, folder=self.document.folder.absolute()),
            self._register_frame,
            self._breaks_frame,
        )
        return Provenance(
            name,
            files,
            tuple(self.skipped),
            tuple(map(shown, sorted(self.warnings, key=lambda warning: not isinstance(warning, Loss)))),
            assumptions,
            self.source.table.geometry if self.source else None,
            guessed,
            origin,
            self._display(),
            self.matches,
            self._shown,
            frozenset(shown(warning) for warning in self.warnings if isinstance(warning, Aside)),
        )

    def _display(self) -> Display:
        source = self.source
        in_feet = source is not None and source.lengths is not None and source.lengths.unit in ("ft", "mi")
        unit = self.spec.network.diameter_unit or (
            roles.diameter_unit_in(source.headers.get("diameter", "")) if source else None
        )
        unit = "mm" if unit in MILLIMETRES else unit
        return Display(in_feet or self.spec.costs.in_feet, unit, " ".join(self.spec.currency.split()))

    def scenario(self) -> Scenario:
        spec, programme = self.spec, None
        located = isinstance(spec.road_works, list) and any(work.location for work in spec.road_works)
        problems: list[str] = []
        try:
            programme = self._programme()
            located |= programme is not None and programme.needs_locations
            if located and spec.network.ages is not None:
                raise self.document.error(("road_works", "locations need a register; network.ages has none"))
        except InputError as error:
            problems += error.problems
        try:
            register = self._register(located)
            fit = self._fit(register)
            assembly = Assembly(self.document, register.in_service(), fit)
            locations, outages = assembly.network.locations, self._outages(assembly.network)
            if not problems:
                placed = (
                    programme.place(self.source, locations)
                    if programme
                    else listed_works(self.document, locations)
                )
        except InputError as error:
            problems += error.problems
        if problems:
            raise InputError(*problems)
        self.skipped += placed.skipped
        self._read = _Read(assembly.register, fit, outages, placed, located, tuple(self.warnings))
        return self._assembled(assembly, self._read)

    def revised(self, content: Mapping[str, Any]) -> Scenario:
        """The scenario with other budgets, costs, constraints or targets, without reading its files again.

        `content` takes the place of all its keys. `scenario` must have been called.
        """
        document = self.document.revised(content)
        other = Inputs(document)
        for known in (self, *self._read_otherwise):
            if known._read is not None and known._serves(other, known._read.located):
                read, twin = known._read, copy.copy(known)
                twin.document, twin.spec = document, document.spec
                return twin._assembled(Assembly(document, read.register, read.fit), read)
        other._tables = self._tables
        scenario = other.scenario()
        self._read_otherwise.append(other)
        return scenario

    def _serves(self, other: "Inputs", located: bool) -> bool:
        """Whether `other` would read the register alike. Rows without a length go only if it is needed."""
        own, wanted = self._needed_columns(located), other._needed_columns(located)
        found = set(self.source.headers if self.source else ()) - {"length"}
        return own <= wanted <= own | found

    def _assembled(self, assembly: Assembly, read: _Read) -> Scenario:
        spec, network, placed, survey = self.spec, assembly.network, read.placed, None
        if read.outages:
            network, survey = read.outages.attached(network, spec.costs.customer_hour), read.outages.survey
        self.warnings = [*read.warnings, *assembly.warnings, *placed.warnings, *self._end_warning(network)]
        for key, text in works.unshared_setups(spec, assembly.network, self.source):
            self.warnings.append(f"{self.document.name}: {key}: {text}")
        for text in works.unaffordable(spec, assembly.network, placed.works):
            self.warnings.append(f"{self.document.name}: budget.annual: {text}")
        scenario = Scenario(
            network=network,
            budget=_yearly(spec.budget.annual, spec.horizon),
            max_breaks=_yearly(spec.constraints.max_breaks, spec.horizon),
            covers=spec.budget.covers,
            start_year=spec.start_year,
            discount_rate=spec.discount_rate,
            end_of_horizon=spec.end_of_horizon,
            road_works=placed.works,
            setup=spec.costs.setup,
            treatments=works.treatments(spec),
            inflation=spec.costs.inflation,
            carry_over=spec.budget.carry_over,
            saving_gap=spec.saving_gap,
            firm_years=spec.firm_years,
            uncertainty=assembly.uncertainty,
            outage_hours=spec.outages.hours if spec.outages else 0.0,
            customers=survey.customers if survey else None,
            survey=survey,
            provenance=self.provenance(describe(spec, self.source.headers if self.source else {}, read.fit)),
        )

        scenario = with_targets(scenario, self.document, self.source)
        if faults := list(works.unpayable(scenario)):
            raise self.document.error(*faults)
        return scenario

    def _end_warning(self, network: Network) -> list[str]:
        if self.spec.end_of_horizon == "stop" or self.spec.discount_rate > self.spec.costs.inflation:
            return []
        _, annual = lifetime.economic_life(
            network.new, network.failure_cost, network.full_price[:, None], 0.0
        )
        last = network.failure_cost[:, None] * network.old.at(np.array([[maxima.CURVE_AGE]]))
        if not lifetime.is_due(annual, last).any():
            return []
        return [
            f"{self.document.name}: end_of_horizon: some pipes stay cheaper than their replacements for "
            f"ever, so their undiscounted end value was cut off at age {maxima.CURVE_AGE}; set a "
            "discount_rate"
        ]


def _yearly(values: float | list[float] | None, horizon: int) -> Floats:
    return np.full(horizon, np.inf if values is None else values, dtype=float)
