"""The exact method for unlike pipes. Only the limits tie them together, so:

1. `lagrangian` dualises the limits, which leaves one shortest path per unit and proves a bound L.
2. `core` keeps the schedules with a reduced cost up to a threshold. Other plans cost over L + threshold.
3. `dive` finds a plan in the core. On a large register that is already within the gap.
4. If not, `polish` improves the plan, and `knapsacks` the bound.
5. HiGHS takes the core. If that does not settle it, the threshold grows.

Every plan goes to `Record.offer`, which verifies it, and every bound to `Record.prove`. The constants here
only decide how soon those two meet.
"""

import numpy as np

from pipeplan.model.units import UnitMap
from pipeplan.solvers.search.record import Record
from pipeplan.solvers.search.relaxation import Relaxation
from pipeplan.solvers.unlike import polish
from pipeplan.solvers.unlike.core import Core, can_prune
from pipeplan.solvers.unlike.dive import dive
from pipeplan.solvers.unlike.lagrangian import LagrangianDual
from pipeplan.solvers.unlike.schedules import Weights

_DUALS_SHARE = 1 / 100  # of the gap; the dive is only good with duals far more exact than the bound needs
_DUALS_FINEST, _DUALS_COARSEST = 1e-7, 1e-4  # of the objective
_MANY_LIMITS, _MANY_UNITS = 50, 300  # exact duals then take long, so a first plan is made at rough ones
_ROUGH = 3e-3  # of the objective
_NOISE = 1e-10  # of the objective; rounding in a reduced cost
_FIRST_THRESHOLD = 0.02  # of a typical price, which leaves a pipe a few years to choose from
_SMALLEST_THRESHOLD = 1e-6  # of a unit's share of the objective, for pipes that cost next to nothing
_GROWTH, _MOST_GROWTHS = 3, 11  # after that many steps the threshold goes all the way
_WORTH_BRANCHING = 13_000  # columns; up to here it is cheaper to widen the core and dive again
_FEW_ROWS = 1_000  # up to here an LP can find the charges for the knapsacks
_LARGEST = 600_000  # columns; past this HiGHS does not finish its first LP
_SHORT_LOOK = {"mip_max_nodes": 200}  # for programs that may well not settle the question
_LONG_LOOK = {"mip_max_nodes": 20_000}


def solve(record: Record) -> None:
    with record.building():
        unit_map = UnitMap(record.scenario)
    duals = LagrangianDual(record, unit_map.units)
    if len(duals.values) > _MANY_LIMITS and len(unit_map.units) > _MANY_UNITS:
        duals.maximise(_ROUGH * record.magnitude)
        if not record.finished:
            _dive(record, unit_map, duals, _GROWTH**2 * _first_threshold(record, duals))
    duals.maximise(
        float(np.clip(_DUALS_SHARE * record.options.gap, _DUALS_FINEST, _DUALS_COARSEST)) * record.magnitude
    )
    threshold, growths = _first_threshold(record, duals), 0
    while record.wants_a_better_plan:
        # A plan that beats the best one has less reduced cost than this, so no wider core is ever needed.
        enough = max(record.objective - duals.bound, 0.0) + _NOISE * record.magnitude
        threshold = enough if growths >= _MOST_GROWTHS else min(threshold, enough)
        core = _dive(record, unit_map, duals, threshold)
        complete = threshold >= record.objective - duals.bound
        if not record.finished and (complete or len(core) > _WORTH_BRANCHING):
            # A better plan is far cheaper to find than a better bound, and often enough.
            polish.year_by_year(record, core, duals.values)
            _branch(record, core, duals)
        if record.finished or complete or len(core) > _LARGEST:
            return
        threshold, growths = threshold * _GROWTH, growths + 1


def _by_knapsacks(record: Record, core: Core, duals: LagrangianDual) -> None:
    """Where each year's budget is one knapsack of that year's work. With jobs they add little to the LP."""
    scenario = record.scenario
    if (
        scenario.covers == "total"
        or scenario.carry_over
        or len(core.job_site)
        or not core.limits.has("budget")
    ):
        return
    from pipeplan.solvers.unlike.yearly import tree, volume  # their scipy is slow to load, and seldom needed

    few = len(core) <= _WORTH_BRANCHING and len(core.program.row_upper) <= _FEW_ROWS
    (tree.branch_and_price if few else volume.by_volume)(record, core, duals)


def _first_threshold(record: Record, duals: LagrangianDual) -> float:
    prices = duals.units.price[0, duals.active] if duals.active.any() else duals.units.price[0]
    smallest = max(_SMALLEST_THRESHOLD / len(prices), _NOISE) * record.magnitude
    return max(_FIRST_THRESHOLD * float(np.median(prices)), smallest)


def _dive(record: Record, unit_map: UnitMap, duals: LagrangianDual, threshold: float) -> Core:
    """Where pruning is sound, a unit that is not worth replacing even with no limits is never replaced."""
    prune = can_prune(unit_map)
    near = duals.least_reduced_cost <= threshold
    chosen = np.flatnonzero(near & duals.active if prune else near)
    with record.building():
        core = Core(
            unit_map, chosen, Weights.of(record.scenario, duals.values), threshold, prune, duals.shares
        )
    record.offer(core.plan(dive(core, duals.values)))
    return core


def _only_counts_matter(core: Core) -> bool:
    """With one price for all pipes, as in a table of ages, whole yearly totals nearly always make a plan."""
    price = core.units.price
    return bool((price == price[:, :1]).all()) and not (len(core.job_site) or core.units.treatments)


def _branch(record: Record, core: Core, duals: LagrangianDual) -> None:
    """Solve the core. Plans outside it cost more than `cutoff`, so bounds up to that hold for all."""
    cutoff = duals.bound + core.threshold

    def unfinished() -> bool:
        return not record.finished and record.bound < cutoff

    if unfinished() and len(core) and _only_counts_matter(core):
        totals = core.program.with_whole_totals(core.year)
        Relaxation(record, totals, core.plan, cutoff=cutoff, settings=_LONG_LOOK).solve()
    if unfinished() and record.plan is not None and len(core.limits):
        _by_knapsacks(record, core, duals)
    if unfinished():
        can_settle_it = cutoff >= record.objective * (1 - min(record.options.gap, 1.0))
        settings = {} if can_settle_it else _SHORT_LOOK
        Relaxation(record, core.program, core.plan, cutoff, core.values(record.plan), settings).solve()
