"""A linear or integer program as plain arrays, which is what HiGHS takes and what crosses processes."""

import math
import time
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pipeplan.model.arrays import Bools, Floats, Ints
from pipeplan.model.errors import InputError


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost @ x + offset. The matrix is given as (row, column, value) entries."""

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Bools
    row: Ints
    column: Ints
    value: Floats
    row_lower: Floats
    row_upper: Floats

    def activity(self, x: Floats) -> Floats:
        return np.bincount(self.row, self.value * x[self.column], len(self.row_lower)).astype(float)

    def relaxed(self) -> Self:
        return replace(self, integer=np.zeros_like(self.integer))

    def whole_only(self, columns: Ints) -> Self:
        """The relaxation in which just these columns are integer."""
        return replace(self, integer=np.isin(np.arange(len(self.cost)), columns))

    def priced(self, prices: Floats, dropped: Bools) -> Self:
        """The Lagrangian relaxation in which the `dropped` rows are charged for instead."""
        gone, charge = dropped[self.row], np.where(dropped, prices, 0.0)
        return replace(
            self,
            cost=self.cost + np.bincount(self.column, self.value * charge[self.row], len(self.cost)),
            offset=self.offset - float(charge[dropped] @ self.row_upper[dropped]),
            row=self.row[~gone],
            column=self.column[~gone],
            value=self.value[~gone],
            row_lower=np.where(dropped, -np.inf, self.row_lower),
            row_upper=np.where(dropped, np.inf, self.row_upper),
        )

    def among_optima(self, ceiling: float, preference: Floats) -> Self:
        """Minimise `preference` over the solutions that cost at most `ceiling`."""
        used = np.flatnonzero(self.cost)
        return replace(
            self,
            cost=preference,
            offset=0.0,
            row=np.r_[self.row, np.full(len(used), len(self.row_lower))],
            column=np.r_[self.column, used],
            value=np.r_[self.value, self.cost[used]],
            row_lower=np.r_[self.row_lower, -np.inf],
            row_upper=np.r_[self.row_upper, ceiling - self.offset],
        )


class Compiled:
    """A linear Pyomo model as a Program, and the column that each of its variables became."""

    def __init__(self, model: Any, constraints: bool = True, deadline: float = np.inf) -> None:
        """Raises TimeoutError at the deadline."""
        from pyomo.core import Constraint, Objective, SOSConstraint, Var, minimize

        self.variables = list(model.component_data_objects(Var))
        self._column = {id(variable): k for k, variable in enumerate(self.variables)}
        for unset in (variable for variable in self.variables if variable.fixed and variable.value is None):
            raise InputError(f"{unset.name} is fixed without a value")
        objectives = list(model.component_data_objects(Objective, active=True))
        if len(objectives) != 1 or objectives[0].sense != minimize:
            raise InputError("the model must have exactly one active objective, to be minimised")
        for special in model.component_data_objects(SOSConstraint, active=True):
            raise InputError(f"{special.name} is an SOS constraint, which HiGHS does not take")
        columns, values, offset = self._linear(objectives[0].expr, objectives[0])
        cost = np.bincount(np.array(columns, dtype=np.int64), values, len(self.variables)).astype(float)

        columns, values, lengths, row_bounds = [], [], [], []
        for constraint in model.component_data_objects(Constraint, active=True) if constraints else ():
            if time.monotonic() > deadline:
                raise TimeoutError
            own_columns, own_values, constant = self._linear(constraint.body, constraint)
            columns += own_columns
            values += own_values
            lengths.append(len(own_columns))
            row_bounds.append([limit - constant for limit in _interval(constraint.lb, constraint.ub)])
        bounds = [(v.value, v.value) if v.fixed else _interval(*v.bounds) for v in self.variables]
        lower, upper = np.array(bounds, dtype=float).reshape(-1, 2).T
        row_lower, row_upper = np.array(row_bounds, dtype=float).reshape(-1, 2).T
        self.program = Program(
            cost=cost,
            offset=offset,
            lower=lower,
            upper=upper,
            integer=np.array([variable.is_integer() for variable in self.variables], dtype=bool),
            row=np.repeat(np.arange(len(lengths)), np.array(lengths, dtype=np.int64)),
            column=np.array(columns, dtype=np.int64),
            value=np.array(values, dtype=float),
            row_lower=row_lower,
            row_upper=row_upper,
        )

    def columns(self, component: Any) -> Ints:
        """The columns of an indexed variable, in the order of its index."""
        return np.array([self._column[id(variable)] for variable in component.values()], dtype=np.int64)

    def _linear(self, expression: Any, owner: Any) -> tuple[list[int], list[float], float]:
        from pyomo.repn import generate_standard_repn

        terms = generate_standard_repn(expression, quadratic=False)
        if not terms.is_linear():
            raise InputError(f"{owner.name} is not linear")
        if not math.isfinite(sum(terms.linear_coefs) + terms.constant):
            raise InputError(f"{owner.name} has a coefficient that is not a finite number")
        try:
            columns = [self._column[id(variable)] for variable in terms.linear_vars]
        except KeyError:
            raise InputError(f"{owner.name} uses a variable of another model") from None
        return columns, list(terms.linear_coefs), float(terms.constant)


def _interval(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -np.inf if lower is None else lower, np.inf if upper is None else upper
