"""Measures the outlook's rule against its bound."""

import statistics
import time
from typing import Any

from pipeplan.base.errors import SolverError
from pipeplan.model.costing import cost_idle, cost_plan
from pipeplan.model.method import Options
from pipeplan.model.scenario import Scenario
from pipeplan.reacting.projection import REACTING, default_runs, project
from pipeplan.solvers.exact import exact


def measure_outlook(scenario: Scenario, options: Options) -> dict[str, Any]:
    """Of pipeplan's own rule. The percentages are shares of the saving that the bound allows.

    Where targets cost more than all work saves, they are shares of the cost above replacing nothing.
    """
    began, seconds = time.perf_counter(), options.deadline.seconds_left
    if (plan := exact(scenario, options).plan) is None:
        raise SolverError("there is no fixed plan to start from")
    fixed = cost_plan(scenario, plan)
    found = project(scenario, fixed.plan, default_runs(scenario), 0, seconds, lambda kind, value: None)
    saving, own = abs(cost_idle(scenario).objective - found.bound), found.costs[REACTING]
    rivals = [fixed.objective, *(cost.value for name, cost in found.costs.items() if name != REACTING)]
    return {
        "status": "done",
        "objective": own.value,
        "bound": found.bound,
        "seconds": time.perf_counter() - began,
        "saving_missed_percent": 100 * (own.value - found.bound) / saving,
        "sampling_error_percent": 100 * own.error / saving,
        "lead_percent": 100 * (min(rivals) - own.value) / saving,
        "rival_wins": found.follows != REACTING or fixed.objective < own.value - own.error,
    }


def outlook_findings(rows: list[dict[str, Any]]) -> list[str]:
    if len(rows := [row for row in rows if "rival_wins" in row]) < 2:
        return []
    missed = [row["saving_missed_percent"] for row in rows]
    lost = ", ".join(row["instance"] for row in rows if row["rival_wins"])
    return [
        f"The outlook's rule misses a median {statistics.median(missed):.2f}% of the saving that its bound "
        f"allows, and at worst {max(missed):.2f}%.",
        f"A rival wins beyond the sampling error on: {lost or 'none'}.",
    ]
