"""Maximum likelihood for the model of Scheidegger et al. (2013), with records that start late.

The first failure has the Weibull distribution G, with density g; later ones come at `rate` a year. A pipe
watched from age a to b may or may not have failed before a, so its likelihood is

    no failure:           1 - G(b)  +  G(a) * exp(-rate * (b - a))
    n, the first at t:    (g(t) + G(a) * rate * exp(-rate * (t - a))) * rate^(n-1) * exp(-rate * (b - t))
"""

import numpy as np

from pipeplan.base.arrays import Bools, Floats
from pipeplan.base.errors import InputError
from pipeplan.fitting.fit import POOLED, Estimate, Fit, Material, material_index
from pipeplan.fitting.likelihood import Loss, Optimum, maximise
from pipeplan.fitting.records import Records
from pipeplan.model.register import Register

_NAMES = ("scale", "shape", "rate")
_USUAL, _VAGUE = np.log([100.0, 1.5, 0.05]), np.array([4.0, 2.0, 4.0])  # a prior that only steadies thin data
_SPREAD = np.array([1.0, 0.3, 1.0])  # of the materials around the pooled fit, in logs
_LOWER, _UPPER = np.log([0.1, 0.1, 1e-6]), np.log([1e8, 20.0, 1e3])


def _loss(register: Register, records: Records, rows: Bools, centre: Floats, spread: Floats) -> Loss:
    start, end = records.ages_watched(register)
    stop = np.clip(register.until - register.installed, start, end)  # within its last year, if retired
    breaks, first = records.counts(register), np.full(len(register), np.inf)
    in_year = np.where(records.day > 0, (records.day - 0.5) / 366, 0.5)
    np.minimum.at(first, records.row, records.year - register.installed[records.row] + in_year)
    quiet = np.column_stack((start, stop))[rows & (breaks == 0) & (end > start)]
    spans, pipes = np.unique(quiet, axis=0, return_counts=True)
    a, b, t, n = (values[rows & (breaks > 0)] for values in (start, stop, first, breaks))
    t = np.minimum(t, b)

    def value(x: Floats) -> float:
        scale, shape, rate = np.exp(x)

        def hazard(age: np.ndarray) -> Floats:
            return np.minimum((age / scale) ** shape, 1e12) + 1e-300  # type: ignore[no-any-return]

        def log_failed(age: np.ndarray) -> Floats:
            return np.log(-np.expm1(-hazard(age)))

        none = np.logaddexp(
            -hazard(spans[:, 1]), log_failed(spans[:, 0]) - rate * (spans[:, 1] - spans[:, 0])
        )
        density = np.log(shape * hazard(t) / t) - hazard(t)
        some = np.logaddexp(density, log_failed(a) + x[2] - rate * (t - a)) + (n - 1) * x[2] - rate * (b - t)
        return float((((x - centre) / spread) ** 2).sum() / 2 - pipes @ none - some.sum())

    def loss(x: Floats) -> tuple[float, Floats]:
        return value(x), np.array([value(x + step) - value(x - step) for step in 1e-5 * np.eye(3)]) / 2e-5

    return loss


def _material(loss: Loss, start: Floats) -> tuple[Material, Optimum]:
    free = held = maximise(loss, start, _LOWER, _UPPER)
    lower = _LOWER.copy()
    falling: Estimate | None = None
    if free.x[1] < 0:  # a Weibull shape below 1: the risk of a first failure falls with age
        falling, lower[1] = free.estimate(1, log=True), 0.0
        held = maximise(loss, free.x, lower, _UPPER)
    parameters = {name: held.estimate(k, log=True, lowest=lower[k]) for k, name in enumerate(_NAMES)}
    return Material(parameters, falling_shape=falling), held


def fit_scheidegger(register: Register, records: Records, names: list[str]) -> Fit:
    """One curve per pipe for each material. Length, diameter and a pipe's own history play no part."""
    if (register.count > 1).any():
        raise InputError("the scheidegger model needs one row per pipe, and this register has cohorts")
    everything = np.ones(len(register), dtype=bool)
    whole, pooled = _material(_loss(register, records, everything, _USUAL, _VAGUE), _USUAL)
    materials, index = {POOLED: whole}, material_index(register, names)
    for k, name in enumerate(names[1:], start=1):
        spread = _SPREAD if len(names) > 2 else _VAGUE
        materials[name], _ = _material(_loss(register, records, index == k, pooled.x, spread), pooled.x)
    return Fit("scheidegger", records.first_year, records.last_year, materials)
