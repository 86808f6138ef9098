"""A fitted failure model: its parameters, what it learnt of each pipe, and the curves it gives."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Self

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.base.errors import InputError
from pipeplan.model import curves
from pipeplan.model.curves import Curve
from pipeplan.model.network import Rates
from pipeplan.model.register import Register
from pipeplan.model.uncertainty import AGE_UNIT, Anchors, Uncertainty, log_age

Model = Literal["frailty", "scheidegger"]
POOLED = ""  # the name of the curve for a material that the fit has not seen


class Estimate(NamedTuple):
    """With its 95% interval."""

    value: float
    low: float
    high: float


Parameters = dict[str, Estimate]


@dataclass(frozen=True)
class Material:
    parameters: Parameters
    pipes: int = 0
    breaks: int = 0
    oldest_seen: int = 0  # 99% of the pipe-years watched were at this age or below
    falling_shape: Estimate | None = None  # what the records say, where the shape was held up instead
    diameters: Parameters = field(default_factory=dict)  # factors on the rate
    vintages: dict[int, float] = field(default_factory=dict)  # likewise, by the year laid
    pivot: float | None = None  # the average log age at a break, where the rate is known best


class History(NamedTuple):
    """What the records say of one pipe. A fit of format 1 knows only the factor."""

    laid: int
    factor: float  # the mean of its own Z
    breaks: int | None = None
    exposure: float | None = None  # the breaks expected at Z = 1

    @classmethod
    def of(cls, laid: int, breaks: int, exposure: float, theta: float) -> Self:
        return cls(laid, (theta + breaks) / (theta + exposure), breaks, exposure)


def material_index(register: Register, names: list[str]) -> Ints:
    """Each row's position in `names`, which starts with POOLED."""
    if register.material is None:
        return np.zeros(len(register), dtype=np.int64)
    position = {name: k for k, name in enumerate(names)}
    return np.array([position.get(name, 0) for name in register.material], dtype=np.int64)


def exposure(register: Register) -> Floats:
    """Each pipe's length in km, an unknown one counting as the median; 1 where there are no lengths."""
    if register.length is None or not (known := register.length > 0).any():
        return np.ones(len(register))
    return np.where(known, register.length, np.median(register.length[known])) / 1000


def diameter_classes(register: Register) -> np.ndarray:
    """Diameters to two significant digits, as text; empty where unknown."""
    known = np.zeros(len(register)) if register.diameter is None else np.nan_to_num(register.diameter)
    sizes, index = np.unique(known, return_inverse=True)
    return np.array([f"{float(f'{size:.2g}'):g}" if size else "" for size in sizes])[index]


@dataclass(frozen=True)
class Fit:
    model: Model
    first_year: int
    last_year: int
    materials: dict[str, Material]  # POOLED first
    shared: Parameters = field(default_factory=dict)
    per_km: bool = False
    history: dict[str, History] = field(default_factory=dict)  # by id
    years: dict[int, float] = field(default_factory=dict)  # each recording year's factor; their mean is 1
    covariance: list[list[float]] | None = None  # as in Uncertainty
    orphan_share: float = 0.0  # of the breaks, on pipes that the register does not, or no longer, hold

    @property
    def description(self) -> str:
        breaks = self.materials[POOLED].breaks
        return f"the {self.model} model, fitted to {breaks:,} breaks in {self.first_year}-{self.last_year}"

    def curve(self, material: str) -> Curve:
        values = {name: estimate.value for name, estimate in self.materials[material].parameters.items()}
        if self.model == "scheidegger":
            curve = curves.scheidegger(**values)
        else:
            curve = Curve(
                self.description, values["rate"] * ((curves.AGES + 0.5) / AGE_UNIT) ** values["shape"]
            )
        # A hump would promise that old pipes heal, so the curve holds its highest value.
        return Curve(curve.formula, np.maximum.accumulate(curve.values))

    def rates(self, register: Register, renewed_in: str | None = None, own_history: bool = True) -> Rates:
        """How the pipes fail; or with `renewed_in`, how new ones of that material would in their place."""
        names = list(self.materials)
        index = self._index(register, renewed_in)
        if self.per_km and register.length is None:
            raise InputError("the fit is per km, so the register needs a length column")
        scale = exposure(register) if self.per_km else np.ones(len(register))
        sizes, size = np.unique(diameter_classes(register), return_inverse=True)
        years, year = np.unique(register.installed, return_inverse=True)
        materials, unknown = self.materials.values(), Estimate(1.0, 1.0, 1.0)
        factor = np.array([[m.diameters.get(name, unknown).value for name in sizes] for m in materials])[
            index, size
        ]
        if renewed_in is None:
            vintage = np.array([[m.vintages.get(laid, 1.0) for laid in years.tolist()] for m in materials])
            own = [pipe.factor if pipe else 1.0 for pipe in self._histories(register)] if own_history else 1.0
            factor *= vintage[index, year] * own
        return Rates(tuple(map(self.curve, names)), index, scale * factor)

    def _index(self, register: Register, renewed_in: str | None) -> Ints:
        names = list(self.materials)
        if renewed_in is None:
            return material_index(register, names)
        return np.full(len(register), names.index(renewed_in) if renewed_in in names else 0)

    def _histories(self, register: Register) -> list[History | None]:
        """An id with another installation year has been replaced since the fit, and starts clean."""
        found = map(self.history.get, [""] * len(register) if register.ids is None else register.ids)
        pipes = zip(found, register.installed.tolist(), strict=True)
        return [pipe if pipe and pipe.laid == laid else None for pipe, laid in pipes]

    def past_breaks(self, register: Register) -> Floats:
        """Each row's n. Format 1 kept only (theta + n) / (theta + E), so there it is worked out from E."""
        pipes = self._histories(register)
        breaks = np.array([pipe.breaks if pipe else 0 for pipe in pipes], dtype=float)
        if np.isnan(breaks).any():
            theta, factor = (
                self.shared["theta"].value,
                np.array([pipe.factor if pipe else 0.0 for pipe in pipes]),
            )
            E = self.expected(register, self.first_year, self.last_year, own_history=False).sum(axis=1)
            breaks = np.round(factor * (theta + E) - theta).clip(0)
        return breaks

    def expected(
        self, register: Register, first_year: int, last_year: int, own_history: bool = True
    ) -> Floats:
        """Breaks by row and calendar year, in average years, for as long as the pipe is in service."""
        years = np.arange(first_year, last_year + 1)
        ages = (years - register.installed[:, None]).clip(0, len(curves.AGES) - 1)
        rates = self.rates(register, own_history=own_history).at(ages)
        breaks: Floats = rates * register.share_of(years) * register.count[:, None]
        return breaks

    def uncertainty(self, register: Register, renewed_in: str) -> Uncertainty | None:
        """For the frailty model. Format 1 kept no covariance, so there it follows from the intervals."""
        if self.model != "frailty":
            return None
        materials = list(self.materials.values())
        shapes = np.array([m.parameters["shape"] for m in materials])
        variances = np.r_[
            [1 / max(m.breaks, 1) for m in materials], ((shapes[:, 2] - shapes[:, 0]) / 1.96) ** 2
        ]
        typical = np.array(
            [log_age(np.array(m.oldest_seen / 2)) if m.pivot is None else m.pivot for m in materials]
        )
        # An old pipe's rate is pinned by its own vintage, in the middle of the years it was watched.
        watched = (
            np.maximum(self.first_year, register.installed + 1) + self.last_year
        ) / 2 - register.installed
        old, new = self._index(register, None), self._index(register, renewed_in)
        winters = self.shared.get("winter spread")
        return Uncertainty(
            Anchors(
                old, np.where(register.installed < self.last_year, log_age(watched.clip(0)), typical[old])
            ),
            Anchors(new, typical[new]),
            np.diag(variances) if self.covariance is None else np.array(self.covariance),
            shapes,
            winters.value if winters else 0.0,
            self.last_year - self.first_year + 1,
        )

    def usual_new_material(self, register: Register) -> str:
        """What most of the pipes of the last ten years are made of."""
        if register.material is None:
            return POOLED
        recent = register.material[register.installed > register.installed.max() - 10]
        usual = Counter(name for name in recent if name in self.materials).most_common(1)
        return str(usual[0][0]) if usual else POOLED
