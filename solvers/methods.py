"""Every method by name, and the one path from a method to a costed Result."""

import time
from collections.abc import Callable
from dataclasses import replace
from numbers import Integral, Real

from pipeplan.base.deadline import Deadline
from pipeplan.base.errors import InputError, nearest
from pipeplan.heuristic import rules
from pipeplan.heuristic.greedy import greedy
from pipeplan.model.method import INFEASIBLE, Method, Options, Outcome, Progress, default_gap, quiet
from pipeplan.model.scenario import Scenario
from pipeplan.parallel.runner import cores
from pipeplan.results.result import Result
from pipeplan.solvers import target_costs
from pipeplan.solvers.diagnosis.diagnose import diagnose
from pipeplan.solvers.diagnosis.probing import INTERRUPTED
from pipeplan.solvers.exact import exact
from pipeplan.solvers.formulations import BY_NAME
from pipeplan.solvers.replanning.replan import replan

METHODS: dict[str, Method] = {
    "exact": exact,
    "replan": replan,
    "greedy": greedy,
    "highest-risk": rules.highest_risk,
    "oldest-first": rules.oldest_first,
    "do-nothing": rules.do_nothing,
}
AMONG_FIXED_PLANS = "The proof is among fixed plans, which cannot react to the breaks to come."


def check_effort(time_limit: float, gap: float | None, saving_gap: float | None = None) -> None:
    problems = []
    if not (_is_number(time_limit) and time_limit > 0):
        problems.append(f"the time limit must be above 0 seconds, not {time_limit!r}")
    for name, share in {"gap": gap, "saving gap": saving_gap}.items():
        if share is not None and not (_is_number(share) and 0 <= share < 1):
            problems.append(f"the {name} must be at least 0 and below 1 (0.01 is 1%), not {share!r}")
    if problems:
        raise InputError(*problems)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def checked_threads(threads: int | None) -> int:
    """No solve has work for more than two."""
    if threads is not None and not (isinstance(threads, Integral) and threads >= 1):
        raise InputError(f"threads must be a whole number from 1, not {threads}")
    return min(cores() if threads is None else int(threads), 2)


def options_for(
    scenario: Scenario,
    time_limit: float,
    gap: float | None,
    formulation: str = "tuned",
    watch: Callable[[Progress], None] = quiet,
    threads: int | None = None,
    saving_gap: float | None = None,
) -> Options:
    """Checked options, whose clock starts now."""
    check_effort(time_limit, gap, saving_gap)
    if formulation not in BY_NAME:
        raise InputError(f"unknown formulation '{formulation}'{nearest(formulation, BY_NAME)}")
    gap = default_gap(scenario) if gap is None else gap
    return Options(
        gap,
        Deadline.after(time_limit),
        formulation,
        watch=watch,
        saving_gap=scenario.saving_gap if saving_gap is None else saving_gap,
        threads=checked_threads(threads),
    )


def run(scenario: Scenario, method: str, options: Options, explain: bool = True) -> Result:
    """To `explain` is to diagnose infeasibility, or to cost an exact plan's targets, in the time left."""
    if method not in METHODS:
        raise InputError(f"unknown method '{method}'{nearest(method, METHODS)}")
    began, costs_targets = time.perf_counter(), explain and method == "exact" and bool(scenario.targets)
    with_a_plan = options.deadline.share(1 - target_costs.TIME_SHARE) if costs_targets else Deadline()
    try:
        outcome = METHODS[method](scenario, replace(options, with_a_plan=with_a_plan))
    except KeyboardInterrupt:
        outcome = Outcome(interrupted=True)
    result = Result.judge(
        scenario, method, outcome, options.gap, time.perf_counter() - began, options.saving_gap
    )
    if costs_targets and result.costing and not (result.interrupted or result.failure):
        result = target_costs.with_target_costs(result, options)
    if result.costing and result.bound is not None and scenario.network.has_hidden_factors:
        return replace(result, notes=(*result.notes, AMONG_FIXED_PLANS))
    return with_diagnosis(result, options) if explain else result


def with_diagnosis(result: Result, options: Options) -> Result:
    if result.status != "infeasible" or result.interrupted:
        return result
    options.watch(Progress(INFEASIBLE))
    diagnosis = diagnose(result.scenario, options)
    return replace(
        result,
        diagnosis=diagnosis,
        notes=(*result.notes, *diagnosis.sentences()),
        interrupted=diagnosis.budget.stopped == INTERRUPTED,
    )
