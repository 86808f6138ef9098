"""The exact method for unlike pipes. Only the limits tie them together, so:

1. `lagrangian` dualises the limits, which leaves one shortest path per unit and proves a bound L.
2. `core` keeps the schedules with a reduced cost up to a threshold. Other plans cost over L + threshold.
3. `dive` finds a plan in the core. On a large register that is already within the gap.
4. If not, `polish` improves the plan, and the `yearly` knapsacks both the plan and the bound. Under
   targets, a `guided` dive and `annealing` come first.
5. HiGHS takes the core. If that does not settle it, the threshold grows.

Every plan goes to `Record.offer`, which verifies it, and every bound to `Record.prove`. The constants here
only decide how soon those two meet.
"""

import numpy as np

from pipeplan.model.network import NONE
from pipeplan.model.units import UnitMap
from pipeplan.solvers.engine import highs
from pipeplan.solvers.search.record import Record
from pipeplan.solvers.search.relaxation import Relaxation
from pipeplan.solvers.unlike import polish
from pipeplan.solvers.unlike.core import Core
from pipeplan.solvers.unlike.dive import dive
from pipeplan.solvers.unlike.lagrangian import LagrangianDual

_DUALS_SHARE = 1 / 100  # of the gap; the dive is only good with duals far more exact than the bound needs
_DUALS_FINEST, _DUALS_COARSEST = 1e-7, 1e-4  # of the objective
_MANY_LIMITS, _MANY_UNITS = 50, 300  # exact duals then take long, so a first plan is made at rough ones
_ROUGH = 3e-3  # of the objective
_NOISE = 1e-10  # of the objective; rounding in a reduced cost
_FIRST_THRESHOLD = 0.02  # of a typical price, which leaves a pipe a few years to choose from
_SMALLEST_THRESHOLD = 1e-6  # of a unit's share of the objective, for pipes that cost next to nothing
_GROWTH, _MOST_GROWTHS = 3, 11  # after that many steps the threshold goes all the way
_WORTH_BRANCHING = 13_000  # arcs; up to here it is cheaper to widen the core and dive again
_SMALL = 300  # arcs; HiGHS often settles such a core before the knapsacks could be loaded
_FEW_JOBS = 8  # a year; with more, polishing finds better plans than the knapsacks do, and sooner
_FEW_TO_ANNEAL = 15  # jobs a year
_ALL_OF_IT = 60_000  # units times years; up to here, a core with floors may have an arc for each
_LARGEST_LP = 200_000  # arcs; past this its LP takes too long to guide a dive
_LARGEST = 600_000  # arcs; past this HiGHS does not finish its first LP
_SHORT_LOOK = {"mip_max_nodes": 200}  # for programs that may well not settle the question
_LONG_LOOK = {"mip_max_nodes": 20_000}


def solve(record: Record) -> None:
    with record.building():
        unit_map = UnitMap(record.scenario)
    dual = LagrangianDual(record, unit_map.units, unit_map.moves(record.plan or ()).unit)
    is_slow = len(dual.values) > _MANY_LIMITS and len(unit_map.units) > _MANY_UNITS
    if is_slow and not record.scenario.limits.is_floor.any():  # at rough duals, floors make a vast core
        dual.maximise(_ROUGH * record.magnitude)
        if not record.finished:
            _dive(record, unit_map, dual, _GROWTH**2 * _first_threshold(record, dual))
    precision = np.clip(_DUALS_SHARE * record.allowed_gap / record.magnitude, _DUALS_FINEST, _DUALS_COARSEST)
    dual.maximise(float(precision) * record.magnitude)
    threshold, growths, worth_branching = _first_threshold(record, dual), 0, _WORTH_BRANCHING
    if record.scenario.limits.is_floor.any() and unit_map.units.price.size <= _ALL_OF_IT:
        worth_branching += unit_map.units.price.size
    while record.wants_a_better_plan:
        # A plan that beats the incumbent has less reduced cost than this, so no wider core is ever needed.
        enough = max(record.objective - dual.bound, 0.0) + _NOISE * record.magnitude
        threshold = enough if growths >= _MOST_GROWTHS else min(threshold, enough)
        core = _dive(record, unit_map, dual, threshold)
        complete = core.cutoff >= record.objective
        if not record.finished and (complete or len(core) > worth_branching):
            _solve_core(record, core)
        if record.finished or complete or len(core) > _LARGEST:
            return
        threshold, growths = threshold * _GROWTH, growths + 1


def _first_threshold(record: Record, dual: LagrangianDual) -> float:
    prices = dual.units.price[0, dual.active] if dual.active.any() else dual.units.price[0]
    smallest = max(_SMALLEST_THRESHOLD / len(prices), _NOISE) * record.magnitude
    return max(_FIRST_THRESHOLD * float(np.median(prices)), smallest)


def _dive(record: Record, unit_map: UnitMap, dual: LagrangianDual, threshold: float) -> Core:
    with record.building():
        core = Core(unit_map, dual, threshold)
    record.offer(core.plan(dive(core)))
    return core


def _solve_core(record: Record, core: Core) -> None:
    def is_open() -> bool:
        return not record.finished and record.bound < core.cutoff

    def by_highs(settings: highs.Settings) -> None:
        Relaxation(record, core.program, core.plan, core.cutoff, core.values(record.plan), settings).solve()

    if len(core) and _only_counts_matter(core):
        totals = core.program.with_whole_totals(core.year)
        Relaxation(record, totals, core.plan, core.cutoff, settings=_LONG_LOOK).solve()
    if is_open() and len(core) <= _SMALL:
        by_highs(_SHORT_LOOK)
    if not record.finished:
        _improve(record, core)
    if is_open():
        can_settle_it = core.cutoff >= record.objective - record.allowed_gap
        by_highs({} if can_settle_it or record.plan is None else _SHORT_LOOK)


def _only_counts_matter(core: Core) -> bool:
    """With one price for all pipes, as in a table of ages, whole yearly totals nearly always make a plan."""
    price = core.units.price
    return bool((price == price[:, :1]).all()) and not (len(core.job_site) or core.units.treatments)


def _improve(record: Record, core: Core) -> None:
    """A better plan is far cheaper to find than a better bound, and often enough, so that comes first."""
    scenario, is_lumpy = record.scenario, False
    if scenario.targets and len(core) <= _LARGEST_LP:
        from pipeplan.solvers.unlike import annealing, guided  # SciPy and Numba are slow to load

        guided.dive(record, core)
        if is_lumpy := _jobs_a_year(record, core) <= _FEW_TO_ANNEAL:
            annealing.run(record, core, effort=1)
    is_yearly = scenario.covers == "replacement" and not scenario.carry_over and core.limits.has("budget")
    has_knapsacks = is_yearly and record.plan is not None and len(core) > 0 and not record.finished
    few_jobs = has_knapsacks and _jobs_a_year(record, core) <= _FEW_JOBS
    if not (few_jobs or is_lumpy):
        polish.year_by_year(record, core)
    if has_knapsacks and not record.finished:
        from pipeplan.solvers.unlike.yearly.search import YearlySearch  # Numba is slow to load

        search = YearlySearch(record, core)
        if few_jobs:
            search.find_plans()
        if few_jobs and not is_lumpy:
            polish.year_by_year(record, core)
        if is_lumpy:
            annealing.run(record, core, effort=2)
        search.tighten()
    if is_lumpy:
        polish.year_by_year(record, core)


def _jobs_a_year(record: Record, core: Core) -> float:
    """In the incumbent's years of work. A pipe that shares no set-up is a job of its own."""
    if (x := core.values(record.plan)) is None:
        return 0.0
    jobs = x[: len(core)][core.job == NONE].sum() + x[len(core) :].sum()
    return float(jobs) / max(len(np.unique(core.year[x > 0])), 1)
