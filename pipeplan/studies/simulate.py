"""What coordinating with random road works is worth, and what each year of notice adds."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from itertools import pairwise
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from pipeplan.base import maxima
from pipeplan.base.displayed import Displayed
from pipeplan.base.errors import InputError, SolverError
from pipeplan.base.listing import Listing
from pipeplan.base.numerals import counted
from pipeplan.model.plan import Plan
from pipeplan.model.scenario import RoadWork, Scenario, bare
from pipeplan.parallel.runner import Runner
from pipeplan.results.result import FORMAT, Result
from pipeplan.studies.ageing import AgeingRange, ageing_range
from pipeplan.studies.risk import overruns, what_is_drawn
from pipeplan.studies.solving import Effort

if TYPE_CHECKING:
    import pandas as pd

NONE, GREEDY, FORESIGHT = "no coordination", "greedy rule", "full foresight"
Run = dict[str, tuple[float | None, bool]]  # by policy: its cost, and whether it reached the gap in time


@dataclass(frozen=True)
class Design:
    runs: int
    seed: int
    chance: float  # each year: at each location, or else for the whole network
    discount: float
    notice: tuple[int, ...]
    by_location: bool
    draws: int

    def check(self, scenario: Scenario) -> None:
        ranges = {
            "runs": (0, 100_000),
            "seed": (0, 2**63),
            "chance": (0, 1),
            "discount": (0, 1),
            "draws": (1, 10**6),
        }
        problems = [
            f"{name} must be from {low} to {high:,}, not {getattr(self, name)}"
            for name, (low, high) in ranges.items()
            if not low <= getattr(self, name) <= high
        ]
        problems += [
            f"{name} must be a whole number"
            for name in ("runs", "seed", "draws")
            if not isinstance(getattr(self, name), Integral)
        ]
        if any(years not in range(maxima.HORIZON + 1) for years in self.notice):
            problems.append(f"notice must be whole years from 0 to {maxima.HORIZON}")
        if self.by_location and not scenario.network.locations:
            problems.append("road works by location need a register with a location column")
        if problems:
            raise InputError(*problems)

    def road_works(self, scenario: Scenario, run: int) -> tuple[RoadWork, ...]:
        """Seeded by the run's number, so it does not matter which process draws them, or when."""
        rng = np.random.default_rng([self.seed, 0, run])
        places: Sequence[str | None] = sorted(scenario.network.locations) if self.by_location else [None]
        hits = np.argwhere(rng.random((scenario.horizon, len(places))) < self.chance).tolist()
        return tuple(
            RoadWork(scenario.years[t], self.discount, scenario.years[t], places[k]) for t, k in hits
        )


def _with_notice(years: int) -> str:
    return f"replan, {counted(years, 'year')} of notice"


def _run(task: tuple[Scenario, Design, Effort, int]) -> Run:
    """Every policy faces the same road works, so differences between them are not down to luck."""
    scenario, design, effort, number = task
    works = design.road_works(scenario, number)
    policies = [(GREEDY, "greedy", 0), *((_with_notice(years), "replan", years) for years in design.notice)]
    costs: Run = {}
    plans: list[Plan] = []
    for name, method, years in [*policies, (FORESIGHT, "exact", scenario.horizon)]:
        case = replace(
            scenario, road_works=tuple(work._replace(announced=work.year - years) for work in works)
        )
        solved = effort.solve(case, method, tuple(plans) if method == "exact" else ())
        result = effort.judge(case, solved, method)
        costs[name] = result.objective, not solved[0].timed_out
        plans += [result.costing.plan] if result.costing else []
    return costs


def _interval(values: list[float]) -> tuple[float | None, float | None, float | None]:
    """The mean, with its 95% Student interval."""
    from scipy.special import stdtrit

    if len(values) < 2:
        return (values[0] if values else None), None, None
    mean = float(np.mean(values))
    half = float(stdtrit(len(values) - 1, 0.975) * np.std(values, ddof=1) / np.sqrt(len(values)))
    return mean, mean - half, mean + half


def _range(row: dict[str, Any]) -> str:
    return "" if row["low"] is None else f" (95% interval {row['low']:,.0f} to {row['high']:,.0f})"


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Displayed):
    """`base` is the fixed plan that the random breaks were drawn for."""

    scenario: Scenario
    design: Design
    finished: dict[int, Run]
    failures: dict[int, str]
    base: Result
    risk: Listing
    interrupted: bool
    ageing: AgeingRange

    @property
    def table(self) -> "pd.DataFrame":
        """A row per policy: its mean cost, and its saving over no coordination with a 95% interval."""
        return self.listing().frame()

    @property
    def overruns(self) -> "pd.DataFrame":
        """A row per year: the chance that random breaks overrun the budget."""
        return self.risk.frame()

    def _savings(self, policy: str, over: str) -> list[float]:
        pairs = ((run[over][0], run[policy][0]) for run in self.finished.values())
        return [before - after for before, after in pairs if before is not None and after is not None]

    def listing(self) -> Listing:
        records = []
        for policy in next(iter(self.finished.values()), {}):
            costs = [cost for run in self.finished.values() if (cost := run[policy][0]) is not None]
            saving = dict(zip(("saving", "low", "high"), _interval(self._savings(policy, NONE)), strict=True))
            records.append(
                {"policy": policy, "runs_with_plan": len(costs), "mean_cost": _interval(costs)[0], **saving}
            )
        return Listing.of(records)

    def notice(self) -> Listing:
        """What each further year of notice saves, between one notice period and the next."""
        records = []
        for short, long in pairwise(self.design.notice if self.finished else ()):
            steps = [
                saving / (long - short) for saving in self._savings(_with_notice(long), _with_notice(short))
            ]
            saving = dict(zip(("saving_per_year", "low", "high"), _interval(steps), strict=True))
            records.append({"from_years": short, "to_years": long, **saving})
        return Listing.of(records)

    def shown_risk(self) -> Listing:
        """For people: without the chance of an overrun where no budget covers breaks."""
        moot = () if self.breaks_are_budgeted else ("budget", "chance_over_budget")
        return Listing({k: v for k, v in self.risk.columns.items() if k not in (*moot, "standard_error")})

    @property
    def breaks_are_budgeted(self) -> bool:
        return self.scenario.covers == "total" and bool(np.isfinite(self.scenario.budget).any())

    def runs(self) -> Listing:
        return Listing.of(
            [
                {"run": k + 1, **{name: cost for name, (cost, _) in run.items()}}
                for k, run in self.finished.items()
            ]
        )

    def findings(self) -> list[str]:
        design, lines = self.design, []
        rows = {row["policy"]: row for row in self.listing().records()}
        if rows:
            where = "at each location" if design.by_location else "for the whole network"
            lines.append(
                f"In {len(self.finished):,} runs with a {100 * design.chance:g}% chance of road works a year "
                f"{where}, at {100 * design.discount:.3g}% off:"
            )
            shown = [_with_notice(years) for years in design.notice[:1]] + [FORESIGHT]
            parts = [
                f"{p} saves {rows[p]['saving']:,.0f}{_range(rows[p])}"
                for p in shown
                if rows[p]["saving"] is not None
            ]
            lines[0] += (
                f" {'; '.join(parts)}, against no coordination."
                if parts
                else " no saving is known, as no plan was found to compare."
            )
        for row in self.notice().records():
            if row["saving_per_year"] is not None:
                span = f"from {row['from_years']} to {row['to_years']}"
                lines.append(f"Each year of notice {span} saves {row['saving_per_year']:,.0f}{_range(row)}.")
        if short := [policy for policy, row in rows.items() if row["runs_with_plan"] < len(self.finished)]:
            lines.append(
                f"No plan in some runs for: {'; '.join(short)}. Their means cover the other runs only."
            )
        if late := sum(not all(in_time for _, in_time in run.values()) for run in self.finished.values()):
            lines.append(
                f"In {late} runs a solve hit the time limit, so those figures depend on the machine."
            )
        if self.base.failure or self.base.timed_out:
            why = self.base.failure or "time ran out"
            lines.append(f"The search for the plan to draw breaks for ended early: {why}.")
        lines += self._risk_findings()
        if len(self.risk):
            lines.append(what_is_drawn(self.scenario))
        lines += self.ageing.findings()
        lines += [f"Run {number + 1} failed: {why}" for number, why in self.failures.items()]
        if self.interrupted:
            lines.append("Interrupted: only the finished runs are shown.")
        return lines

    def _risk_findings(self) -> list[str]:
        if not len(self.risk):
            return [] if self.interrupted else ["No plan was found to draw random breaks for."]
        if not self.breaks_are_budgeted:
            worst = max(self.risk.records(), key=lambda row: row["cost_95_percent"] - row["expected_cost"])
            return [
                "No budget covers breaks, so they cannot overrun one. One time in twenty, year "
                f"{worst['year']} costs {worst['cost_95_percent'] - worst['expected_cost']:,.0f} more "
                "than expected."
            ]
        worst = max(self.risk.records(), key=lambda row: row["chance_over_budget"])
        chance = f"{worst['chance_over_budget']:.0%}"
        return [
            f"With random breaks, year {worst['year']} is the likeliest to overrun its budget, at {chance}."
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "design": asdict(self.design),
            "policies": self.listing().records(),
            "notice": self.notice().records(),
            "overruns": self.risk.records(),
            "ageing": self.ageing.table.records(),
            "runs": self.runs().records(),
            "failed": [{"run": number + 1, "error": why} for number, why in self.failures.items()],
            "findings": self.findings(),
            "interrupted": self.interrupted,
        }


def simulate(
    scenario: Scenario, design: Design, effort: Effort, runner: Runner, fixed: Result | None
) -> Simulation:
    """The random works take the place of the scenario's own. Without `fixed`, its best plan is used."""
    design.check(scenario)
    alone = replace(bare(scenario), road_works=())
    base = fixed or effort.base(scenario)
    risk = overruns(scenario, base.costing, design.draws, design.seed) if base.costing else Listing({})
    ageing = ageing_range(base, effort, runner)
    study = Simulation(scenario, design, {}, {}, base, risk, base.interrupted or ageing.interrupted, ageing)
    if study.interrupted or not design.runs:
        return study
    # An operator who does not coordinate pays the full price, even where the road happens to be open.
    try:
        solved = effort.solve(alone)
    except KeyboardInterrupt:
        return replace(study, interrupted=True)
    except SolverError as error:
        why = f"the plan without coordination was not found: {error}"
        return replace(study, failures=dict.fromkeys(range(design.runs), why))
    ignoring = effort.judge(alone, solved).objective, not solved[0].timed_out
    batch = runner.map(_run, [(alone, design, effort, number) for number in range(design.runs)])
    finished = {number: {NONE: ignoring, **run} for number, run in batch.values.items()}
    return replace(study, finished=finished, failures=batch.failures, interrupted=batch.interrupted)
