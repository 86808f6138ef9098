"""The rule, its bound and its rivals, on the same random futures."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.base.deadline import Deadline
from pipeplan.base.errors import SolverError
from pipeplan.model.network import NONE
from pipeplan.model.plan import KEPT, Plan, Replacement, Treating
from pipeplan.model.scenario import Scenario
from pipeplan.model.states import State
from pipeplan.reacting.beliefs import Beliefs
from pipeplan.reacting.bound import Relaxation
from pipeplan.reacting.deadlines import due_years
from pipeplan.reacting.draws import Draws, draw
from pipeplan.reacting.fixed_duals import FixedDuals
from pipeplan.reacting.keeping import Keeping
from pipeplan.reacting.playing import Play, Played, Steps
from pipeplan.reacting.recursion import REPLACE
from pipeplan.reacting.regrets import Regrets
from pipeplan.reacting.rivals import AfterBreaks, Reranking, Sparing
from pipeplan.reacting.rules import Policy, Reacting
from pipeplan.reacting.triggers import Triggers, triggers_of
from pipeplan.reacting.values import Programs

REACTING, RERANKING = "reacting to breaks", "the fixed plan's ranking, redone each year"
PERIODS_MISSED = 0.05  # of the runs; a rule that misses a target for a period more often is not followed
_Z = 1.959964
_PIPE_RUNS, _FEWEST_RUNS, _MOST_RUNS = 4_000_000, 200, 1000  # small towns vary more, and can afford more runs
_COUNTS = (1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64)  # tried first, for "replace after the k-th break"
_TRIAL_RUNS = 0.15  # of all runs, on which they are tried
_TRIALS_WITH_FLOORS = 8
_FINALISTS = 2  # counts that then play all runs

Send = Callable[[str, Any], None]


class Mean(NamedTuple):
    """With the half-width of its 95% interval."""

    value: float
    error: float = 0.0

    @classmethod
    def of(cls, samples: Floats) -> "Mean":
        return cls(float(samples.mean()), float(_Z * samples.std(ddof=1) / np.sqrt(len(samples))))


@dataclass(frozen=True, eq=False)
class Projection:
    """`follows` names the best of the rules in `costs`. All that comes after it is of that rule."""

    bound: float
    waiting: float  # the cost of replacing nothing until after the horizon
    costs: dict[str, Mean]  # pipeplan's rule comes first
    costed: Mean  # the first again, from the scenario's tables alone and so with more noise
    break_count: int  # the best for "replace after the k-th break"
    timed_out: bool  # in the search for duals, which leaves the bound true but weaker
    missed: dict[str, str]  # the rules that did not keep the targets, each with the title of one
    follows: str
    played: Played
    firm: Plan
    chance: Floats  # (1 + K, T, rows) the share of a row's original pipes that get each option
    triggers: Triggers

    @property
    def cost(self) -> Mean:
        return self.costs[self.follows]


def default_runs(scenario: Scenario) -> int:
    """Under a floor a run takes far longer, and its spending varies less."""
    runs = int(np.clip(_PIPE_RUNS // scenario.network.pipes, _FEWEST_RUNS, _MOST_RUNS))
    return runs // 2 if scenario.limits.is_floor.any() else runs


class _Entrant:
    """One rule, and what it has done in the runs so far."""

    def __init__(self, contest: "_Contest", rule: Policy, regrets: Regrets | None = None) -> None:
        self._contest, self.rule, self._regrets = contest, rule, regrets
        self._played: list[Played] = []
        self._steps: list[Steps] = []

    def play(self, draws: Draws) -> None:
        play = Play(
            self._contest.beliefs, self.rule, draws, self._contest.due, self._contest.keeping, self._regrets
        )
        runs_before = sum(len(part.spending) for part in self._played)
        self._played.append(play.played)
        self._steps.append(play.steps._replace(run=play.steps.run + runs_before))

    @property
    def played(self) -> Played:
        return Played.joined(self._played)

    @property
    def steps(self) -> Steps:
        return Steps.joined(self._steps)


class _Contest:
    """What all rules share. `plan` is a valid fixed plan, which shows that the deadlines can be met."""

    def __init__(self, scenario: Scenario, plan: Plan, seconds: float) -> None:
        deadline, self.beliefs = Deadline.after(seconds), Beliefs(scenario)
        self.everyone = Programs.of(self.beliefs)
        self.relaxation = Relaxation.of(self.everyone, plan, deadline)
        self.timed_out = deadline.passed
        self.due = due_years(scenario, self.everyone.units, plan)
        self.keeping = Keeping(self.relaxation.values, plan) if scenario.targets else None
        self.programs, self._regrets = self.relaxation.values.programs, Regrets(self.relaxation)
        self.own = _Entrant(self, Reacting(self.programs, self.relaxation.duals), self._regrets)

    def costed(self) -> Mean:
        return Mean.of(self.beliefs.waiting + self.own.played.extra_cost)

    def own_cost(self) -> Mean:
        if not self.relaxation.exact:
            return self.costed()
        scenario, played, units = self.beliefs.scenario, self.own.played, self.relaxation.values.units
        mean = Mean.of(self._regrets.costs(played.regret, played.spending))
        may_run_short = scenario.targets or (units.price @ units.count > scenario.budget).any()
        if scenario.network.has_hidden_factors and may_run_short:
            # The rule of three: a shortage that none of n draws has shown may still have a chance of 3/n.
            return mean._replace(
                error=max(mean.error, 3 * float(np.median(units.price)) / len(played.regret))
            )
        return mean

    def after_breaks(self, trial: Draws) -> dict[int, _Entrant]:
        """The counts that do best on `trial`. A tight budget makes low counts alike, so all are tried."""
        sparing, means = Sparing(self.everyone), dict[int, float]()

        def mean(count: int) -> float:
            if count not in means:
                play = Play(
                    self.beliefs, AfterBreaks(self.everyone, sparing, count), trial, self.due, self.keeping
                )
                means[count] = float(play.played.extra_cost.mean())
            return means[count]

        best = min(_COUNTS, key=mean)
        while (better := min((best, max(best - 1, 1), min(best + 1, _COUNTS[-1])), key=mean)) != best:
            best = better
        finalists = sorted(means, key=mean)[:_FINALISTS]
        return {count: _Entrant(self, AfterBreaks(self.everyone, sparing, count)) for count in finalists}


def own_cost(scenario: Scenario, plan: Plan, runs: int, seed: int, seconds: float, send: Send) -> Mean | None:
    """That of pipeplan's rule, with no rivals; None if it misses a target."""
    contest = _Contest(scenario, plan, seconds)
    for draws in draw(contest.beliefs, runs, seed):
        contest.own.play(draws)
    return None if _missed(scenario, contest.own.played) else contest.own_cost()


def project(scenario: Scenario, plan: Plan, runs: int, seed: int, seconds: float, send: Send) -> Projection:
    """A rival is followed only if it wins by more than the sampling error of the difference."""
    send("stage", "finding the bound")
    contest = _Contest(scenario, plan, seconds)
    fixed = contest.relaxation.fixed or FixedDuals.of(contest.programs, plan, Deadline.after(seconds))
    entrants = {REACTING: contest.own, RERANKING: _Entrant(contest, Reranking(contest.programs, fixed))}
    send("stage", "drawing breaks")
    counting: dict[int, _Entrant] = {}
    trials = _TRIALS_WITH_FLOORS if scenario.limits.is_floor.any() else max(round(_TRIAL_RUNS * runs), 20)
    for draws in draw(contest.beliefs, runs, seed):
        counting = counting or contest.after_breaks(draws.first(trials))
        for entrant in (*entrants.values(), *counting.values()):
            entrant.play(draws)
    count = min(counting, key=lambda count: counting[count].played.extra_cost.mean())
    entrants[f"replace after break number {count}"] = counting[count]

    # Against the rule on the same draws, most of a rival's luck cancels.
    own, extra_cost = contest.own_cost(), contest.own.played.extra_cost
    more = {name: Mean.of(entrant.played.extra_cost - extra_cost) for name, entrant in entrants.items()}
    noise = 1e-9 * abs(own.value)
    missed = {name: title for name, each in entrants.items() if (title := _missed(scenario, each.played))}
    winners = [name for name, (value, error) in more.items() if value + error < -noise or REACTING in missed]
    follows = min((name for name in winners if name not in missed), key=more.__getitem__, default=REACTING)
    best = entrants[follows]
    firm = _firm_steps(scenario, steps := best.steps, runs)
    return Projection(
        bound=contest.relaxation.bound,
        waiting=contest.beliefs.waiting,
        costs={
            name: Mean(own.value + value, float(np.hypot(own.error, error)))
            for name, (value, error) in more.items()
        },
        costed=contest.costed(),
        break_count=count,
        timed_out=contest.timed_out,
        missed=missed,
        follows=follows,
        played=best.played,
        firm=_as_plan(scenario, firm),
        chance=_chances(scenario, steps, runs),
        triggers=triggers_of(contest.beliefs, best.rule, firm, contest.due),
    )


def _missed(scenario: Scenario, played: Played) -> str:
    """A yearly limit that some run broke, or a period's that too many did; "" if there is none."""
    limits = scenario.limits
    used = played.used + limits.used(played.spending.T).T
    is_period = (limits.first_year < limits.year) & (limits.group != NONE)
    broken = np.flatnonzero((used > limits.allowed).mean(axis=0) > np.where(is_period, PERIODS_MISSED, 0.0))
    if not (scenario.targets and len(broken)):
        return ""
    source = limits.each[broken[-1]].source
    return f"the target {source[0].title(source[1])}" if source else "the budget beside the targets"


def _firm_steps(scenario: Scenario, steps: Steps, runs: int) -> Steps:
    """Those of the first run, once it is verified that every run has the same."""
    is_firm = steps.t < scenario.firm_years
    _, times = np.unique(
        np.array([steps.t, steps.pipe, steps.option])[:, is_firm], axis=1, return_counts=True
    )
    if (times != runs).any():
        raise SolverError("the firm work differed between draws, so the outlook was discarded")
    return Steps(*(column[is_firm & (steps.run == 0)] for column in steps))


def _as_plan(scenario: Scenario, firm: Steps) -> Plan:
    before, replaced, year = (
        State(firm.before, scenario.horizon),
        firm.option == REPLACE,
        firm.t + scenario.start_year,
    )
    age = np.where(before.is_laid, firm.t - before.year, scenario.network.age[firm.row] + firm.t)
    goes = np.full(scenario.network.pipes, KEPT)
    goes[firm.pipe[before.is_treated]] = year[before.is_treated]

    def counted(which: np.ndarray, *columns: Ints) -> Counter[tuple[int, ...]]:
        return Counter(zip(*(column[which].tolist() for column in columns), strict=True))

    replacing, treating = (
        counted(replaced, year, firm.row, age),
        counted(~replaced, year, firm.row, firm.option - 1, goes[firm.pipe]),
    )
    return (
        *(Replacement(year, row, age, count) for (year, row, age), count in replacing.items()),
        *(Treating(year, row, kind, count, until) for (year, row, kind, until), count in treating.items()),
    )


def _chances(scenario: Scenario, steps: Steps, runs: int) -> Floats:
    original = ~State(steps.before, scenario.horizon).is_laid
    times = np.zeros((1 + len(scenario.treatments), scenario.horizon, len(scenario.network)))
    np.add.at(times, (steps.option[original], steps.t[original], steps.row[original]), 1)
    return times / (runs * scenario.network.count)
