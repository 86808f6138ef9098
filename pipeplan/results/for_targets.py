"""Which target a piece of work is there for: one that the plan would miss without its job."""

from typing import Protocol

import numpy as np

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model.limits import Limit
from pipeplan.model.network import NONE
from pipeplan.model.scenario import Scenario


class Steps(Protocol):
    """As in `worklist.Work`."""

    scenario: Scenario
    t: Ints
    row: Ints
    count: Ints
    kind: Ints
    first: Bools

    @property
    def job(self) -> Ints: ...

    @property
    def cost(self) -> Floats: ...


def needed_for(work: Steps, used: Floats) -> list[str]:
    """By step, the title of such a target, or "". `used` is the plan's use of each limit.

    The target with the least to spare is named. One that is missed anyway, as by a plan for the firm years
    alone, comes last.
    """
    limits = work.scenario.limits
    titles, spare = np.full(len(work.t), "", dtype=object), limits.allowed - used
    job = np.where(work.job == NONE, len(work.t) + np.arange(len(work.t)), work.job)
    least = np.full(len(work.t), np.inf)  # the spare room of the target named, as a share of the job's help
    for k in np.flatnonzero(limits.is_floor | limits.are("breaks")):
        helps, source = _help(work, limit := limits.each[k]), limit.source
        assert source is not None
        steps = np.flatnonzero(helps > 0)
        share = spare[k] / np.bincount(job, helps)[job[steps]] if spare[k] >= 0 else np.ones(len(steps))
        is_nearer = (share <= 1) & (share < least[steps])
        least[steps[is_nearer]], titles[steps[is_nearer]] = share[is_nearer], source[0].title(source[1])
    return list(titles)


def _help(work: Steps, limit: Limit) -> Floats:
    """What each step gives towards a floor, or takes off the breaks under a cap."""
    scenario, network, years = work.scenario, work.scenario.network, np.array(limit.years)
    assert limit.source is not None
    helps, weights = np.zeros(len(work.t)), network.memberships[limit.source[1].column, work.row]
    counts = (weights > 0) & work.first & (work.t <= years[-1])
    own = np.flatnonzero(counts & ((work.t >= years[0]) | (limit.kind == "breaks")))
    row, replaced = work.row[own], work.kind[own] == NONE
    if limit.kind == "spending":
        helps[own] = work.cost[own]
    elif limit.kind == "length" and network.length is not None:
        helps[own] = np.where(replaced, network.length[row] * work.count[own], 0.0)
    else:
        since, old = years - work.t[own, None], scenario.old_failures[row[:, None], years]
        spared = np.where(since >= 0, old - network.new.take(row).at(since.clip(0)), 0.0)
        protection = scenario.protection(work.kind[own][~replaced], work.t[own][~replaced])
        spared[~replaced] = old[~replaced] * protection[:, years]
        helps[own] = spared.sum(axis=1) * work.count[own] * weights[own]
    return helps
