"""A fit with the evidence on how far to trust it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pipeplan.base.displayed import Displayed
from pipeplan.base.listing import Listing
from pipeplan.base.provenance import Provenance
from pipeplan.fitting.backtest import Forecast
from pipeplan.fitting.fit import POOLED, Fit, material_index
from pipeplan.fitting.records import Records
from pipeplan.model.register import Register
from pipeplan.results.result import FORMAT

if TYPE_CHECKING:
    import pandas as pd

_AGE_BAND = 10


@dataclass(frozen=True, repr=False)
class Review(Displayed):
    fit: Fit
    checks: dict[str, Listing]  # observed against predicted, by year, age and material
    forecast: Forecast | None
    provenance: Provenance

    def __repr__(self) -> str:
        return f"<Fit {self.provenance.name}: {self.fit.description}>"

    @property
    def table(self) -> "pd.DataFrame":
        """A row per parameter, with its 95% interval."""
        return self.parameters().frame()

    @property
    def warnings(self) -> list[str]:
        return self.provenance.summary()

    def parameters(self, diameters: bool = True) -> Listing:
        records: list[dict[str, Any]] = []
        for material, evidence in sorted(
            self.fit.materials.items(), key=lambda item: (bool(item[0]), -item[1].pipes)
        ):
            own = dict(evidence.parameters)
            if evidence.falling_shape:
                own["shape if left free"] = evidence.falling_shape
            if diameters:
                own |= {f"diameter {size}": factor for size, factor in evidence.diameters.items()}
            label = material or "(pooled)"
            records += [
                {"material": label, "parameter": name, **value._asdict()} for name, value in own.items()
            ]
        shared = self.fit.shared.items()
        return Listing.of(records + [{"material": "(all)", "parameter": n, **v._asdict()} for n, v in shared])

    def to_dict(self) -> dict[str, Any]:
        fit = self.fit
        return {
            "format": FORMAT,
            "model": fit.model,
            "first_year": fit.first_year,
            "last_year": fit.last_year,
            "breaks": fit.materials[POOLED].breaks,
            "parameters": self.parameters().records(),
            **{f"by_{name}": table.records() for name, table in self.checks.items()},
            "year_factors": [{"year": year, "factor": factor} for year, factor in fit.years.items()],
            "forecast": self.forecast.to_dict() if self.forecast else None,
            "warnings": self.provenance.summary(),
        }


def observed_and_predicted(fit: Fit, register: Register, records: Records) -> dict[str, Listing]:
    """Predictions leave out each pipe's history and each year's factor, which would flatter them."""
    years, names = np.arange(fit.first_year, fit.last_year + 1), list(fit.materials)
    predicted = fit.expected(register, fit.first_year, fit.last_year, own_history=False)
    band = (years - register.installed[:, None]).clip(0) // _AGE_BAND
    groups: dict[str, tuple[Any, list[Any]]] = {
        "year": (np.arange(len(years)), years.tolist()),
        "age": (band, [f"{k * _AGE_BAND}-{(k + 1) * _AGE_BAND - 1}" for k in range(band.max() + 1)]),
        "material": (material_index(register, names)[:, None], [name or "(other)" for name in names]),
    }
    tables = {}
    for name, (cells, labels) in groups.items():
        group = np.broadcast_to(cells, predicted.shape)
        expected = np.bincount(group.ravel(), predicted.ravel(), len(labels))
        seen = np.bincount(group[records.row, records.year - fit.first_year], minlength=len(labels))
        shown = np.flatnonzero(expected > 0)
        tables[name] = Listing(
            {name: [labels[k] for k in shown], "observed": seen[shown], "predicted": expected[shown]}
        )
    return tables
