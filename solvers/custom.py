"""Solves a Pyomo model that a user has added to."""

from dataclasses import replace
from typing import Any

import numpy as np

from pipeplan.model.errors import InputError
from pipeplan.model.method import Options, Outcome
from pipeplan.model.scenario import Scenario
from pipeplan.solvers import formulations
from pipeplan.solvers.exact import Tally
from pipeplan.solvers.program import Compiled


def _same_objective(mine: Compiled, theirs: Compiled) -> bool:
    """Whether a bound on the user's objective is a bound on the plan's price."""

    def terms(compiled: Compiled) -> dict[tuple[str, Any], float]:
        pairs = zip(compiled.variables, compiled.program.cost.tolist(), strict=True)
        return {(v.parent_component().name, v.index()): cost for v, cost in pairs if cost and not v.fixed}

    fixed = {(v.parent_component().name, v.index()): v.value for v in theirs.variables if v.fixed}
    expected = terms(mine)
    offset = mine.program.offset + sum(expected.pop(key, 0.0) * value for key, value in fixed.items())
    return expected == terms(theirs) and bool(np.isclose(offset, theirs.program.offset, rtol=1e-12, atol=0))


def solve_model(scenario: Scenario, options: Options, model: Any) -> Outcome:
    """The bound and the status refer to the problem with the user's constraints in it."""
    if not hasattr(model, "pruned") or model.R.dim() != (2 if scenario.alike else 3):
        raise InputError("the model must come from pipeplan.build_model, for this same scenario")
    tally, interrupted = Tally(scenario, options), False
    try:
        compiled, read = formulations.compile_model(model, scenario)
        if not _same_objective(Compiled(formulations.build_model(scenario, model.pruned)), compiled):
            raise InputError(
                "the model's objective is not this scenario's cost: add constraints and variables only, "
                "and solve it with the scenario it was built from"
            )
        tally.run(formulations.given, compiled.program, read)
    except KeyboardInterrupt:
        interrupted = True
    outcome = tally.outcome(interrupted)
    note = "The status and the bound hold for the model as it was passed in, with its own constraints."
    if tally.returned is not None:
        if outcome.plan is None:
            note = "The model's solution breaks the scenario's own limits; were constraints removed?"
        for variable, value in zip(compiled.variables, tally.returned.tolist(), strict=True):
            variable.set_value(round(value) if variable.is_integer() else value, skip_validation=True)
    return replace(outcome, note=outcome.note or note)
