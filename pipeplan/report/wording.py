"""Figures and findings in the words that the terminal, the report and the workbook share."""

from typing import Any

from pipeplan.base.listing import Listing
from pipeplan.benchmarks.compare import RULES, Comparison
from pipeplan.model.plan import treatings
from pipeplan.model.scenario import Scenario
from pipeplan.results.result import Result
from pipeplan.tables.numbers import METRES

METHODS = {
    "exact": "the optimiser",
    "replan": "replanning as road works are announced",
    "greedy": "the greedy rule",
    "highest-risk": "highest risk first",
    "oldest-first": "oldest first",
    "do-nothing": "replacing nothing",
    "given": "the plan given",
}
_HEADINGS = {
    "objective": "Total cost",
    "excess": "Above exact",
    "excess_percent": "%",
    "expected_failures": "Expected breaks",
    "failure_cost": "Cost of breaks",
    "failure_cost_value": "Cost of a break",
    "replacement_cost_value": "Price of a pipe",
    "length_m": "Length (m)",
    "length_km": "Length (km)",
    "length_ft": "Length (ft)",
    "length_mi": "Length (miles)",
    "diameter_mm": "Diameter (mm)",
    "diameter_in": "Diameter (in)",
    "id": "ID",
    "setup": "Of which set-up",
    "peak_mb": "Peak MB",
    "build_seconds": "Build (s)",
    "solve_seconds": "Solve (s)",
    "seconds": "Time (s)",
    "saving_per_unit": "Saved per extra unit",
    "expected_cost": "Expected cost, with breaks",
    "spending_low": "5th percentile",
    "spending_high": "95th percentile",
    "failures_low": "Breaks, 5th",
    "failures_high": "Breaks, 95th",
    "mean_cost": "Expected cost",
    "plus_or_minus": "Give or take",
    "cost_5_percent": "5th percentile",
    "cost_95_percent": "95th percentile",
}
_FORMATS = {
    "objective": ",.2f",
    "bound": ",.2f",
    "excess": ",.2f",
    "annual_cost": ",.2f",
    "gap": ".1e",
    "expected_failures": ",.2f",
    "predicted": ",.1f",
    "length_m": ",.0f",
    "length_km": ",.1f",
    "length_ft": ",.0f",
    "length_mi": ",.1f",
    **dict.fromkeys(("diameter", "diameter_mm", "diameter_in"), "g"),
    "peak_mb": ",.0f",
    "discount_rate": "g",
    "road_works_discount": "g",
    "saving_per_unit": ",.3f",
}
_IN_FEET = {"length_m": ("length_ft", METRES["ft"]), "length_km": ("length_mi", METRES["mi"] / 1000)}
_UNGROUPED = ("year", "row", "line", "run", "installed", "job", "replaced_in", "year_given", "year_now")


def heading(name: str) -> str:
    return _HEADINGS.get(
        name,
        name.replace("_percent", " %")
        .replace("_", " ")
        .capitalize()
        .replace("0 %", "0%")
        .replace("5 %", "5%"),
    )


def number(value: float) -> str:
    """Whole units where they are enough, and four digits where they are not."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value + 0.0:.4g}"


def cell(name: str, value: Any) -> str:
    if value is None or isinstance(value, str):
        return "-" if value is None else value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if name in _UNGROUPED or (name == "gap" and value < 1e-9):
        return str(round(value))
    if name.startswith("chance") or name.removeprefix("worst_")[0].isdigit():
        return f"{value:.1%}"
    if name.endswith("seconds") or (name.endswith("percent") and not name.startswith("cost")):
        return f"{round(value, 2) + 0.0:.2f}"
    return format(value, _FORMATS[name]) if name in _FORMATS else number(value)


def long_unit(scenario: Scenario) -> tuple[str, float]:
    """What people measure the network in, and how many km that is."""
    return ("miles", METRES["mi"] / 1000) if scenario.provenance.display.feet else ("km", 1.0)


def distance(scenario: Scenario, km: float) -> str:
    name, size = long_unit(scenario)
    return f"{km / size:,.1f} {name}"


def in_own_units(scenario: Scenario, listing: Listing) -> Listing:
    """A table for people: in feet and miles where the register is."""
    display, columns = scenario.provenance.display, {}
    for name, values in listing.columns.items():
        if display.feet and name in _IN_FEET:
            name, size = _IN_FEET[name]
            values = [None if value is None else value / size for value in values]
        columns[f"diameter_{display.diameter}" if name == "diameter" and display.diameter else name] = values
    return Listing(columns)


def network(scenario: Scenario) -> str:
    pipes, km = scenario.network.pipes, scenario.network.length_km
    length = "" if km is None else f", {distance(scenario, km)}"
    return f"{pipes:,} pipe{'s' * (pipes != 1)}{length}, years {scenario.years[0]}-{scenario.years[-1]}"


def proof(result: Result) -> str:
    if result.status == "optimal":
        return "It is proven that no plan within these limits costs less."
    if result.bound is None or result.objective is None:
        return (
            f"It comes from {METHODS[result.method]}, and nothing is proven about how near the optimum it is."
        )
    margin = f"{number(result.objective - result.bound)} ({100 * (result.gap or 0):.2g}%)"
    return f"It is proven that no plan within these limits can save more than another {margin}."


def answer(result: Result, others: Comparison) -> list[str]:
    """What to spend, what it saves and what is proven. The first sentence stands alone."""
    scenario, costing = result.scenario, result.costing
    if costing is None:
        first = "No plan can meet these limits." if result.status == "infeasible" else "No plan was found."
        return [first, *result.notes]
    count, spent = int(costing.replacements.sum()), float(costing.work_cost.sum())
    length = "" if costing.length_m is None else f" ({distance(scenario, costing.length_m.sum() / 1000)})"
    treatments = sum(step.count for step in treatings(costing.plan))
    treated = f" and {treatments:,} treatment{'s' * (treatments != 1)}" * bool(treatments)
    first = (
        f"Spend {number(spent)} over {scenario.horizon} year{'s' * (scenario.horizon > 1)} on {count:,} pipe "
        f"replacement{'s' * (count != 1)}{length}{treated}, starting with {number(costing.work_cost[0])} in "
        f"year {scenario.start_year}."
        if count or treated
        else f"Replace nothing in years {scenario.years[0]}-{scenario.years[-1]}."
    )
    terms = ["breaks included"]
    terms += ["in today's money"] if scenario.discount_rate else []
    terms += ["with the years after the plan"] if scenario.end_of_horizon == "continue" else []
    lines = [first, f"The total cost is {number(costing.objective)}: {', '.join(terms)}."]
    if scenario.provenance.placeholders:
        lines.insert(1, "This is a trial: the scenario's costs, budget or curve are still placeholders.")
    rules = {rule: others[rule].objective for rule in RULES if rule in others and rule != result.method}
    savings = {rule: cost - costing.objective for rule, cost in rules.items() if cost is not None}
    for verb, link, sign in (("saves", "against", 1), ("costs", "more than", -1)):
        parts = [
            f"{number(sign * s)} {link} {METHODS[rule]}" for rule, s in savings.items() if sign * s > 0.005
        ]
        if parts:
            lines.append(f"The plan {verb} {_joined(parts)}.")
    if same := [METHODS[rule] for rule, saving in savings.items() if abs(saving) <= 0.005]:
        lines.append(f"It costs the same as {_joined(same)}.")
    if broken := [
        METHODS[rule] for rule, cost in rules.items() if cost is None and not others[rule].interrupted
    ]:
        lines.append(f"{_joined(broken).capitalize()} would break the budget or a constraint.")
    if result.method == "exact" and any(work.announced > scenario.start_year for work in scenario.road_works):
        lines.append("It counts on road works that are not yet announced.")
    if others.flatters:
        lines.append("Part of that saving is work left to the years after the plan, which are not counted.")
    lines += [proof(result), *result.notes]
    if result.timed_out and result.method == "exact":
        lines.append("The search stopped at its time limit.")
    return lines + ["The run was interrupted."] * others.interrupted


def _joined(parts: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))
