"""Solves one what-if, keeping the work of earlier answers where plans tie."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import TYPE_CHECKING, Self

import numpy as np

from pipeplan.base.deadline import Deadline
from pipeplan.model.costing import Costing
from pipeplan.model.method import Options, Outcome, Progress, quiet
from pipeplan.model.scenario import Scenario
from pipeplan.results.result import Result
from pipeplan.solvers.familiar import most_familiar
from pipeplan.solvers.methods import options_for, run, with_diagnosis
from pipeplan.workbench.questions import Posed

if TYPE_CHECKING:
    from pipeplan.studies.outlook import Outlook

SAVING_GAP = 0.005
_DIAGNOSIS_SECONDS = 10.0  # the conflict comes first, and narrowing the budget that would do can take minutes
_ANY_FIRM_YEARS = {"firm_years": None}
_numbers = count(1)


@dataclass(frozen=True)
class Effort:
    """For each what-if. None is the workbench's own default."""

    time_limit: float
    gap: float | None = None
    saving_gap: float | None = None

    def options(self, scenario: Scenario, watch: Callable[[Progress], None] = quiet) -> Options:
        gap, saving_gap = self.gap, self.saving_gap
        if not scenario.alike and gap is None:
            gap = 0.0  # the usual 1e-4 of a city's total cost can be more than 0.5% of its saving
            saving_gap = (scenario.saving_gap or SAVING_GAP) if saving_gap is None else saving_gap
        return options_for(scenario, self.time_limit, gap, watch=watch, saving_gap=saving_gap)


@dataclass(eq=False)
class Answer:
    """The page names it by its `number`. Its outlook is added later, or else why it has none."""

    posed: Posed
    result: Result
    number: int = field(default_factory=lambda: next(_numbers))
    outlook: "Outlook | None" = None
    why_no_outlook: str | None = None

    @classmethod
    def so_far(cls, posed: Posed, progress: Progress) -> Self:
        assert posed.scenario is not None
        outcome = Outcome(progress.plan, progress.bound, interrupted=True)
        return cls(posed, Result.judge(posed.scenario, "exact", outcome, 0.0, 0.0), why_no_outlook="")

    @property
    def scenario(self) -> Scenario:
        return self.result.scenario

    @property
    def costing(self) -> Costing:
        """Only for one that has a plan."""
        assert self.result.costing is not None
        return self.result.costing

    @property
    def has_plan(self) -> bool:
        return self.result.costing is not None

    @property
    def is_unfinished(self) -> bool:
        return self.result.interrupted or self.result.timed_out or bool(self.result.failure)

    @property
    def awaits_outlook(self) -> bool:
        return self.has_plan and self.outlook is None and self.why_no_outlook is None


def same_pipes(one: Scenario, other: Scenario) -> bool:
    """A what-if that needs lengths skips the pipes without one."""
    first, second = one.network.number, other.network.number
    return first is None or second is None or np.array_equal(first, second)


def solve(posed: Posed, options: Options, earlier: Sequence[Answer]) -> Answer:
    assert posed.scenario is not None
    usable = [each for each in earlier if each.has_plan and same_pipes(each.scenario, posed.scenario)]
    for each in usable:  # no fixed plan depends on the firm years
        if not each.is_unfinished and each.posed.content | _ANY_FIRM_YEARS == posed.content | _ANY_FIRM_YEARS:
            return Answer(posed, replace(each.result, scenario=posed.scenario))
    plans = [each.costing.plan for each in usable]
    options = replace(options, starts=tuple(plans))
    result = run(posed.scenario, "exact", options, explain=False)
    if result.status == "infeasible":
        soon = min(options.deadline, Deadline.after(_DIAGNOSIS_SECONDS))
        return Answer(posed, with_diagnosis(result, replace(options, deadline=soon)))
    return Answer(posed, result if result.interrupted else most_familiar(result, plans, options))
