"""Lagrange multipliers for the knapsacks of a large core, by the volume algorithm of Barahona and Anbil.

It steps along the average of the recent violations, and needs no LP.
"""

from pipeplan.solvers.search.record import Record
from pipeplan.solvers.unlike.core import Core
from pipeplan.solvers.unlike.lagrangian import LagrangianDual
from pipeplan.solvers.unlike.yearly.knapsacks import Knapsacks

_ROUNDS = 200
_MEMORY = 0.9  # the weight of earlier packings in their running average
_SLOPPINESS = 0.003  # the share of the gap that all knapsacks together may give away, to end sooner
# A step is a share of the way to the best plan's cost. It grows while it helps, and shrinks when it misses.
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.3, 2.0, 0.002
_GROW, _SHRINK, _PATIENCE = 1.3, 0.66, 6


def by_volume(record: Record, core: Core, duals: LagrangianDual) -> None:
    knapsacks, tolerance = Knapsacks(core), _SLOPPINESS * (record.objective - duals.bound)
    cutoff, centre = duals.bound + core.threshold, knapsacks.first_multipliers(duals.values)
    best, average = knapsacks.solve(centre, tolerance)
    step, misses = _FIRST_STEP, 0
    for _ in range(_ROUNDS):
        record.prove(min(best, cutoff))
        direction = knapsacks.rows @ average - knapsacks.upper
        direction[knapsacks.one_sided & (centre <= 0) & (direction < 0)] = 0.0
        if record.finished or best >= cutoff or step < _SHORTEST_STEP or not direction.any():
            return
        trial = knapsacks.valid(
            centre + step * (record.objective - best) / (direction @ direction) * direction
        )
        bound, x = knapsacks.solve(trial, tolerance)
        average = _MEMORY * average + (1 - _MEMORY) * x
        if bound > best:
            best, centre, misses = bound, trial, 0
            if direction @ (knapsacks.rows @ x - knapsacks.upper) > 0:
                step = min(_GROW * step, _LONGEST_STEP)
        elif (misses := misses + 1) % _PATIENCE == 0:
            step *= _SHRINK
