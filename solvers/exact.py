"""The exact method: full foresight, a start from Algorithm 1, and a time limit that holds."""

from collections.abc import Callable
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.base.errors import SolverError
from pipeplan.heuristic.greedy import greedy
from pipeplan.model.costing import cost_plan
from pipeplan.model.method import Options, Outcome, Progress, closes, contradicts, rounding
from pipeplan.model.plan import Plan
from pipeplan.model.scenario import Scenario, bare
from pipeplan.parallel import child
from pipeplan.solvers import formulations
from pipeplan.solvers.search import Job


class Best(NamedTuple):
    plan: Plan | None = None
    objective: float = np.inf
    values: Floats | None = None  # of the variables of a user's model


class Tally:
    """The best plan and bound so far, kept outside the solver's process."""

    def __init__(self, scenario: Scenario, options: Options) -> None:
        self.scenario, self.options = scenario, options
        self.best = Best()
        self.bound = -np.inf
        self.build_seconds = 0.0
        self.failure = ""

    def consider(self, plan: Plan) -> None:
        costing = cost_plan(self.scenario, plan)
        if not costing.violations and costing.objective < self.best.objective:
            self.best = Best(costing.plan, costing.objective)

    def run(self, function: Callable[..., Any], *arguments: Any) -> None:
        """Run `function(job, *arguments, send)` in the solver's process."""
        options = self.options
        job = Job(bare(self.scenario), options.gap, options.deadline, self.best.plan, options.break_ties)
        try:
            with closing(child.call(function, (job, *arguments), options.deadline)) as messages:
                for kind, value in messages:
                    self._record(kind, value)
        except SolverError as error:
            if self.best.plan is None and self.bound < np.inf:
                raise
            self.failure = str(error)

    def _record(self, kind: str, value: Any) -> None:
        if kind == "plan":
            self.best = Best(*value)
        elif kind == "bound":
            self.bound = value
        elif kind == "build":
            self.build_seconds += value
        known = (float(x) if np.isfinite(x) else None for x in (self.best.objective, self.bound))
        self.options.watch(Progress("solving", *known))

    def outcome(self, interrupted: bool) -> Outcome:
        plan, objective, _ = self.best
        bound, note = self.bound, ""
        if objective == 0 and self.scenario.end_of_horizon == "stop":
            bound = 0.0  # no cost is negative
        if plan is not None and abs(bound - objective) <= rounding(self.scenario):
            bound = objective
        if plan is not None and contradicts(self.scenario, objective, bound):
            bound, note = -np.inf, "The solver's bound contradicts a verified plan, so it was discarded."
        proven = bound == np.inf or (plan is not None and closes(objective, bound, self.options.gap))
        return Outcome(
            plan=plan,
            bound=float(bound) if np.isfinite(bound) else None,
            infeasible=bound == np.inf,
            note=note,
            interrupted=interrupted,
            timed_out=not (proven or interrupted or self.failure) and self.options.seconds_left <= 0,
            failure="" if proven else self.failure,
            build_seconds=self.build_seconds,
        )


def exact(scenario: Scenario, options: Options) -> Outcome:
    tally = Tally(scenario, options)
    try:
        options.watch(Progress("starting from the greedy rule"))
        for plan in (*options.starts, greedy(scenario, options).plan or ()):
            tally.consider(plan)
        if options.seconds_left > 0 or tally.best.plan is None:
            tally.consider(())
        if options.seconds_left > 0 and (options.gap < np.inf or tally.best.plan is None):
            tally.run(formulations.BY_NAME[options.formulation])
    except KeyboardInterrupt:
        return tally.outcome(interrupted=True)
    return tally.outcome(interrupted=False)
