"""Chooses a formulation and runs it. These functions are what the solver process executes."""

from typing import Any

from pipeplan.base.arrays import Floats
from pipeplan.base.deadline import Deadline
from pipeplan.heuristic.greedy import greedy
from pipeplan.model.cohorts import Cohorts
from pipeplan.model.plan import Plan
from pipeplan.model.scenario import Scenario
from pipeplan.solvers.engine.program import Program
from pipeplan.solvers.engine.translation import Translation
from pipeplan.solvers.programs.plan_columns import PlanColumns
from pipeplan.solvers.search.race import Search
from pipeplan.solvers.search.record import Record
from pipeplan.solvers.search.relaxation import Relaxation

_USERS_TOLERANCE = 1e-6  # relative; what solvers usually forgive in a constraint


def build_model(scenario: Scenario, prune: bool) -> Any:
    from pipeplan.solvers.programs import by_row, textbook

    return textbook.build(scenario) if scenario.alike else by_row.build(scenario, prune)


def translate(
    model: Any, scenario: Scenario, deadline: Deadline | None = None
) -> tuple[Translation, PlanColumns]:
    from pipeplan.solvers.programs import by_row, textbook

    translation = Translation(model, deadline=deadline)
    return translation, (textbook if scenario.alike else by_row).reader(model, translation, scenario)


def tuned(record: Record) -> None:
    if not record.scenario.alike:
        from pipeplan.solvers.unlike import decomposition

        decomposition.solve(record)
    elif Cohorts.of(record.scenario).oldest_first:
        from pipeplan.solvers.alike import bands

        bands.solve(record)
    else:
        from pipeplan.solvers.alike import any_curve

        any_curve.solve(record)


def plain(record: Record) -> None:
    from pipeplan.solvers.programs.plain import build

    with record.building():
        program, read = build(record.scenario)
    Relaxation(record, program, read).solve()


def greedy_start(record: Record) -> None:
    record.offer(greedy(record.scenario, record.options).plan or ())


def textbook(record: Record) -> None:
    """The program as written, with every R integer."""
    with record.building():
        translation, read = translate(build_model(record.scenario, prune=True), record.scenario)
    Relaxation(record, translation.program, read).solve()


def users_program(program: Program, read: PlanColumns, record: Record) -> None:
    def checked(x: Floats) -> Plan | None:
        # Costing knows nothing of the user's constraints, so they are verified here.
        values = program.rounded(x)
        return read(values) if program.overrun(values) <= _USERS_TOLERANCE else None

    Relaxation(record, program, checked, keep_solution=True).solve()


BY_NAME: dict[str, Search] = {"tuned": tuned, "textbook": textbook}
