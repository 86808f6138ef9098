"""A scenario's settings in words, for reports."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from pipeplan.inputs.assemble import make_curve
from pipeplan.inputs.scenario_file import target_keys
from pipeplan.inputs.scenario_file.schema import CurveSection, ScenarioFile
from pipeplan.tables.values.numbers import METRES

if TYPE_CHECKING:
    from pipeplan.fitting.fit import Fit


def _curve(section: CurveSection) -> str:
    return f"{make_curve(section).formula}, in breaks per {section.per} and year"


def _yearly(values: float | list[float]) -> str:
    if isinstance(values, list):
        return f"{min(values):,.10g} to {max(values):,.10g} a year"
    return f"{values:,.15g} a year"


def describe(
    spec: ScenarioFile, headers: Mapping[str, str], fit: "Fit | None"
) -> tuple[tuple[str, str], ...]:
    costs, failures, rules = spec.costs, spec.failures, spec.constraints
    covers = "replacements and breaks" if spec.budget.covers == "total" else "replacements only"
    size, unit = (METRES["ft"], "foot") if costs.in_feet else (1.0, "metre")
    per_m = f" plus {costs.per_metre * size:,.10g} a {unit}" if costs.per_metre else ""
    later = {"stop": "not counted", "continue": "counted, as if each pipe were then replaced at its best age"}
    bands = (
        f"up to {band}: {fixed:,.10g} plus {by_length * size:,.10g} a {unit}"
        for band, (fixed, by_length) in costs.bands().items()
    )
    own_cost = f", or the register's {headers['failure_cost']}" if "failure_cost" in headers else ""
    if spec.budget.carry_over:
        covers += "; what is not spent carries over"
    lines = {
        "Years": f"{spec.start_year} to {spec.start_year + spec.horizon - 1}",
        "Money": f"in {spec.currency}" if spec.currency else "in the currency of the scenario's costs",
        "Budget": "no limit"
        if spec.budget.annual is None
        else f"{_yearly(spec.budget.annual)}, for {covers}",
        "Discount rate": f"{100 * spec.discount_rate:g}% a year",
        "Inflation": f"{100 * costs.inflation:g}% a year; the costs below are those of the first"
        if costs.inflation
        else "",
        "Costs after the last year": later[spec.end_of_horizon],
        "Cost of a break": f"{costs.failure:,.10g}{own_cost}",
        "Outages": f"{spec.outages.hours:g} hours a break, at {costs.customer_hour:,.10g} for each customer "
        "and hour; there are no hydraulics, and every valve is taken to work"
        if spec.outages
        else "",
        "Cost of a replacement": f"{costs.replacement:,.10g}{per_m}",
        "Set-up cost": f"{costs.setup:,.10g} for each location and year of work" if costs.setup else "",
        **{
            f"Treatment {name}": f"{own.price:,.10g} plus {own.per_metre * size:,.10g} a {unit}, for "
            f"{', '.join(own.materials or ['any pipe'])}; breaks times {own.factor:g} for {own.life} years"
            for name, own in spec.treatments.items()
        },
        "Prices by diameter": "; ".join(bands),
        "Failure curve": fit.description if fit else _curve(failures),
        **{f"Failure curve of {name}": _curve(section) for name, section in failures.by_material.items()},
        "Failure curve of new pipes": _curve(failures.new) if failures.new else failures.new_material or "",
        "Theta, for hidden factors": f"{failures.theta:g}" if failures.theta else "",
        "Pipes with a deadline": str(len(rules.replace_by) or ""),
        "Pipes already committed": str(len(rules.replace_in) or ""),
        "Pipes left alone": str(len(rules.leave_alone) or ""),
        "Locations replaced as a whole": "all"
        if rules.together is True
        else str(len(rules.together or []) or ""),
        "Cap on breaks": "" if rules.max_breaks is None else _yearly(rules.max_breaks),
        "Targets": "; ".join(target_keys.in_words(spec)),
        "Register columns": ", ".join(f"{role}: {header}" for role, header in headers.items()),
    }
    return tuple((name, text) for name, text in lines.items() if text)
