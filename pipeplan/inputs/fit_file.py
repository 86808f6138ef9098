"""fit.json: fitted curves, saved to be used again."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from pipeplan.base.errors import InputError
from pipeplan.fitting.fit import POOLED, Estimate, Fit, Material, Model
from pipeplan.tables.text import read_json

FORMAT = 1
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


class _FitFile(_Part):
    format: Literal[1]
    model: Model
    first_year: int
    last_year: int
    materials: dict[str, _Material]
    shared: dict[str, _Estimate]
    per_km: bool
    history: dict[str, tuple[int, _Factor]]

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
        return self


def fit_content(fit: Fit) -> Any:
    def plain(value: Any) -> Any:
        if isinstance(value, Estimate):
            return value._asdict()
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
        )
        for name, m in sorted(saved.materials.items(), key=lambda item: item[0] != POOLED)
    }
    years = saved.first_year, saved.last_year
    return Fit(saved.model, *years, materials, _estimates(saved.shared), saved.per_km, saved.history)
