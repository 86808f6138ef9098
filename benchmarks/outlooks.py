"""Measures the outlook's rule against its bound."""

import time
from typing import Any

from pipeplan.base.errors import SolverError
from pipeplan.model.costing import cost_idle, cost_plan
from pipeplan.model.method import Options
from pipeplan.model.scenario import Scenario
from pipeplan.reacting.projection import default_runs, project
from pipeplan.solvers.exact import exact


def measure_outlook(scenario: Scenario, options: Options) -> dict[str, Any]:
    """The gap and the sampling error are shares of the saving that the bound allows."""
    began, seconds = time.perf_counter(), options.deadline.seconds_left
    if (plan := exact(scenario, options).plan) is None:
        raise SolverError("there is no fixed plan to start from")
    plan = cost_plan(scenario, plan).plan
    found = project(scenario, plan, default_runs(scenario), 0, seconds, lambda kind, value: None)
    saving = cost_idle(scenario).objective - found.bound
    return {
        "status": "done",
        "objective": found.cost.value,
        "bound": found.bound,
        "seconds": time.perf_counter() - began,
        "saving_missed_percent": 100 * (found.cost.value - found.bound) / saving,
        "sampling_error_percent": 100 * found.cost.error / saving,
    }
