"""The outlook: what to replace next year, what to budget for later, and which pipes to watch."""

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.base.deadline import Deadline
from pipeplan.base.displayed import Displayed
from pipeplan.base.errors import InputError, SolverError
from pipeplan.base.listing import Listing
from pipeplan.model.costing import Costing, columns, cost_idle, cost_plan
from pipeplan.model.method import Options, Progress
from pipeplan.model.plan import Replacement
from pipeplan.model.scenario import Scenario, bare
from pipeplan.parallel import child
from pipeplan.reacting.projection import Mean, Projection, default_runs, project, refusals
from pipeplan.reacting.rules import NO_TRIGGER
from pipeplan.results import worklist
from pipeplan.results.result import FORMAT, Result
from pipeplan.solvers.methods import run
from pipeplan.studies.risk import random_breaks

if TYPE_CHECKING:
    import pandas as pd

REACTING, RERANKING = "reacting to breaks", "the fixed plan's ranking, redone each year"
FIXED, WAITING, NOTHING = "the best fixed plan", "reacting only after the last year", "replacing nothing"
SOON = 5  # years that the watch list looks ahead
_MOST_PIPES_UNASKED = 200_000
_ALL_BUT_CERTAIN = 0.95
_RANGE = (0.05, 0.95)


@dataclass(frozen=True, eq=False, repr=False)
class Outlook(Displayed):
    """`fixed` is the best fixed plan.

    Without one, or after Ctrl-C, the figures are None and the tables empty.
    """

    fixed: Result
    projection: Projection | None
    runs: int
    seed: int
    interrupted: bool = False

    def __repr__(self) -> str:
        cost = "no rule" if self.expected_cost is None else f"{self.expected_cost:,.0f}"
        return f"<Outlook {self.scenario.provenance.name}: {cost}>"

    @property
    def scenario(self) -> Scenario:
        return self.fixed.scenario

    @cached_property
    def follows_fixed_plan(self) -> bool:
        """Where breaks reveal little and few pipes fill a budget, a ranking can lose to the fixed plan."""
        found, fixed = self.projection, self.fixed.objective
        return found is not None and fixed is not None and fixed < found.cost.value - 1e-9 * abs(fixed)

    @property
    def cost(self) -> Mean | None:
        if self.follows_fixed_plan:
            return Mean(self.fixed.objective or 0.0)
        return self.projection.cost if self.projection else None

    @property
    def expected_cost(self) -> float | None:
        return self.cost.value if self.cost else None

    @property
    def expected_cost_low(self) -> float | None:
        return self.cost.value - self.cost.error if self.cost else None

    @property
    def expected_cost_high(self) -> float | None:
        return self.cost.value + self.cost.error if self.cost else None

    @property
    def bound(self) -> float | None:
        return self.projection.bound if self.projection else None

    @property
    def fixed_plan_cost(self) -> float | None:
        return self.fixed.objective

    @cached_property
    def idle(self) -> Costing:
        return cost_idle(self.scenario)

    @property
    def do_nothing_cost(self) -> float | None:
        return None if self.idle.violations else self.idle.objective

    @property
    def years(self) -> "pd.DataFrame":
        """Spending on replacements and breaks by year, each with its 5th and 95th percentile."""
        return self.yearly.frame()

    @property
    def replacements(self) -> "pd.DataFrame":
        """The first year's work list."""
        return self.work.pipes().frame()

    @property
    def triggers(self) -> "pd.DataFrame":
        """Replace the pipe in that year if it has had that many further breaks, as the budget allows."""
        return self.trigger_list.frame()

    @property
    def table(self) -> "pd.DataFrame":
        """The rule beside other ways of choosing."""
        return self.rivals.frame()

    @cached_property
    def _choices(self) -> tuple[Floats, Ints]:
        """By year and row: the share of original pipes replaced, and the trigger."""
        scenario, found = self.scenario, self.projection
        if found and not self.follows_fixed_plan:
            return found.replaced, found.triggers
        share = np.zeros((scenario.horizon, len(scenario.network)))
        t, row, age, count = columns(
            scenario, self.fixed.costing.plan if found and self.fixed.costing else ()
        )
        originals = np.where(age == scenario.network.age[row] + t, count, 0)
        np.add.at(share, (t, row), originals / scenario.network.count[row])
        return share, np.where(share > 0, 0, NO_TRIGGER)

    @cached_property
    def first_year(self) -> Costing:
        """Every draw agrees on it, as nothing has yet been revealed."""
        network, start = self.scenario.network, self.scenario.start_year
        counts = np.round(self._choices[0][0] * network.count).astype(np.int64)
        steps = (
            Replacement(start, row, int(network.age[row]), int(counts[row]))
            for row in np.flatnonzero(counts).tolist()
        )
        return cost_plan(self.scenario, tuple(steps))

    @cached_property
    def work(self) -> worklist.Work:
        return worklist.Work(self.scenario, self.first_year)

    @cached_property
    def yearly(self) -> Listing:
        scenario, found, fixed = self.scenario, self.projection, self.fixed.costing
        if found is None or fixed is None:
            return Listing({})
        if self.follows_fixed_plan:
            spending, expected = fixed.replacement_cost[None, :], fixed.failures
            breaks = np.array([count for count, _ in random_breaks(scenario, fixed, self.runs, self.seed)]).T
        else:
            spending, expected = (
                found.played.spending * scenario.price_level[:-1],
                found.played.breaks.mean(axis=0),
            )
            rng, doubt = np.random.default_rng([self.seed, 3]), scenario.uncertainty
            winters = 1.0 if doubt is None else doubt.draw(rng, *spending.shape)[2]
            breaks = rng.poisson(found.played.true_breaks.clip(0) * winters)
        (low, high), (few, many) = (
            np.quantile(spending, _RANGE, axis=0),
            np.quantile(breaks, _RANGE, axis=0, method="nearest"),
        )
        return Listing(
            {
                "year": scenario.years,
                "spending": spending.mean(axis=0).clip(spending.min(axis=0), spending.max(axis=0)),
                "spending_low": low,
                "spending_high": high,
                "expected_failures": expected,
                "failures_low": few,
                "failures_high": many,
                "budget": scenario.budget,
                "fixed_plan_spending": fixed.replacement_cost,
            }
        )

    @cached_property
    def trigger_list(self) -> Listing:
        share, triggers = self._choices
        certain = (share.cumsum(axis=0) > 1 - 1e-9) & (triggers == 0)
        gone = certain.cumsum(axis=0) > certain
        t, row = np.nonzero((triggers < NO_TRIGGER) & ~gone)
        names = worklist.names(self.scenario, row)
        return Listing({**names, "year": t + self.scenario.start_year, "breaks": triggers[t, row]})

    @cached_property
    def watch_list(self) -> Listing:
        """The pipes that may go soon, likeliest first. Those that go whatever happens come last."""
        scenario, (share, triggers) = self.scenario, self._choices
        last = min(SOON, scenario.horizon - 1)
        chance = share[1 : last + 1].sum(axis=0)
        rows = np.flatnonzero((triggers[1 : last + 1] < NO_TRIGGER).any(axis=0) & (share[0] < 1))
        rows = rows[np.lexsort((triggers[last, rows], -chance[rows], chance[rows] > _ALL_BUT_CERTAIN))]
        needed = {
            f"breaks_to_go_in_{scenario.years[t]}": [
                None if k == NO_TRIGGER else k for k in triggers[t, rows].tolist()
            ]
            for t in sorted({min(1, last), min(3, last), last} - {0})
        }
        facts = {**worklist.names(scenario, rows), **worklist.described(scenario, rows)}
        return Listing({**facts, **needed, f"chance_by_{scenario.years[last]}": chance[rows]})

    @cached_property
    def rivals(self) -> Listing:
        found = self.projection
        if found is None or self.cost is None or self.fixed.objective is None:
            return Listing({})
        costs = {REACTING: self.cost, RERANKING: found.reranking, FIXED: Mean(self.fixed.objective)}
        if found.after_breaks:
            costs[f"replace after break number {found.after_breaks[0]}"] = found.after_breaks[1]
        if not self.idle.violations:
            costs |= {WAITING: Mean(found.waiting)} if self.scenario.end_of_horizon == "continue" else {}
            costs[NOTHING] = Mean(self.idle.objective)
        idle = self.do_nothing_cost
        return Listing.of(
            [
                {
                    "rule": rule,
                    "mean_cost": mean,
                    "plus_or_minus": error,
                    "saving": None if idle is None else idle - mean,
                }
                for rule, (mean, error) in costs.items()
            ]
        )

    def to_dict(self) -> dict[str, Any]:
        costs = (
            "expected_cost",
            "expected_cost_low",
            "expected_cost_high",
            "bound",
            "fixed_plan_cost",
            "do_nothing_cost",
        )
        after_breaks = self.projection.after_breaks if self.projection else None
        return {
            "format": FORMAT,
            **{name: getattr(self, name) for name in costs},
            "fixed_plan_status": self.fixed.status,
            "follows_fixed_plan": self.follows_fixed_plan,
            "runs": self.runs,
            "seed": self.seed,
            "interrupted": self.interrupted,
            "warnings": self.scenario.warnings,
            "rules": self.rivals.records(),
            "best_break_count": after_breaks[0] if after_breaks else None,
            "years": self.yearly.records(),
            "replacements": self.work.replacements().records(),
            "triggers": self.trigger_list.records(),
        }


def outlook(
    scenario: Scenario, options: Options, runs: int | None = None, seed: int = 0, fixed: Result | None = None
) -> Outlook:
    """`fixed` is the exact method's result, if that is at hand."""
    problems = refusals(scenario)
    if runs is not None and not (isinstance(runs, Integral) and 2 <= runs <= 100_000):
        problems.append(f"runs must be a whole number from 2 to 100,000, not {runs}")
    if not (isinstance(seed, Integral) and seed >= 0):
        problems.append(f"seed must be a whole number from 0, not {seed}")
    if problems:
        raise InputError(*problems)
    runs = runs or default_runs(scenario)
    seconds = options.deadline.seconds_left
    answer = Outlook(fixed := fixed or run(scenario, "exact", options), None, runs, seed, fixed.interrupted)
    if fixed.costing is None or fixed.interrupted:
        return answer
    try:
        for kind, value in child.call(
            project, (bare(scenario), fixed.costing.plan, runs, seed, seconds), Deadline()
        ):
            if kind == "stage":
                options.watch(Progress(value))
            else:
                answer = replace(answer, projection=_verified(scenario, value))
    except KeyboardInterrupt:
        return replace(answer, interrupted=True)
    return answer


def with_outlook(result: Result) -> tuple[Result, Outlook | None]:
    """For the report of an exact plan on pipes with hidden factors. If there can be none, a note says why."""
    scenario = result.scenario
    if (
        result.method != "exact"
        or result.costing is None
        or result.interrupted
        or not scenario.network.has_hidden_factors
    ):
        return result, None
    try:
        if scenario.network.pipes > _MOST_PIPES_UNASKED:
            raise InputError("on a network this large it takes minutes, so run pipeplan outlook")
        found = outlook(scenario, Options(), fixed=result)
    except (InputError, SolverError) as error:
        return replace(result, notes=(*result.notes, f"This report has no outlook: {error}.")), None
    if found.interrupted:
        raise KeyboardInterrupt
    return result, found


def _verified(scenario: Scenario, found: Projection) -> Projection:
    spending = found.played.spending.T
    if (scenario.limits.used(spending) > scenario.limits.allowed[:, None]).any():
        raise SolverError("the rule overspent in a draw, so its outlook was discarded")
    return found
