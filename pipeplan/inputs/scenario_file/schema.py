"""The keys of a scenario file, their types and their ranges."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag

from pipeplan.base import maxima

FORMAT = 1


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _text(value: Any) -> Any:
    """Ids and locations may be typed as bare numbers."""
    return str(value) if type(value) is int else value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _shape(value: Any) -> str:
    return "<list>" if isinstance(value, list) else "<one>"


Whole = Annotated[int, BeforeValidator(_whole)]
Year = Annotated[Whole, Field(ge=0, le=maxima.YEAR)]
Name = Annotated[str, BeforeValidator(_text)]
Money = Annotated[float, Field(ge=0, le=maxima.MONEY)]
Rate = Annotated[float, Field(ge=0, le=maxima.FAILURES)]
ONE, LIST, SHAPE = Tag("<one>"), Tag("<list>"), Discriminator(_shape)
Yearly = Annotated[Annotated[Money, ONE] | Annotated[list[Money], LIST], SHAPE]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)


class TableFile(Section):
    sheet: Name | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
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


class NetworkSection(TableFile):
    ages: dict[str, Annotated[Whole, Field(ge=0, le=maxima.PIPES)]] | None = None
    path: str | None = Field(None, alias="register")
    columns: RegisterColumns = Field(default_factory=RegisterColumns)
    length_unit: Literal["m", "km", "ft", "mi"] | None = None
    missing_installed: Literal["skip", "estimate"] = "skip"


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
    per: Literal["pipe", "km"] = "pipe"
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


class BreaksSection(TableFile):
    file: str
    columns: BreakColumns = Field(default_factory=BreakColumns)
    first_year: Year | None = None
    last_year: Year | None = None


class DiameterPrices(Section):
    replacement: Money | None = None
    replacement_per_m: Money | None = None


class CostsSection(Section):
    failure: Money
    replacement: Money
    replacement_per_m: Money = 0.0
    by_diameter: dict[str, DiameterPrices] = Field(default_factory=dict)

    def bands(self) -> dict[str, tuple[float, float]]:
        """Each listed diameter's price per pipe and per metre; the base price where it gives none."""
        return {
            size: (
                self.replacement if band.replacement is None else band.replacement,
                self.replacement_per_m if band.replacement_per_m is None else band.replacement_per_m,
            )
            for size, band in self.by_diameter.items()
        }


class BudgetSection(Section):
    annual: Yearly | None = None
    covers: Literal["total", "replacement"] = "total"


class ConstraintsSection(Section):
    replace_by: dict[str, Year] = Field(default_factory=dict)
    leave_alone: list[Name] = Field(default_factory=list)
    together: Annotated[Annotated[bool, ONE] | Annotated[list[Name], LIST], SHAPE] = False
    max_breaks: Yearly | None = None


class RoadWorkEntry(Section):
    year: Year
    discount: Annotated[float, Field(ge=0, le=1)]
    location: Name | None = None
    announced: Year | None = None


class ScenarioFile(Section):
    format: Literal[1] = 1
    horizon: Annotated[Whole, Field(ge=1, le=maxima.HORIZON)]
    start_year: Year = 1
    discount_rate: Annotated[float, Field(ge=0, lt=1)] = 0.0
    end_of_horizon: Literal["stop", "continue"] = "stop"
    road_works: Annotated[Annotated[str, ONE] | Annotated[list[RoadWorkEntry], LIST], SHAPE] = Field(
        default_factory=list
    )
    network: NetworkSection
    failures: FailuresSection
    breaks: BreaksSection | None = None
    costs: CostsSection
    budget: BudgetSection = Field(default_factory=BudgetSection)
    constraints: ConstraintsSection = Field(default_factory=ConstraintsSection)
