"""Of the plans within the gap, one that is most like some earlier ones. It proves nothing.

A site is a location where its pipes share a set-up or go together, and otherwise a row. A plan's cost and its
use of each limit are sums over sites. So each site s takes one of a few versions v of its work:

    maximise   sum of likeness[s,v] x[s,v]
    such that  sum over v of x[s,v] = 1, every limit holds, and the cost is within the gap of the bound.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.base.deadline import Deadline
from pipeplan.base.errors import SolverError
from pipeplan.model.costing import Costing, cost_plan
from pipeplan.model.method import Options, Outcome
from pipeplan.model.network import NONE
from pipeplan.model.plan import ANY, Plan, Replacement
from pipeplan.model.scenario import Scenario, bare
from pipeplan.parallel import child
from pipeplan.results.result import Result
from pipeplan.solvers.engine import highs
from pipeplan.solvers.engine.program import Builder
from pipeplan.solvers.search.record import Record, Send

_SECONDS = 1.0  # half for costing the versions, earliest work first, and half for choosing among them
_SHIFTED = 0.3  # the likeness of the same work a year later; 1 is that of the same work
_THRIFT = 0.1  # the likeness that all of the gap is worth, so that of two plans as alike the cheaper wins
_OF_LIMITS = ("budget", "max_breaks", "target")


def most_familiar(result: Result, earlier: Sequence[Plan], options: Options) -> Result:
    """`earlier` are costed plans for the same rows, which need not be valid now."""
    if result.costing is None or result.bound is None or not earlier:
        return result
    scenario, plan = result.scenario, result.costing.plan
    allowed_gap = Record(scenario, replace(options, starts=(plan,))).allowed_gap
    ceiling = max(result.bound + allowed_gap, result.costing.objective)
    arguments = (bare(scenario), plan, earlier, ceiling)
    try:
        found = dict(child.call(_search, arguments, Deadline.after(3 * _SECONDS))).get("done")
    except (KeyboardInterrupt, SolverError):  # the plan in hand is as good
        return result
    judged = Result.judge(
        scenario, result.method, Outcome(found, result.bound), options.gap, 0, options.saving_gap
    )
    if judged.costing is None or judged.costing.objective > ceiling * (1 + 1e-12):
        return result
    return replace(result, costing=judged.costing, status=judged.status)


class _Version(NamedTuple):
    """`cost` and `used` are against the plan in hand."""

    site: int
    work: Plan
    likeness: float
    cost: float
    used: Floats


def _search(scenario: Scenario, plan: Plan, earlier: Sequence[Plan], ceiling: float, send: Send) -> Plan:
    sites, now = _Sites(scenario), cost_plan(scenario, plan)
    work, before = sites.work_of(plan), [sites.work_of(each) for each in earlier]
    years = {
        site: min(step.year for each in (work, *before) for step in each[site])
        for site in set(work).union(*before)
    }
    # Those that differ come first. The others matter only where they can make room.
    order = sorted(years, key=lambda site: (all(work[site] == each[site] for each in before), years[site]))
    versions, deadline = list[_Version](), Deadline.after(_SECONDS / 2)
    for site in order:
        if not deadline.passed:
            versions += sites.versions(site, work[site], [each[site] for each in before])
    for version in _choose(versions, scenario.limits.allowed - now.used, ceiling - now.objective):
        work[version.site] = version.work
    return tuple(step for own in work.values() for step in own)


def _choose(versions: list[_Version], room: Floats, money: float) -> list[_Version]:
    """Each site's first version is its work in the plan in hand, which is a solution."""
    if not versions:
        return []
    _, first, site = np.unique([each.site for each in versions], return_index=True, return_inverse=True)
    likeness, cost = np.array([(each.likeness, each.cost) for each in versions]).T
    used = np.array([each.used for each in versions]).T
    builder = Builder()
    x = builder.columns(_THRIFT * cost / max(money, np.abs(cost).max(), 1e-9) - likeness, 1, integer=True)
    builder.add(builder.rows(np.ones(len(first)), 1)[site], x, 1)
    builder.add(builder.rows(-np.inf, room)[:, None], x, used)
    builder.add(builder.rows(-np.inf, [money]), x, cost)
    start = np.isin(x, first).astype(float)
    found = highs.run(
        builder.program(), seconds=_SECONDS / 2, magnitude=len(first), absolute_gap=_THRIFT / 10, start=start
    )
    return [] if found.x is None else [versions[k] for k in np.flatnonzero(found.x > 0.5)]


class _Sites:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, network = scenario, scenario.network
        shared = (network.location != NONE) & (bool(scenario.setup) | (network.group != NONE))
        self._site: Ints = np.where(shared, network.location, -1 - np.arange(len(network)))

    def work_of(self, plan: Plan) -> dict[int, Plan]:
        work: dict[int, Plan] = defaultdict(tuple)
        for step in sorted(plan):
            work[int(self._site[step.row])] += (step,)
        return work

    def versions(self, site: int, own: Plan, before: list[Plan]) -> list[_Version]:
        """Its own work, the earlier work, that a year later, and none, where they keep the constraints."""
        rows = np.flatnonzero(self._site == site)
        part = self._scenario.part(rows)
        vars(part)["limits"] = self._scenario.limits
        place = {row: k for k, row in enumerate(rows.tolist())}

        def costed(work: Plan) -> Costing:
            return cost_plan(part, tuple(step._replace(row=place[step.row]) for step in work))

        shifted, base, versions = [_a_year_later(work) for work in before], costed(own), []
        for work in dict.fromkeys((own, *before, *shifted, ())):
            costing = base if work == own else costed(work)
            if all(violation.kind in _OF_LIMITS for violation in costing.violations):
                likeness = before.count(work) or _SHIFTED * shifted.count(work)
                extra = costing.objective - base.objective
                versions.append(_Version(site, work, likeness, extra, costing.used - base.used))
        return versions


def _a_year_later(work: Plan) -> Plan:
    """Work with a treatment in it stays as it is."""
    if not all(isinstance(step, Replacement) for step in work):
        return work
    return tuple(Replacement(step.year + 1, step.row, ANY, step.count) for step in work)
