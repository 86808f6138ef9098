"""The outlook: the firm work to let now, what to budget for later, and which pipes to watch."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.base.displayed import Displayed
from pipeplan.base.listing import Listing
from pipeplan.model.costing import Costing, columns, cost_idle, cost_plan, treatment_columns
from pipeplan.model.network import NONE
from pipeplan.model.plan import until_year
from pipeplan.model.scenario import Scenario
from pipeplan.reacting.projection import REACTING, Mean, Projection
from pipeplan.reacting.recursion import REPLACE
from pipeplan.reacting.triggers import Triggers
from pipeplan.results import targets as target_table
from pipeplan.results import worklist
from pipeplan.results.result import FORMAT, Result
from pipeplan.studies import watching
from pipeplan.studies.risk import random_breaks

if TYPE_CHECKING:
    import pandas as pd

FIXED, WAITING, NOTHING = "the best fixed plan", "reacting only after the last year", "replacing nothing"
RANGE = (0.05, 0.95)


@dataclass(frozen=True, eq=False, repr=False)
class Outlook(Displayed):
    """`fixed` is the best fixed plan.

    Without one, or after Ctrl-C, the figures are None and the tables empty. `with_one_firm_year` is what the
    rule would cost then, if the scenario has more.
    """

    fixed: Result
    projection: Projection | None
    runs: int
    seed: int
    interrupted: bool = False
    with_one_firm_year: Mean | None = None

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
        if found is None or fixed is None:
            return False
        return found.follows in found.missed or fixed < found.cost.value - 1e-9 * abs(fixed)

    @property
    def follows(self) -> str | None:
        """The name of the rule that the outlook is."""
        if self.projection is None:
            return None
        return FIXED if self.follows_fixed_plan else self.projection.follows

    @property
    def cost_of_firmness(self) -> Mean | None:
        """Against one firm year. A rule with more is also a rule with one, so it is never below 0."""
        if self.cost is None:
            return None
        if self.with_one_firm_year is None:
            return Mean(0.0) if self.scenario.firm_years == 1 else None
        value, error = self.with_one_firm_year
        return Mean(max(self.cost.value - value, 0.0), float(np.hypot(self.cost.error, error)))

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
        """Spending on work, and breaks, by year, each with its 5th and 95th percentile."""
        return self.yearly.frame()

    @property
    def replacements(self) -> "pd.DataFrame":
        """Those of the firm years."""
        return self.work.pipes().where(self.work.kind == NONE).frame()

    @property
    def treatments(self) -> "pd.DataFrame":
        return self.work.pipes().where(self.work.kind != NONE).frame()

    @property
    def jobs(self) -> "pd.DataFrame":
        """The firm replacements by year and location; empty if the register has no locations."""
        return self.work.jobs().frame()

    @property
    def triggers(self) -> "pd.DataFrame":
        """The pipe gets work in that year if it has had that many further breaks, as the budget allows."""
        return self.trigger_list.frame()

    @property
    def table(self) -> "pd.DataFrame":
        """The rule beside other ways of choosing."""
        return self.rivals.frame()

    @cached_property
    def _choices(self) -> tuple[Triggers, Floats]:
        """And by option, year and row, the share of original pipes that get it."""
        scenario, found = self.scenario, self.projection
        if found and not self.follows_fixed_plan:
            return found.triggers, found.chance
        plan = self.fixed.costing.plan if found and self.fixed.costing else ()
        chance = np.zeros((1 + len(scenario.treatments), scenario.horizon, len(scenario.network)))
        t, row, age, count = columns(scenario, plan)
        np.add.at(chance[REPLACE], (t, row), np.where(age == scenario.network.age[row] + t, count, 0))
        t, row, kind, count, _ = treatment_columns(scenario, plan)
        np.add.at(chance, (1 + kind, t, row), count)
        option, t, row = np.nonzero(chance)
        return Triggers.whatever_happens(t, row, option), chance / scenario.network.count

    @cached_property
    def firm(self) -> Costing:
        """The work of the firm years, which is the same in every draw."""
        scenario, plan = self.scenario, self.projection.firm if self.projection else ()
        if self.follows_fixed_plan and self.fixed.costing:
            plan = until_year(self.fixed.costing.plan, scenario.start_year + scenario.firm_years - 1)
        return cost_plan(scenario, plan)

    @cached_property
    def first_year(self) -> Costing:
        return cost_plan(self.scenario, until_year(self.firm.plan, self.scenario.start_year))

    @cached_property
    def work(self) -> worklist.Work:
        return worklist.Work(self.scenario, self.firm)

    @cached_property
    def spending(self) -> Floats:
        """By draw and year, in the money of that year."""
        if self.follows_fixed_plan and self.fixed.costing:
            return self.fixed.costing.work_cost[None, :]
        assert self.projection is not None
        return self.projection.played.spending * self.scenario.price_level[:-1]

    @property
    def outages(self) -> tuple[Floats | None, Floats | None]:
        """The expected customer hours by year, and their cost."""
        if self.projection is None or self.idle.customer_hours is None or self.fixed.costing is None:
            return None, None
        if self.follows_fixed_plan:
            return self.fixed.costing.customer_hours, self.fixed.costing.customer_cost
        played, level = self.projection.played, self.scenario.price_level[:-1]
        return (
            self.idle.customer_hours + played.customer_hours.mean(axis=0),
            self.idle.customer_cost + played.customer_cost.mean(axis=0) * level,
        )

    @cached_property
    def yearly(self) -> Listing:
        scenario, found, fixed = self.scenario, self.projection, self.fixed.costing
        if found is None or fixed is None:
            return Listing({})
        if self.follows_fixed_plan:
            expected, treating, length = fixed.failures, fixed.treatment_cost, fixed.length_m
            breaks = np.array([count for count, _ in random_breaks(scenario, fixed, self.runs, self.seed)]).T
        else:
            played = found.played
            expected, length = played.breaks.mean(axis=0), played.length.mean(axis=0)
            treating = played.treatment_spending.mean(axis=0) * scenario.price_level[:-1]
            rng, doubt = np.random.default_rng([self.seed, 3]), scenario.uncertainty
            winters = 1.0 if doubt is None else doubt.draw(rng, *self.spending.shape)[2]
            breaks = rng.poisson(played.true_breaks.clip(0) * winters)
        spending = self.spending
        low, high = np.quantile(spending, RANGE, axis=0)
        few, many = np.quantile(breaks, RANGE, axis=0, method="nearest")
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
                "fixed_plan_spending": fixed.work_cost,
                "treatment_cost": treating if scenario.treatments else None,
                "length_m": None if scenario.network.length is None else length,
                **worklist.of_customers(scenario, *self.outages),
            }
        )

    @property
    def targets(self) -> "pd.DataFrame":
        """Each target against its mean value, and the share of draws that meet it."""
        return self.target_listing().frame()

    def target_listing(self) -> Listing:
        scenario, found, fixed = self.scenario, self.projection, self.fixed.costing
        if found is None or fixed is None:
            return Listing({})
        used = fixed.used[None] if self.follows_fixed_plan else found.played.used
        return target_table.over_draws(scenario, used)

    @cached_property
    def trigger_list(self) -> Listing:
        return watching.trigger_list(self.scenario, *self._choices)

    @cached_property
    def watched(self) -> watching.Watched:
        return watching.watched(self.scenario, *self._choices)

    @property
    def watch_list(self) -> Listing:
        return self.watched.listing

    @cached_property
    def rivals(self) -> Listing:
        """The first row is the outlook itself, whichever rule it follows. All keep the targets."""
        found, idle = self.projection, self.do_nothing_cost
        if found is None or self.cost is None or self.fixed.objective is None:
            return Listing({})
        _, reranking, after_breaks = found.costs.items()
        costs = dict(((REACTING, self.cost), reranking, (FIXED, Mean(self.fixed.objective)), after_breaks))
        costs = {name: cost for name, cost in costs.items() if name == REACTING or name not in found.missed}
        if idle is not None:
            if self.scenario.end_of_horizon == "continue":
                costs[WAITING] = Mean(found.waiting)
            costs[NOTHING] = Mean(idle)
        return Listing(
            {
                "rule": costs,
                "mean_cost": [cost.value for cost in costs.values()],
                "plus_or_minus": [round(cost.error, 6) for cost in costs.values()],
                "saving": [None if idle is None else idle - cost.value for cost in costs.values()],
            }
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
        firmness = self.cost_of_firmness
        return {
            "format": FORMAT,
            **{name: getattr(self, name) for name in costs},
            "fixed_plan_status": self.fixed.status,
            "follows_fixed_plan": self.follows_fixed_plan,
            "follows": self.follows,
            "firm_years": self.scenario.firm_years,
            "cost_of_firmness": firmness.value if firmness else None,
            "runs": self.runs,
            "seed": self.seed,
            "interrupted": self.interrupted,
            "warnings": self.scenario.warnings,
            "rules": self.rivals.records(),
            "best_break_count": self.projection.break_count if self.projection else None,
            "years": self.yearly.records(),
            "replacements": self.work.replacements().records(),
            "treatments": self.work.treatments().records(),
            "jobs": self.work.jobs().records(),
            "targets": self.target_listing().records(),
            "triggers": self.trigger_list.records(),
        }
