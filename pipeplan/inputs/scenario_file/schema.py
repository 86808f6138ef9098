"""The keys of a scenario file, their types and their ranges."""

import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag

from pipeplan.base import maxima
from pipeplan.tables.files.cells import as_text
from pipeplan.tables.values.numbers import METRES

FORMAT = 1


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _text(value: Any) -> Any:
    """Ids and locations may be typed as bare numbers."""
    return str(value) if type(value) is int else value


def _cell(value: Any) -> Any:
    """Any number or date may be typed bare."""
    return as_text(value) if type(value) in (int, float, datetime.date) else value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _shape(value: Any) -> str:
    return "<list>" if isinstance(value, list) else "<one>"


def _form(value: Any) -> str:
    return "<table>" if isinstance(value, dict | BaseModel) else _shape(value)


Whole = Annotated[int, BeforeValidator(_whole)]
Year = Annotated[Whole, Field(ge=0, le=maxima.YEAR)]
Name = Annotated[str, BeforeValidator(_text)]
Cell = Annotated[str, BeforeValidator(_cell)]
Trusted = Literal["installed", "material", "diameter", "length"]
Money = Annotated[float, Field(ge=0, le=maxima.MONEY)]
Rate = Annotated[float, Field(ge=0, le=maxima.FAILURES)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Metres = Annotated[float, Field(gt=0, le=10_000)]
ONE, LIST, SHAPE = Tag("<one>"), Tag("<list>"), Discriminator(_shape)
Yearly = Annotated[Annotated[Money, ONE] | Annotated[list[Money], LIST], SHAPE]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)


class TableFile(Section):
    sheet: Name | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    crs: Name | None = None
    unknown: dict[str, Annotated[list[Cell], BeforeValidator(_listed)]] = Field(default_factory=dict)
    keep: dict[str, Annotated[list[Name], BeforeValidator(_listed)]] = Field(default_factory=dict)


class RegisterColumns(Section):
    id: str | None = None
    installed: str | None = None
    length: str | None = None
    material: str | None = None
    diameter: str | None = None
    location: str | None = None
    count: str | None = None
    failure_cost: str | None = None
    retired: str | None = None
    age: str | None = None
    customers: str | None = None


class NetworkSection(TableFile):
    ages: dict[str, Annotated[Whole, Field(ge=0, le=maxima.PIPES)]] | None = None
    path: str | None = Field(None, alias="register")
    columns: RegisterColumns = Field(default_factory=RegisterColumns)
    length_unit: Literal["m", "km", "ft", "mi", "cm", "mm"] | None = None
    diameter_unit: Literal["mm", "in", "cm", "m"] | None = None
    age_in: Year | None = None
    missing_installed: Literal["skip", "estimate"] = "skip"
    trust: Annotated[list[Trusted], BeforeValidator(_listed)] = Field(default_factory=list)
    show: Annotated[list[Name], BeforeValidator(_listed)] = Field(default_factory=list)


# The parameters of each kind of curve, in the order its function in model.curves takes them.
CURVE_KEYS = {
    "table": ("values",),
    "power": ("rate", "scale", "shape"),
    "weibull": ("ceiling", "scale", "shape"),
    "exponential": ("rate", "growth"),
    "scheidegger": ("scale", "shape", "rate"),
}


class CurveSection(Section):
    kind: Literal["table", "power", "weibull", "exponential", "scheidegger"]
    per: Literal["pipe", "km", "mi"] = "pipe"
    values: Annotated[list[Rate], Field(min_length=1, max_length=maxima.CURVE_AGE + 1)] | None = None
    rate: Rate | None = None
    ceiling: Rate | None = None
    scale: Annotated[float, Field(gt=0, le=1e9)] | None = None
    shape: Annotated[float, Field(ge=0, le=100)] | None = None
    growth: Annotated[float, Field(ge=-100, le=100)] | None = None


class FailuresSection(CurveSection):
    kind: Literal["table", "power", "weibull", "exponential", "scheidegger", "fitted"]  # type: ignore[assignment]
    by_material: dict[str, CurveSection] = Field(default_factory=dict)
    new: CurveSection | None = None
    new_material: Name | None = None
    model: Literal["frailty", "scheidegger"] | None = None
    file: str | None = None
    theta: Annotated[float, Field(ge=0.01, le=1e9)] | None = None


class BreakColumns(Section):
    pipe: str | None = None
    date: str | None = None
    x: str | None = None
    y: str | None = None
    geometry: str | None = None


class BreaksSection(TableFile):
    file: str
    columns: BreakColumns = Field(default_factory=BreakColumns)
    first_year: Year | None = None
    last_year: Year | None = None
    within: Metres | None = None


class PointColumns(Section):
    pipe: str | None = None
    x: str | None = None
    y: str | None = None
    geometry: str | None = None


class ValveColumns(PointColumns):
    closed: str | None = None


class CustomerColumns(PointColumns):
    count: str | None = None
    weight: str | None = None


class PointsFile(TableFile):
    file: str
    columns: PointColumns = Field(default_factory=PointColumns)


class ValvesFile(PointsFile):
    columns: ValveColumns = Field(default_factory=ValveColumns)


class CustomersFile(PointsFile):
    columns: CustomerColumns = Field(default_factory=CustomerColumns)


def _file(value: Any) -> Any:
    return {"file": value} if isinstance(value, str) else value


class OutagesSection(Section):
    hours: Annotated[float, Field(gt=0, le=8760)]
    valves: Annotated[ValvesFile, BeforeValidator(_file)] | None = None
    customers: Annotated[CustomersFile, BeforeValidator(_file)] | None = None
    sources: Annotated[PointsFile, BeforeValidator(_file)] | None = None
    keep: dict[str, Annotated[list[Name], BeforeValidator(_listed)]] | None = None
    within: Annotated[float, Field(gt=0, le=100)] = 0.1

    @property
    def files(self) -> dict[str, PointsFile]:
        given = {"valves": self.valves, "customers": self.customers, "sources": self.sources}
        return {name: file for name, file in given.items() if file is not None}


class ByLength(Section):
    replacement_per_m: Money | None = None
    replacement_per_ft: Money | None = None

    @property
    def per_metre(self) -> float | None:
        return (
            self.replacement_per_m
            if self.replacement_per_ft is None
            else self.replacement_per_ft / METRES["ft"]
        )


class DiameterPrices(ByLength):
    replacement: Money | None = None


class CostsSection(ByLength):
    failure: Money
    replacement: Money
    setup: Money = 0.0
    customer_hour: Annotated[float, Field(ge=0, le=1e9)] = 0.0
    inflation: Annotated[float, Field(ge=-0.5, lt=1)] = 0.0
    by_diameter: dict[str, DiameterPrices] = Field(default_factory=dict)

    @property
    def in_feet(self) -> bool:
        return any(prices.replacement_per_ft is not None for prices in (self, *self.by_diameter.values()))

    def bands(self) -> dict[str, tuple[float, float]]:
        """Each listed diameter's price per pipe and per metre; the base price where it gives none."""
        return {
            size: (
                self.replacement if band.replacement is None else band.replacement,
                (self.per_metre or 0.0) if band.per_metre is None else band.per_metre,
            )
            for size, band in self.by_diameter.items()
        }


class TreatmentSection(Section):
    price: Money = 0.0
    price_per_m: Money = 0.0
    price_per_ft: Money = 0.0
    factor: Fraction
    life: Annotated[Whole, Field(ge=1, le=maxima.HORIZON)]
    materials: Annotated[list[Name], BeforeValidator(_listed), Field(min_length=1)] | None = None

    @property
    def per_metre(self) -> float:
        return self.price_per_m + self.price_per_ft / METRES["ft"]


class BudgetSection(Section):
    annual: Yearly | None = None
    covers: Literal["total", "replacement"] = "total"
    carry_over: bool = False


class ConstraintsSection(Section):
    replace_by: dict[str, Year] = Field(default_factory=dict)
    replace_in: dict[str, Year] = Field(default_factory=dict)
    leave_alone: list[Name] = Field(default_factory=list)
    together: Annotated[Annotated[bool, ONE] | Annotated[list[Name], LIST], SHAPE] = False
    max_breaks: Yearly | None = None


def _amount_form(value: Any) -> str:
    return "<text>" if isinstance(value, str) else "<one>"


Amount = Annotated[Annotated[Money, ONE] | Annotated[str, Tag("<text>")], Discriminator(_amount_form)]
Amounts = Annotated[Annotated[Amount, ONE] | Annotated[list[Amount], LIST], SHAPE]


class TargetSection(Section):
    name: Name | None = None
    measure: Literal["spending", "length", "breaks", "customer_hours"]
    at_least: Amounts | None = None
    at_most: Amounts | None = None
    where: dict[str, Annotated[list[Name], BeforeValidator(_listed), Field(min_length=1)]] = Field(
        default_factory=dict
    )
    each: str | None = None
    years: Annotated[list[Year], BeforeValidator(_listed)] | None = None
    per: Literal["year", "period"] = "year"


class RoadWorkEntry(Section):
    year: Year
    discount: Fraction
    location: Name | None = None
    announced: Year | None = None


class RoadWorkColumns(Section):
    year: str | None = None
    location: str | None = None
    discount: str | None = None
    announced: str | None = None


class RoadWorksFile(TableFile):
    file: str
    columns: RoadWorkColumns = Field(default_factory=RoadWorkColumns)
    discount: Fraction | None = None  # these three serve the rows without one
    year: Year | None = None
    announced: Year | None = None
    match: str | None = None
    within: Metres | None = None


class ScenarioFile(Section):
    format: Literal[1] = 1
    horizon: Annotated[Whole, Field(ge=1, le=maxima.HORIZON)]
    start_year: Year = 1
    currency: Annotated[str, Field(max_length=12)] = ""
    discount_rate: Annotated[float, Field(ge=0, lt=1)] = 0.0
    end_of_horizon: Literal["stop", "continue"] = "stop"
    saving_gap: Annotated[float, Field(ge=0, lt=1)] = 0.0
    firm_years: Annotated[Whole, Field(ge=1, le=maxima.HORIZON)] = 1
    road_works: Annotated[
        Annotated[str, ONE] | Annotated[list[RoadWorkEntry], LIST] | Annotated[RoadWorksFile, Tag("<table>")],
        Discriminator(_form),
    ] = Field(default_factory=list)
    network: NetworkSection
    failures: FailuresSection
    breaks: BreaksSection | None = None
    outages: OutagesSection | None = None
    costs: CostsSection
    treatments: dict[str, TreatmentSection] = Field(default_factory=dict)
    budget: BudgetSection = Field(default_factory=BudgetSection)
    constraints: ConstraintsSection = Field(default_factory=ConstraintsSection)
    targets: list[TargetSection] = Field(default_factory=list)

    @property
    def years(self) -> range:
        return range(self.start_year, self.start_year + self.horizon)
