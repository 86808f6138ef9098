"""The record of one exact solve: its incumbent, which is the best verified plan, and its best bound.

Each search keeps a record in its own process, and sends every change out at once, so that it survives if the
process is killed. The calling process pools those messages in a record of its own.
"""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.base.deadline import Deadline
from pipeplan.model.costing import cost_idle, cost_plan
from pipeplan.model.method import OPTIMAL_GAP, Options, Outcome, closes, closes_saving, contradicts, rounding
from pipeplan.model.plan import Plan
from pipeplan.model.scenario import Scenario

log = logging.getLogger("pipeplan.solvers")
Send = Callable[[str, Any], None]  # the kind of a message, and its content


class Incumbent(NamedTuple):
    plan: Plan | None = None
    objective: float = np.inf
    solution: Floats | None = None  # the values of all variables, for a user's model


class Contradiction(NamedTuple):
    """A bound that was claimed, and the lower cost of a valid plan. It shows a numerical error or a bug."""

    bound: float
    objective: float


def _unheard(kind: str, content: Any) -> None:
    """No other process is listening."""


class Record:
    """It starts from the plans in `options.starts`.

    incumbent        the cheapest valid plan so far
    contradictions   the bounds that a valid plan has shown to be false
    build_seconds    the time spent on building programs
    failure          why a search broke down, if one did
    """

    def __init__(self, scenario: Scenario, options: Options, send: Send = _unheard) -> None:
        self.scenario, self.options, self.send = scenario, options, send
        self.incumbent = Incumbent()
        self.contradictions: list[Contradiction] = []
        self.build_seconds = 0.0
        self.failure = ""
        self._bounds: dict[int, float] = {}  # the best of each search
        self._least_cost = np.inf  # in magnitude, of any plan that was offered
        for plan in options.starts:
            self.offer(plan)

    @property
    def deadline(self) -> Deadline:
        options = self.options
        return options.deadline if self.plan is None else min(options.deadline, options.with_a_plan)

    @property
    def plan(self) -> Plan | None:
        return self.incumbent.plan

    @property
    def objective(self) -> float:
        return self.incumbent.objective

    @property
    def bound(self) -> float:
        """No valid plan costs less. It is -inf while nothing is known, and inf if there is no valid plan."""
        return max(self._bounds.values(), default=-np.inf)

    @property
    def proven(self) -> bool:
        """Whether the incumbent is within the gap that was asked for, or the problem is infeasible."""
        if self.plan is None:
            return self.bound == np.inf
        return self._closes(self.bound)

    def _closes(self, bound: float) -> bool:
        if closes(self.objective, bound, self.options.gap):
            return True
        saving_gap = self.options.saving_gap
        return saving_gap > 0 and closes_saving(self.objective, bound, self.do_nothing_cost, saving_gap)

    @property
    def do_nothing_cost(self) -> float:
        return cost_idle(self.scenario).objective

    @property
    def allowed_gap(self) -> float:
        """In money: a bound this near the incumbent is the proof. It is never 0, and errs on the low side."""
        if self.plan is None:
            return max(self.options.gap, OPTIMAL_GAP) * self.magnitude
        allowed = max(self.options.gap, OPTIMAL_GAP) * (abs(self.objective) or self.magnitude)
        if share := self.options.saving_gap:
            allowed = max(allowed, share * abs(self.do_nothing_cost - self.objective) / (1 + share))
        return 0.999 * allowed

    @property
    def finished(self) -> bool:
        return self.proven or self.deadline.passed

    @property
    def wants_a_better_plan(self) -> bool:
        """A cheap heuristic is worth its time even within the gap, unless any plan would do."""
        any_plan_will_do = self.plan is not None and self.options.gap == np.inf
        return not (self.deadline.passed or self.bound == np.inf or any_plan_will_do)

    @property
    def magnitude(self) -> float:
        """About the size of the objective, and never 0. Tolerances and scaling are relative to it."""
        if self._least_cost == np.inf:
            self._least_cost = abs(self.do_nothing_cost)
        network = self.scenario.network
        one_pipe = float((network.price + network.failure_cost).mean()) or 1.0
        return self._least_cost if self._least_cost > 1e-12 * one_pipe else one_pipe

    @contextmanager
    def building(self) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self.send("build", time.perf_counter() - began)

    def offer(self, plan: Plan, solution: Floats | None = None) -> bool:
        """Cost `plan`, and keep it if it is valid and cheaper by more than rounding. Says if it is valid."""
        costing = cost_plan(self.scenario, plan)
        self._least_cost = min(self._least_cost, abs(costing.objective))
        if costing.violations:
            return False
        if costing.objective + 1e-12 * abs(costing.objective) < self.objective:
            self.adopt(Incumbent(costing.plan, costing.objective, solution))
        return True

    def adopt(self, incumbent: Incumbent) -> None:
        """Take a plan that has been verified already."""
        self.incumbent = incumbent
        for search, bound in list(self._bounds.items()):
            if self.refutes(bound):
                self.discard(Contradiction(bound, self.objective), search)
        self.send("incumbent", incumbent)

    def prove(self, bound: float, search: int = 0) -> bool:
        """Take a bound for the whole problem, where inf means infeasible. Says if the proof is complete."""
        if self.refutes(bound):
            self.discard(Contradiction(bound, self.objective), search)
        elif bound > self._bounds.get(search, -np.inf):
            self._bounds[search] = bound
            self.send("bound", bound)
        return self.proven

    def refutes(self, bound: float) -> bool:
        return self.plan is not None and contradicts(self.scenario, self.objective, bound)

    def discard(self, contradiction: Contradiction, search: int) -> None:
        """A search that gave one false bound is not believed in its earlier ones either."""
        self._bounds.pop(search, None)
        self.contradictions.append(contradiction)
        self.send("contradiction", contradiction)

    def outcome(self, interrupted: bool = False) -> Outcome:
        for false_bound, cost in self.contradictions:
            log.warning("discarded the bound %r, as a valid plan costs %r", float(false_bound), cost)
        plan, objective, bound = self.plan, self.objective, self.bound
        if objective == 0 and self.scenario.end_of_horizon == "stop":
            bound = 0.0  # no cost is negative
        if plan is not None and abs(bound - objective) <= rounding(self.scenario):
            bound = objective
        proven = bound == np.inf or (plan is not None and self._closes(bound))
        return Outcome(
            plan=plan,
            bound=float(bound) if np.isfinite(bound) else None,
            infeasible=bound == np.inf,
            interrupted=interrupted,
            timed_out=self.deadline.passed and not (proven or interrupted or self.failure),
            failure="" if proven else self.failure,
            build_seconds=self.build_seconds,
            contradicted_bounds=len(self.contradictions),
        )
