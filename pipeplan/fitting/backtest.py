"""Fits up to a year, forecasts the years after, and scores that against simple rankings."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pipeplan.base import maxima
from pipeplan.base.arrays import Floats
from pipeplan.base.errors import InputError
from pipeplan.base.listing import Listing
from pipeplan.fitting.estimate import estimate
from pipeplan.fitting.fit import POOLED, Fit, Model
from pipeplan.fitting.records import Records
from pipeplan.model.register import Register
from pipeplan.model.uncertainty import draw_means, log_age

SHARES = (0.05, 0.1, 0.2)
_DRAWS = 20_000


@dataclass(frozen=True)
class Forecast:
    """For the pipes in service when `first_year` began. The scores cover the years that have records."""

    first_year: int
    last_year: int
    fitted_to: int
    pipes: Listing
    total: float
    total_low: float | None
    total_high: float | None
    scored_to: int | None = None
    predicted: float | None = None
    observed: int | None = None
    rankings: Listing | None = None
    predicted_low: float | None = None
    predicted_high: float | None = None

    @property
    def held(self) -> bool | None:
        """Whether the recorded total fell within its interval."""
        if self.observed is None or self.predicted_low is None or self.predicted_high is None:
            return None
        return self.predicted_low <= self.observed <= self.predicted_high

    def to_dict(self) -> dict[str, Any]:
        content = {name: value for name, value in vars(self).items() if name != "pipes"}
        return {**content, "held": self.held, "rankings": self.rankings.records() if self.rankings else None}


def share_caught(score: Floats, length: Floats, breaks: Floats, share: float) -> float:
    """The share of breaks on the worst-ranked `share` of length. Tied pipes count in proportion."""
    _, rank = np.unique(-score, return_inverse=True)
    covered, caught = (np.r_[0.0, np.bincount(rank, values).cumsum()] for values in (length, breaks))
    return float(np.interp(share * covered[-1], covered, caught) / caught[-1])


def prediction_interval(
    fit: Fit, register: Register, by_year: Floats, first_year: int
) -> tuple[float, float] | tuple[None, None]:
    """For the sum of `by_year`: allows for the parameters, the winters, the pipes' own factors and chance."""
    if (doubt := fit.uncertainty(register, POOLED)) is None:
        return None, None
    rng, years = np.random.default_rng(0), by_year.shape[1]  # a fixed seed, so that a fit repeats exactly
    rate, shape, winters = doubt.draw(rng, _DRAWS, years)
    ages = (first_year + np.arange(years) - register.installed[:, None]).clip(0)
    reach = (by_year * (log_age(ages) - doubt.old.pivot[:, None])).sum(axis=1)
    own, theta = by_year.sum(axis=1), fit.shared["theta"].value + fit.past_breaks(register)
    means = np.zeros(_DRAWS)
    for k in np.unique(doubt.old.material[own > 0]):
        rows = doubt.old.material == k
        mean, variance = own[rows].sum(), (own**2 / theta)[rows].sum()
        weather = winters @ by_year[rows].sum(axis=0) / mean
        means += weather * draw_means(rng, mean, variance, rate[:, k], shape[:, k], reach[rows].sum() / mean)
    low, high = np.quantile(rng.poisson(means), [0.025, 0.975]).tolist()
    return low, high


def forecast(register: Register, records: Records, model: Model, first_year: int, last_year: int) -> Forecast:
    """Nothing from `first_year` on reaches the fit."""
    if not records.first_year < first_year <= last_year < first_year + maxima.HORIZON:
        raise InputError(
            f"the forecast {first_year}-{last_year} must start after the first recording year, "
            f"{records.first_year}, and run forwards for at most {maxima.HORIZON} years"
        )
    past, later = records.between(records.first_year, first_year - 1), records.between(first_year, last_year)
    laid = (register.installed < first_year) & (register.until > first_year)
    # Which pipes were retired later is news too, so the fit sees them as still in service.
    then = replace(register, retired=np.where(register.until > first_year, np.inf, register.until))
    fit = estimate(then, past, model)
    by_year = fit.expected(register, first_year, last_year) * laid[:, None]
    ids = register.number if register.ids is None else register.ids
    pipes = Listing({"id": ids[laid], "expected_failures": by_year[laid].sum(axis=1)})
    interval = prediction_interval(fit, register, by_year, first_year)
    known = Forecast(first_year, last_year, past.last_year, pipes, float(by_year.sum()), *interval)
    if later.last_year < first_year:
        return known

    scored = later.last_year - first_year + 1
    low, high = prediction_interval(fit, register, by_year[:, :scored], first_year)
    expected = fit.expected(then, first_year, later.last_year)[laid].sum(axis=1)
    breaks = later.counts(register)[laid]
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
    return replace(
        known,
        scored_to=later.last_year,
        predicted=float(by_year[:, :scored].sum()),
        predicted_low=low,
        predicted_high=high,
        observed=int(breaks.sum()),
        rankings=rankings,
    )
