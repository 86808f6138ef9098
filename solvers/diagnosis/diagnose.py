"""Why a scenario is infeasible: the first year that fails, the budget that would do, and what conflicts."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

import numpy as np

from pipeplan.base.errors import some
from pipeplan.model.method import Options, Progress
from pipeplan.model.network import NO_DEADLINE, NONE
from pipeplan.model.scenario import Scenario
from pipeplan.model.targets import Target
from pipeplan.model.units import UnitMap
from pipeplan.results.diagnosis import Diagnosis, LeastBudget, Nearest
from pipeplan.solvers.diagnosis.budgets import least_budget
from pipeplan.solvers.diagnosis.nearest import nearest_values
from pipeplan.solvers.diagnosis.probing import INTERRUPTED, Prober, first_years

_YEAR_SHARE, _RULE_SHARE = 0.25, 0.1  # of the time left, for one solve; there are more rules than halvings
_NEAREST_SHARE = 0.6  # the rest is for the smallest budget


def diagnose(scenario: Scenario, options: Options) -> Diagnosis:
    """`scenario` must be proven infeasible. What cannot be proven is left out, with the reason."""
    probe = Prober(options)
    met, failed, certain = 0, scenario.horizon, True
    conflicts, budget, nearest = tuple(_rules(scenario)), None, list[Nearest]()
    try:
        options.watch(Progress("finding the first year that cannot be met"))
        while failed - met > 1:
            # A yearly floor is apt to fail at once, and a short horizon is quick to solve.
            middle = 1 if met == 0 and scenario.limits.is_floor.any() else (met + failed) // 2
            outcome = probe(first_years(scenario, middle), _YEAR_SHARE)
            if outcome.infeasible:
                failed = middle
            else:
                met, certain = middle, outcome.plan is not None
        conflicts, involved = _conflicts(first_years(scenario, failed), probe)
        if involved and not probe.halted:
            options.watch(Progress("finding the nearest targets that would do"))
            own = Prober(replace(options, deadline=options.deadline.share(_NEAREST_SHARE)))
            targets = (target for target in scenario.targets if target.name in involved)
            nearest.extend(nearest_values(replace(scenario, end_of_horizon="stop"), failed, targets, own))
            probe.stopped = own.stopped or probe.stopped
        if probe.stopped != INTERRUPTED:
            leanest = float(scenario.budget.min())  # a flat budget of that is no easier than this one
            budget = least_budget(scenario, options, leanest if leanest < np.inf else 0.0)
    except KeyboardInterrupt:
        probe.stopped = INTERRUPTED
    is_first = certain and failed - met == 1
    budget = budget or LeastBudget(None, 0.0, INTERRUPTED)
    return Diagnosis(scenario.years[failed - 1], is_first, budget, conflicts, probe.stopped, tuple(nearest))


def _conflicts(scenario: Scenario, probe: Prober) -> tuple[tuple[str, ...], set[str]]:
    """A deletion filter: drop each rule in turn, and keep those without which a plan may exist.

    It also returns the names of the targets among them.
    """
    if stuck := _impossible_deadlines(scenario):
        return stuck, set()
    rules, needed = _rules(scenario), {}
    for name, without in rules.items():
        if len(rules) > 1 and probe(relaxed := without(scenario), _RULE_SHARE).infeasible:
            scenario = relaxed
        else:
            needed[name] = name
    for target in scenario.targets:
        if target.lines[0].group is not None:
            scenario, groups = _fewest_groups(scenario, target, probe)
            needed[_title(target)] += f" for {some(groups)}"
    return tuple(needed.values()), {target.name for target in scenario.targets}


def _fewest_groups(scenario: Scenario, target: Target, probe: Prober) -> tuple[Scenario, list[str | None]]:
    """Likewise for the groups of one target, which go in ever smaller lots."""
    groups = list(dict.fromkeys(line.group for line in target.lines))
    size = len(groups)
    while size > 1 and probe.can_go_on:
        size = (size + 1) // 2
        for lot in [groups[first : first + size] for first in range(0, len(groups), size)]:
            rest = [group for group in groups if group not in lot]
            if rest and probe(relaxed := _for_groups(scenario, target, rest), _RULE_SHARE).infeasible:
                scenario, groups = relaxed, rest
    return scenario, groups


def _for_groups(scenario: Scenario, target: Target, groups: Collection[str | None] = ()) -> Scenario:
    """With the target for those groups alone, if any."""
    targets = (
        each.changed(lambda line: line if line.group in groups else None)
        if each.name == target.name
        else each
        for each in scenario.targets
    )
    return scenario.with_limits(targets=tuple(each for each in targets if each.lines))


def _title(target: Target) -> str:
    return f'the target "{target.name}"'


def _rules(scenario: Scenario) -> dict[str, Callable[[Scenario], Scenario]]:
    """Each rule in force, and how to lift it."""
    network, unlimited = scenario.network, np.full(scenario.horizon, np.inf)
    rules: dict[str, Callable[[Scenario], Scenario]] = {}

    def lift(name: str, rows: np.ndarray, value: int) -> Callable[[Scenario], Scenario]:
        def without(s: Scenario) -> Scenario:
            column = getattr(s.network, name).copy()
            column[rows] = value
            return replace(s, network=replace(s.network, **{name: column}))

        return without

    # The budget is lifted first: a conflict that no money can settle is the one to hear of.
    if np.isfinite(scenario.budget).any():
        rules["budget.annual"] = lambda s: replace(s, budget=unlimited)
    if (network.group != NONE).any():
        rules["constraints.together"] = lift("group", network.group != NONE, NONE)
    if len(rows := np.flatnonzero(network.leave_alone)):
        rules[f"constraints.leave_alone ({some(map(network.name, rows))})"] = lift("leave_alone", rows, False)
    for year in np.unique(network.replace_by[network.replace_by <= scenario.years[-1]]):
        if len(rows := np.flatnonzero((network.replace_by == year) & ~network.committed)):
            name = f"constraints.replace_by year {year} ({some(map(network.name, rows))})"
            rules[name] = lift("replace_by", rows, NO_DEADLINE)
    if len(committed := np.flatnonzero(network.committed)):
        late, early = lift("replace_by", committed, NO_DEADLINE), lift("not_before", committed, 0)
        rules[f"constraints.replace_in ({some(map(network.name, committed))})"] = lambda s: late(early(s))
    if np.isfinite(scenario.max_breaks).any():
        rules["constraints.max_breaks"] = lambda s: replace(s, max_breaks=unlimited)
    for target in scenario.targets:
        rules[_title(target)] = partial(_for_groups, target=target)
    return rules


def _impossible_deadlines(scenario: Scenario) -> tuple[str, ...]:
    """Deadlines that cannot be met whatever happens to the other pipes."""
    network, unit_map = scenario.network, UnitMap(scenario, merge=False, treat=False)
    units, found = unit_map.units, []
    for unit in np.flatnonzero(units.must & ~(units.may_start & units.affordable).any(axis=0))[:10]:
        rows = unit_map.rows(unit)
        due = rows[network.replace_by[rows].argmin()]
        key, when = ("replace_in", "in") if network.committed[due] else ("replace_by", "by")
        text = f"constraints.{key}: {network.name(due)} is due {when} year {network.replace_by[due]}"
        if len(rows) > 1:
            text += f" and constraints.together ties it to all of {network.locations[network.group[due]]}"
        if len(alone := rows[network.leave_alone[rows]]):
            text += f", but constraints.leave_alone holds {some(map(network.name, alone))}"
        elif units.may_start[:, unit].any():
            least = ((units.price[:, unit] + scenario.setups[units.site[unit]]) * scenario.price_level[:-1])[
                units.may_start[:, unit]
            ].min()
            text += f", but that costs at least {least:,.2f}, more than budget.annual allows in any such year"
        elif network.committed[rows].any() and len(rows) > 1:
            text += ", but constraints.replace_in commits them for different years"
        else:
            text += ", but a pipe cannot be replaced in the year it is laid"
        found.append(text)
    return tuple(found)
