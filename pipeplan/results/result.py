"""A method's answer after costing: what users see."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from pipeplan.base.displayed import Displayed
from pipeplan.base.listing import Listing
from pipeplan.model.costing import Costing, cost_idle, cost_plan
from pipeplan.model.method import OPTIMAL_GAP, Outcome, closes, closes_saving, gap_of_saving, relative_gap
from pipeplan.model.scenario import Scenario
from pipeplan.results import targets as target_table
from pipeplan.results import worklist
from pipeplan.results.diagnosis import Diagnosis
from pipeplan.results.start import Start
from pipeplan.results.targets import TargetCost

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
Status = Literal["optimal", "within_gap", "feasible", "infeasible", "no_plan"]


@dataclass(frozen=True, eq=False, repr=False)
class Result(Displayed):
    """`status`, `objective`, `bound`, `gap` and `saving_gap` are as in the JSON; what is unknown is None."""

    scenario: Scenario
    method: str
    status: Status
    bound: float | None
    seconds: float
    notes: tuple[str, ...]
    interrupted: bool = False
    costing: Costing | None = None  # of a valid plan
    diagnosis: Diagnosis | None = None
    timed_out: bool = False
    failure: str = ""  # why the solver broke down, if it did
    start: Start | None = None
    contradicted_bounds: int = 0
    target_costs: tuple[TargetCost, ...] = ()

    @classmethod
    def judge(
        cls,
        scenario: Scenario,
        method: str,
        outcome: Outcome,
        gap: float,
        seconds: float,
        saving_gap: float = 0.0,
    ) -> Self:
        """Cost the plan, and give it the status that the evidence supports."""
        notes: tuple[str, ...] = (outcome.note,) if outcome.note else ()
        costing = None
        bound = outcome.bound
        status: Status = "infeasible" if outcome.infeasible else "no_plan"
        if outcome.plan is not None:
            costing = cost_plan(scenario, outcome.plan)
            if costing.violations:
                first = costing.violations[0].message
                costing = None
                notes += (f"No valid plan: {first}. That does not prove that none exists.",)
        elif status == "no_plan" and (outcome.interrupted or not notes):
            why = "It was interrupted" if outcome.interrupted else "The search stopped"
            why = "Time ran out" if outcome.timed_out else why
            notes += (f"{why} before a plan was found or proven not to exist.",)
        if outcome.contradicted_bounds:
            notes += ("A valid plan contradicted a bound from the solver, so that bound was discarded.",)
        if outcome.failure:
            notes += (f"The search ended early: {outcome.failure}.",)
        if costing is not None:
            bound = None if bound is None else min(bound, costing.objective)
            status = "feasible"
            if closes(costing.objective, bound, OPTIMAL_GAP):
                status = "optimal"
            elif bound is not None and (
                closes(costing.objective, bound, gap)
                or closes_saving(costing.objective, bound, cost_idle(scenario).objective, saving_gap)
            ):
                status = "within_gap"
        return cls(
            scenario,
            method,
            status,
            bound,
            seconds,
            notes,
            outcome.interrupted,
            costing,
            timed_out=outcome.timed_out,
            failure=outcome.failure,
            contradicted_bounds=outcome.contradicted_bounds,
        )

    def __repr__(self) -> str:
        cost = "" if self.objective is None else f", {self.objective:,.2f}"
        return f"<Result {self.method}: {self.status}{cost}>"

    @property
    def pricing(self) -> Costing | None:
        """The name under which `costing` was first released."""
        return self.costing

    @property
    def objective(self) -> float | None:
        return None if self.costing is None else self.costing.objective

    @property
    def gap(self) -> float | None:
        if self.objective is None or self.bound is None:
            return None
        return relative_gap(self.objective, self.bound)

    @property
    def do_nothing_cost(self) -> float:
        """The objective of replacing nothing, whether or not that is valid."""
        return cost_idle(self.scenario).objective

    @property
    def saving_gap(self) -> float | None:
        if self.objective is None or self.bound is None:
            return None
        return gap_of_saving(self.objective, self.bound, self.do_nothing_cost)

    @property
    def plan(self) -> "pd.DataFrame":
        """The work list; empty if there is no plan."""
        return self.work.pipes().frame()

    @property
    def jobs(self) -> "pd.DataFrame":
        """The replacements by year and location; empty if the register has no locations."""
        return self.work.jobs().frame()

    @cached_property
    def work(self) -> worklist.Work:
        return worklist.Work(self.scenario, self.costing)

    def changes(self) -> Listing:
        """Against the plan that it started from."""
        row, work, before, after, count = (
            zip(*self.start.changes, strict=True) if self.start and self.start.changes else ((),) * 5
        )
        names = worklist.names(self.scenario, np.array(row, dtype=np.int64))
        return Listing({**names, "work": work, "year_given": before, "year_now": after, "count": count})

    @property
    def years(self) -> "pd.DataFrame":
        """Undiscounted figures by year; empty if there is no plan."""
        return worklist.yearly(self.scenario, self.costing).frame()

    @property
    def targets(self) -> "pd.DataFrame":
        """Each target against its value, by group and year; empty if there is no plan."""
        return self.target_listing().frame()

    def target_listing(self) -> Listing:
        return target_table.listing(self.scenario, self.costing, self.target_costs)

    def to_dict(self) -> dict[str, Any]:
        """The result JSON."""
        scenario, diagnosis = self.scenario, self.diagnosis
        why = None
        if diagnosis is not None:
            why = {
                "first_year": diagnosis.first_year,
                "first_year_proven": diagnosis.is_first,
                **diagnosis.budget.to_dict(),
                "conflicts": list(diagnosis.conflicts),
                "nearest_targets": [each.to_dict() for each in diagnosis.nearest],
                "incomplete": diagnosis.stopped or diagnosis.budget.stopped or None,
            }
        return {
            "format": FORMAT,
            "method": self.method,
            "status": self.status,
            "objective": self.objective,
            "bound": self.bound,
            "gap": self.gap,
            "saving_gap": self.saving_gap,
            "do_nothing_cost": self.do_nothing_cost,
            "end_value": None if self.costing is None else self.costing.end_value,
            "seconds": self.seconds,
            "interrupted": self.interrupted,
            "timed_out": self.timed_out,
            "failure": self.failure or None,
            "contradicted_bounds": self.contradicted_bounds,
            "notes": list(self.notes),
            "warnings": scenario.warnings,
            "infeasibility": why,
            "network": {
                "pipes": scenario.network.pipes,
                "skipped": scenario.provenance.skipped_pipes,
                "length_km": scenario.network.length_km,
            },
            "years": worklist.yearly(scenario, self.costing).records(),
            "replacements": self.work.replacements().records(),
            "treatments": self.work.treatments().records(),
            "jobs": self.work.jobs().records(),
            "targets": self.target_listing().records(),
            "target_costs": [cost.to_dict() for cost in self.target_costs],
            "start": {**self.start.to_dict(), "changes": self.changes().records()} if self.start else None,
        }
