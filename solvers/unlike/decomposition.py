"""The exact method for unlike pipes. Only the limits tie them together, so:

1. `duals` charges for the limits, which leaves one shortest path per unit and proves a bound L.
2. `core` keeps the schedules within a margin of the cheapest. Any other plan costs over L + margin.
3. `dive` finds a plan in the core. On a large register that is already within the gap.
4. If not, `knapsack_bound` and then HiGHS work on the core. If that does not settle it, the margin grows.

Every plan goes to `Search.offer`, which verifies it, and every bound to `Search.prove`. The constants here
only decide how soon those two meet.
"""

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.model.plan import Plan
from pipeplan.model.units import UnitMap
from pipeplan.solvers.engine import highs
from pipeplan.solvers.search import Search
from pipeplan.solvers.unlike import knapsack_bound
from pipeplan.solvers.unlike.core import Core, can_prune
from pipeplan.solvers.unlike.dive import dive
from pipeplan.solvers.unlike.duals import Duals
from pipeplan.solvers.unlike.schedules import Weights

_DUALS_SHARE = 1 / 300  # of the gap; the dive is only good with duals far more exact than the bound needs
_DUALS_FINEST, _DUALS_COARSEST = 1e-7, 1e-4  # of the objective
_NOISE = 1e-10  # of the objective; rounding in an excess
_FIRST_MARGIN = 0.02  # of a typical price, which leaves a pipe a few years to choose from
_SMALLEST_MARGIN = 1e-6  # of a unit's share of the objective, for pipes that cost next to nothing
_GROWTH, _MOST_GROWTHS = 3, 11  # after that many steps the margin goes all the way
_SMALL = 300  # columns; HiGHS needs no help with such a core
_WORTH_BRANCHING = 13_000  # columns; up to here it is cheaper to widen the core and dive again
_LARGEST = 600_000  # columns; past this HiGHS does not finish its first LP
_SHORT_LOOK, _LONG_LOOK = 200, 20_000  # nodes, for programs that may well not settle the question
_EASY_GAP, _EASY_LOSS = 0.4, 0.05  # the share of the gap asked for, or of the present one, left to late years


def solve(search: Search) -> None:
    with search.building():
        unit_map = UnitMap(search.scenario)
    duals = Duals(search, unit_map.units)
    duals.find(float(np.clip(_DUALS_SHARE * search.job.gap, _DUALS_FINEST, _DUALS_COARSEST)) * search.size)
    margin, growths = _first_margin(search, duals), 0
    while not search.pointless:
        # A plan that beats the best one has less excess than this, so no wider core is ever needed.
        enough = max(search.objective - duals.bound, 0.0) + _NOISE * search.size
        margin = enough if growths >= _MOST_GROWTHS else min(margin, enough)
        core = _core(search, unit_map, duals, margin)
        search.offer(core.plan(dive(core, duals.values)))
        complete = margin >= search.objective - duals.bound
        if not search.over and (complete or len(core) > _WORTH_BRANCHING):
            _branch(search, core, duals)
        if search.over or complete or len(core) > _LARGEST:
            return
        margin, growths = margin * _GROWTH, growths + 1


def _first_margin(search: Search, duals: Duals) -> float:
    prices = duals.units.price[0, duals.active] if duals.active.any() else duals.units.price[0]
    smallest = max(_SMALLEST_MARGIN / len(prices), _NOISE) * search.size
    return max(_FIRST_MARGIN * float(np.median(prices)), smallest)


def _core(search: Search, unit_map: UnitMap, duals: Duals, margin: float) -> Core:
    """Where pruning is sound, a unit that is not worth replacing even with no limits is never replaced."""
    prune = can_prune(unit_map)
    chosen = np.flatnonzero((duals.least_excess <= margin) & (duals.active | (not prune)))
    with search.building():
        return Core(unit_map, chosen, Weights.of(search.scenario, duals.values), margin, prune, duals.shares)


def _branch(search: Search, core: Core, duals: Duals) -> None:
    """Solve the core. Plans outside it cost more than `ceiling`, so bounds up to that hold for all."""
    ceiling = duals.bound + core.margin
    if len(core) > _SMALL and search.plan is not None and len(core.limits):
        if can_prune(core.unit_map) and not search.scenario.carry_over:
            knapsack_bound.tighten(search, core, duals)
        if not search.over:
            _solve_early_years(search, core, duals, ceiling)
    if not search.over and search.bound < ceiling:
        decisive = ceiling >= search.objective * (1 - min(search.job.gap, 1.0)) or ceiling == np.inf
        settings = {} if decisive else {"mip_max_nodes": _SHORT_LOOK}
        search.solve(
            core.program, core.plan, start=core.values(search.plan), ceiling=ceiling, settings=settings
        )


def _solve_early_years(search: Search, core: Core, duals: Duals, ceiling: float) -> None:
    """Lumpy pipes make a few years hard and leave the rest near their LP.

    So enforce the early limits and charge for the others. That is a relaxation, which HiGHS closes far
    sooner, and a dive makes plans of its solutions.
    """
    start = core.values(search.plan)
    if start is None or (years := _hard_years(search, core, duals, start)) >= search.scenario.horizon:
        return

    def completed(x: Floats) -> Plan:
        return core.plan(dive(core, duals.values, np.round(x), years))

    others = (0, len(core.program.row_upper) - len(core.limits))
    relaxation = core.program.dualised(
        np.pad(duals.values, others), np.pad(core.limits.year >= years, others)
    )
    settings = {**highs.NO_HEURISTICS, "mip_max_nodes": _LONG_LOOK}
    search.solve(relaxation, completed, start=start, ceiling=ceiling, settings=settings)


def _hard_years(search: Search, core: Core, duals: Duals, x: Floats) -> int:
    """How many first years account for all but a little of the gap between `x` and L."""
    horizon = search.scenario.horizon
    unused = (core.program.row_upper - core.program.activity(x))[: len(core.limits)] * duals.values
    loss = np.bincount(core.limits.year, unused, horizon) + np.bincount(
        core.year[: len(core)], x[: len(core)] * core.arcs.excess, horizon
    )
    spare = max(_EASY_GAP * search.job.gap * abs(search.objective), _EASY_LOSS * loss.sum())
    return max(int(np.searchsorted(np.cumsum(loss), loss.sum() - spare)) + 1, 1)
