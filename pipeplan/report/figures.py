"""Pictures saved as files: the paper's figures, the verdict on the greedy rule, and a fit."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeplan.benchmarks import paper
from pipeplan.benchmarks.verdict import Verdict
from pipeplan.model import lifetime
from pipeplan.report.charts import BLUE, DARK, GREY, ORANGE, age_counts, axes, in_money, save, stack_ages

if TYPE_CHECKING:
    from pipeplan.fitting.review import Review

_SIZE = (7.0, 4.2)
_PRICES = (3_000, 4_000, 5_000, 6_000, 7_000)
_AGE_FIGURES = {4: "high-uncoordinated", 5: "low-uncoordinated", 6: "high-coordinated", 7: "low-coordinated"}


def _curve_figures() -> dict[int, tuple[Axes, str]]:
    t, F = np.arange(1, 11), paper.CURVE.values
    curve = axes("Age (years)", "Expected failures per pipe and year", _SIZE)
    curve.plot(F[:31], ".-", color=BLUE)
    parts, total = (axes("Replacement time t (years)", "", _SIZE) for _ in range(2))
    parts.plot(
        t, lifetime.annual_costs(F, paper.FAILURE_COST, 0, 0)[t - 1], "o-", color=DARK, label="failure cost"
    )
    for price in _PRICES:
        parts.plot(t, price / t, label=f"replacement cost, cr = {price:,}")
        annual = lifetime.annual_costs(F, paper.FAILURE_COST, price, 0)[t - 1]
        (line,) = total.plot(t, annual, label=f"cr = {price:,}, t* = {t[annual.argmin()]}")
        total.plot(t[annual.argmin()], annual.min(), "o", color=line.get_color())
    for ax in (parts, total):
        in_money(ax.yaxis, "Cost", " a year")
        ax.legend()
    return {
        1: (curve, "Failures by age (reconstructed)"),
        2: (parts, "Annual replacement and failure cost"),
        3: (total, "Total annual cost, with its minimum"),
    }


def paper_figures(folder: Path, found: paper.Reproduction) -> None:
    figures = _curve_figures()
    for number, case in _AGE_FIGURES.items():
        scenario, ax = paper.scenario(case), axes("Year", "Pipes (number)", _SIZE)
        stack_ages(
            ax, scenario.years, age_counts(scenario, found.greedy(case), np.ones(len(scenario.network))), 1, 9
        )
        figures[number] = ax, f"Age composition: {case.replace('-', ' budget, ')}"
    for number, case in ((8, "low-uncoordinated"), (9, "low-coordinated")):
        years, costing, ax = paper.scenario(case).years, found.greedy(case), axes("Year", "", _SIZE)
        ax.bar(years, costing.failure_cost, color=ORANGE, label="failure cost")
        ax.bar(
            years, costing.replacement_cost, bottom=costing.failure_cost, color=BLUE, label="replacement cost"
        )
        ax.axhline(paper.BUDGETS["low"], color=DARK, label="budget")
        ax.set_ylim(0, 1.2 * paper.BUDGETS["low"])
        in_money(ax.yaxis, "Cost", " a year")
        ax.legend(ncols=3, loc="upper left")
        figures[number] = ax, f"Total cost: {case.replace('-', ' budget, ')}"
    for number, (ax, title) in figures.items():
        ax.set_title(f"Figure {number}. {title}", loc="left")
        save(ax, folder / f"figure-{number}.png", dpi=130)


def verdict_figure(path: Path, found: Verdict) -> None:
    figure = Figure((9, 3.8), layout="constrained")
    gaps, failures = figure.subplots(1, 2, width_ratios=(3, 2))
    budgets, rng = list(dict.fromkeys(row["budget"] for row in found.rows)), np.random.default_rng(0)
    for works, shift, colour in (("no", -0.18, BLUE), ("yes", 0.18, ORANGE)):
        rows = [row for row in found.proven if row["road_works"] == works]
        planned = [row for row in rows if row["greedy"] is not None]
        x = (
            np.array([budgets.index(row["budget"]) for row in planned])
            + shift
            + rng.uniform(-0.1, 0.1, len(planned))
        )
        label = "with road works" if works == "yes" else "without"
        gaps.scatter(x, [row["gap_percent"] for row in planned], 14, colour, alpha=0.7, label=label)
        lost = [np.mean([r["greedy"] is None for r in rows if r["budget"] == b] or [False]) for b in budgets]
        failures.bar(np.arange(len(budgets)) + shift, 100 * np.array(lost), 0.36, color=colour)
    gaps.set(ylabel="Cost above the optimum (%)", title="Where the greedy rule finds a plan")
    failures.set(ylabel="Feasible instances (%)", title="Where it finds none")
    for ax in (gaps, failures):
        ax.set_xticks(range(len(budgets)), budgets)
        ax.set_xlabel("Budget (% above the least needed)" if any("%" in b for b in budgets) else "Budget")
    gaps.legend()
    figure.savefig(path, dpi=110)


def fit_figure(path: Path, review: "Review") -> None:
    figure = Figure((12, 3.8), layout="constrained")
    for ax, (name, table) in zip(figure.subplots(1, 3), review.checks.items(), strict=True):
        x = table.columns[name]
        ax.bar(x, table.columns["observed"], color=GREY, label="observed")
        ax.plot(x, table.columns["predicted"], "o", color=BLUE, label="predicted, in an average year")
        ax.set(xlabel="Age (years)" if name == "age" else name.capitalize(), ylabel="Breaks (number)")
        ax.tick_params(axis="x", labelrotation=0 if name == "year" else 90)
    figure.axes[-1].legend()
    figure.savefig(path, dpi=110)
