"""The public functions."""

import os
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pipeplan.base.errors import InputError
from pipeplan.inputs.load import Inputs
from pipeplan.inputs.scenario_file.document import Source
from pipeplan.model.method import TIME_LIMIT, Outcome
from pipeplan.model.scenario import Scenario
from pipeplan.parallel.runner import Runner
from pipeplan.results.result import Result
from pipeplan.solvers.handover import users_model
from pipeplan.solvers.methods import options_for, run
from pipeplan.studies import checking
from pipeplan.studies import compare as harness
from pipeplan.studies import simulate as simulating
from pipeplan.studies import sweep as sweeping
from pipeplan.studies.outages import Outages
from pipeplan.studies.solving import Effort

if TYPE_CHECKING:
    import pandas as pd

    from pipeplan.fitting.fit import Model
    from pipeplan.fitting.review import Review
    from pipeplan.studies.outlook import Outlook


def load(
    source: Source, *, register: "pd.DataFrame | None" = None, breaks: "pd.DataFrame | None" = None
) -> Scenario:
    """Read a scenario from a TOML file, or from a mapping with the same keys.

    A DataFrame given as `register` or `breaks` takes the place of that file. Bad input raises InputError.
    Skipped rows and warnings are in `scenario.warnings`.
    """
    return Inputs(source, register, breaks).scenario()


def _loaded(scenario: Scenario | Source) -> Scenario:
    return scenario if isinstance(scenario, Scenario) else load(scenario)


def fit(
    scenario: Scenario | Source, *, model: "Model | None" = None, forecast: tuple[int, int] | None = None
) -> "Review":
    """Fit failure curves to the scenario's break records: `.table`, `.forecast` and `.warnings`.

    `forecast=(2018, 2022)` also fits the years before 2018 alone, and forecasts and scores those years.
    """
    if model not in (None, "frailty", "scheidegger"):
        raise InputError(f"model must be 'frailty' or 'scheidegger', not {model!r}")
    is_pair = isinstance(forecast, tuple | list) and len(forecast) == 2
    if forecast is not None and not (is_pair and all(isinstance(year, Integral) for year in forecast)):
        raise InputError(f"forecast must be a first and a last year, such as (2018, 2022), not {forecast!r}")
    inputs = Inputs.behind(scenario) if isinstance(scenario, Scenario) else Inputs(scenario)
    return inputs.review(model, None if forecast is None else (int(forecast[0]), int(forecast[1])))


def solve(
    scenario: Scenario | Source,
    method: str = "exact",
    *,
    time_limit: float = TIME_LIMIT,
    gap: float | None = None,
    saving_gap: float | None = None,
    formulation: str = "tuned",
    model: Any = None,
    start: "str | os.PathLike[str] | pd.DataFrame | None" = None,
    threads: int | None = None,
) -> Result:
    """Find a plan, cost it and say what is proven about it. Ctrl-C returns the best plan so far.

    `gap` defaults to 0 for alike pipes and 1e-4 otherwise. The search also stops at `saving_gap`, a share of
    the saving, which defaults to the scenario's. `model` is one from `build_model`, with constraints of your
    own added. The answer is never worse than the plan `start`, if that is valid.
    Two searches race on a hard problem, unless `threads` is 1, which makes the plan repeatable.
    """
    scenario = _loaded(scenario)
    options = options_for(scenario, time_limit, gap, formulation, threads=threads, saving_gap=saving_gap)
    if model is None:
        return (
            run(scenario, method, options)
            if start is None
            else checking.improve(scenario, method, options, start)
        )
    if start is not None:
        raise InputError("start cannot be combined with a model of your own, whose constraints it may break")
    if method != "exact":
        raise InputError("a model can only be solved with the method 'exact'")
    began = time.perf_counter()
    outcome = users_model.solve_model(scenario, options, model)
    return Result.judge(
        scenario, method, outcome, options.gap, time.perf_counter() - began, options.saving_gap
    )


def outlook(
    scenario: Scenario | Source,
    *,
    runs: int | None = None,
    seed: int = 0,
    time_limit: float = TIME_LIMIT,
    gap: float | None = None,
    saving_gap: float | None = None,
    firm_years: int | None = None,
) -> "Outlook":
    """Firm work now, and a rule for the breaks to come: `.replacements`, `.years`, `.triggers`, `.bound`.

    `firm_years` defaults to the scenario's, and `runs` to between 100 and 1,000, by the size of the network.
    The time limit and the gap are those of the fixed plan that it is compared with; the search for the bound
    has the same time again.
    """
    from pipeplan.studies import looking_ahead

    scenario = _loaded(scenario)
    options = options_for(scenario, time_limit, gap, threads=1, saving_gap=saving_gap)
    return looking_ahead.outlook(scenario, options, runs, seed, firm_years)


def compare(
    scenario: Scenario | Source,
    *,
    time_limit: float = TIME_LIMIT,
    gap: float | None = None,
    saving_gap: float | None = None,
    threads: int | None = None,
) -> harness.Comparison:
    """Every method's Result by name. `.table` puts them side by side; the time limit is per method."""
    scenario = _loaded(scenario)
    return harness.compare(
        scenario, options_for(scenario, time_limit, gap, threads=threads, saving_gap=saving_gap)
    )


def check(scenario: Scenario | Source, plan: "str | os.PathLike[str] | pd.DataFrame") -> checking.Check:
    """Cost any plan and name each violation: `.valid`, `.objective`, `.violations` and `.years`."""
    return checking.check(_loaded(scenario), plan)


def outages(scenario: Scenario | Source) -> Outages:
    """The customers that a break cuts off: `.pipes`, `.segments`, `.customers`, `.unsupplied`, `.doubts`."""
    return Outages(_loaded(scenario))


def build_model(scenario: Scenario | Source, *, prune: bool = False) -> Any:
    """Equations (1)-(4) as a Pyomo ConcreteModel, to add constraints to and pass to `solve`.

    For unlike pipes, `prune` leaves out replacements that never pay for themselves. That keeps a large
    model small, but is wrong if your constraints can force such a replacement.
    """
    return users_model.build_model(_loaded(scenario), prune)


def _effort(scenario: Scenario, time_limit: float, gap: float | None, saving_gap: float | None) -> Effort:
    options = options_for(scenario, time_limit, gap, saving_gap=saving_gap)
    return Effort(options.gap, time_limit, options.saving_gap)


def sweep(
    scenario: Scenario | Source,
    vary: str = "budget",
    values: Sequence[float] | None = None,
    *,
    points: int = 10,
    time_limit: float = TIME_LIMIT,
    gap: float | None = None,
    saving_gap: float | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> sweeping.Sweep:
    """Solve at each of `values`, or at `points` chosen for you. `.table` has a row for each.

    The runs go to `executor` if there is one, else to `jobs` processes. `progress(done, total)` follows them.
    """
    scenario = _loaded(scenario)
    return sweeping.sweep(
        scenario,
        vary,
        values,
        points,
        _effort(scenario, time_limit, gap, saving_gap),
        Runner(jobs, executor, progress),
    )


def simulate(
    scenario: Scenario | Source,
    *,
    runs: int = 20,
    seed: int = 0,
    chance: float | None = None,
    discount: float | None = None,
    notice: Sequence[int] = (0, 1, 3, 5),
    by_location: bool | None = None,
    draws: int = 10_000,
    plan: "str | os.PathLike[str] | pd.DataFrame | None" = None,
    time_limit: float = TIME_LIMIT,
    gap: float | None = None,
    saving_gap: float | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> simulating.Simulation:
    """Compare policies under random road works (`.table`), and draw breaks for a fixed plan (`.overruns`).

    By default works come by location where the register has locations, with a chance of 0.02 a year, and
    otherwise everywhere with a chance of 0.1, at the mean discount of the scenario's own works or 0.25.
    """
    scenario = _loaded(scenario)
    effort, fixed = _effort(scenario, time_limit, gap, saving_gap), None
    if plan is not None:
        checked = checking.check(scenario, plan)
        if not checked.valid:
            raise InputError(*(f"the plan is not valid: {violation}" for violation in checked.violations))
        fixed = effort.judge(scenario, (Outcome(checked.costing.plan), 0.0), "given")
    by_location = bool(scenario.network.locations) if by_location is None else by_location
    if chance is None:
        chance = 0.02 if by_location else 0.1
    if discount is None:
        discount = round(float(np.mean([work.discount for work in scenario.road_works] or [0.25])), 6)
    design = simulating.Design(runs, seed, chance, discount, tuple(sorted(set(notice))), by_location, draws)
    return simulating.simulate(scenario, design, effort, Runner(jobs, executor, progress), fixed)


def write(answer: object, folder: "str | os.PathLike[str]") -> list[Path]:
    """Write the files that `--out` does, for the answer of any function here. Returns their paths.

    A file in the way that is edited, or from another run, is moved to a backup folder with a warning.
    """
    from pipeplan.report.folders import write_folder

    written = write_folder(Path(folder), answer)
    for notice in written.notices():
        warnings.warn(notice, stacklevel=2)
    return written.files
