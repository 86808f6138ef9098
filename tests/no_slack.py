"""Tiny scenarios whose limits a known plan meets with no slack, which is where a solver errs."""

from dataclasses import replace

import numpy as np
import pandas as pd

import pipeplan
from pipeplan.benchmarks.towns import town, town_with_targets
from pipeplan.model.costing import cost_plan
from pipeplan.model.plan import ANY, Replacement
from pipeplan.model.targets import with_changes

START = 2020


def _curve(rng):
    values = rng.integers(0, 100, rng.integers(2, 9)) / 100
    shapes = {
        "rising": np.sort(values),
        "falling": np.sort(values)[::-1],
        "flat": values[:1],
        "up and down": values,
    }
    shape = rng.choice(list(shapes), p=[0.2, 0.2, 0.1, 0.5])
    return {"kind": "table", "values": shapes[shape].tolist()}


def _tiny(rng):
    """Up to four rows, alike in half the cases. A pipe of age 0 is laid in the first year."""
    rows = rng.integers(1, 5)
    register = pd.DataFrame(
        {
            "id": [f"p{k}" for k in range(rows)],
            "installed": START - rng.choice([0, 0, 1, 2, 3, 5, 7], rows),
            "count": rng.integers(1, 4, rows),
        }
    )
    spec = {
        "horizon": int(rng.integers(2, 8)),
        "start_year": START,
        "discount_rate": float(rng.choice([0, 0, 0.05])),
        "failures": _curve(rng),
        "costs": {"failure": int(rng.choice([1_000, 10_000])), "replacement": int(rng.integers(1, 80)) * 100},
        "budget": {
            "covers": str(rng.choice(["total", "replacement"])),
            "carry_over": bool(rng.random() < 0.4),
        },
    }
    if rng.random() < 0.5:
        register["length"] = rng.integers(30, 300, rows)
        register["location"] = rng.choice(["north", "south"], rows)
        spec["costs"] |= {"replacement_per_m": 7, "setup": int(rng.choice([0, 900, 2_500]))}
        spec["failures"]["new"] = _curve(rng)
    if spec["discount_rate"] and rng.random() < 0.5:
        spec["end_of_horizon"] = "continue"
        spec["costs"]["inflation"] = float(rng.choice([0, 0.02]))
    return pipeplan.load(spec, register=register)


def _any_plan(rng, scenario):
    """Steps that cannot be carried out are dropped by costing."""
    network = scenario.network
    steps = [
        Replacement(year, row, ANY, int(rng.integers(1, count + 1)))
        for year in scenario.years
        for row, count in enumerate(network.count.tolist())
        if rng.random() < 0.3
    ]
    return cost_plan(scenario, tuple(steps))


def _by_some_method(rng, scenario):
    method = rng.choice(["exact", "greedy", "oldest-first", "highest-risk"])
    return pipeplan.solve(scenario, method, gap=1e-3, threads=1).costing or cost_plan(scenario, ())


def at_a_plans_targets(seed, shrink=1.0):
    """Likewise a tiny town, whose floors and caps the plan meets exactly."""
    scenario, rng = town_with_targets(seed, rows=(3, 8), years=(3, 5)), np.random.default_rng(seed)
    unlimited = np.full(scenario.horizon, np.inf)
    scenario = replace(scenario, budget=unlimited, max_breaks=unlimited)
    known = _by_some_method(rng, replace(scenario, targets=())) if seed % 3 else _any_plan(rng, scenario)
    figures = iter(np.abs(cost_plan(scenario, known.plan).used).tolist())

    def exactly(line):
        if line.at_least is None:
            return line._replace(at_most=next(figures) * shrink)
        return line._replace(at_least=next(figures) / shrink)

    budget = known.spending if rng.random() < 0.5 else unlimited
    scenario = replace(scenario, budget=budget, targets=with_changes(scenario.targets, exactly))
    return scenario, cost_plan(scenario, known.plan)


def at_a_plans_figures(seed, shrink=1.0):
    """The scenario, and the plan's costing in it. One in eleven is a small town, with every option."""
    rng = np.random.default_rng(seed)
    scenario = _tiny(rng) if seed % 11 else town(seed, rows=(3, 12), years=(3, 7))
    unlimited = np.full(scenario.horizon, np.inf)
    source = replace(scenario, max_breaks=unlimited)
    known = _any_plan(rng, source) if seed % 11 and rng.random() < 0.7 else _by_some_method(rng, source)
    budget = known.spending if rng.random() < 0.8 else np.full(scenario.horizon, known.spending.max())
    cap = known.failures if rng.random() < 0.5 else unlimited
    scenario = replace(scenario, budget=budget * shrink, max_breaks=cap * shrink)
    return scenario, cost_plan(scenario, known.plan)
