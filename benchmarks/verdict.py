"""How good Algorithm 1 is, over many generated networks, with the end-of-horizon effect removed."""

import statistics
import time
from dataclasses import dataclass
from itertools import cycle, islice, product
from typing import Any

import numpy as np

from pipeplan.base.errors import SolverError
from pipeplan.base.listing import Listing
from pipeplan.benchmarks.compare import compare
from pipeplan.benchmarks.generator import SHAPES, Recipe, generate
from pipeplan.model.method import OPTIMAL_GAP, Options
from pipeplan.parallel.runner import Runner
from pipeplan.results.result import FORMAT

SLACKS = (0.03, 0.1, 0.25, 0.5, None)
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


def _judge(task: tuple[Recipe, float]) -> Row:
    recipe, seconds = task
    scenario = generate(recipe)
    results = compare(scenario, Options(0.0, time.monotonic() + seconds), ("exact", "replan", "greedy"))
    if results.interrupted:
        raise KeyboardInterrupt
    if failure := next((result.failure for result in results.values() if result.failure), ""):
        raise SolverError(failure)
    best, excess, greed = (
        results["exact"].costing,
        results.excess("greedy"),
        None if results["replan"].timed_out else results.excess("greedy", "replan"),
    )
    # The end value is mostly cost that no plan avoids, so measuring against it would shrink every gap.
    within = best.objective - best.end_value if best else np.nan
    return {
        "instance": recipe.name,
        "budget": "none" if recipe.slack is None else f"+{recipe.slack:.0%}",
        "curve": recipe.shape,
        "road_works": "yes" if scenario.road_works else "no",
        "discount_rate": f"{recipe.discount_rate:.0%}",
        "exact_status": results["exact"].status,
        "exact": results["exact"].objective,
        "replan": results["replan"].objective,
        "greedy": results["greedy"].objective,
        "gap_percent": None if excess is None else 100 * excess / within,
        "gap_to_replan_percent": None if greed is None else 100 * greed / within,
    }


def _summary(condition: str, rows: list[Row]) -> Row:
    gaps = [row["gap_percent"] for row in rows if row["greedy"] is not None]
    fair = [row["gap_to_replan_percent"] for row in rows if row["gap_to_replan_percent"] is not None]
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
    }


@dataclass(frozen=True)
class Verdict:
    rows: list[Row]
    failures: list[str]
    interrupted: bool

    @property
    def proven(self) -> list[Row]:
        """Only instances with a proven optimum are judged."""
        return [row for row in self.rows if row["exact_status"] == "optimal"]

    def summary(self) -> Listing:
        records = [_summary("all", self.proven)]
        for factor in ("budget", "road_works", "curve", "discount_rate"):
            for level in dict.fromkeys(row[factor] for row in self.rows):
                rows = [row for row in self.proven if row[factor] == level]
                records.append(_summary(f"{factor.replace('_', ' ')}: {level}", rows))
        return Listing.of(records)

    def findings(self) -> list[str]:
        infeasible = sum(row["exact_status"] == "infeasible" for row in self.rows)
        unproven = len(self.rows) - len(self.proven) - infeasible
        counts = (
            f"{len(self.proven)} have a proven optimum, {infeasible} are infeasible and {unproven} unproven"
        )
        return [f"Of {len(self.rows)} instances, {counts}.", *self.failures]

    def to_dict(self) -> dict[str, Any]:
        parts = {"summary": self.summary().records(), "findings": self.findings(), "instances": self.rows}
        return {"format": FORMAT, **parts, "interrupted": self.interrupted}


def verdict(instances: int, seed: int, seconds: float, runner: Runner) -> Verdict:
    suite = recipes(instances, seed)
    batch = runner.map(_judge, [(recipe, seconds) for recipe in suite])
    failures = [f"{suite[number].name} failed: {why}" for number, why in batch.failures.items()]
    return Verdict(list(batch.values.values()), failures, batch.interrupted)
