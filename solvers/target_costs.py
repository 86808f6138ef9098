"""What each target costs. The scenario is solved again without it, and with all the others."""

from dataclasses import replace

from pipeplan.model.costing import cost_plan
from pipeplan.model.method import Options, Progress, quiet
from pipeplan.model.targets import Target
from pipeplan.results.result import Result
from pipeplan.results.targets import TargetCost, standings
from pipeplan.solvers.exact import exact

TIME_SHARE = 1 / 3  # of the time limit, which the first solve leaves for these if it has a plan by then


def with_target_costs(result: Result, options: Options) -> Result:
    """After Ctrl-C the result has those that were finished."""
    targets, costs = result.scenario.targets, list[TargetCost]()
    # A range is as wide as both gaps together, so a finer second solve could at best halve it.
    options = replace(options, gap=max(options.gap, result.gap or 0.0))
    try:
        for done, target in enumerate(targets):
            options.watch(Progress(f'finding what "{target.name}" costs'))
            deadline = options.deadline.share(1 / (len(targets) - done))
            costs.append(_cost(result, target, replace(options, deadline=deadline)))
    except KeyboardInterrupt:
        return replace(result, target_costs=tuple(costs), interrupted=True)
    return replace(result, target_costs=tuple(costs))


def _cost(result: Result, target: Target, options: Options) -> TargetCost:
    scenario, costing = result.scenario, result.costing
    assert costing is not None
    others = scenario.with_limits(targets=tuple(other for other in scenario.targets if other is not target))
    outcome = exact(others, replace(options, starts=(costing.plan,), watch=quiet))
    if outcome.interrupted:
        raise KeyboardInterrupt
    without = Result.judge(others, "exact", outcome, options.gap, 0.0, options.saving_gap)
    freer = cost_plan(scenario, (without.costing or costing).plan)
    broken = (each.line for each in standings(scenario, freer.used) if not each.met)
    return TargetCost(
        name=target.name,
        low=0.0 if result.bound is None else max(result.bound - freer.objective, 0.0),
        high=None if without.bound is None else max(costing.objective - without.bound, 0.0),
        binding=frozenset(broken),
        settled=without.status in ("optimal", "within_gap"),
    )
