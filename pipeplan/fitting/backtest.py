"""Fits up to a year, forecasts the years after, and scores that against simple rankings."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeplan.base import maxima
from pipeplan.base.arrays import Floats
from pipeplan.base.errors import InputError
from pipeplan.base.listing import Listing
from pipeplan.fitting.estimate import estimate
from pipeplan.fitting.fit import Model
from pipeplan.fitting.records import Records
from pipeplan.model.register import Register

SHARES = (0.05, 0.1, 0.2)


@dataclass(frozen=True)
class Forecast:
    """For the pipes laid before `first_year`. The scores cover those of its years that have records."""

    first_year: int
    last_year: int
    fitted_to: int
    pipes: Listing
    total: float
    scored_to: int | None = None
    predicted: float | None = None
    observed: int | None = None
    rankings: Listing | None = None

    def to_dict(self) -> dict[str, Any]:
        content = {name: value for name, value in vars(self).items() if name != "pipes"}
        return {**content, "rankings": self.rankings and self.rankings.records()}


def share_caught(score: Floats, length: Floats, breaks: Floats, share: float) -> float:
    """The share of breaks on the worst-ranked `share` of length. Tied pipes count in proportion."""
    _, rank = np.unique(-score, return_inverse=True)
    covered, caught = (np.r_[0.0, np.bincount(rank, values).cumsum()] for values in (length, breaks))
    return float(np.interp(share * covered[-1], covered, caught) / caught[-1])


def forecast(register: Register, records: Records, model: Model, first_year: int, last_year: int) -> Forecast:
    """Nothing from `first_year` on reaches the fit."""
    if not records.first_year < first_year <= last_year < first_year + maxima.HORIZON:
        raise InputError(
            f"the forecast {first_year}-{last_year} must start after the first recording year, "
            f"{records.first_year}, and run forwards for at most {maxima.HORIZON} years"
        )
    past, later = records.between(records.first_year, first_year - 1), records.between(first_year, last_year)
    laid = register.installed < first_year
    by_year = estimate(register, past, model).expected(register, first_year, last_year)[laid]
    ids = register.number if register.ids is None else register.ids
    pipes = Listing({"id": ids[laid], "expected_failures": by_year.sum(axis=1)})
    known = (first_year, last_year, past.last_year, pipes, float(by_year.sum()))
    if later.last_year < first_year:
        return Forecast(*known)

    expected, breaks = (
        by_year[:, : later.last_year - first_year + 1].sum(axis=1),
        later.counts(register)[laid],
    )
    length = register.count * (1.0 if register.length is None else np.maximum(register.length, 1e-3))
    length = length[laid].astype(np.float64)
    scores = {
        "fitted model": expected / length,
        "past breaks": past.counts(register)[laid] / length,
        "oldest first": -register.installed[laid].astype(float),
    }
    rankings = None
    if breaks.any():
        caught = {
            f"worst_{100 * s:.0f}_percent": [share_caught(v, length, breaks, s) for v in scores.values()]
            for s in SHARES
        }
        rankings = Listing({"ranking": scores, **caught})
    return Forecast(*known, later.last_year, float(expected.sum()), int(breaks.sum()), rankings)
