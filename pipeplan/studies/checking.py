"""Costs and verifies a plan that came from outside."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeplan.base.displayed import Displayed
from pipeplan.base.errors import InputError
from pipeplan.base.listing import Listing
from pipeplan.inputs.plans import read_plan
from pipeplan.model.costing import Costing, cost_plan
from pipeplan.model.method import Options
from pipeplan.model.scenario import Scenario
from pipeplan.results import targets as target_table
from pipeplan.results import worklist
from pipeplan.results.result import FORMAT, Result
from pipeplan.results.start import Start
from pipeplan.solvers.methods import run

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Check(Displayed):
    """With violations, the figures are those of the replacements that could be carried out."""

    scenario: Scenario
    costing: Costing

    @property
    def pricing(self) -> Costing:
        """The name under which `costing` was first released."""
        return self.costing

    @property
    def valid(self) -> bool:
        return not self.costing.violations

    @property
    def objective(self) -> float:
        return self.costing.objective

    @property
    def violations(self) -> list[str]:
        return [violation.message for violation in self.costing.violations]

    @property
    def years(self) -> "pd.DataFrame":
        return worklist.yearly(self.scenario, self.costing).frame()

    @property
    def targets(self) -> "pd.DataFrame":
        return self.target_listing().frame()

    def target_listing(self) -> Listing:
        return target_table.listing(self.scenario, self.costing)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "valid": self.valid,
            "objective": self.objective,
            "violations": [violation._asdict() for violation in self.costing.violations],
            "years": worklist.yearly(self.scenario, self.costing).records(),
            "targets": self.target_listing().records(),
        }


def check(scenario: Scenario, source: "str | os.PathLike[str] | pd.DataFrame") -> Check:
    plan, unknown = read_plan(Path(source) if isinstance(source, str | os.PathLike) else source, scenario)
    costing = cost_plan(scenario, plan)
    return Check(scenario, replace(costing, violations=(*unknown, *costing.violations)))


def improve(
    scenario: Scenario, method: str, options: Options, source: "str | os.PathLike[str] | pd.DataFrame"
) -> Result:
    """Solve from a plan of the user's own, and say what changed.

    One that is not valid is named and passed over.
    """
    if method != "exact":
        raise InputError(f"only the method 'exact' can start from a plan, and '{method}' cannot")
    given = check(scenario, source).costing
    result = run(scenario, method, replace(options, starts=() if given.violations else (given.plan,)))
    if not given.violations and result.costing is None:  # interrupted before the plan was looked at
        result = replace(result, costing=given, status="feasible")
    start = Start.beside(scenario, given, result.costing)
    return replace(result, start=start, notes=(start.sentence(), *result.notes))
