"""A fitted failure model: its parameters, what it learnt of each pipe, and the curves it gives."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.base.errors import InputError, some
from pipeplan.model import curves
from pipeplan.model.curves import Curve
from pipeplan.model.network import Rates
from pipeplan.model.register import Register

Model = Literal["frailty", "scheidegger"]
POOLED = ""  # the name of the curve for a material that the fit has not seen
AGE_UNIT = 50.0  # a material's rate is that at about this age
FEW_BREAKS = 20
FEW_IN_ALL = 100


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


def age_term(ages: Floats | Ints) -> Floats:
    """Ages are taken at mid-year, which keeps the rate of a new pipe above 0."""
    return (ages + 0.5) / AGE_UNIT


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
    history: dict[str, tuple[int, float]] = field(default_factory=dict)  # id: year laid, factor on its rate

    @property
    def description(self) -> str:
        breaks = self.materials[POOLED].breaks
        return f"the {self.model} model, fitted to {breaks:,} breaks in {self.first_year}-{self.last_year}"

    def curve(self, material: str) -> Curve:
        values = {name: estimate.value for name, estimate in self.materials[material].parameters.items()}
        if self.model == "scheidegger":
            curve = curves.scheidegger(**values)
        else:
            curve = Curve(self.description, values["rate"] * age_term(curves.AGES) ** values["shape"])
        # A hump would promise that old pipes heal, so the curve holds its highest value.
        return Curve(curve.formula, np.maximum.accumulate(curve.values))

    def rates(self, register: Register, renewed_in: str | None = None, own_history: bool = True) -> Rates:
        """How the pipes fail; or with `renewed_in`, how new ones of that material would in their place."""
        names = list(self.materials)
        index = material_index(register, names)
        if renewed_in is not None:
            index[:] = names.index(renewed_in) if renewed_in in names else 0
        if self.per_km and register.length is None:
            raise InputError("the fit is per km, so the register needs a length column")
        scale = exposure(register) if self.per_km else np.ones(len(register))
        materials = list(self.materials.values())
        ids = [""] * len(register) if register.ids is None or not own_history else register.ids
        pipes = zip(
            index.tolist(), diameter_classes(register).tolist(), register.installed.tolist(), ids, strict=True
        )
        for row, (k, diameter, laid, name) in enumerate(pipes):
            factor = materials[k].diameters[diameter].value if diameter in materials[k].diameters else 1.0
            if renewed_in is None:
                # An id with another installation year has been replaced since the fit, and starts clean.
                then, own = self.history.get(name, (laid, 1.0))
                factor *= materials[k].vintages.get(laid, 1.0) * (own if then == laid else 1.0)
            scale[row] *= factor
        return Rates(tuple(map(self.curve, names)), index, scale)

    def expected(
        self, register: Register, first_year: int, last_year: int, own_history: bool = True
    ) -> Floats:
        """Breaks by row and calendar year, counted from the year after each pipe was laid."""
        ages = np.arange(first_year, last_year + 1) - register.installed[:, None]
        rates = self.rates(register, own_history=own_history).at(ages.clip(0, len(curves.AGES) - 1))
        breaks: Floats = rates * (ages > 0) * register.count[:, None]
        return breaks

    def usual_new_material(self, register: Register) -> str:
        """What most of the pipes of the last ten years are made of."""
        if register.material is None:
            return POOLED
        recent = register.material[register.installed > register.installed.max() - 10]
        usual = Counter(name for name in recent if name in self.materials).most_common(1)
        return str(usual[0][0]) if usual else POOLED

    def planning_warnings(self, register: Register, last_year: int, new_material: str | None) -> list[str]:
        """What a planner must know before trusting these curves up to `last_year`."""
        named = {name: m for name, m in self.materials.items() if name} or {
            "all pipes": self.materials[POOLED]
        }
        warnings = []
        if (total := self.materials[POOLED].breaks) < FEW_IN_ALL:
            warnings.append(f"thin data: {total} breaks in all, so treat the curves and the plan as rough")
        if len(named) > 1 and (thin := [name for name, m in named.items() if m.breaks < FEW_BREAKS]):
            warnings.append(
                f"thin data: under {FEW_BREAKS} breaks for {some(thin, 12)}; such curves borrow from the rest"
            )
        if falling := [name for name, m in named.items() if m.falling_shape]:
            warnings.append(
                f"the recorded rate of {some(falling, 12)} falls with age. A register of survivors does "
                "that: the worst old pipes have left it, and their breaks may sit on the ids of their "
                "successors. The plan uses a curve that does not fall"
            )
        new = None if new_material is None else self.materials.get(new_material)
        if new is not None and new.parameters["shape"].low <= (self.model == "scheidegger"):
            warnings.append(
                f"new pipes follow the curve of {new_material or 'all pipes'}, whose ageing the records "
                "cannot show, so they may look better than they will be; give a curve in failures.new to "
                "test that"
            )
        index, far = material_index(register, list(self.materials)), []
        for k, (name, material) in enumerate(self.materials.items()):
            if (index == k).any():
                reached = int(last_year - np.percentile(register.installed[index == k], 1))
                if reached > max(1.5 * material.oldest_seen, material.oldest_seen + 20):
                    far.append(
                        f"{name or 'all pipes'} (seen to age {material.oldest_seen}, used to {reached})"
                    )
        if far:
            warnings.append(f"extrapolation far past the ages seen: {some(far, 4)}")
        return [f"fit: {warning}" for warning in warnings]
