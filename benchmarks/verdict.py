"""How good Algorithm 1 is, over many generated networks, with the end-of-horizon effect removed."""

import statistics
from dataclasses import dataclass, replace
from itertools import cycle, islice, product
from typing import Any, NamedTuple

import numpy as np

from pipeplan.base.deadline import Deadline
from pipeplan.base.errors import SolverError
from pipeplan.base.listing import Listing
from pipeplan.benchmarks.cities import city
from pipeplan.benchmarks.generator import SHAPES, Recipe, generate
from pipeplan.model.costing import cost_idle
from pipeplan.model.method import OPTIMAL_GAP, Options
from pipeplan.model.scenario import Scenario
from pipeplan.parallel.runner import Runner
from pipeplan.results.result import FORMAT
from pipeplan.studies.compare import compare

SLACKS = (0.03, 0.1, 0.25, 0.5, None)
_BUDGETS = (1.0, 3.0, np.inf)
_UNLIKE_GAP = 1e-3  # of the objective; under the rule's usual gap, and quick to prove
Row = dict[str, Any]


def recipes(instances: int, seed: int) -> list[Recipe]:
    """Every mix of road works, curve and budget in turn, at random sizes and discount rates."""
    rng = np.random.default_rng(seed)
    return [
        Recipe(
            pipes=int(rng.integers(30, 201)),
            horizon=int(rng.integers(15, 31)),
            slack=slack,
            shape=shape,
            road_works=works,
            seed=int(rng.integers(10**6)),
            end_of_horizon="continue",
            discount_rate=float(rng.choice([0.0, 0.03])),
        )
        for works, shape, slack in islice(cycle(product((0.0, 0.1), SHAPES, SLACKS)), instances)
    ]


class Town(NamedTuple):
    """A generated register. `budget` is a multiple of the generator's usual one."""

    pipes: int
    horizon: int
    seed: int
    jobs: bool
    road_works: bool
    budget: float

    @property
    def name(self) -> str:
        return f"city-{self.pipes}x{self.horizon}-s{self.seed}"

    def scenario(self) -> Scenario:
        usual = city(self.pipes, self.seed, self.horizon, jobs=self.jobs)
        return replace(
            usual, budget=usual.budget * self.budget, road_works=usual.road_works * self.road_works
        )


def towns(instances: int, seed: int) -> list[Town]:
    rng, mixes = np.random.default_rng(seed), product(_BUDGETS, (False, True), (False, True))
    return [
        Town(
            int(rng.integers(1500, 4001)),
            int(rng.integers(15, 31)),
            int(rng.integers(10**6)),
            jobs,
            works,
            budget,
        )
        for budget, works, jobs in islice(cycle(mixes), instances)
    ]


def _conditions(recipe: Recipe | Town, scenario: Scenario) -> Row:
    works = "yes" if scenario.road_works else "no"
    if isinstance(recipe, Town):
        budget = "none" if recipe.budget == np.inf else f"x{recipe.budget:g}"
        return {"budget": budget, "road_works": works, "setup_cost": "yes" if recipe.jobs else "no"}
    return {
        "budget": "none" if recipe.slack is None else f"+{recipe.slack:.0%}",
        "curve": recipe.shape,
        "road_works": works,
        "discount_rate": f"{recipe.discount_rate:.0%}",
    }


def _judge(task: tuple[Recipe | Town, float]) -> Row:
    recipe, seconds = task
    scenario, gap = (recipe.scenario(), _UNLIKE_GAP) if isinstance(recipe, Town) else (generate(recipe), 0.0)
    methods = ("exact", "greedy") if isinstance(recipe, Town) else ("exact", "replan", "greedy")
    results = compare(scenario, Options(gap, Deadline.after(seconds)), methods)
    replanned = results.get("replan")
    if results.interrupted:
        raise KeyboardInterrupt
    if failure := next((result.failure for result in results.values() if result.failure), ""):
        raise SolverError(failure)
    best, excess, greed = (
        results["exact"].costing,
        results.excess("greedy"),
        None if replanned is None or replanned.timed_out else results.excess("greedy", "replan"),
    )
    # The end value is mostly cost that no plan avoids, so measuring against it would shrink every gap.
    within = best.objective - best.end_value if best else np.nan
    idle = cost_idle(scenario)
    saving = idle.objective - best.objective if best and not idle.violations else 0.0
    return {
        "instance": recipe.name,
        **_conditions(recipe, scenario),
        "exact_status": results["exact"].status,
        "exact": results["exact"].objective,
        "replan": replanned.objective if replanned else None,
        "greedy": results["greedy"].objective,
        "gap_percent": None if excess is None else 100 * excess / within,
        "gap_to_replan_percent": None if greed is None else 100 * greed / within,
        "saving_missed_percent": 100 * excess / saving if excess is not None and saving > 0 else None,
    }


def _summary(condition: str, rows: list[Row]) -> Row:
    gaps = [row["gap_percent"] for row in rows if row["greedy"] is not None]
    fair = [row["gap_to_replan_percent"] for row in rows if row["gap_to_replan_percent"] is not None]
    missed = [row["saving_missed_percent"] for row in rows if row["saving_missed_percent"] is not None]
    return {
        "condition": condition,
        "instances": len(rows),
        "optimal": sum(
            row["greedy"] is not None and row["greedy"] <= row["exact"] * (1 + OPTIMAL_GAP) for row in rows
        ),
        "no_plan": len(rows) - len(gaps),
        "median_gap_percent": statistics.median(gaps) if gaps else None,
        "worst_gap_percent": max(gaps, default=None),
        "median_gap_to_replan_percent": statistics.median(fair) if fair else None,
        "median_saving_missed_percent": statistics.median(missed) if missed else None,
    }


@dataclass(frozen=True)
class Verdict:
    rows: list[Row]
    failures: list[str]
    interrupted: bool

    @property
    def proven(self) -> list[Row]:
        """Only instances with a proof are judged."""
        return [row for row in self.rows if row["exact_status"] in ("optimal", "within_gap")]

    def summary(self) -> Listing:
        records = [_summary("all", self.proven)]
        for factor in ("budget", "road_works", "curve", "discount_rate", "setup_cost"):
            for level in dict.fromkeys(row[factor] for row in self.rows if factor in row):
                rows = [row for row in self.proven if row[factor] == level]
                records.append(_summary(f"{factor.replace('_', ' ')}: {level}", rows))
        return Listing.of(records)

    def findings(self) -> list[str]:
        infeasible = sum(row["exact_status"] == "infeasible" for row in self.rows)
        unproven = len(self.rows) - len(self.proven) - infeasible
        near = any(row["exact_status"] == "within_gap" for row in self.rows)
        proof = f"a plan proven within {_UNLIKE_GAP:.1%} of the optimum" if near else "a proven optimum"
        counts = f"{len(self.proven)} have {proof}, {infeasible} are infeasible and {unproven} unproven"
        return [f"Of {len(self.rows)} instances, {counts}.", *self.failures]

    def to_dict(self) -> dict[str, Any]:
        parts = {"summary": self.summary().records(), "findings": self.findings(), "instances": self.rows}
        return {"format": FORMAT, **parts, "interrupted": self.interrupted}


def verdict(instances: int, seed: int, seconds: float, runner: Runner, unlike: bool = False) -> Verdict:
    suite = (towns if unlike else recipes)(instances, seed)
    batch = runner.map(_judge, [(recipe, seconds) for recipe in suite])
    failures = [f"{suite[number].name} failed: {why}" for number, why in batch.failures.items()]
    return Verdict(list(batch.values.values()), failures, batch.interrupted)
