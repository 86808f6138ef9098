"""fit.json: fitted curves, saved to be used again."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from pipeplan.base.errors import InputError
from pipeplan.fitting.fit import POOLED, Estimate, Fit, History, Material, Model
from pipeplan.tables.files.text import read_json

FORMAT = 2  # adds the year factors, the covariance, and each pipe's breaks and exposure
_PARAMETERS = {"frailty": {"rate", "shape"}, "scheidegger": {"scale", "shape", "rate"}}
_Factor = Annotated[float, Field(ge=0, le=1e9)]


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class _Estimate(_Part):
    value: float
    low: float
    high: float

    def read(self) -> Estimate:
        return Estimate(self.value, self.low, self.high)


class _Positive(_Estimate):
    value: Annotated[float, Field(ge=0, le=1e9)]


class _Material(_Part):
    parameters: dict[str, _Positive]
    pipes: int
    breaks: int
    oldest_seen: int
    falling_shape: _Estimate | None
    diameters: dict[str, _Positive]
    vintages: dict[int, _Factor]
    pivot: float | None = None


class _FitFile(_Part):
    format: Literal[1, 2]
    model: Model
    first_year: int
    last_year: int
    materials: dict[str, _Material]
    shared: dict[str, _Estimate]
    per_km: bool
    # By id: the year laid, its breaks and its exposure. Format 1 has the year laid and its factor.
    history: dict[str, tuple[int, Annotated[int, Field(ge=0)], _Factor] | tuple[int, _Factor]]
    years: dict[int, _Factor] = Field(default_factory=dict)
    covariance: list[list[float]] | None = None
    orphan_share: Annotated[float, Field(ge=0, le=1)] = 0.0

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if POOLED not in self.materials:
            raise ValueError('materials lacks the pooled curve, ""')
        for name, material in self.materials.items():
            values = {key: estimate.value for key, estimate in material.parameters.items()}
            if set(values) != _PARAMETERS[self.model] or values["shape"] > 20:
                raise ValueError(
                    f"material '{name}' needs {sorted(_PARAMETERS[self.model])}, each in its range"
                )
        if self.model == "frailty" and not ("theta" in self.shared and self.shared["theta"].value > 0):
            raise ValueError("shared needs a theta above 0")
        size = 2 * len(self.materials)
        if self.covariance is not None and [len(line) for line in self.covariance] != [size] * size:
            raise ValueError(f"covariance must be {size} by {size}, two for each material")
        return self

    def pipe(self, name: str) -> History:
        saved = self.history[name]
        return History(*saved) if len(saved) == 2 else History.of(*saved, self.shared["theta"].value)


def fit_content(fit: Fit) -> Any:
    def plain(value: Any) -> Any:
        if isinstance(value, Estimate):
            return value._asdict()
        if isinstance(value, History):
            return [value.laid, value.breaks, value.exposure]
        if isinstance(value, Fit | Material):
            return plain(vars(value))
        return {key: plain(item) for key, item in value.items()} if isinstance(value, dict) else value

    return {"format": FORMAT, **plain(fit)}


def _estimates(saved: Mapping[str, _Estimate]) -> dict[str, Estimate]:
    return {name: estimate.read() for name, estimate in saved.items()}


def read_fit(path: Path) -> Fit:
    try:
        saved = _FitFile.model_validate(read_json(path, FORMAT))
    except ValidationError as error:
        faults = [f"{'.'.join(map(str, detail['loc']))}: {detail['msg']}" for detail in error.errors()[:10]]
        raise InputError(
            *(f"{path.name}: is not a fit from pipeplan fit: {fault}" for fault in faults)
        ) from None
    materials = {
        name: Material(
            parameters=_estimates(m.parameters),
            pipes=m.pipes,
            breaks=m.breaks,
            oldest_seen=m.oldest_seen,
            falling_shape=m.falling_shape.read() if m.falling_shape else None,
            diameters=_estimates(m.diameters),
            vintages=m.vintages,
            pivot=m.pivot,
        )
        for name, m in sorted(saved.materials.items(), key=lambda item: item[0])
    }
    years = saved.first_year, saved.last_year
    history = {name: saved.pipe(name) for name in saved.history}
    return Fit(
        saved.model,
        *years,
        materials,
        _estimates(saved.shared),
        saved.per_km,
        history,
        saved.years,
        saved.covariance,
        saved.orphan_share,
    )
