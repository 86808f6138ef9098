"""How far the plan moves between the low and the high end of the fitted ageing."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.base.listing import Listing
from pipeplan.model.costing import Costing, columns
from pipeplan.model.method import Outcome
from pipeplan.model.scenario import Scenario, bare
from pipeplan.parallel.runner import Runner
from pipeplan.results.result import Result
from pipeplan.studies.solving import Effort

_FIRST_YEARS = 5  # a capital programme's usual span


@dataclass(frozen=True)
class AgeingRange:
    """A row each for the low end, the fit and the high end."""

    table: Listing
    first_years: int = 0
    problems: tuple[str, ...] = ()
    interrupted: bool = False

    def findings(self) -> list[str]:
        rows = {row["ageing"]: row for row in self.table.records() if row["first_years_spending"] is not None}
        if not {"low", "high"} <= set(rows):
            return list(self.problems)
        low, high = rows["low"], rows["high"]

        def moves(name: str) -> str:
            return f"from {low[name]:,.0f} to {high[name]:,.0f}"

        line = (
            f"Between the low and the high end of the ageing interval, the first {self.first_years} years' "
            f"work goes {moves('first_years_spending')} in all"
        )
        if low["later_spending_a_year"] is not None:
            line += f", and later spending {moves('later_spending_a_year')} a year"
        if low["work_in_common_percent"] is not None:
            kept = min(low["work_in_common_percent"], high["work_in_common_percent"])
            line += (
                f". At either end, at least {kept:.0f}% of this plan's work in those first years "
                "stays in them"
            )
        return [f"{line}.", *self.problems]


def _solve(task: tuple[Scenario, Effort]) -> tuple[Outcome, float]:
    return task[1].solve(task[0])


def _early_work(scenario: Scenario, costing: Costing, years: int) -> Floats:
    """By row, the full price of what is replaced in the first years."""
    t, row, _, count = columns(scenario, costing.plan)
    return np.bincount(row, np.where(t < years, count, 0), len(scenario.network)) * scenario.network.price


def _row(name: str, result: Result, base: Result, years: int) -> dict[str, Any]:
    row: dict[str, Any] = {"ageing": name, "status": result.status}
    figures = (
        "first_years_spending",
        "work_in_common_percent",
        "later_spending_a_year",
        "breaks_in_last_year",
    )
    if (costing := result.costing) is None:
        return row | dict.fromkeys(figures)
    own = _early_work(base.scenario, costing, years)
    planned = own * 0 if base.costing is None else _early_work(base.scenario, base.costing, years)
    later = costing.work_cost[years:]
    values = (
        float(costing.work_cost[:years].sum()),
        float(100 * np.minimum(own, planned).sum() / planned.sum()) if planned.any() else None,
        float(later.mean()) if len(later) else None,
        float(costing.failures[-1]),
    )
    return row | dict(zip(figures, values, strict=True))


def ageing_range(base: Result, effort: Effort, runner: Runner) -> AgeingRange:
    """Solve again with all shapes at each end of their intervals, and today's rates as they were fitted."""
    scenario, years = base.scenario, min(_FIRST_YEARS, base.scenario.horizon)
    if scenario.uncertainty is None or base.interrupted:
        return AgeingRange(Listing({}))
    names = ("low", "high")
    cases = [
        replace(bare(scenario), network=scenario.uncertainty.at_the_end(scenario.network, name == "high"))
        for name in names
    ]
    batch = replace(runner, tick=None).map(_solve, [(case, effort) for case in cases])
    results = {names[k]: effort.judge(cases[k], solved) for k, solved in batch.values.items()} | {
        "fitted": base
    }
    problems = [f"The run at the {names[k]} end of ageing failed: {why}" for k, why in batch.failures.items()]
    for name in (name for name in names if name in results):
        if results[name].timed_out:
            problems.append(f"Time ran out at the {name} end of ageing.")
        elif results[name].status == "infeasible":
            problems.append(f"At the {name} end of ageing, no plan can meet the limits.")
    rows = [_row(name, results[name], base, years) for name in ("low", "fitted", "high") if name in results]
    return AgeingRange(Listing.of(rows), years, tuple(problems), batch.interrupted)
