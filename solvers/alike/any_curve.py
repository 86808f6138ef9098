"""Alike pipes whose curve falls somewhere, so that the oldest need not go first."""

import numpy as np

from pipeplan.base.arrays import Ints
from pipeplan.solvers.engine.program import Program
from pipeplan.solvers.engine.translation import Translation
from pipeplan.solvers.programs import textbook
from pipeplan.solvers.programs.plan_columns import PlanColumns
from pipeplan.solvers.search.search import Search, lateness_preference


def with_totals(search: Search) -> tuple[Program, PlanColumns, Ints]:
    """The textbook program with running totals added, and their columns."""
    with search.building():
        model = textbook.build(search.scenario)
        textbook.add_running_totals(model)
        translation = Translation(model)
    read = textbook.reader(model, translation, search.scenario)
    return translation.program, read, translation.columns(model.X)


def solve(search: Search) -> None:
    scenario = search.scenario
    program, read, total = with_totals(search)
    # Whole totals alone are a relaxation, and its optimum usually has whole R too.
    search.solve(program.whole_only(total), read)
    if not search.over:
        search.solve(program, read)
    if search.job.break_ties and search.settled and search.plan is not None:
        preference = np.zeros(len(program.cost))
        column, year, _, age, _ = read.replaced.T
        late = lateness_preference(scenario.horizon)[year - scenario.start_year]
        preference[column] = late * (1 + 1 / np.sqrt(age + np.e))
        search.break_tie(program, read, preference)
