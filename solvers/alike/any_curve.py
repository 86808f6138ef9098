"""Alike pipes whose curve falls somewhere, so that the oldest need not go first."""

import numpy as np

from pipeplan.base.arrays import Ints
from pipeplan.solvers.alike.ties import break_tie, lateness_preference
from pipeplan.solvers.engine.program import Program
from pipeplan.solvers.engine.translation import Translation
from pipeplan.solvers.programs import textbook
from pipeplan.solvers.programs.plan_columns import PlanColumns
from pipeplan.solvers.search.record import Record
from pipeplan.solvers.search.relaxation import Relaxation


def with_totals(record: Record) -> tuple[Program, PlanColumns, Ints]:
    """The textbook program with running totals added, and their columns."""
    with record.building():
        model = textbook.build(record.scenario)
        textbook.add_running_totals(model)
        translation = Translation(model)
    read = textbook.reader(model, translation, record.scenario)
    return translation.program, read, translation.columns(model.X)


def solve(record: Record) -> None:
    scenario = record.scenario
    program, read, total = with_totals(record)
    # Whole totals alone are a relaxation, and its optimum usually has whole R too.
    Relaxation(record, program.whole_only(total), read).solve()
    if not record.finished:
        Relaxation(record, program, read).solve()
    if record.options.break_ties and record.proven and record.plan is not None:
        preference = np.zeros(len(program.cost))
        column, year, _, age, _ = read.replaced.T
        late = lateness_preference(scenario.horizon)[year - scenario.start_year]
        preference[column] = late * (1 + 1 / np.sqrt(age + np.e))
        break_tie(record, program, read, preference)
