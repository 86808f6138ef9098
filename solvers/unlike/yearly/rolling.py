"""A Lagrangian dive: each year in turn takes a packing, and the multipliers are tuned again for the rest.

It proves nothing, and its plan may break a limit that was dualised. The record verifies it.
"""

from collections.abc import Callable
from itertools import islice

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.solvers.search.record import Record
from pipeplan.solvers.unlike.core import Core
from pipeplan.solvers.unlike.yearly.knapsacks import Branch, Knapsacks, Point, Rest
from pipeplan.solvers.unlike.yearly.patterns import Effort, Patterns
from pipeplan.solvers.unlike.yearly.subgradient import QUICK, ascend

_RISE = 0.4  # of a typical price: about how far the bound may rise in a year, the subgradient's target
_PRICING_TOLERANCE = 0.15  # of the gap asked for
_LP_EFFORT = Effort(rounds=60, tailing_off=0.0, step=0.5)
_OF_ALLOWED, _OF_GAP = 0.3, 0.01  # the LP is solved to the larger of these shares
_BONUS, _TOLERANCE = 0.25, 5e-4  # of a year's part of the gap: for following the guide, and for a packing
_URGENT = 1e3  # times the gap: the bonus for a pipe's last chance to meet its deadline

Tune = Callable[[Knapsacks, Floats, int], Point]  # from multipliers to better ones, and a guide for year t


class Dive:
    """`gap` is that between the incumbent and the bound from which the dive sets out."""

    def __init__(self, record: Record, core: Core, knapsacks: Knapsacks, gap: float) -> None:
        self._record, self._core, self._knapsacks, self._gap = record, core, knapsacks, gap

    def by_subgradient(self, multipliers: Floats, steps: int) -> None:
        tolerance = _PRICING_TOLERANCE * self._record.allowed_gap
        price = float(np.median(self._knapsacks.weight[: len(self._core)]))
        rise = _RISE * price if price > 0 else self._gap

        def tune(rest: Knapsacks, multipliers: Floats, t: int) -> Point:
            *_, point = islice(ascend(rest, multipliers, rise, QUICK, tolerance), steps)
            return point

        self._dive(tune, multipliers, Branch(np.zeros(len(self._knapsacks.most)), self._knapsacks.most))

    def by_lp(self, multipliers: Floats, within: Branch) -> None:
        """Slower, and better where a year holds many pipes."""
        precision = max(_OF_ALLOWED * self._record.allowed_gap, _OF_GAP * self._gap)

        def tune(rest: Knapsacks, multipliers: Floats, t: int) -> Point:
            patterns = Patterns(rest, self._gap / len(rest.capacity), self._record.deadline)
            bound, multipliers, blend = patterns.improve(
                -np.inf, multipliers, self._record.objective, precision, _LP_EFFORT
            )
            guide = np.zeros(len(rest.cost)) if blend is None else blend.nearest(t, rest.weight)
            return Point(multipliers, bound, guide)

        self._dive(tune, multipliers, within)

    def _dive(self, tune: Tune, multipliers: Floats, within: Branch) -> None:
        core, knapsacks, record = self._core, self._knapsacks, self._record
        x, most, multipliers = within.least.copy(), within.most - within.least, multipliers.copy()
        arcs = slice(len(core))
        for t in range(len(knapsacks.capacity)):
            # No more copies will reach the nodes of earlier years.
            is_known = core.arcs.source.is_original | (core.arcs.source.year < t)
            most[arcs] = np.where(is_known, np.minimum(most[arcs], core.stock(x)[core.tail]), most[arcs])
            most[knapsacks.year < t] = 0.0
            rest = knapsacks.rest(x, most)
            is_now = rest.knapsacks.year == t
            if not is_now.any():
                continue
            point = tune(rest.knapsacks, multipliers[rest.rows], t)
            if point.bound >= record.objective or record.deadline.passed:
                return
            multipliers[rest.rows] = point.multipliers
            guided = x.copy()
            guided[rest.columns[is_now]] += point.x[is_now]
            overdrawn = core.stock(guided)[core.tail[knapsacks.year[arcs] == t]] < 0
            if (guided == np.round(guided)).all() and not overdrawn.any():
                x = guided
            else:
                x[rest.columns] += self._packing(rest, point, t)
        record.offer(core.plan(x))

    def _packing(self, rest: Rest, point: Point, t: int) -> Floats:
        """Year t's knapsack. Many packings nearly tie, so what the guide holds gets a small bonus."""
        core, knapsacks = self._core, rest.knapsacks
        part = self._gap / len(knapsacks.capacity)
        profit, most = knapsacks.profit(point.multipliers), np.where(knapsacks.year == t, knapsacks.most, 0.0)
        profit += _BONUS * part * point.x * knapsacks.weight / max(knapsacks.capacity[t], 1e-12)

        is_arc = rest.columns < len(core)
        now = np.flatnonzero(is_arc & (knapsacks.year == t))
        arcs, later = rest.columns[now], rest.columns[is_arc & (knapsacks.year > t)]
        is_due = core.units.must[core.arcs.unit[arcs]] & ~core.arcs.source.is_laid[arcs]
        is_last = core.arcs.target.is_laid[arcs] & ~np.isin(core.tail[arcs], core.tail[later])
        profit[now[is_due & is_last]] += _URGENT * self._gap

        # A pipe may have a choice of treatments and replacement. Only the best is considered.
        rate = knapsacks.pack(profit, most, np.inf).rate[t]
        order = np.lexsort(((rate * knapsacks.weight - profit)[now], core.tail[arcs]))
        most[now[order[1:]][np.diff(core.tail[arcs][order]) == 0]] = 0.0
        return knapsacks.pack(profit, most, _TOLERANCE * part).copies
