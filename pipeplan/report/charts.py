"""The report's charts, and the look that all figures share. Every axis label names its unit."""

import io
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pipeplan.base.arrays import Floats
from pipeplan.model.costing import Costing, columns, cost_idle
from pipeplan.model.scenario import Scenario
from pipeplan.report.wording import CENT, in_own_units, long_unit
from pipeplan.studies.compare import Comparison
from pipeplan.studies.outlook import Outlook
from pipeplan.studies.simulate import NONE, Simulation
from pipeplan.studies.sweep import Sweep

BLUE, ORANGE, GREEN, GREY, DARK = "#1f66a6", "#d9822b", "#1b9e77", "#8a949e", "#1d2730"
_STYLE: Any = {
    "font.size": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": "#e3e7eb",
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    "svg.fonttype": "none",
    "text.parse_math": False,
}
_drawing = threading.RLock()  # Matplotlib's settings are shared by all threads


class Chart(NamedTuple):
    title: str
    svg: Markup


@contextmanager
def styled() -> Iterator[None]:
    with _drawing, matplotlib.rc_context(_STYLE):
        yield


def axes(x: str, y: str, size: tuple[float, float] = (5.0, 3.2)) -> Axes:
    ax = Figure(size, layout="constrained").add_subplot(xlabel=x, ylabel=y)
    ax.xaxis.set_major_locator(
        MaxNLocator(6, integer=x.startswith(("Year", "Age", "Repl")), steps=[1, 2, 5, 10])
    )
    return ax


def legend(ax: Axes) -> None:
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=4,
        borderaxespad=0.2,
        columnspacing=1,
        handlelength=1.3,
    )


def in_money(axis: Any, label: str, per: str = "", scenario: Scenario | None = None) -> None:
    """Label an axis of money in thousands or millions, whichever keeps its numbers short."""
    top = max(map(abs, axis.get_view_interval()))
    size, name = next(
        u
        for u in ((1e9, "billions"), (1e6, "millions"), (1e3, "thousands"), (1, ""))
        if top >= 2 * u[0] or u[0] == 1
    )
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / size:,.10g}"))
    currency = (scenario and scenario.provenance.display.currency) or "money"
    gap = "\n" if axis.axis_name == "y" else " "
    unit = f"{currency}, {name}" if name else currency
    axis.set_label_text(f"{label}{per}{gap}({unit})")


def save(ax: Axes, target: Any, **settings: Any) -> None:
    assert isinstance(ax.figure, Figure)
    ax.figure.savefig(target, **settings)


def chart(title: str, ax: Axes) -> Chart:
    text = io.StringIO()
    with matplotlib.rc_context({"svg.hashsalt": title}):
        save(ax, text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = text.getvalue()
    # Inline in a page, namespaces are needless and the ids of groups would repeat.
    svg = re.sub(r' xmlns(:\w+)?="[^"]*"|(?<=<g) id="[^"]*"', "", svg[svg.index("<svg") :])
    return Chart(title, Markup(re.sub(r"<style.*?</style>", "", svg, flags=re.DOTALL)))


def age_counts(scenario: Scenario, costing: Costing, weights: Floats) -> Floats:
    """The sum of `weights`, one per pipe of each row, by year and age, after that year's replacements."""
    network = scenario.network
    t, row, age, count = columns(scenario, costing.plan)
    table = np.zeros((scenario.horizon, int(network.age.max()) + scenario.horizon + 1))
    now = np.bincount(network.age, weights * network.count, table.shape[1])
    for year in range(scenario.horizon):
        gone = np.bincount(age[t == year], (weights[row] * count)[t == year], len(now))
        table[year] = np.maximum(now - gone, 0)
        table[year, 0] += gone.sum()
        now = np.roll(table[year], 1)
    return table


def stack_ages(ax: Axes, years: range, table: Floats, width: int, bands: int) -> None:
    bottom = np.zeros(len(years))
    for k, colour in enumerate(matplotlib.colormaps["YlGnBu"](np.linspace(0.15, 1, bands))):
        part = table[:, k * width : (k + 1) * width].sum(axis=1)
        label = str(k) if width == 1 else f"{k * width}-{(k + 1) * width - 1}"
        ax.bar(years, part, 0.9, bottom, color=colour, label=label)
        bottom += part
    ax.legend(
        title="Age (years)",
        loc="upper left",
        bbox_to_anchor=(1, 1),
        reverse=True,
        handlelength=1,
        labelspacing=0.2,
    )


def plan_charts(scenario: Scenario, costing: Costing, others: Comparison) -> list[Chart]:
    return [*over_time(scenario, costing), *_against_rules(scenario, costing, others)]


def over_time(scenario: Scenario, costing: Costing) -> list[Chart]:
    years, network = scenario.years, scenario.network
    spending = axes("Year", "")
    spending.bar(years, costing.replacement_cost, color=BLUE, label="Replacements")
    if scenario.treatments:
        spending.bar(
            years, costing.treatment_cost, bottom=costing.replacement_cost, color=GREEN, label="Treatments"
        )
    if scenario.covers == "total":
        spending.bar(years, costing.failure_cost, bottom=costing.work_cost, color=ORANGE, label="Breaks")
    if np.isfinite(scenario.budget).all():
        edges = np.arange(years[0], years[-1] + 2) - 0.5
        spending.stairs(scenario.budget, edges, baseline=None, color=DARK, linewidth=1.5, label="Budget")
    spending.set_ylim(0, 1.05 * spending.get_ylim()[1])
    in_money(spending.yaxis, "Spending", " a year", scenario)
    legend(spending)

    unit, size = long_unit(scenario)
    per = 100 * size / network.length_km if network.length_km else 1.0
    breaks = axes(
        "Year", f"Expected breaks a year\nper 100 {unit}" if network.length_km else "Expected breaks a year"
    )
    breaks.plot(years, per * cost_idle(scenario).failures, ".-", color=GREY, label="Replacing nothing")
    breaks.plot(years, per * costing.failures, ".-", color=BLUE, label="With the plan")
    if np.isfinite(scenario.max_breaks).all():
        breaks.plot(years, per * scenario.max_breaks, "--", color=DARK, label="Cap")
    breaks.set_ylim(0, 1.05 * breaks.get_ylim()[1])
    legend(breaks)

    km = network.length / 1000 / size if network.length is not None and network.length.any() else None
    ages = axes("Year", "Pipes (number)" if km is None else f"Length ({unit})")
    table = age_counts(scenario, costing, np.ones(len(network)) if km is None else km)
    oldest = int(np.flatnonzero(table.max(axis=0) > 1e-9).max(initial=0))
    width = next(width for width in (1, 2, 5, 10, 20, 25, 50, 100, 200) if oldest < 8 * width)
    stack_ages(ages, years, table, width, oldest // width + 1)
    return [
        chart("Spending against the budget", spending),
        chart("Breaks with and without the plan", breaks),
        *_outage_charts(scenario, costing.customer_hours),
        chart("Age of the network", ages),
    ]


def _against_rules(scenario: Scenario, costing: Costing, others: Comparison) -> list[Chart]:
    costs = {rival.rule: rival.extra_cost for rival in others.rivals}
    costs["do-nothing"] = (
        None if (idle := cost_idle(scenario)).violations else idle.objective - costing.objective
    )
    if extra := {rule: cost for rule, cost in costs.items() if cost is not None and abs(cost) > CENT}:
        rules = axes("", "")
        rules.barh([rule.replace("-", " ") for rule in extra], list(extra.values()), 0.6, color=ORANGE)
        rules.invert_yaxis()
        rules.grid(False, axis="y")
        rules.grid(True, axis="x")
        in_money(rules.xaxis, "Cost above this plan", "", scenario)
        return [chart("Extra cost of other rules, on the same money", rules)]
    return []


def _outage_charts(scenario: Scenario, hours: Floats | None) -> list[Chart]:
    if hours is None or (idle := cost_idle(scenario).customer_hours) is None:
        return []
    per = 60 / scenario.customers if scenario.customers else 1.0
    ax = axes("Year", "Minutes a year\nfor each customer" if scenario.customers else "Customer hours a year")
    ax.plot(scenario.years, per * idle, ".-", color=GREY, label="Replacing nothing")
    ax.plot(scenario.years, per * hours, ".-", color=BLUE, label="With the plan")
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    legend(ax)
    return [chart("Time without water", ax)]


def sweep_charts(swept: Sweep) -> list[Chart]:
    parameter, rows = (
        swept.parameter,
        [r for r in in_own_units(swept.scenario, swept.listing()).records() if r["objective"] is not None],
    )
    size = (
        (
            "length_mi" if swept.scenario.provenance.display.feet else "length_km",
            "Length replaced",
            long_unit(swept.scenario)[0],
        )
        if swept.scenario.network.length_km
        else ("replacements", "Replacements", "number")
    )
    lines = [
        ("objective", "Total cost", None),
        ("expected_failures", "Expected breaks", "number in all years"),
        size,
    ]
    if swept.vary == "budget":
        lines.append(("saving_per_unit", "Saved by one more unit a year", "money"))
    charts = []
    for column, label, unit in lines if rows else []:
        ax = axes(f"{parameter.label} ({parameter.unit})", f"{label}\n({unit})")
        ax.xaxis.set_major_locator(MaxNLocator(5))
        x, y = [row["value"] for row in rows], np.array([row[column] for row in rows], dtype=float)
        if column == "saving_per_unit":
            ax.stairs(y[:-1], x, baseline=None, color=BLUE, linewidth=1.5)
        else:
            ax.plot(x, y, "o-", color=BLUE)
        if swept.vary == "budget" and min(x) <= swept.scenario.budget.mean() <= max(x):
            ax.axvline(
                swept.scenario.budget.mean(), color=GREY, linestyle="--", label="The scenario's budget"
            )
            legend(ax)
        if unit is None:
            in_money(ax.yaxis, label, "", swept.scenario)
        if parameter.unit.startswith("money"):
            in_money(ax.xaxis, parameter.label, parameter.unit.removeprefix("money"), swept.scenario)
        charts.append(chart(label, ax))
    return charts


def simulation_charts(study: Simulation) -> list[Chart]:
    charts = []
    if rows := [
        row for row in study.listing().records() if row["saving"] is not None and row["policy"] != NONE
    ]:
        ax = axes("", "")
        errors = [0 if row["high"] is None else row["high"] - row["saving"] for row in rows]
        names = [row["policy"].removesuffix(" of notice") for row in rows]
        ax.barh(names, [row["saving"] for row in rows], 0.6, xerr=errors, color=BLUE, capsize=3)
        ax.invert_yaxis()
        ax.grid(False, axis="y")
        in_money(ax.xaxis, "Saving", "", study.scenario)
        charts.append(chart("Saving over no coordination (95% intervals)", ax))
    if len(study.risk):
        risk = study.risk.columns
        ax = axes("Year", "")
        ax.fill_between(
            risk["year"],
            risk["cost_5_percent"],
            risk["cost_95_percent"],
            color=BLUE,
            alpha=0.2,
            label="9 times in 10",
        )
        ax.plot(risk["year"], risk["expected_cost"], color=BLUE, label="Expected")
        ax.set_ylim(0)
        in_money(ax.yaxis, "Cost", " a year", study.scenario)
        legend(ax)
        charts.append(chart("Replacements and random breaks together", ax))
        if study.breaks_are_budgeted:
            ax = axes("Year", "Chance of an overrun (%)")
            ax.bar(risk["year"], 100 * np.array(risk["chance_over_budget"]), color=ORANGE)
            charts.append(chart("Chance of overrunning the budget", ax))
    return charts


def outlook_charts(outlook: Outlook) -> list[Chart]:
    if not len(outlook.yearly):
        return []
    table, scenario = outlook.yearly.columns, outlook.scenario
    years, band = table["year"], {"color": BLUE, "alpha": 0.18, "linewidth": 0, "label": "9 times in 10"}
    spending = axes("Year", "")
    spending.fill_between(years, table["spending_low"], table["spending_high"], **band)  # type: ignore[arg-type]
    firm = slice(scenario.firm_years)
    spending.bar(years[firm], table["spending"][firm], color=ORANGE, label="Firm")
    spending.plot(years, table["spending"], color=BLUE, label="Expected")
    if scenario.limits.has("budget"):
        spending.plot(years, scenario.budget, ":", color=DARK, label="Budget")
    spending.set_ylim(0)
    in_money(spending.yaxis, "Spending", " a year", scenario)
    legend(spending)

    breaks = axes("Year", "Breaks a year")
    breaks.fill_between(years, table["failures_low"], table["failures_high"], **band)  # type: ignore[arg-type]
    breaks.plot(years, table["expected_failures"], color=BLUE, label="Expected")
    breaks.plot(years, outlook.idle.failures, color=GREY, label="Replacing nothing")
    breaks.set_ylim(0)
    legend(breaks)
    return [
        chart("Spending to expect", spending),
        chart("Breaks to expect", breaks),
        *_outage_charts(scenario, outlook.outages[0]),
    ]
