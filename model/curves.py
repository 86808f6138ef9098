"""Failure curves: F[i], the expected failures in the year in which a pipe has age i."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeplan.base import maxima
from pipeplan.base.arrays import Floats

AGES = np.arange(maxima.CURVE_AGE + 1, dtype=float)
# Far past maxima.FAILURES, so an overflow is still refused, but sums stay finite.
_CEILING = 1e100


@dataclass(frozen=True, eq=False)
class Curve:
    """A curve tabulated from age 0 to `maxima.CURVE_AGE`."""

    formula: str
    values: Floats


def _curve(formula: str, values: Floats) -> Curve:
    # NaN only arises as 0 * inf, from a rate of 0.
    return Curve(formula, np.minimum(np.nan_to_num(values, nan=0.0), _CEILING))


def table(values: Sequence[float]) -> Curve:
    """Values from age 0; the last one holds on."""
    index = np.minimum(np.arange(len(AGES)), len(values) - 1)
    return _curve(f"a table of {len(values)} values", np.asarray(values, dtype=float)[index])


@np.errstate(all="ignore")
def power(rate: float, scale: float, shape: float) -> Curve:
    return _curve(f"{rate:g} * (age/{scale:g})^{shape:g}", rate * (AGES / scale) ** shape)


@np.errstate(all="ignore")
def weibull(ceiling: float, scale: float, shape: float) -> Curve:
    formula = f"{ceiling:g} * (1 - exp(-(age/{scale:g})^{shape:g}))"
    return _curve(formula, -ceiling * np.expm1(-((AGES / scale) ** shape)))


@np.errstate(all="ignore")
def exponential(rate: float, growth: float) -> Curve:
    """Shamir and Howard (1979)."""
    return _curve(f"{rate:g} * exp({growth:g} * age)", rate * np.exp(growth * AGES))


@np.errstate(all="ignore")
def scheidegger_total(age: Floats, scale: float, shape: float, rate: float) -> Floats:
    """Expected failures up to `age`: G(age) + rate * (integral of G), with G the Weibull distribution."""
    from scipy.special import gamma, gammainc

    hazard = (age / scale) ** shape
    first = -np.expm1(-hazard)
    mean_first = scale * gamma(1 + 1 / shape) * gammainc(1 + 1 / shape, hazard)
    total: Floats = first + rate * (age * first - mean_first)
    return total


def scheidegger(scale: float, shape: float, rate: float) -> Curve:
    """Scheidegger et al. (2013): a Weibull time to the first failure, then `rate` failures a year."""
    total = scheidegger_total(np.arange(len(AGES) + 1.0), scale, shape, rate)
    formula = f"first failure Weibull(scale {scale:g}, shape {shape:g}), then {rate:g} a year"
    return _curve(formula, np.maximum(np.diff(total), 0.0))
