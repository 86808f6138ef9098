"""Multipliers for the knapsacks by the subgradient method, with Polyak's step and momentum."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.solvers.unlike.yearly.knapsacks import Knapsacks, Point

_FIRST_STEP, _SHRINK, _SHORTEST_STEP = 0.2, 0.7, 1e-4  # of the step that would reach the target
_PRICING_TOLERANCE = (
    0.02  # the share of the way to the target that the knapsacks may give away, to end sooner
)
_MEMORY = 0.95  # the weight of earlier packings in their running average


class Pace(NamedTuple):
    momentum: float
    patience: int  # the step shrinks after so many that found no better bound


THOROUGH, QUICK = Pace(0.9, 15), Pace(0.8, 5)


def ascend(
    knapsacks: Knapsacks, multipliers: Floats, gap: float, pace: Pace, tolerance: float
) -> Iterator[Point]:
    """The best bound after each step, with the running average of the packings, until the steps are tiny.

    The target is `gap` above the first bound. The knapsacks may always give away `tolerance`.
    """
    best = here = knapsacks.solve(multipliers, max(_PRICING_TOLERANCE * gap, tolerance))
    target, scale = best.bound + gap, _scales(knapsacks)
    step, misses, direction = _FIRST_STEP, 0, np.zeros(len(multipliers))
    yield best
    while step > _SHORTEST_STEP and best.bound < target:
        violation = knapsacks.rows @ here.x - knapsacks.upper
        violation[~knapsacks.is_equality & (here.multipliers <= 0) & (violation < 0)] = 0.0
        if not violation.any():  # the packings keep every row, so no step can help
            yield best._replace(x=here.x)
            return
        direction = pace.momentum * direction + violation
        length = step * (target - best.bound) / (violation @ (scale * violation))
        moved = knapsacks.valid(here.multipliers + length * scale * direction)
        here = knapsacks.solve(moved, max(_PRICING_TOLERANCE * (target - best.bound), tolerance))
        average = _MEMORY * best.x + (1 - _MEMORY) * here.x
        if here.bound > best.bound:
            best, misses = here, 0
        elif (misses := misses + 1) % pace.patience == 0:
            step *= _SHRINK
        best = best._replace(x=average)
        yield best


def _scales(knapsacks: Knapsacks) -> Floats:
    """A dear pipe's multiplier must move further than a cheap one's, and a row's own unit must not matter."""
    in_row, entries = abs(knapsacks.rows).sign(), np.diff(knapsacks.rows.indptr).clip(1)
    price, copies = in_row @ knapsacks.weight / entries, in_row @ knapsacks.most / entries
    least_price = 1e-3 * price.max(initial=0.0) or 1.0
    scales: Floats = np.maximum(price, least_price) / copies.clip(1) / knapsacks.typical_entries**2
    return scales
