"""What the tuned path is measured against, besides the textbook form on HiGHS."""

import numpy as np

from pipeplan.model.cohorts import Cohorts
from pipeplan.model.plan import Plan
from pipeplan.solvers import formulations
from pipeplan.solvers.search.record import Record
from pipeplan.solvers.search.relaxation import Relaxation


def totals(record: Record) -> None:
    """For rising curves: the textbook program with only the running totals integer."""
    from pipeplan.solvers.alike.any_curve import with_totals  # Pyomo is slow to load

    data = Cohorts.of(record.scenario)
    program, _, total = with_totals(record)

    def read(x: np.ndarray) -> Plan:
        yearly = np.diff(np.round(x[total]), prepend=0).astype(np.int64)
        return data.oldest_first_plan(yearly, record.scenario.start_year)

    Relaxation(record, program.whole_only(total), read).solve()


def scip(record: Record) -> None:
    """The textbook program on SCIP."""
    import pyscipopt

    with record.building():
        translation, read = formulations.translate(
            formulations.build_model(record.scenario, True), record.scenario
        )
        program, model = translation.program, pyscipopt.Model()
        columns = zip(program.integer, program.lower, program.upper, program.cost, strict=True)
        x = [
            model.addVar(vtype="I" if whole else "C", lb=low, ub=high, obj=cost)
            for whole, low, high, cost in columns
        ]
        starts = np.searchsorted(program.row, np.arange(len(program.row_lower) + 1))
        for row, (low, high) in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
            entries = range(starts[row], starts[row + 1])
            body = pyscipopt.quicksum(program.value[k] * x[program.column[k]] for k in entries)
            model.addCons(body == high if low == high else body <= high)
        model.addObjoffset(program.offset)
    model.hideOutput()
    model.setParams(
        {
            "limits/time": min(max(record.deadline.seconds_left, 0), 1e9),
            "limits/gap": record.options.gap,
            "timing/clocktype": 2,
        }
    )
    model.optimizeNogil()
    if model.getNSols():
        best = model.getBestSol()
        record.offer(read(np.array([best[variable] for variable in x])))
    if model.getStatus() == "infeasible":
        record.prove(np.inf)
    elif not model.isInfinity(abs(model.getDualbound())):
        record.prove(model.getDualbound())
