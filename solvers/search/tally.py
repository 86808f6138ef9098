"""Runs searches in processes of their own, holds them to the time limit, and pools what they find."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.base.errors import InputError, SolverError
from pipeplan.model.costing import cost_plan
from pipeplan.model.method import Options, Outcome, Progress, closes, contradicts, rounding
from pipeplan.model.plan import Plan
from pipeplan.model.scenario import Scenario, bare
from pipeplan.parallel import child
from pipeplan.solvers.search.search import Job, Send

_LAST_WORDS = 0.05  # seconds in which a search can end by itself, which saves its process for the next solve


class Rival(NamedTuple):
    """A second search. It starts `after` so many seconds, or when the first says that the problem is hard."""

    search: Callable[[Job, Send], None]
    after: float


class Best(NamedTuple):
    plan: Plan | None = None
    objective: float = np.inf
    values: Floats | None = None  # of the variables of a user's model


class Tally:
    """The best plan and bound so far, kept outside the solvers' processes."""

    def __init__(self, scenario: Scenario, options: Options) -> None:
        self.scenario, self.options = scenario, options
        self.best = Best()
        self.bounds: dict[int, float] = {}  # by search
        self.build_seconds = 0.0
        self.failure = ""

    def consider(self, plan: Plan) -> None:
        costing = cost_plan(self.scenario, plan)
        if not costing.violations and costing.objective < self.best.objective:
            self.best = Best(costing.plan, costing.objective)

    @property
    def bound(self) -> float:
        """The best that no plan shows to be a numerical error."""
        plan, objective, _ = self.best
        sound = (
            b for b in self.bounds.values() if plan is None or not contradicts(self.scenario, objective, b)
        )
        return max(sound, default=-np.inf)

    @property
    def settled(self) -> bool:
        if self.best.plan is None:
            return self.bound == np.inf
        return closes(self.best.objective, self.bound, self.options.gap)

    def run(self, function: Callable[..., Any], *arguments: Any, rival: Rival | None = None) -> None:
        """Run `function(job, *arguments, send)` in a process. Unless that soon settles it, `rival` joins in.

        The plan of one and the bound of the other may be the proof, so this is where it is noticed.
        """
        end = self.options.deadline.with_grace().moment
        joins = time.monotonic() + (rival.after if rival else np.inf)
        racing = False
        errors: list[Exception] = []
        with child.Calls() as calls:
            try:
                calls.start(function, (self._job(), *arguments))
                while calls.running and (now := time.monotonic()) < end:
                    if rival and not racing and now >= joins and not self.settled:
                        racing, joins = True, np.inf
                        calls.start(rival.search, (self._job(),))
                    if not (message := calls.receive(min(end, max(joins, now + 0.01)) - now)):
                        continue
                    number, kind, value = message
                    if kind == "error":
                        errors.append(value)
                    elif kind == "hard":
                        joins = joins if racing or not rival else now
                    else:
                        self._record(number, kind, value)
                    if racing and self.settled:
                        end = min(end, time.monotonic() + _LAST_WORDS)
            except SolverError as error:
                errors.append(error)
        for failure in errors[:1]:
            if isinstance(failure, InputError) or (self.best.plan is None and self.bound < np.inf):
                raise failure
            self.failure = str(failure)

    def _job(self) -> Job:
        options = self.options
        return Job(bare(self.scenario), options.gap, options.deadline, self.best.plan, options.break_ties)

    def _record(self, number: int, kind: str, value: Any) -> None:
        # A search that breaks ties runs alone, and its last word stands even if it is a shade dearer.
        if kind == "plan" and (value[1] < self.best.objective or self.options.break_ties):
            self.best = Best(*value)
        elif kind == "bound":
            self.bounds[number] = value
        elif kind == "build" and number == 0:
            self.build_seconds += value
        known = (float(x) if np.isfinite(x) else None for x in (self.best.objective, self.bound))
        self.options.watch(Progress("solving", *known))

    def outcome(self, interrupted: bool) -> Outcome:
        plan, objective, _ = self.best
        bound, note = self.bound, ""
        if bound < max(self.bounds.values(), default=-np.inf):
            note = "The solver's bound contradicts a verified plan, so it was discarded."
        if objective == 0 and self.scenario.end_of_horizon == "stop":
            bound = 0.0  # no cost is negative
        if plan is not None and abs(bound - objective) <= rounding(self.scenario):
            bound = objective
        proven = bound == np.inf or (plan is not None and closes(objective, bound, self.options.gap))
        return Outcome(
            plan=plan,
            bound=float(bound) if np.isfinite(bound) else None,
            infeasible=bound == np.inf,
            note=note,
            interrupted=interrupted,
            timed_out=not (proven or interrupted or self.failure) and self.options.deadline.passed,
            failure="" if proven else self.failure,
            build_seconds=self.build_seconds,
        )
