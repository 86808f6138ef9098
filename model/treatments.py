"""Treatments, such as anodes or a lining, and what they do to a pipe's value after the horizon."""

from typing import NamedTuple

import numpy as np

from pipeplan.base import maxima
from pipeplan.base.arrays import Floats, Ints
from pipeplan.model import lifetime
from pipeplan.model.network import Network

_LOOK_AHEAD = 60  # years after the horizon in which an untreated pipe may still get its treatment
_CHUNK = 10_000  # rows at a time


class Treatment(NamedTuple):
    """For `life` years, or until it is replaced, a pipe's breaks are multiplied by `factor`."""

    name: str
    factor: float
    life: int


def end_values(
    pipes: Network, age: Ints, treatment: Treatment, price: Floats, rate: float
) -> tuple[Floats, Floats]:
    """The least cost of running original pipes of `age` for ever, as in `lifetime.end_values`.

    First for one that may still be treated at `price`. Without that choice, the last planned year would look
    like the last chance. Then, with a column for each of 0 to `life` years, for one with that much protection
    left.
    """
    untreated, treated = np.empty(len(pipes)), np.empty((len(pipes), treatment.life + 1))
    for rows in np.array_split(np.arange(len(pipes)), 1 + len(pipes) // _CHUNK):
        untreated[rows], treated[rows] = _end_values(
            pipes.take(rows), age[rows], treatment, price[rows], rate
        )
    return untreated, treated


def _end_values(
    pipes: Network, age: Ints, treatment: Treatment, price: Floats, rate: float
) -> tuple[Floats, Floats]:
    ages = np.minimum(age[:, None] + np.arange(_LOOK_AHEAD + treatment.life + 1), maxima.CURVE_AGE)
    annual, renewed = lifetime.value_of_renewal(pipes, rate)
    # All values are over that of replacing at once, so 0 is always to be had. Column x is x years on.
    breaks, later = pipes.failure_cost[:, None] * pipes.old.at(ages), 1 / (1 + rate)
    plain = protected = lifetime.end_values(pipes, pipes.old, ages, rate) - renewed
    by_years_left = [plain[:, 0]]
    for _ in range(treatment.life):
        protected = np.minimum(
            treatment.factor * breaks[:, : protected.shape[1] - 1] - annual + later * protected[:, 1:], 0.0
        )
        by_years_left.append(protected[:, 0])
    value = plain[:, _LOOK_AHEAD]
    for x in reversed(range(_LOOK_AHEAD)):
        waiting = breaks[:, x] - annual[:, 0] + later * value
        value = np.minimum(np.minimum(plain[:, x], price + protected[:, x]), waiting)
    return value + renewed[:, 0], np.column_stack(by_years_left) + renewed


def protected_end_values(
    pipes: Network, age: Ints, treatment: Treatment, years_left: Ints, rate: float
) -> Floats:
    """One column of that second table for each pipe, which is far quicker than all of them."""
    annual, renewed = (column[:, 0] for column in lifetime.value_of_renewal(pipes, rate))
    longest, later = int(years_left.max(initial=0)), 1 / (1 + rate)
    ages = np.minimum(age[:, None] + np.arange(longest + 1), maxima.CURVE_AGE)
    breaks = pipes.failure_cost * pipes.old.at(ages).T
    unprotected = ages[np.arange(len(age)), years_left, None]
    value = lifetime.end_values(pipes, pipes.old, unprotected, rate)[:, 0] - renewed
    for x in reversed(range(longest)):
        kept = np.minimum(treatment.factor * breaks[x] - annual + later * value, 0.0)
        value = np.where(x < years_left, kept, value)
    values: Floats = value + renewed
    return values
