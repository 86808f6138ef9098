"""A Poisson process with gamma frailty. A pipe's breaks a year are

    Z * length in km * rate * ((age + 0.5) / 50)^shape * diameter factor * vintage factor

with the last four by material. Z, of mean 1, is the pipe's own factor: with n breaks where E were expected,
it is on average (theta + n) / (theta + E). Only the years watched enter, so records may start late.

The vintage factor keeps a bad decade of pipe from passing for ageing. It is the product of five factors,
one for each of five staggered ways to cut time into decades, so that it changes smoothly.
"""

import numpy as np
from scipy import sparse
from scipy.special import digamma, gammaln

from pipeplan.base.arrays import Floats, Ints
from pipeplan.fitting.fit import (
    Fit,
    Material,
    Parameters,
    age_term,
    diameter_classes,
    exposure,
    material_index,
)
from pipeplan.fitting.likelihood import Optimum, maximise
from pipeplan.fitting.records import Records
from pipeplan.model.register import Register

# Standard deviations of normal priors, in logs but for the shape. They make thin data borrow from the rest.
_RATE_SPREAD, _SHAPE_SPREAD, _DIAMETER_SPREAD, _VINTAGE_SPREAD = 1.0, 0.5, 0.3, 0.5
_POOLED_SHAPE, _VAGUE = 1.0, 2.0  # the pooled shape and log theta are only steadied
_STAGGER = range(0, 10, 2)


def _indicators(group: Ints, material: Ints, used: np.ndarray | None = None) -> tuple[sparse.csr_array, Ints]:
    """A column for each pair of material and group that occurs, and each row's column."""
    _, column = np.unique(material * (group.max() + 1) + group, return_inverse=True)
    values = np.ones(len(group)) if used is None else used.astype(float)
    return sparse.csr_array((values, (np.arange(len(group)), column))), column


class _Likelihood:
    """x holds each material's log rate, the factors in units of their spread, the shapes, then log theta.

    Material 0 is the pooled one, around which the others vary.
    """

    def __init__(self, register: Register, records: Records, names: list[str]) -> None:
        self.size, self.material = len(names), material_index(register, names)
        rows = np.arange(len(register))
        self.classes = diameter_classes(register)
        sizes = np.unique(self.classes, return_inverse=True)[1]
        diameter, self.diameter_column = _indicators(sizes, self.material, self.classes != "")
        vintage = sparse.hstack(
            [_indicators((register.installed + k) // 10, self.material)[0] for k in _STAGGER]
        )
        self.vintage = (vintage * (_VINTAGE_SPREAD / np.sqrt(len(_STAGGER)))).tocsr()
        own = sparse.csr_array((np.ones(len(rows)), (rows, self.material)), shape=(len(rows), self.size))
        self.design = sparse.hstack([own, diameter * _DIAMETER_SPREAD, self.vintage]).tocsr()
        self.linear = self.design.shape[1]

        self.start, self.end = records.ages_watched(register)
        self.exposure, self.breaks = exposure(register) * register.count, records.counts(register)
        self.log_age = np.log(age_term(np.arange(self.end.max())))
        at_break = self.log_age[records.year - register.installed[records.row]]
        self.log_age_at_breaks = np.bincount(self.material[records.row], at_break, self.size)
        self.tally = np.bincount(self.breaks.astype(np.int64))

        around = np.eye(self.size)[1:] - np.eye(self.size)[0]
        self.precision = sparse.block_diag(
            [
                around.T @ around / _RATE_SPREAD**2,
                sparse.eye_array(self.linear - self.size),
                around.T @ around / _SHAPE_SPREAD**2 + np.diag(np.eye(self.size)[0]) / _VAGUE**2,
                np.eye(1) / _VAGUE**2,
            ],
            format="csr",
        )
        self.usual = np.r_[np.zeros(self.linear), np.full(self.size, _POOLED_SHAPE), 0.0]

    def expected(self, x: Floats) -> tuple[Floats, Floats]:
        """Each pipe's expected breaks at Z = 1, and their derivative in the shape."""
        level = self.exposure * np.exp(self.design @ x[: self.linear])
        by_age = np.exp(x[self.linear : -1, None] * self.log_age)

        def watched(values: Floats) -> Floats:
            total = np.pad(values.cumsum(axis=1), ((0, 0), (1, 0)))
            own: Floats = level * (total[self.material, self.end] - total[self.material, self.start])
            return own

        return watched(by_age), watched(by_age * self.log_age)

    def factors(self, x: Floats) -> Floats:
        factors: Floats = (np.exp(x[-1]) + self.breaks) / (np.exp(x[-1]) + self.expected(x)[0])
        return factors

    def __call__(self, x: Floats) -> tuple[float, Floats]:
        theta, n, (E, E_by_shape) = np.exp(x[-1]), self.breaks, self.expected(x)
        seen, log_ratio = theta + np.arange(len(self.tally)), np.log1p(E / theta)
        value = (n * (self.design @ x[: self.linear] - x[-1]) - (theta + n) * log_ratio).sum()
        value += x[self.linear : -1] @ self.log_age_at_breaks + self.tally @ (gammaln(seen) - gammaln(theta))
        Z = (theta + n) / (theta + E)
        gradient = np.r_[
            (n - Z * E) @ self.design,
            self.log_age_at_breaks - np.bincount(self.material, Z * E_by_shape, self.size),
            theta * (self.tally @ (digamma(seen) - digamma(theta)) + (1 - Z - log_ratio).sum()),
        ]
        pull = self.precision @ (x - self.usual)
        return float((x - self.usual) @ pull / 2 - value), pull - gradient

    def linear_curvature(self, x: Floats) -> Floats:
        """The second derivatives among the rates and factors, too many to find by differences."""
        theta, E = np.exp(x[-1]), self.expected(x)[0]
        weights = sparse.diags_array(self.factors(x) * E * theta / (theta + E))
        block = self.design.T @ weights @ self.design + self.precision[: self.linear, : self.linear]
        return np.asarray(block.toarray())


def fit_frailty(register: Register, records: Records, names: list[str]) -> Fit:
    """Fitted freely to see what the records say, then with no shape below 0 for planning."""
    loss = _Likelihood(register, records, names)
    size, shapes = len(names), slice(loss.linear, -1)
    start = loss.usual.copy()
    start[:size] = np.log(len(records) / loss.expected(start)[0].sum())
    lower, upper = np.full(len(start), -8.0), np.full(len(start), 8.0)
    lower[:size], lower[shapes] = -30.0, -3.0
    free = held = maximise(loss, start, lower, upper, loss.linear_curvature)
    falling = free.x[shapes] < 0
    if falling.any():
        lower[shapes] = 0.0
        held = maximise(loss, free.x, lower, upper, loss.linear_curvature)

    vintage = np.exp(loss.vintage @ held.x[loss.linear - loss.vintage.shape[1] : loss.linear])
    materials = {}
    for k, name in enumerate(names):
        own, shape = loss.material == k, loss.linear + k
        materials[name] = Material(
            {"rate": held.estimate(k, log=True), "shape": held.estimate(shape, lowest=lower[shape])},
            falling_shape=free.estimate(shape) if falling[k] else None,
            diameters=_diameters(loss, held, own),
            vintages=dict(sorted(zip(register.installed[own].tolist(), vintage[own].tolist(), strict=True))),
        )
    ids = () if register.ids is None else register.ids
    pipes = zip(ids, register.installed.tolist(), loss.factors(held.x).tolist(), strict=False)
    history = {name: (laid, factor) for name, laid, factor in pipes if name and factor != 1}
    shared, per_km = {"theta": held.estimate(-1, log=True)}, register.length is not None
    return Fit("frailty", records.first_year, records.last_year, materials, shared, per_km, history)


def _diameters(loss: _Likelihood, optimum: Optimum, rows: np.ndarray) -> Parameters:
    columns = dict(zip(loss.classes[rows].tolist(), loss.diameter_column[rows].tolist(), strict=True))
    in_logs = Optimum(optimum.x * _DIAMETER_SPREAD, optimum.error * _DIAMETER_SPREAD)
    return {
        size: in_logs.estimate(loss.size + columns[size], log=True)
        for size in sorted(filter(None, columns), key=float)
    }
