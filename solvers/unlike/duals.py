"""Duals for the limits, and the bound that they prove.

Take any duals y >= 0. A valid plan uses no more than the limits allow, so

    its cost  >=  its cost + y * (use - allowed)  >=  sum of each unit's cheapest schedule at y  -  y *
    allowed

The right side is the bound L(y). It is true for every y; the search for good ones cannot make it false.
"""

from collections.abc import Iterator

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.model.units import Units
from pipeplan.solvers.search import Search
from pipeplan.solvers.unlike import effects
from pipeplan.solvers.unlike.effects import Effects
from pipeplan.solvers.unlike.master import PENALTIES, Master
from pipeplan.solvers.unlike.schedules import Schedules, Weights

_CHUNK = 4096  # units at a time, to stay in the processor's cache


class Duals:
    """After `find`: the best `values`, their `bound`, and each unit's `least_excess` at them.

    `active` marks the units that were worth replacing at some duals, those of 0 included.
    """

    def __init__(self, search: Search, units: Units) -> None:
        self.search, self.units, self.scenario = search, units, search.scenario
        self.values = np.zeros(len(self.scenario.limits))
        self.bound = -np.inf
        self.least_excess = np.zeros(len(units))
        self.active = np.zeros(len(units), dtype=bool)

    def find(self, precision: float) -> None:
        """Duals whose bound is within `precision` of the LP optimum, or a proof that no plan exists."""
        self._survey(self.values)
        if self.bound == np.inf or not len(self.values):
            return
        master, duals = Master(self.scenario, self.units, self.search.size), self.values
        for penalty in PENALTIES:
            master.penalise(penalty)
            while not self.search.pointless:
                duals = self._generate(master, duals, precision)
                if master.fine and self.search.plan is None and self._proves_infeasible(duals):
                    self.search.prove(np.inf)
                elif not self._survey(duals):
                    break
            if not master.fine:
                return

    def _all_schedules(self, weights: Weights) -> Iterator[tuple[slice, Schedules]]:
        for first in range(0, len(self.units), _CHUNK):
            part = slice(first, first + _CHUNK)
            yield part, Schedules(self.units.take(part), weights)

    def _survey(self, duals: Floats) -> bool:
        """Prove L(duals), over every unit. Returns whether that made more of them active."""
        excess, wanted = np.empty(len(self.units)), np.empty(len(self.units), dtype=bool)
        bound = -float(duals @ self.scenario.limits.most)
        for part, schedules in self._all_schedules(Weights.of(self.scenario, duals)):
            bound += float(schedules.value @ schedules.units.count)
            excess[part], wanted[part] = schedules.least_excess(), schedules.first < self.scenario.horizon
        if bound > self.bound:
            self.values, self.bound, self.least_excess = duals, bound, excess
            self.search.prove(bound)
        grew = bool((wanted & ~self.active).any())
        self.active |= wanted
        return grew

    def _proves_infeasible(self, duals: Floats) -> bool:
        """With all costs set to 0, every valid plan costs 0. So if L is then above 0, there is none."""
        parts = self._all_schedules(Weights.of(self.scenario, duals, with_costs=False))
        least = sum(float(schedules.value @ schedules.units.count) for _, schedules in parts)
        return least > float(duals @ self.scenario.limits.most)

    def _generate(self, master: Master, centre: Floats, precision: float) -> Floats:
        """The best duals for the active units alone. Leaving the others out is quick, but proves nothing."""
        active = np.flatnonzero(self.active)
        units = self.units.take(active)

        def propose(duals: Floats) -> tuple[Ints, Effects]:
            arcs = Schedules(units, Weights.of(self.scenario, duals)).cheapest()
            each = effects.of_arcs(self.scenario, units, arcs)
            return active[arcs.unit], Effects(*(effect * units.count[arcs.unit] for effect in each))

        return master.best_duals(propose, centre, precision, self.search.job.deadline)
