"""The state of one exact solve: the best verified plan, the best bound, and the clock."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.base.deadline import Deadline
from pipeplan.base.errors import SolverError
from pipeplan.model.costing import cost_plan
from pipeplan.model.method import OPTIMAL_GAP, closes, contradicts
from pipeplan.model.plan import Plan
from pipeplan.model.scenario import Scenario
from pipeplan.solvers.engine import highs
from pipeplan.solvers.engine.program import Program

Send = Callable[[str, Any], None]
Reader = Callable[[Floats], Plan | None]  # None where the solution is no plan
_STRICT: highs.Settings = {"mip_feasibility_tolerance": 1e-10, "primal_feasibility_tolerance": 1e-10}
# Where a plan only just meets or misses a limit, HiGHS can err. Each of these trades speed for care, and
# gives the second opinion on the one before. The last errs more often, so it is never believed alone.
_CARE: tuple[highs.Settings, ...] = ({}, _STRICT, {**_STRICT, "presolve": "off"})


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    gap: float
    deadline: Deadline
    start: Plan | None = None
    break_ties: bool = False


class Search:
    """Each improvement is sent out at once, so it survives if the process is killed."""

    def __init__(self, job: Job, send: Send) -> None:
        self.job, self.scenario, self.send = job, job.scenario, send
        self.plan: Plan | None = None
        self.objective = np.inf
        self.bound = -np.inf
        self._size = np.inf
        if job.start is not None:
            self.offer(job.start)

    @property
    def seconds_left(self) -> float:
        return self.job.deadline.seconds_left

    @property
    def settled(self) -> bool:
        if self.plan is None:
            return self.bound == np.inf
        return closes(self.objective, self.bound, self.job.gap)

    @property
    def over(self) -> bool:
        return self.settled or self.seconds_left <= 0

    @property
    def pointless(self) -> bool:
        """Like `over`, but a plan that is only within the gap may still be improved by cheap means."""
        return self.seconds_left <= 0 or (self.settled and (self.plan is None or self.job.gap == np.inf))

    @property
    def size(self) -> float:
        """The order of magnitude of the objective."""
        if self._size == np.inf:
            self._size = abs(cost_plan(self.scenario, ()).objective)
        network = self.scenario.network
        typical = float((network.price + network.failure_cost).mean()) or 1.0
        return self._size if self._size > 1e-12 * typical else typical

    @contextmanager
    def building(self) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self.send("build", time.perf_counter() - began)

    def offer(self, plan: Plan) -> bool:
        """Keep `plan` if it is valid and cheaper by more than rounding. Returns whether it is valid."""
        costing = cost_plan(self.scenario, plan)
        self._size = min(self._size, abs(costing.objective))
        if not costing.violations and costing.objective + 1e-12 * abs(costing.objective) < self.objective:
            self.plan, self.objective = costing.plan, costing.objective
            self.send("plan", (self.plan, self.objective))
            if self.refutes(self.bound):
                self.bound = -np.inf
                self.send("bound", self.bound)
        return not costing.violations

    def refutes(self, bound: float) -> bool:
        """Whether the best plan shows `bound` to be a numerical error."""
        return self.plan is not None and contradicts(self.scenario, self.objective, bound)

    def prove(self, bound: float) -> bool:
        """Record a bound for the whole problem; inf means infeasible. Returns whether that settles it."""
        if bound > self.bound and not self.refutes(bound):
            self.bound = bound
            self.send("bound", bound)
        return self.settled

    def solve(
        self,
        program: Program,
        read: Reader,
        *,
        start: Floats | None = None,
        settings: highs.Settings | None = None,
        ceiling: float = np.inf,
    ) -> highs.Answer:
        """Solve a relaxation of the problem. If it leaves plans out, none of them costs under `ceiling`."""

        def run(care: highs.Settings, on_bound: Callable[[float], bool] | None = None) -> highs.Answer:
            return highs.run(
                program,
                seconds=self.seconds_left,
                size=self.size,
                gap=self._solver_gap,
                start=start,
                settings={**(settings or {}), **care},
                on_solution=lambda x: self._offer_solution(read, x),
                on_bound=on_bound,
            )

        for care, more_care in pairwise(_CARE):
            last = more_care is _CARE[-1]
            try:
                answer = run(care, lambda bound: self.prove(min(bound, ceiling)))
                if answer.doubtful:
                    answer = min(answer, run(more_care), key=lambda opinion: opinion.bound)
            except SolverError:
                if last:
                    raise
                continue
            valid = answer.x is None or self._offer_solution(read, answer.x)
            bound = min(answer.bound, ceiling)
            leant = answer.x is not None and program.leans_on_tolerance(answer.x, check_rows=not valid)
            if self.prove(bound) or self.seconds_left <= 0 or not (leant or self.refutes(bound)):
                break
            if last and answer.x is not None and not valid:
                self._back_off(program, read, answer.x)
        return answer

    @property
    def _solver_gap(self) -> float:
        """A shade under the gap asked for, as HiGHS measures it on its own figures."""
        return 0.999 * self.job.gap if self.job.gap > OPTIMAL_GAP else 0.0

    def _offer_solution(self, read: Reader, x: Floats) -> bool:
        plan = read(x)
        return plan is not None and self.offer(plan)

    def _back_off(self, program: Program, read: Reader, x: Floats) -> None:
        """`x` misses a limit by less than HiGHS can see.

        Look for a plan that stays clear; it proves nothing.
        """
        highs.run(
            program.clear_of(x),
            seconds=self.seconds_left,
            size=self.size,
            gap=self._solver_gap,
            settings=_STRICT,
            on_solution=lambda x: self._offer_solution(read, x),
        )

    def break_tie(self, program: Program, read: Reader, preference: Floats) -> tuple[Floats | None, bool]:
        """Among the plans as cheap as the best, find the preferred one; say whether it was adopted."""
        slack = OPTIMAL_GAP / 4 * abs(self.objective)
        tied = program.among_optima(self.objective + slack, preference)
        size = float(preference.max()) * self.scenario.network.pipes
        x = highs.run(tied, seconds=self.seconds_left, size=size).x
        if x is None or (plan := read(x)) is None:
            return None, False
        costing = cost_plan(self.scenario, plan)
        adopted = not costing.violations and costing.objective <= self.objective + 3 * slack
        if adopted:
            self.send("plan", (costing.plan, costing.objective))
        return x, adopted


def lateness_preference(horizon: int) -> Floats:
    """Weights on replacements by year that favour fewer and later ones, and are too irregular to tie."""
    return np.cumsum(np.sqrt(np.arange(horizon) + np.pi))[::-1]
