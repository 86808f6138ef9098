"""Chooses a formulation and runs it. These functions are what the solver process executes."""

from typing import Any

from pipeplan.base.arrays import Floats
from pipeplan.base.deadline import Deadline
from pipeplan.heuristic.greedy import greedy
from pipeplan.model.cohorts import Cohorts
from pipeplan.model.method import Options
from pipeplan.model.plan import Plan
from pipeplan.model.scenario import Scenario
from pipeplan.solvers.engine.program import Program
from pipeplan.solvers.engine.translation import Translation
from pipeplan.solvers.programs.plan_columns import PlanColumns
from pipeplan.solvers.search.search import Job, Search, Send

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


def tuned(job: Job, send: Send) -> None:
    search = Search(job, send)
    if not job.scenario.alike:
        from pipeplan.solvers.unlike import decomposition

        decomposition.solve(search, decomposition.by_knapsacks)
    elif Cohorts.of(job.scenario).oldest_first:
        from pipeplan.solvers.alike import bands

        bands.solve(search)
    else:
        from pipeplan.solvers.alike import any_curve

        any_curve.solve(search)


def early_years_first(job: Job, send: Send) -> None:
    """The tuned path for unlike pipes, with its other way to a bound."""
    from pipeplan.solvers.unlike import decomposition, early_years

    decomposition.solve(Search(job, send), early_years.early_years)


def plain(job: Job, send: Send) -> None:
    from pipeplan.solvers.programs.plain import build

    search = Search(job, send)
    with search.building():
        program, read = build(job.scenario)
    search.solve(program, read)


def rule_of_thumb(job: Job, send: Send) -> None:
    Search(job, send).offer(greedy(job.scenario, Options()).plan or ())


def textbook(job: Job, send: Send) -> None:
    """The program as written, with every R integer."""
    search = Search(job, send)
    with search.building():
        translation, read = translate(build_model(job.scenario, prune=True), job.scenario)
    search.solve(translation.program, read)


def given(job: Job, program: Program, read: PlanColumns, send: Send) -> None:
    """A user's program. Each plan is sent with the values of all variables, so the two cannot part."""
    values = program.cost

    def checked(x: Floats) -> Plan | None:
        # Costing knows nothing of the user's constraints, so they are verified here.
        nonlocal values
        values = program.rounded(x)
        return read(values) if program.overrun(values) <= _USERS_TOLERANCE else None

    def with_values(kind: str, message: Any) -> None:
        send(kind, (*message, values) if kind == "plan" else message)

    Search(job, with_values).solve(program, checked)


BY_NAME = {"tuned": tuned, "textbook": textbook}
