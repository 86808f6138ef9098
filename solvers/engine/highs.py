"""Runs HiGHS on a Program. Scaling lives here, so that the models can stay in real money."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import highspy
import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.base.errors import SolverError
from pipeplan.solvers.engine.program import Program

# HiGHS's tolerances are absolute, 1e-6 at the loosest. At these sizes they are under 1e-9 relative.
_ROW_SIZE = 2.0**13
_OBJECTIVE_SIZE = 2.0**23
_LARGEST = 1e15  # from here on HiGHS drops the matrix and still answers "optimal"

DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4  # for an LP that got new row limits, and for one that got new columns

Settings = Mapping[str, bool | int | float | str]
NO_HEURISTICS: Settings = {
    f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
}


@dataclass(frozen=True)
class Answer:
    x: Floats | None
    bound: float  # inf if the program is proven infeasible, -inf if nothing is known
    finished: bool = True  # not stopped by a limit on time or nodes
    doubtful: bool = False  # whether it is "infeasible", or presolve's verdict alone: HiGHS can err in those


def _power_of_two(ratio: Floats) -> Floats:
    """Scaling by a power of two is exact."""
    return np.exp2(np.round(np.log2(ratio)))


def _objective_scale(magnitude: float) -> float:
    return float(_power_of_two(np.array(_OBJECTIVE_SIZE / (abs(magnitude) or 1.0))))


def _row_scales(program: Program) -> Floats:
    """Rows that only count pipes are left alone; rows of money or breaks are sized by their limit."""
    rows, magnitude = len(program.row_lower), np.abs(program.value)
    limits = np.abs(np.stack((program.row_lower, program.row_upper)))
    limit = np.where(np.isfinite(limits), limits, 0.0).max(axis=0, initial=0.0)
    present = magnitude > 0
    entries = np.bincount(program.row[present], minlength=rows)
    typical = np.exp(np.bincount(program.row[present], np.log(magnitude[present]), rows) / entries.clip(1))
    size = np.where(entries > 0, np.maximum(limit, typical), np.maximum(limit, 1.0))
    return np.where(program.counting, 1.0, _power_of_two(_ROW_SIZE / size))


def configured(settings: Settings) -> Any:
    highs = highspy.Highs()
    # One thread keeps runs repeatable, and leaves the other cores to parallel studies.
    for name, value in {"output_flag": False, "threads": 1, **settings}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise SolverError(f"HiGHS refused the option {name} = {value}")
    return highs


def add_columns(lp: Any, costs: Floats, matrix: Floats) -> None:
    """Columns from 0 up, for an LP that grows as it is solved."""
    column, row = np.nonzero(matrix.T)
    size = len(costs)
    starts = np.searchsorted(column, np.arange(size))
    lp.addCols(size, costs, np.zeros(size), np.full(size, np.inf), len(row), starts, row, matrix[row, column])


def _load(highs: Any, program: Program, scale: float, rows: Floats) -> None:
    order = np.argsort(program.column, kind="stable")
    values, cost = (program.value * rows[program.row])[order], program.cost * scale
    if not (np.abs(np.r_[values, cost / 1e4]) < _LARGEST).all():
        raise SolverError("the costs span too many orders of magnitude to be solved reliably")
    status = highs.passModel(
        len(cost),
        len(rows),
        len(values),
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        program.offset * scale,
        cost,
        program.lower,
        program.upper,
        program.row_lower * rows,
        program.row_upper * rows,
        np.searchsorted(program.column[order], np.arange(len(cost))).astype(np.int32),
        program.row[order].astype(np.int32),
        values,
        program.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model")


def run(
    program: Program,
    *,
    seconds: float,
    magnitude: float,
    gap: float = 0.0,
    absolute_gap: float = 0.0,
    start: Floats | None = None,
    settings: Settings | None = None,
    on_solution: Callable[[Floats], object] | None = None,
    on_bound: Callable[[float], bool] | None = None,
) -> Answer:
    """Solve `program`, whose objective is of about this `magnitude`. `on_bound` returns True to stop.

    HiGHS can overrun `seconds` many times over; `search.race` is what enforces a time limit.
    """
    if not len(program.cost):
        holds = (program.row_lower <= 0).all() and (program.row_upper >= 0).all()
        return Answer(program.cost, program.offset) if holds else Answer(None, np.inf)
    scale = _objective_scale(magnitude)
    limits = {"time_limit": max(seconds, 0.0), "mip_rel_gap": min(gap, 1e9)}
    if absolute_gap:
        limits["mip_abs_gap"] = min(absolute_gap * scale, 1e30)
    highs = configured({**limits, **(settings or {})})
    rows = _row_scales(program)
    _load(highs, program, scale, rows)
    if start is not None:
        known = np.flatnonzero(~np.isnan(start))
        highs.setSolution(len(known), known.astype(np.int32), start[known])
    if on_solution:
        highs.cbMipImprovingSolution += lambda event: on_solution(np.array(event.data_out.mip_solution))
    if on_bound:

        def report(event: Any) -> None:
            bound = event.data_out.mip_dual_bound / scale
            if np.isfinite(bound) and on_bound(bound):
                event.interrupt()

        highs.cbMipInterrupt += report
    highs.run()

    status, info, outcomes = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
    if status == outcomes.kInfeasible:
        return Answer(None, np.inf, doubtful=True)
    stopped = (outcomes.kTimeLimit, outcomes.kInterrupt, outcomes.kSolutionLimit)
    if status != outcomes.kOptimal and status not in stopped:
        raise SolverError(f"HiGHS stopped with the status '{highs.modelStatusToString(status)}'")
    finished = status == outcomes.kOptimal
    found = finished or info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    if program.integer.any():
        bound = info.mip_dual_bound if np.isfinite(info.mip_dual_bound) else -np.inf
    else:
        bound = info.objective_function_value if finished else -np.inf
    # If presolve wrongly finds no solution, HiGHS calls the start optimal without any search.
    by_presolve = finished and info.simplex_iteration_count <= 0
    return Answer(
        np.array(highs.getSolution().col_value) if found else None, bound / scale, finished, by_presolve
    )


class LpSolution(NamedTuple):
    objective: float
    x: Floats
    row_duals: Floats


class Lp:
    """A program's LP relaxation, which is solved again as columns are fixed. It only guides heuristics."""

    def __init__(self, program: Program, magnitude: float) -> None:
        self._scale, self._rows = _objective_scale(magnitude), _row_scales(program)
        self._highs = configured({"simplex_strategy": DUAL_SIMPLEX})
        _load(self._highs, program.relaxed(), self._scale, self._rows)

    def fix(self, columns: Ints, values: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), values, values)

    def solve(self, seconds: float) -> LpSolution | None:
        """None unless it reaches an optimum."""
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + max(seconds, 0.0))
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = self._highs.getSolution()
        duals = np.array(solution.row_dual) * self._rows / self._scale
        return LpSolution(self._highs.getObjectiveValue() / self._scale, np.array(solution.col_value), duals)
