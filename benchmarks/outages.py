"""Times `pipeplan outages` on generated cities, and measures what counting customers gains."""

import json
import math
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeplan.base.errors import InputError, SolverError
from pipeplan.model.costing import Costing, cost_plan
from pipeplan.model.scenario import Scenario
from pipeplan.solvers.exact import exact
from pipeplan.solvers.methods import options_for

_BLOCK, _CUSTOMERS = 100.0, 3  # metres, and for each line
_SCENARIO = """\
horizon = 10
start_year = 2027
network = { register = "mains.csv" }
outages = { hours = 6, valves = "valves.csv", customers = "customers.csv", sources = "sources.csv" }
failures = { kind = "power", per = "km", rate = 0.3, scale = 50, shape = 2 }
costs = { failure = 40_000, customer_hour = 15, replacement = 5_000, replacement_per_m = 900 }
"""
_MEASURED = """\
import atexit, sys
from pipeplan.parallel.child import peak_memory
from pipeplan.__main__ import main
atexit.register(lambda: print(peak_memory(), file=sys.stderr))
main()
"""


def write_city(folder: Path, lines: int, seed: int) -> Path:
    """A grid with a fifth of its streets missing, and valves in mid-line. No point names its pipe."""
    rng, side = np.random.default_rng(seed), math.ceil(math.sqrt(lines / 1.6))
    i, j, east = np.unravel_index(np.sort(rng.permutation(2 * side**2)[:lines]), (side, side, 2))
    start, step = _BLOCK * np.column_stack((i, j)) + 500_000, _BLOCK * np.column_stack((east, 1 - east))
    wkt = [
        f"LINESTRING ({a:.0f} {b:.0f}, {c:.0f} {d:.0f})" for a, b, c, d in np.hstack((start, start + step))
    ]
    mains = {"id": np.arange(lines) + 1, "installed": rng.integers(1920, 2020, lines), "length_m": _BLOCK}
    pd.DataFrame({**mains, "wkt": wkt}).to_csv(folder / "mains.csv", index=False)
    for name, count, aside in (("valves", 1.5, 0.0), ("customers", _CUSTOMERS, 8.0), ("sources", 0.001, 0.0)):
        own = rng.integers(lines, size=math.ceil(count * lines))
        xy = start[own] + step[own] * rng.uniform(0.05, 0.95, (len(own), 1)) + aside
        pd.DataFrame(xy, columns=["x", "y"]).to_csv(folder / f"{name}.csv", index=False, float_format="%.2f")
    (folder / "city.toml").write_text(_SCENARIO)
    return folder / "city.toml"


def timed(path: Path) -> dict[str, Any]:
    """As a whole process."""
    began, call = time.perf_counter(), [sys.executable, "-P", "-c", _MEASURED, "outages", str(path), "--json"]
    done = subprocess.run(call, capture_output=True, text=True, check=False)
    seconds, (*said, peak) = time.perf_counter() - began, done.stderr.splitlines()
    if done.returncode:
        raise InputError(*said)
    found = json.loads(done.stdout)
    return {
        "pipes": len(found["pipes"]),
        "segments": found["segments"],
        "all_customers": found["customers"],
        "unsupplied": found["unsupplied"],
        "seconds": seconds,
        "peak_mb": None if peak == "None" else float(peak),
    }


def timed_city(lines: int, seed: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        return {"instance": f"city-{lines}", **timed(write_city(Path(folder), lines, seed))}


def against_blind(scenario: Scenario, seconds: float) -> list[dict[str, Any]]:
    """The best plan if breaks cut off nobody, and the best that counts them, on what that one spends."""

    def best(seen: Scenario) -> Costing:
        if (plan := exact(seen, options_for(seen, seconds, None)).plan) is None:
            raise SolverError("no plan was found to compare")
        return cost_plan(scenario, plan)

    network = scenario.network
    blind = best(
        replace(scenario, network=replace(network, failure_cost=network.repair_cost, customer_cost=None))
    )
    plans = {
        "blind to customers": blind,
        "counting them, on that money": best(scenario.with_limits(budget=blind.spending)),
        "counting them, on the budget": best(scenario),
    }
    return [
        {
            "plan": name,
            "spending": float(plan.work_cost.sum()),
            "expected_failures": float(plan.failures.sum()),
            "customer_hours": None if plan.customer_hours is None else float(plan.customer_hours.sum()),
        }
        for name, plan in plans.items()
    ]
