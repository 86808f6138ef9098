"""Times one method on one instance, in a process of its own."""

import importlib
import importlib.metadata
import importlib.util
import json
import math
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipeplan.base.deadline import Deadline
from pipeplan.base.errors import SolverError
from pipeplan.benchmarks import baselines
from pipeplan.benchmarks.outlooks import measure_outlook
from pipeplan.model.cohorts import Cohorts
from pipeplan.model.method import Outcome, closes
from pipeplan.model.scenario import Scenario
from pipeplan.parallel import child
from pipeplan.reacting.refusals import refusals
from pipeplan.results.result import Result
from pipeplan.solvers import formulations
from pipeplan.solvers.methods import METHODS, options_for
from pipeplan.solvers.search import race
from pipeplan.solvers.search.record import Record

# Baselines get no start from the greedy rule: they stand for what one would write first.
BASELINES = {
    "textbook": formulations.textbook,
    "totals": baselines.totals,
    "scip": baselines.scip,
    "plain": formulations.plain,
}
IN_PROCESS = ("tuned", *BASELINES, "replan", "greedy", "reacting")
# These are timed as a whole process, from start to exit. "report" is solve with --out.
COMMANDS = ("solve", "report", "outlook", "fit", "sweep", "help")
SETTLED = ("optimal", "within_gap", "infeasible")
Row = dict[str, Any]
_EMPTY = dict.fromkeys(
    (
        "status",
        "objective",
        "bound",
        "gap",
        "build_seconds",
        "solve_seconds",
        "seconds",
        "peak_mb",
        "saving_gap",
    )
)


@dataclass(frozen=True)
class Settings:
    time_limit: float
    gap: float | None
    seed: int
    scale: int
    threads: int
    saving_gap: float | None = None


def applies(method: str, scenario: Scenario) -> bool:
    if method == "reacting":
        return not refusals(scenario)
    if method == "totals":
        return scenario.alike and Cohorts.of(scenario).oldest_first
    return method != "scip" or importlib.util.find_spec("pyscipopt") is not None


def _import_all(method: str, send: object) -> None:
    for name in ("alike.bands", "alike.any_curve", "unlike.decomposition", "programs.by_row"):
        importlib.import_module(f"pipeplan.solvers.{name}")
    importlib.import_module("pyscipopt" if method == "scip" else "pyomo.repn")


def _measure(task: tuple[Scenario, str, Settings]) -> Row:
    scenario, method, settings = task
    list(child.call(_import_all, (method,), Deadline()))  # start-up is the same for all, and is left out
    began = time.perf_counter()
    options = options_for(
        scenario, settings.time_limit, settings.gap, threads=settings.threads, saving_gap=settings.saving_gap
    )
    if method == "reacting":
        return {**_EMPTY, **measure_outlook(scenario, options), "peak_mb": child.peak_memory()}
    outcome: Outcome
    if method in BASELINES:
        record = Record(scenario, options)
        race.run(record, BASELINES[method])
        outcome = record.outcome()
    else:
        outcome = METHODS["exact" if method == "tuned" else method](scenario, options)
    if outcome.failure:
        raise SolverError(outcome.failure)
    result = Result.judge(scenario, method, outcome, options.gap, 0.0, options.saving_gap)
    total = time.perf_counter() - began
    figures = (result.status, result.objective, result.bound, result.gap)
    times = (outcome.build_seconds, total - outcome.build_seconds, total)
    return dict(zip(_EMPTY, (*figures, *times, child.peak_memory(), result.saving_gap), strict=True))


def measure(scenario: Scenario, method: str, settings: Settings) -> Row:
    child.stop_idle()
    row: Row = child.apply(_measure, (scenario, method, settings))
    child.stop_idle()
    return row


def measure_command(path: Path, command: str, settings: Settings) -> Row:
    """Run the command as a user would."""
    flags = {"--time-limit": settings.time_limit, "--gap": settings.gap, "--saving-gap": settings.saving_gap}
    limits = [f"{flag}={value}" for flag, value in flags.items() if value is not None]
    extra = {
        "solve": [*limits, "--threads", str(settings.threads)],
        "outlook": limits,
        "fit": [],
        "sweep": [*limits, "--points", "10", "--jobs", "2"],
    }
    with tempfile.TemporaryDirectory() as folder:
        if command == "report":
            command, extra["solve"] = "solve", [*extra["solve"], "--out", folder]
        words = ["--help"] if command == "help" else [command, str(path.resolve()), "--json", *extra[command]]
        began, call = time.perf_counter(), [sys.executable, "-P", "-m", "pipeplan", *words]
        done = subprocess.run(call, capture_output=True, check=False)
        seconds = time.perf_counter() - began
    row = {**_EMPTY, "seconds": seconds, "status": "failed" if done.returncode else "done"}
    with suppress(ValueError):
        answer = json.loads(done.stdout)
        if answer.get("points"):
            answer = max(
                answer["points"], key=lambda point: math.inf if point["gap"] is None else point["gap"]
            )
            answer |= {"objective": None, "bound": None}
        row |= {
            key: answer[key] for key in ("status", "objective", "bound", "gap", "saving_gap") if key in answer
        }
    return row


def failed(why: str) -> Row:
    return {**_EMPTY, "status": "failed", "error": why}


def speed_ups(rows: list[Row], limit: float) -> dict[str, float]:
    """How many times faster the tuned path is, in geometric mean. An unfinished run counts as the limit."""

    def seconds(row: Row) -> float:
        return float(row["seconds"]) if row["status"] in SETTLED else min(limit, 1e6)

    tuned = {row["instance"]: seconds(row) for row in rows if row["method"] == "tuned"}
    ratios = {
        name: [
            seconds(row) / tuned[row["instance"]]
            for row in rows
            if row["method"] == name and row["instance"] in tuned
        ]
        for name in BASELINES
    }
    return {name: statistics.geometric_mean(values) for name, values in ratios.items() if values}


def behind_plain(rows: list[Row]) -> dict[str, str]:
    """Where the tuned path took over twice the plain program's time plus 2 s, or ended with a dearer plan."""
    tuned, found = {row["instance"]: row for row in rows if row["method"] == "tuned"}, {}
    for plain in (row for row in rows if row["method"] == "plain" and row["instance"] in tuned):
        own = tuned[plain["instance"]]
        if plain["status"] in SETTLED:
            if own["status"] not in SETTLED or own["seconds"] > 2 * plain["seconds"] + 2:
                found[plain["instance"]] = "slower"
        elif (
            own["status"] not in SETTLED
            and plain["objective"] is not None
            and (own["objective"] is None or not closes(own["objective"], plain["objective"], 0.0))
        ):
            found[plain["instance"]] = "dearer"
    return found


def environment() -> dict[str, Any]:
    versions = {"python": platform.python_version()}
    for package in ("pipeplan", "pyomo", "highspy", "numpy", "pyscipopt"):
        with suppress(importlib.metadata.PackageNotFoundError):
            versions[package] = importlib.metadata.version(package)
    processor, memory = platform.processor() or platform.machine(), None
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if line.startswith("model name")).partition(":")[2].strip()
    with suppress(AttributeError, OSError, ValueError):
        memory = round(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30)
    hardware = {
        "system": platform.system(),
        "processor": processor,
        "cores": os.cpu_count(),
        "memory_gb": memory,
    }
    return {"versions": versions, "hardware": hardware}
