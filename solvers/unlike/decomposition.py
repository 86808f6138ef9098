"""The exact method for unlike pipes: prices for a bound, a dive for a plan, then HiGHS for the rest."""

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.model.plan import Plan
from pipeplan.model.units import UnitMap
from pipeplan.solvers.engine import highs
from pipeplan.solvers.search import Search
from pipeplan.solvers.unlike import knapsack_bound
from pipeplan.solvers.unlike.core import Core, can_prune
from pipeplan.solvers.unlike.dive import dive
from pipeplan.solvers.unlike.duals import Prices
from pipeplan.solvers.unlike.schedules import Weights

_COMFORTABLE = 40_000  # columns; HiGHS gets the core before it grows past this
_LARGEST = 600_000
_GROWTH = 3


def solve(search: Search) -> None:
    scenario = search.scenario
    with search.building():
        unit_map = UnitMap(scenario)
    units = unit_map.units
    prices = Prices(search, units)
    prices.find(float(np.clip(search.job.gap / 300, 1e-7, 1e-4)) * search.size)
    weights, prune = Weights.of(scenario, prices.duals), can_prune(scenario)
    noise = 1e-10 * search.size
    wanted = units.price[0, prices.active] if prices.active.any() else units.price[0]
    margin = max(0.02 * float(np.median(wanted)), 1e-6 * search.size / max(len(wanted), 1), noise)
    widest = 1e5 * margin
    while not search.pointless:
        # A plan that beats the best one cannot stray further than this from the prices' own choices.
        enough = max(search.objective - prices.bound, 0.0) + noise
        margin = enough if margin > widest else min(margin, enough)
        chosen = np.flatnonzero((prices.least_excess <= margin) & (prices.active | (not prune)))
        with search.building():
            core = Core(unit_map, chosen, weights, margin, prune)
        size = len(core.arcs.unit)
        search.offer(core.plan(dive(core, prices.duals)))
        complete = margin >= search.objective - prices.bound
        if not search.over and (complete or size > _COMFORTABLE / _GROWTH):
            _branch(search, core, prices)
        if search.over or complete or size > _LARGEST:
            return
        margin *= _GROWTH


def _branch(search: Search, core: Core, prices: Prices) -> None:
    """Solve the core. Plans outside it cost more than `ceiling`, so bounds up to that hold for all."""
    with search.building():
        program = core.program
    ceiling, large = prices.bound + core.margin, len(program.cost) > 300
    if large and search.plan is not None and len(core.limits) and can_prune(search.scenario):
        knapsack_bound.tighten(search, core, prices)
    start = None if search.plan is None else core.values(search.plan)
    # Lumpy pipes make a few years hard and leave the rest near their LP. Keeping just the early years'
    # limits and costing the others is a relaxation that HiGHS closes far sooner; a dive completes it.
    years = _hard_years(search, core, prices, start)
    if large and years < search.scenario.horizon and not search.over:

        def completed(x: Floats) -> Plan:
            return core.plan(dive(core, prices.duals, np.round(x), years))

        charges, late = np.zeros(len(program.row_upper)), np.zeros(len(program.row_upper), dtype=bool)
        charges[: len(core.limits)] = prices.duals
        late[: len(core.limits)] = core.limits.year >= years
        settings = {**highs.NO_HEURISTICS, "mip_max_nodes": 20_000}
        search.solve(
            program.dualised(charges, late), completed, start=start, ceiling=ceiling, settings=settings
        )
        start = None if search.plan is None else core.values(search.plan)
    if not search.over and search.bound < ceiling:
        # A core that cannot settle the question is only worth a short look for better plans.
        decisive = ceiling >= search.objective * (1 - min(search.job.gap, 1.0))
        settings = {} if decisive or ceiling == np.inf else {"mip_max_nodes": 200}
        search.solve(program, core.plan, start=start, ceiling=ceiling, settings=settings)


def _hard_years(search: Search, core: Core, prices: Prices, x: Floats | None) -> int:
    """How many first years account for all but a little of the gap between `x` and the prices' bound."""
    horizon = search.scenario.horizon
    if x is None:
        return horizon
    rows = len(core.limits)
    unused = (core.program.row_upper - core.program.activity(x))[:rows] * prices.duals
    loss = np.bincount(core.limits.year, unused, horizon)
    loss = loss + np.bincount(core.arcs.year, x * core.arcs.excess, horizon)
    spare = max(0.4 * search.job.gap * abs(search.objective), 0.05 * loss.sum())
    return max(int(np.searchsorted(np.cumsum(loss), loss.sum() - spare)) + 1, 1)
