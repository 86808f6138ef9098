"""Figures and headings in the words that the terminal, the report and the workbook share."""

from typing import Any

from pipeplan.base.arrays import Floats
from pipeplan.base.listing import Listing
from pipeplan.base.numerals import counted, decimals_for, round_up, rounded
from pipeplan.model.scenario import Scenario
from pipeplan.tables.values.numbers import METRES

METHODS = {
    "exact": "the optimiser",
    "replan": "replanning as road works are announced",
    "greedy": "the greedy rule",
    "highest-risk": "highest risk first",
    "oldest-first": "oldest first",
    "do-nothing": "replacing nothing",
    "given": "the plan given",
}
CENT = 0.005  # less rounds to no money
TRIAL = "This is a trial: the scenario's costs, budget or curve are still placeholders."
_HEADINGS = {
    "objective": "Total cost",
    "saving_gap": "Of the saving",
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
    "server_mb": "Server MB",
    "all_mb": "With its solvers",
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
    "breaks_per_100_km": "Breaks per 100 km",
    "breaks_per_100_mi": "Breaks per 100 miles",
    "renewed_percent": "Renewed %",
    "cost_of_waiting": "Waiting a year",
    "first_year_breaks": "Breaks a year, expected",
    "break_cost": "Breaks cost a year",
    "renewal_cost": "A new pipe costs a year",
    "extra_cost": "Costs more by",
    "extra_failures": "More breaks",
    "customers": "Customers cut off",
    "customer_cost": "Cost to customers",
    "distance_m": "Distance (m)",
    "cost_low": "Costs at least",
    "cost_high": "Costs at most",
    "value_percent": "As a %",
    "chance_met": "Met in draws",
    "spending_for_equal_breaks": "Needs, for as few breaks",
}
_MONEY = {
    *("objective", "bound", "excess", "cost", "setup", "budget", "spending", "carried_over", "saving"),
    *("failure_cost", "replacement_cost", "treatment_cost", "expected_cost", "mean_cost", "extra_cost"),
    *("cost_of_waiting", "spending_for_equal_breaks", "fixed_plan_spending", "break_cost", "renewal_cost"),
    *("cost_low", "cost_high", "customer_cost"),
}
_LARGE = ((1e9, " billion"), (1e6, " million"), (1, ""))
_FORMATS = {
    "objective": ",.2f",
    "bound": ",.2f",
    "excess": ",.2f",
    "annual_cost": ",.2f",
    "gap": ".1e",
    "saving_gap": ".2%",
    "expected_failures": ",.2f",
    "extra_failures": "z,.2f",
    **dict.fromkeys(("customers", "minutes_per_customer", "predicted"), ",.1f"),
    **dict.fromkeys(("breaks_per_100_km", "breaks_per_100_mi"), ",.1f"),
    "cost_of_waiting": "z,.0f",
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
_IN_FEET = {
    "length_m": ("length_ft", METRES["ft"]),
    "length_km": ("length_mi", METRES["mi"] / 1000),
    "breaks_per_100_km": ("breaks_per_100_mi", 1000 / METRES["mi"]),
}
_UNGROUPED = ("year", "row", "line", "run", "installed", "job", "replaced_in", "year_given", "year_now")


def heading(name: str, currency: str = "") -> str:
    words = (
        name.replace("_percent", " %")
        .replace("_", " ")
        .capitalize()
        .replace("0 %", "0%")
        .replace("5 %", "5%")
    )
    words = _HEADINGS.get(name, words)
    return f"{words} ({currency})" if currency and name in _MONEY else words


def labelled(scenario: Scenario, figure: str) -> str:
    """CAD 5, but $5."""
    currency = scenario.provenance.display.currency
    return f"{currency} {figure}" if currency[-1:].isalpha() else currency + figure


def money(scenario: Scenario, value: float, digits: int = 2) -> str:
    """Rounded to what a forecast can bear."""
    value = float(f"{value:.{digits}g}")
    size, word = next(unit for unit in _LARGE if abs(value) >= unit[0] or unit[0] == 1)
    amount = labelled(scenario, f"{abs(value) / size:,.10g}{word}")
    return f"-{amount}" if value < 0 else amount


def at_most(scenario: Scenario, value: float, digits: int = 2) -> str:
    """Rounded up, so that a proven claim stays true."""
    return money(scenario, round_up(value, decimals_for(max(value, 1e-9), digits)), digits)


def at_least(scenario: Scenario, value: float, digits: int = 2) -> str:
    """Rounded down, likewise."""
    return money(scenario, -round_up(-value, decimals_for(max(abs(value), 1e-9), digits)), digits)


def years(scenario: Scenario, first: int, last: int) -> str:
    """Such as "2027-2029", or "year 1" where the scenario has no calendar. They are given from 0."""
    span = str(scenario.years[first]) if first == last else f"{scenario.years[first]}-{scenario.years[last]}"
    if scenario.start_year >= 1000:
        return span
    return f"year {span}" if first == last else f"years {span}"


def share_at_most(share: float) -> str:
    """As a percentage, rounded up likewise, and no finer than 0.01%."""
    percent = max(100 * share, 0.01)
    return f"{round_up(percent, min(decimals_for(percent, 2), 2)):,g}%"


def number(value: float) -> str:
    """Whole units where they are enough, and four digits where they are not."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value + 0.0:.4g}"


def cell(name: str, value: Any) -> str:
    if value is None or isinstance(value, str):
        return "-" if value is None else value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if name.startswith("target ("):
        return f"{value:,.10g}"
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
    if km < 0.2 * size:
        return (
            f"{1000 * km / METRES['ft']:,.0f} ft"
            if scenario.provenance.display.feet
            else f"{1000 * km:,.0f} m"
        )
    return f"{km / size:,.1f} {name}"


def in_own_units(scenario: Scenario, listing: Listing) -> Listing:
    """A table for people: in the register's units, and with its own columns near the front."""
    display, columns = scenario.provenance.display, {}
    own = [name for name in scenario.provenance.shown if name in listing.columns]
    names = [name for name in listing.columns if name not in own]
    for name in (*names[:2], *own, *names[2:]):
        values = listing.columns[name]
        if display.feet and name in _IN_FEET:
            name, size = _IN_FEET[name]
            values = [None if value is None else value / size for value in values]
        columns[f"diameter_{display.diameter}" if name == "diameter" and display.diameter else name] = values
    return Listing(columns)


def network(scenario: Scenario) -> str:
    pipes, km = scenario.network.pipes, scenario.network.length_km
    length = "" if km is None else f", {distance(scenario, km)}"
    return f"{counted(pipes, 'pipe')}{length}, years {scenario.years[0]}-{scenario.years[-1]}"


def measures(scenario: Scenario, idle: Floats, last_breaks: float, metres: float) -> list[tuple[str, str]]:
    """What utilities report: each figure, and what it is. `idle` is the breaks by year with no work."""
    if not (km := scenario.network.length_km):
        return []
    unit, size = long_unit(scenario)
    now, then, without = (rounded(100 * size * breaks / km, 3) for breaks in (idle[0], last_breaks, idle[-1]))
    share = metres / km / 10
    return [
        (now, f"breaks per 100 {unit} a year today"),
        (then, f"in {scenario.years[-1]} with the plan, and {without} without"),
        (f"{rounded(share / scenario.horizon)}%", f"of the length renewed a year, {rounded(share)}% in all"),
    ]
