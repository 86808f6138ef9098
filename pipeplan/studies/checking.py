"""Costs and verifies a plan that came from outside."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeplan.inputs.plans import read_plan
from pipeplan.model.costing import Costing, cost_plan
from pipeplan.model.scenario import Scenario
from pipeplan.results import worklist
from pipeplan.results.result import FORMAT

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Check:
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

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "valid": self.valid,
            "objective": self.objective,
            "violations": [violation._asdict() for violation in self.costing.violations],
            "years": worklist.yearly(self.scenario, self.costing).records(),
        }


def check(scenario: Scenario, source: "str | os.PathLike[str] | pd.DataFrame") -> Check:
    plan, unknown = read_plan(Path(source) if isinstance(source, str | os.PathLike) else source, scenario)
    costing = cost_plan(scenario, plan)
    return Check(scenario, replace(costing, violations=(*unknown, *costing.violations)))
