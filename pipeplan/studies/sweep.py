"""How the best plan changes with the budget, a price or the discount rate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from pipeplan.base.displayed import Displayed
from pipeplan.base.errors import InputError, some
from pipeplan.base.listing import Listing
from pipeplan.base.numerals import rounded
from pipeplan.model.method import Options
from pipeplan.model.scenario import Scenario, bare
from pipeplan.parallel.runner import Runner
from pipeplan.results.diagnosis import LeastBudget, rounded_up
from pipeplan.results.result import FORMAT, Result
from pipeplan.solvers.diagnosis.budgets import least_budget, saturation_budget
from pipeplan.solvers.diagnosis.probing import INTERRUPTED, TIME_RAN_OUT
from pipeplan.studies.parameters import TARGET, Parameter, parameter_named
from pipeplan.studies.solving import Effort

if TYPE_CHECKING:
    import pandas as pd

MOST_POINTS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Displayed):
    """`results` holds the Result at each value that was solved; `base` that of the scenario as it is."""

    scenario: Scenario
    vary: str
    results: dict[float, Result]
    failures: dict[float, str]
    base: Result
    least: LeastBudget | None
    saturation: float | None
    interrupted: bool
    saturation_stopped: str = ""  # why that search was cut short, if it was

    @property
    def parameter(self) -> Parameter:
        return parameter_named(self.scenario, self.vary)

    @property
    def table(self) -> "pd.DataFrame":
        """A row per value."""
        return self.listing().frame()

    def listing(self) -> Listing:
        priced = [(value, r.objective) for value, r in self.results.items() if r.objective is not None]
        slope = {a: (cost - next_cost) / (b - a) for (a, cost), (b, next_cost) in pairwise(priced)}
        records = []
        for value in sorted({*self.results, *self.failures}):
            result = self.results.get(value)
            costing = result.costing if result else None
            record = {
                "value": value,
                "status": result.status if result else "failed",
                "objective": result.objective if result else None,
                "bound": result.bound if result else None,
                "gap": result.gap if result else None,
                "replacements": int(costing.replacements.sum()) if costing else None,
                "length_km": None,
                "expected_failures": float(costing.failures.sum()) if costing else None,
                "replacement_cost": float(costing.replacement_cost.sum()) if costing else None,
            }
            if costing and costing.length_m is not None:
                record["length_km"] = float(costing.length_m.sum()) / 1000
            records.append(record | ({"saving_per_unit": slope.get(value)} if self.vary == "budget" else {}))
        return Listing.of(records)

    def labelled(self) -> Listing:
        """The same, for people: with the name of what was varied over its column."""
        columns = dict(self.listing().columns)
        name = self.vary.replace("-", "_")
        if self.vary.startswith(TARGET):
            name = f"target ({self.parameter.unit})"
        elif name.endswith("cost"):  # `failure_cost` is already the heading of a plan's total
            name += "_value"
        return Listing({name: columns.pop("value", []), **columns})

    def findings(self) -> list[str]:
        lines = []
        if self.least is not None:
            needless = self.least.enough == 0
            lines.append("The smallest feasible budget is 0." if needless else self.least.sentence())
        if self.saturation is not None:
            lines.append(f"Past {rounded_up(self.saturation):,.2f} a year, more money buys nothing.")
        if self.saturation_stopped:
            lines.append(
                "The search for the budget past which more money buys nothing was cut short: "
                f"{self.saturation_stopped}."
            )
        rows = self.listing().records()
        if not rows and not self.interrupted:
            slow = TIME_RAN_OUT in (self.saturation_stopped, self.least.stopped if self.least else "")
            advice = "give the values yourself, or allow more time" if slow else "give the values yourself"
            lines.append(f"No range of budgets was found to sweep; {advice}.")
        now = self.scenario.budget[0] if len(set(self.scenario.budget)) == 1 else None
        for row, following in pairwise(rows):
            if (
                now is not None
                and row["value"] <= now < following["value"]
                and row.get("saving_per_unit") is not None
            ):
                lines.append(
                    f"Between {row['value']:,.0f} and {following['value']:,.0f} a year, one more unit of "
                    f"budget in every year saves {row['saving_per_unit']:,.3f} in all, after paying for the "
                    "extra work."
                )
        costs = [(row["value"], row["objective"]) for row in rows if row["objective"] is not None]
        if self.vary != "budget" and len(costs) > 1:
            (low, first), (high, last) = costs[0], costs[-1]
            lines.append(
                f"As the {self.parameter.in_a_sentence} goes from {low:,.10g} to {high:,.10g}, "
                f"the total cost goes from {first:,.0f} to {last:,.0f}."
            )
        if self.vary.startswith(TARGET):
            lines += self._on_a_target(rows)
        if late := [f"{value:,.10g}" for value, result in self.results.items() if result.timed_out]:
            lines.append(f"Time ran out at {some(late, 10)}, so the figures there may be too high.")
        if self.base.failure:
            lines.append(f"The run for the scenario as it is failed: {self.base.failure}")
        lines += [f"The run at {value:,.10g} failed: {why}" for value, why in self.failures.items()]
        if self.interrupted:
            lines.append("Interrupted: only the finished runs are shown.")
        return lines

    def _on_a_target(self, rows: list[dict[str, Any]]) -> list[str]:
        lines, breaks = [], [row["expected_failures"] for row in rows if row["objective"] is not None]
        if len(breaks) > 1:
            lines.append(f"The expected breaks go from {rounded(breaks[0], 3)} to {rounded(breaks[-1], 3)}.")
        if beyond := [f"{row['value']:,.10g}" for row in rows if row["status"] == "infeasible"]:
            lines.append(f"No plan meets it at {some(beyond, 10)}.")
        return lines

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "vary": self.vary,
            "points": self.listing().records(),
            **(self.least or LeastBudget(None, 0.0)).to_dict(),
            "saturation_budget": self.saturation,
            "failed": [{"value": value, "error": why} for value, why in self.failures.items()],
            "findings": self.findings(),
            "interrupted": self.interrupted,
        }


def _task(task: tuple[Scenario, Effort, Callable[[Scenario, Options], Any] | None]) -> Any:
    scenario, effort, search = task
    return search(scenario, effort.options()) if search else effort.solve(scenario)


def _budget_range(scenario: Scenario, effort: Effort, runner: Runner) -> tuple[LeastBudget, LeastBudget]:
    """The least budget and the saturation budget. A search that gave no answer says why."""
    found: list[LeastBudget] = []
    searches = (least_budget, saturation_budget)
    # One by one unless they can run side by side, so that Ctrl-C in the first stops the second.
    for group in [searches] if runner.parallel else [searches[:1], searches[1:]]:
        if found and found[0].stopped == INTERRUPTED:
            return found[0], LeastBudget(None, 0.0, INTERRUPTED)
        batch = replace(runner, tick=None).map(_task, [(scenario, effort, search) for search in group])
        for k in range(len(group)):
            found.append(batch.values.get(k) or LeastBudget(None, 0.0, batch.failures.get(k, INTERRUPTED)))
    return found[0], found[1]


def _check(scenario: Scenario, vary: str, values: Sequence[float] | None, points: int) -> None:
    most = parameter_named(scenario, vary).most
    if vary == "road-works-discount" and not scenario.road_works:
        raise InputError("the scenario has no road works whose discount could be varied")
    if not 1 <= (points if values is None else len(values)) <= MOST_POINTS:
        raise InputError(f"a sweep needs from 1 to {MOST_POINTS} points")
    if bad := [value for value in ([] if values is None else values) if not 0 <= value <= most]:
        raise InputError(*(f"{vary}: {value} is not from 0 to {most:g}" for value in bad))
    lasting = vary == "discount-rate" and scenario.end_of_horizon == "continue" and scenario.inflation > 0
    if lasting and (
        low := [value for value in ([] if values is None else values) if value <= scenario.inflation]
    ):
        raise InputError(
            f'{vary}: {some(low)} is not above costs.inflation, as end_of_horizon = "continue" needs'
        )


def _budgets(scenario: Scenario, least: float, saturation: float, points: int) -> list[float]:
    """Closer together at the low end, where money matters most, and with the scenario's own among them."""
    values = least + (max(saturation, least) - least) * np.linspace(0, 1, points) ** 2
    values[1:-1] = [float(f"{value:.4g}") for value in values[1:-1]]
    now = scenario.budget[0]
    if points > 2 and len(set(scenario.budget)) == 1 and least < now < saturation:
        values[1 + np.abs(values[1:-1] - now).argmin()] = now
    return [rounded_up(float(value)) for value in values.clip(least)]


def sweep(
    scenario: Scenario, vary: str, values: Sequence[float] | None, points: int, effort: Effort, runner: Runner
) -> Sweep:
    _check(scenario, vary, values, points)
    parameter, light = parameter_named(scenario, vary), bare(scenario)
    base = effort.base(scenario)
    least, top = None, LeastBudget(None, 0.0)
    if vary == "budget" and not base.interrupted:
        least, top = _budget_range(light, effort, runner)
    saturation = top.enough
    stopped = base.interrupted or INTERRUPTED in (top.stopped, least and least.stopped)

    if values is None and parameter.usual:
        values = [float(f"{value:.6g}") for value in np.linspace(*parameter.usual(scenario), points)]
    elif values is None:
        enough = least.enough if least else None
        values = (
            [] if enough is None or saturation is None else _budgets(scenario, enough, saturation, points)
        )
    values = [] if stopped else sorted(set(map(float, values)))
    cases = [parameter.change(light, value) for value in values]
    batch = runner.map(_task, [(case, effort, None) for case in cases])

    results: dict[float, Result] = {}
    cheapest = None
    for number, solved in sorted(batch.values.items(), reverse=parameter.eases < 0):
        result = effort.judge(replace(cases[number], provenance=scenario.provenance), solved)
        # A plan for a tighter limit fits an easier one, so solver gaps cannot make the curve rise.
        if (
            parameter.eases
            and cheapest
            and (not result.costing or cheapest.objective < result.costing.objective)
        ):
            reused = effort.judge(result.scenario, (replace(solved[0], plan=cheapest.plan), result.seconds))
            result = reused if reused.costing else result
        results[values[number]], cheapest = result, result.costing or cheapest
    results = dict(sorted(results.items()))
    failures = {values[number]: why for number, why in batch.failures.items()}
    return Sweep(
        scenario, vary, results, failures, base, least, saturation, stopped or batch.interrupted, top.stopped
    )
