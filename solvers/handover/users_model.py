"""The Pyomo model as users get it, and solving it after they have added to it."""

import hashlib
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.base.errors import InputError
from pipeplan.model.method import Options, Outcome
from pipeplan.model.scenario import Scenario
from pipeplan.solvers import formulations
from pipeplan.solvers.engine.program import Program
from pipeplan.solvers.engine.translation import Translation
from pipeplan.solvers.search import race
from pipeplan.solvers.search.record import Record


@dataclass(frozen=True, eq=False)
class _Origin:
    """What a model was when it was built. A bound on its objective is only a bound while that holds."""

    scenario: bytes
    cost: Floats
    offset: float

    def same_objective(self, program: Program) -> bool:
        """Variables that the user fixed have moved into the offset; those they added come last."""
        size = len(self.cost)
        if len(program.cost) < size or program.cost[size:].any():
            return False
        moved = self.cost - program.cost[:size]
        changed = moved != 0
        if (program.lower != program.upper)[:size][changed].any():
            return False
        offset = self.offset + moved[changed] @ program.lower[:size][changed]
        return bool(np.isclose(offset, program.offset, rtol=1e-12, atol=0))


def _fingerprint(scenario: Scenario) -> bytes:
    network, digest = scenario.network, hashlib.sha256(scenario.covers.encode())
    pipes = (
        network.age,
        network.count,
        network.failure_cost,
        network.replace_by,
        network.leave_alone,
        network.group,
    )
    tables = (
        scenario.prices,
        scenario.old_failures,
        scenario.new_failures,
        scenario.old_end_values,
        scenario.new_end_values,
    )
    works = (
        scenario.setups,
        network.location,
        network.not_before,
        network.treatment_price,
        scenario.limits.most,
        network.member_of,
        network.customer_cost,
        network.length,
    )
    digest.update(
        repr((scenario.treatments, scenario.carry_over, scenario.inflation, scenario.targets)).encode()
    )
    for values in (
        *pipes,
        *tables,
        *(part for part in works if part is not None),
        scenario.weights,
        scenario.budget,
        scenario.max_breaks,
    ):
        digest.update(values.tobytes())
    return digest.digest()


def build_model(scenario: Scenario, prune: bool) -> Any:
    model = formulations.build_model(scenario, prune)
    if scenario.alike:  # transformations such as gdp.bigm need bounds
        model.R.setub(scenario.network.pipes)
        model.A.setub(scenario.network.pipes)
    program = Translation(model, constraints=False).program
    model._origin = _Origin(_fingerprint(scenario), program.cost, program.offset)
    return model


def solve_model(scenario: Scenario, options: Options, model: Any) -> Outcome:
    """The bound and the status refer to the problem with the user's constraints in it."""
    origin = getattr(model, "_origin", None)
    if not isinstance(origin, _Origin) or origin.scenario != _fingerprint(scenario):
        raise InputError("the model must come from pipeplan.build_model, for this same scenario")
    record, interrupted = Record(scenario, options), False
    try:
        translation, read = formulations.translate(model, scenario, options.deadline)
        if not origin.same_objective(translation.program):
            raise InputError(
                "the model's objective is no longer the scenario's cost; add constraints and variables only"
            )
        if not translation.program.integer[read.columns].all():
            raise InputError("R is no longer integer, so the model's solution would not be a plan")
        race.run(record, partial(formulations.users_program, translation.program, read))
    except TimeoutError:
        return Outcome(note="Time ran out while the model was being read.", timed_out=True)
    except KeyboardInterrupt:
        interrupted = True
    outcome = record.outcome(interrupted)
    note = "The status and the bound hold for the model as it was passed in, with its own constraints."
    if (solution := record.incumbent.solution) is not None:
        _load(model, translation, translation.program.rounded(solution))
    elif not (outcome.infeasible or outcome.timed_out or interrupted):
        note = "The model's solution breaks the scenario's own limits; were constraints removed?"
    return replace(outcome, note=note)


def _load(model: Any, translation: Translation, values: Floats) -> None:
    from pyomo.core import BooleanVar

    for variable, value in zip(translation.variables, values.tolist(), strict=True):
        if not variable.fixed:
            variable.set_value(round(value) if variable.is_integer() else value, skip_validation=True)
    for boolean in model.component_data_objects(BooleanVar, active=True):
        binary = boolean.get_associated_binary()
        if binary is not None and binary.value is not None and not boolean.fixed:
            boolean.set_value(binary.value > 0.5)
