"""A Poisson process with gamma frailty. A pipe's breaks in a calendar year are

    Z * length in km * rate * ((age + 0.5) / 50)^shape * diameter factor * vintage factor * year factor

Z, of mean 1, is the pipe's own factor. Rate, shape, diameter and vintage are by material.

Age is the year less the vintage, so the records alone cannot tell the three apart. The priors decide how much
of a difference each may explain: years and vintages get as much spread as their irregular part shows, and a
steady trend in vintage, which no records can tell from ageing, is always allowed for.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.special import chdtri

from pipeplan.base.arrays import Bools, Floats
from pipeplan.base.errors import InputError
from pipeplan.fitting.fit import Estimate, Fit, History, Material, Parameters
from pipeplan.fitting.frailty_likelihood import Likelihood
from pipeplan.fitting.likelihood import NOT_CONVERGED, Optimum
from pipeplan.fitting.records import Records
from pipeplan.model.register import Register

# Standard deviations of normal priors, in logs but for the shape. They make thin data borrow from the rest.
_RATE_SPREAD, _SHAPE_SPREAD, _DIAMETER_SPREAD = 1.0, 0.3, 0.3
_TREND_SPREAD = 0.2  # over fifty years of vintages
_POOLED_SHAPE, _POOLED_SHAPE_SPREAD = 1.0, 1.0
_THETA_SPREAD = 2.0  # only steadies it
# The spreads that are estimated: a first guess, and how many observations that guess is worth.
_GUESSES = {"year": (0.15, 1.0), "vintage": (0.3, 4.0)}
_SETTLED = 0.02  # the relative change in a spread at which its estimate stands
_CONVERGED = 1e-7  # the log-likelihood that a further Newton step would gain
_MOST_STEPS = 100
_LONGEST_STEP = 2.0  # in any one parameter; further out the quadratic model means nothing


@dataclass(frozen=True, eq=False)
class _Posterior:
    """A normal approximation at the mode."""

    x: Floats
    covariance: Floats

    @property
    def optimum(self) -> Optimum:
        return Optimum(self.x, np.sqrt(np.diag(self.covariance)))


class _Fitting:
    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood, self.part = likelihood, likelihood.part
        self.spreads = {name: guess for name, (guess, _) in _GUESSES.items()}
        self.usual = np.zeros(likelihood.size)
        self.usual[self.part["shape"]] = _POOLED_SHAPE

    def precision(self) -> Floats:
        """Of the prior. Each material varies around the pooled one."""
        matrix = np.zeros((self.likelihood.size, self.likelihood.size))
        own = np.eye(self.part["rate"].stop)
        around, pooled = (own[1:] - own[0]).T @ (own[1:] - own[0]), np.diag(own[0])
        blocks = {
            "rate": around / _RATE_SPREAD**2,
            "shape": around / _SHAPE_SPREAD**2 + pooled / _POOLED_SHAPE_SPREAD**2,
            "trend": (around + pooled) / _TREND_SPREAD**2,
        }
        for name, spread in {"diameter": _DIAMETER_SPREAD, **self.spreads}.items():
            blocks[name] = np.eye(self.part[name].stop - self.part[name].start) / spread**2
        for name, block in blocks.items():
            matrix[self.part[name], self.part[name]] = block
        matrix[-1, -1] = 1 / _THETA_SPREAD**2
        return matrix

    def mode(self, x: Floats, held: Bools) -> _Posterior:
        """Newton's method. The parameters `held` stay as they are, but keep their uncertainty."""
        precision, free = self.precision(), np.ix_(~held, ~held)

        @np.errstate(over="ignore", invalid="ignore")
        def loss(x: Floats) -> float:
            return self.likelihood.loss(x) + float((x - self.usual) @ precision @ (x - self.usual)) / 2

        for _ in range(_MOST_STEPS):
            gradient, hessian = self.likelihood.derivatives(x)
            gradient, hessian = gradient + precision @ (x - self.usual), hessian + precision
            step = np.zeros(len(x))
            step[~held] = -_solve(hessian[free], gradient[~held])
            if -gradient @ step < 2 * _CONVERGED:
                return _Posterior(x, _solve(hessian, np.eye(len(x))))
            step, before = step * min(1.0, _LONGEST_STEP / np.abs(step).max()), loss(x)
            while not loss(x + step) <= before + _CONVERGED and step.any():
                step /= 2
            x = x + step
        raise InputError(NOT_CONVERGED)

    def with_spreads(self, x: Floats) -> _Posterior:
        """Also estimate the spreads, by Fellner and Schall's update: squares over degrees of freedom."""
        for _ in range(_MOST_STEPS):
            found = self.mode(x, np.zeros(len(x), dtype=bool))
            x, before = found.x, dict(self.spreads)
            for name, (guess, weight) in _GUESSES.items():
                effects, variances = x[self.part[name]], np.diag(found.covariance)[self.part[name]]
                freedom = len(effects) - variances.sum() / before[name] ** 2
                self.spreads[name] = float(
                    np.sqrt((effects @ effects + weight * guess**2) / (freedom + weight))
                )
            if all(abs(self.spreads[name] / before[name] - 1) < _SETTLED for name in before):
                break
        return found


def _solve(matrix: Floats, right: Floats) -> Floats:
    """Far from the mode the curvature in theta can have the wrong sign; adding to the diagonal mends that."""
    for damping in (0.0, *10.0 ** np.arange(-2, 9)):
        try:
            solution: Floats = linalg.cho_solve(
                linalg.cho_factor(matrix + damping * np.eye(len(matrix))), right
            )
        except (linalg.LinAlgError, ValueError):
            continue
        return solution
    raise InputError(NOT_CONVERGED)


def fit_frailty(register: Register, records: Records, names: list[str]) -> Fit:
    """Fitted freely to see what the records say, then with no shape below 0 for planning."""
    likelihood = Likelihood(register, records, names)
    fitting, part = _Fitting(likelihood), likelihood.part
    start = fitting.usual.copy()
    start[part["rate"]] = np.log(len(records) / likelihood.expected(start).sum())
    free = found = fitting.with_spreads(start)
    is_shape, held = np.zeros((2, len(start)), dtype=bool)
    is_shape[part["shape"]] = True
    while (falling := is_shape & (found.x < 0)).any():
        held |= falling
        found = fitting.mode(np.where(held, 0.0, found.x), held)

    # The rate is that of the average year of the records.
    x = found.x.copy()
    average = np.log(np.exp(x[part["year"]]).mean())
    x[part["year"]] -= average
    x[part["rate"]] += average
    found = _Posterior(x, found.covariance)

    pivots, covariance = _at_the_pivots(likelihood, found, len(names))
    materials = {name: _material(likelihood, found, free, k, pivots[k]) for k, name in enumerate(names)}
    theta = found.optimum.estimate(-1, log=True)
    return Fit(
        "frailty",
        records.first_year,
        records.last_year,
        materials,
        {"theta": theta, "winter spread": _spread_estimate(fitting.spreads["year"], len(likelihood.years))},
        register.length is not None,
        _history(register, likelihood.breaks, likelihood.expected(x), theta.value),
        dict(zip(likelihood.years.tolist(), np.exp(x[part["year"]]).tolist(), strict=True)),
        covariance.tolist(),
    )


def _at_the_pivots(likelihood: Likelihood, found: _Posterior, size: int) -> tuple[Floats, Floats]:
    """Each material's average log age at a break, and the covariance of its log rate there and its shape."""
    length = np.bincount(likelihood.cell, likelihood.exposure)[likelihood.line_cell]
    breaks, material = length * likelihood.per_km(found.x), likelihood.material[likelihood.line_cell]
    pivots, slopes = np.zeros(size), np.zeros((2 * size, likelihood.size))
    for k in range(size):
        weights = np.where(material == k, breaks, 0)
        if weights.any():
            slopes[k, :-1] = weights @ likelihood.design / weights.sum()
            pivots[k] = slopes[k, likelihood.part["shape"].start + k]
        else:  # no pipe was watched, so its curve is known only from the others
            pivots[k] = np.average(likelihood.log_age, weights=breaks)
            slopes[k, k], slopes[k, likelihood.part["shape"].start + k] = 1.0, pivots[k]
    slopes[:, likelihood.part["year"]] = 0.0  # the coming years will have factors of their own
    slopes[size:, likelihood.part["shape"]] = np.eye(size)
    return pivots, slopes @ found.covariance @ slopes.T


def _material(likelihood: Likelihood, found: _Posterior, free: _Posterior, k: int, pivot: float) -> Material:
    part, optimum, own = likelihood.part, found.optimum, likelihood.material == k
    shape = part["shape"].start + k
    vintage = np.exp(sum(likelihood.by_cell[name] @ found.x[part[name]] for name in ("vintage", "trend")))
    columns = dict(
        zip(likelihood.diameter[own].tolist(), likelihood.diameter_column[own].tolist(), strict=True)
    )
    diameters: Parameters = {
        size: optimum.estimate(part["diameter"].start + columns[size], log=True)
        for size in sorted((size for size in columns if size), key=float)
    }
    return Material(
        {"rate": optimum.estimate(k, log=True), "shape": optimum.estimate(shape, lowest=0.0)},
        falling_shape=free.optimum.estimate(shape) if free.x[shape] < 0 else None,
        diameters=diameters,
        vintages=dict(sorted(zip(likelihood.laid[own].tolist(), vintage[own].tolist(), strict=True))),
        pivot=float(pivot),
    )


def _spread_estimate(spread: float, years: int) -> Estimate:
    freedom = max(years - 1, 1)
    low, high = spread * np.sqrt(freedom / chdtri(freedom, np.array([0.025, 0.975])))
    return Estimate(spread, float(low), float(high))


def _history(register: Register, breaks: Floats, expected: Floats, theta: float) -> dict[str, History]:
    """Of the pipes in service. One that was never watched needs no entry."""
    ids = [""] * len(register) if register.ids is None else register.ids
    rows = np.flatnonzero(np.isinf(register.until) & (expected > 0))
    pipes = zip(
        rows.tolist(),
        register.installed[rows].tolist(),
        breaks[rows].tolist(),
        expected[rows].tolist(),
        strict=True,
    )
    return {ids[row]: History.of(laid, int(n), E, theta) for row, laid, n, E in pipes if ids[row]}
