"""A stronger bound under a capital budget, which sees that whole pipes cannot fill a year exactly.

The rows that let each pipe be replaced only once are priced instead of enforced. What remains is one
knapsack per year, and their sum is a bound at any such prices. The volume algorithm improves the prices.
"""

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.solvers.engine import highs
from pipeplan.solvers.engine.knapsack import lots, pack
from pipeplan.solvers.search import Search
from pipeplan.solvers.unlike.core import Core
from pipeplan.solvers.unlike.dive import dive
from pipeplan.solvers.unlike.duals import Prices

_ROUNDS = 200
_DIVE_EVERY = 12
_MEMORY = 0.9  # the weight of earlier packings in their running average


def tighten(search: Search, core: Core, prices: Prices) -> None:
    """Raise the bound and look for better plans. Needs a plan, and budgets as the only yearly limits."""
    program, scenario, years = core.program, search.scenario, len(core.limits)
    ceiling, gap = prices.bound + core.margin, search.objective - prices.bound
    duals = highs.run(program.relaxed(), seconds=search.seconds_left, size=search.size).duals
    if duals is None:
        return
    priced = np.arange(len(program.row_upper)) >= years
    one_sided = np.isinf(program.row_lower)
    column, copies = lots(program.upper.astype(np.int64))
    weight = core.units.price[core.arcs.year, core.arcs.unit][column] * copies
    by_year = [np.flatnonzero(core.arcs.year[column] == t) for t in range(scenario.horizon)]
    budgets = scenario.limits.most_by_year("budget")

    def solve(charges: Floats) -> tuple[float, Floats]:
        relaxed = program.dualised(charges, priced)
        profit, bound, taken = -relaxed.cost[column] * copies, relaxed.offset, np.zeros(len(column))
        for items, budget in zip(by_year, budgets, strict=True):
            most, taken[items] = pack(profit[items], weight[items], budget, 0.003 * gap / years)
            bound -= most
        search.prove(min(bound, ceiling))
        return bound, np.bincount(column, taken * copies, len(program.cost)).astype(float)

    def overuse(x: Floats) -> Floats:
        return np.where(priced, program.activity(x) - program.row_upper, 0.0)

    def allowed(charges: Floats) -> Floats:
        return np.where(one_sided, np.maximum(charges, 0.0), charges)

    centre = allowed(-duals)
    best, average = solve(centre)
    step, misses = 0.3, 0
    for done in range(1, _ROUNDS + 1):
        direction = overuse(average)
        direction[one_sided & (centre <= 0) & (direction < 0)] = 0.0
        if search.over or best >= ceiling or step < 0.002 or not direction.any():
            return
        trial = allowed(centre + step * (search.objective - best) / (direction @ direction) * direction)
        bound, x = solve(trial)
        average = _MEMORY * average + (1 - _MEMORY) * x
        if bound > best:
            best, centre, misses = bound, trial, 0
            step = min(1.3 * step, 2.0) if direction @ overuse(x) > 0 else step
        elif (misses := misses + 1) % 6 == 0:
            step *= 0.66
        if done % _DIVE_EVERY == 0:
            # Arcs that the knapsacks keep choosing get a head start.
            for bonus in (0.15, 0.45):
                favour = bonus * gap / years * average / program.upper
                search.offer(core.plan(dive(core, prices.duals, favour=favour)))
