"""A Pyomo model as a Program. What is not known to be translated is refused by name."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from pipeplan.base.arrays import Ints
from pipeplan.base.deadline import Deadline
from pipeplan.base.errors import InputError
from pipeplan.solvers.engine.program import Program

# Translated, or with no say in which solutions are allowed.
_ACCEPTED = frozenset(
    {"Block", "Var", "Constraint", "Objective", "Expression", "Param", "Set", "RangeSet", "SetOf"}
    | {"BuildAction", "BuildCheck", "ExternalFunction", "Port"}
)
_REMEDIES = {
    "Disjunction": ("a disjunction", "gdp.bigm"),
    "Disjunct": ("a disjunct", "gdp.bigm"),
    "LogicalConstraint": ("a logical constraint", "core.logical_to_linear"),
    "Complementarity": ("a complementarity condition", "mpec.simple_disjunction", "gdp.bigm"),
    "Arc": ("an arc", "network.expand_arcs"),
    "Connector": ("a connector", "core.expand_connectors"),
    "DerivativeVar": ("a derivative", "dae.finite_difference"),
    "Integral": ("an integral", "dae.finite_difference"),
}
_SOS = "no Pyomo transformation removes it, so use binary variables, or a Piecewise with pw_repn='CC'"
_MOST_NAMED = 20


class Translation:
    """`program`, and the column that each of the model's variables became."""

    def __init__(self, model: Any, constraints: bool = True, deadline: Deadline | None = None) -> None:
        """Raises TimeoutError at the deadline."""
        from pyomo.core import Constraint, Objective, Var, minimize

        self._model = model
        self.variables: list[Any] = []
        self._column: dict[int, int] = {}
        for variable in model.component_data_objects(Var, active=True):
            self._number(variable, model)
        objectives = list(model.component_data_objects(Objective, active=True))
        if len(objectives) != 1 or objectives[0].sense != minimize:
            raise InputError("the model must have exactly one active objective, to be minimised")
        paid_columns, paid, offset = self._linear(objectives[0].expr, objectives[0])

        columns, values, lengths, row_bounds = [], [], [], []
        for constraint in model.component_data_objects(Constraint, active=True) if constraints else ():
            if deadline is not None and deadline.passed:
                raise TimeoutError
            own_columns, own_values, constant = self._linear(constraint.body, constraint)
            columns += own_columns
            values += own_values
            lengths.append(len(own_columns))
            row_bounds.append([limit - constant for limit in _limits(constraint)])
        if problems := [*self._untranslated(), *_variable_faults(self.variables)]:
            raise InputError(*problems[:_MOST_NAMED])

        bounds = [(v.value, v.value) if v.fixed else _limits(v) for v in self.variables]
        lower, upper = np.array(bounds, dtype=float).reshape(-1, 2).T
        row_lower, row_upper = np.array(row_bounds, dtype=float).reshape(-1, 2).T
        self.program = Program(
            cost=np.bincount(np.array(paid_columns, dtype=np.int64), paid, len(lower)).astype(float),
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

    def _number(self, variable: Any, user: Any) -> int:
        """Variables of deactivated blocks, such as transformed disjuncts, join when something uses them."""
        if id(variable) not in self._column:
            if variable.model() is not self._model:
                raise InputError(f"{user.name} uses a variable of another model")
            self._column[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return self._column[id(variable)]

    def _linear(self, expression: Any, owner: Any) -> tuple[list[int], list[float], float]:
        from pyomo.repn import generate_standard_repn

        try:
            terms = generate_standard_repn(expression, quadratic=False)
            finite = math.isfinite(sum(terms.linear_coefs) + terms.constant)
        except (ArithmeticError, TypeError, ValueError) as error:
            cause = next(_variable_faults(self.variables), None)
            raise InputError(cause or f"{owner.name} cannot be evaluated: {error}") from None
        if not terms.is_linear():
            raise InputError(f"{owner.name} is not linear")
        if not finite:
            raise InputError(f"{owner.name} has a coefficient that is not a finite number")
        columns = [self._number(variable, owner) for variable in terms.linear_vars]
        return columns, list(terms.linear_coefs), float(terms.constant)

    def _untranslated(self) -> Iterator[str]:
        """A message for each active component that the program would leave out."""
        for block in self._model.block_data_objects(active=True):
            for component in block.component_objects(active=True, descend_into=False):
                kind = component.ctype.__name__
                if kind not in _ACCEPTED and self._has_effect(component, kind):
                    yield _refusal(component.name, kind)

    def _has_effect(self, component: Any, kind: str) -> bool:
        if kind == "Suffix":  # the others are hints for a solver, or places for its answers
            return component.local_name == "sosno" and len(component) > 0
        if kind == "ContinuousSet":
            return False
        parts = component.values() if component.is_indexed() else [component]
        active = [part for part in parts if getattr(part, "active", True)]
        if kind == "BooleanVar":
            return any(map(_fixed_apart_from_its_binary, active))
        if kind == "Disjunct":  # one that nothing can switch on, as when its disjunction is deactivated
            switches = [part.binary_indicator_var for part in active]
            return any(on.value if on.fixed else id(on) in self._column for on in switches)
        return bool(active)


def _fixed_apart_from_its_binary(boolean: Any) -> bool:
    binary = boolean.get_associated_binary()
    return boolean.fixed and binary is not None and not (binary.fixed and binary.value == boolean.value)


def _refusal(name: str, kind: str) -> str:
    if kind in _REMEDIES:
        what, *steps = _REMEDIES[kind]
        calls = " and ".join(f"TransformationFactory('{step}').apply_to(model)" for step in steps)
        bounded = ", with bounds on your own variables in it" if "gdp.bigm" in steps else ""
        return f"{name} is {what}, which HiGHS does not take; first apply {calls}{bounded}"
    if kind in ("SOSConstraint", "Suffix"):
        return f"{name} is an SOS constraint, which HiGHS does not take; {_SOS}"
    if kind == "BooleanVar":
        return f"{name} is fixed, but its associated binary variable is not; fix that to the same value"
    return f"{name} is a {kind}, which pipeplan cannot translate; write it as linear constraints"


def _variable_faults(variables: list[Any]) -> Iterator[str]:
    plain: dict[int, bool] = {}  # by domain, of which there are few
    for variable in variables:
        domain = variable.domain
        if id(domain) not in plain:
            low, _, step = domain.get_interval()
            plain[id(domain)] = step == 0 or (step == 1 and variable.is_integer() and (low or 0) % 1 == 0)
        if variable.fixed:
            low, high = _limits(variable)
            if variable.value is None:
                yield f"{variable.name} is fixed without a value"
            elif not low <= variable.value <= high or variable.value not in domain:
                yield f"{variable.name} is fixed at {variable.value}, outside its bounds or its domain"
        elif not plain[id(domain)]:
            yield (
                f"{variable.name} has the domain {domain}, which is neither an interval nor consecutive "
                "whole numbers; no Pyomo transformation mends that, so write it as first + step * k with k "
                "an integer, or choose among its values with binary variables"
            )


def _limits(part: Any) -> tuple[float, float]:
    try:
        lower, upper = part.lb, part.ub
    except ValueError as error:
        raise InputError(f"{part.name} has a bound that cannot be evaluated: {error}") from None
    return -np.inf if lower is None else lower, np.inf if upper is None else upper
