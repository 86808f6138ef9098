"""Maximises a likelihood, and reads intervals off its curvature."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, minimize

from pipeplan.base.arrays import Floats
from pipeplan.base.errors import InputError
from pipeplan.fitting.fit import Estimate

Loss = Callable[[Floats], tuple[float, Floats]]  # minus the log-likelihood, and its gradient
NOT_CONVERGED = "the fit did not converge; check the break records and their years"
_Z = 1.959964


@dataclass(frozen=True, eq=False)
class Optimum:
    x: Floats
    error: Floats

    def estimate(self, k: int, log: bool = False, lowest: float = -np.inf) -> Estimate:
        values = np.maximum(self.x[k] + _Z * self.error[k] * np.array([0, -1, 1]), lowest)
        return Estimate(*(np.exp(values.clip(-50, 50)) if log else values).tolist())


def maximise(loss: Loss, start: Floats, lower: Floats, upper: Floats) -> Optimum:
    """For a few parameters: the curvature is found by differences."""
    options = {"maxiter": 2000, "maxcor": 30, "ftol": 1e-11, "gtol": 1e-5}
    found = minimize(
        loss,
        start.clip(lower, upper),
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(lower, upper),
        options=options,
    )  # type: ignore[call-overload]
    x, step = found.x, 1e-4
    gradient = loss(x)[1]
    curvature = np.array([loss(x + step * unit)[1] - gradient for unit in np.eye(len(x))]) / step
    if not np.isfinite(curvature).all():
        raise InputError(NOT_CONVERGED)
    values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
    error = np.sqrt((vectors**2 / np.maximum(values, 1e-4)).sum(axis=1))
    # Away from a bound, the slope that is left must be worth next to nothing.
    if (np.abs(gradient * error)[(x > lower) & (x < upper)] > 0.5).any():
        raise InputError(NOT_CONVERGED)
    return Optimum(x, error)
