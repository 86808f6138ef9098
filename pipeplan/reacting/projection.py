"""The rule, its bound and its rivals, on the same random futures."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.base.deadline import Deadline
from pipeplan.model.method import Options
from pipeplan.model.network import NONE
from pipeplan.model.plan import Plan
from pipeplan.model.scenario import Scenario
from pipeplan.reacting.bound import Relaxation
from pipeplan.reacting.choosing import due_years
from pipeplan.reacting.draws import draw
from pipeplan.reacting.playing import Play, Played
from pipeplan.reacting.rules import NO_TRIGGER, AfterBreaks, Policy, Reacting, Reranking
from pipeplan.solvers.search.record import Record
from pipeplan.solvers.unlike.lagrangian import LagrangianDual

_Z = 1.959964
_PIPE_RUNS, _FEWEST_RUNS, _MOST_RUNS = 4_000_000, 200, 1000  # small towns vary more, and can afford more runs
_MOST_PIPES = 2_000_000
_COUNTS = (1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64)  # tried first, for "replace after the k-th break"
_DUALS_PRECISION = 1e-6  # of the objective, for the fixed plan's ranking
_RAREST = 1e-7, 1e-3  # per row, and at most: a trigger that is less likely to be reached is not listed


class Mean(NamedTuple):
    """With the half-width of its 95% interval."""

    value: float
    error: float = 0.0

    @classmethod
    def of(cls, samples: Floats) -> "Mean":
        return cls(float(samples.mean()), float(_Z * samples.std(ddof=1) / np.sqrt(len(samples))))


@dataclass(frozen=True, eq=False)
class Projection:
    bound: float
    waiting: float  # the cost of replacing nothing until after the horizon
    cost: Mean
    costed: Mean  # the same, from the scenario's tables alone and so with more noise
    reranking: Mean
    after_breaks: tuple[int, Mean] | None  # at the best count
    played: Played
    replaced: Floats  # by year and row: the share of original pipes first replaced then
    triggers: Ints  # by year and row, or NO_TRIGGER
    timed_out: bool  # in the search for duals, which leaves the bound true but weaker


def refusals(scenario: Scenario) -> list[str]:
    """What the outlook cannot honour."""
    reasons = {
        'budget.covers: no rule can keep a "total" budget in every draw, as breaks are random; '
        'set covers = "replacement"': scenario.covers == "total" and scenario.limits.has("budget"),
        (
            "constraints.max_breaks: no rule can keep a cap on breaks in every draw; remove it"
        ): scenario.limits.has("max_breaks"),
        "constraints.together: the outlook follows each pipe's breaks on its own; remove it": (
            scenario.network.group != NONE
        ).any(),
        "treatments: the outlook only replaces pipes; remove them, or use solve": bool(scenario.treatments),
        f"network: the outlook draws breaks for at most {_MOST_PIPES:,} pipes": scenario.network.pipes
        > _MOST_PIPES,
    }
    return [reason for reason, applies in reasons.items() if applies]


def default_runs(scenario: Scenario) -> int:
    return int(np.clip(_PIPE_RUNS // scenario.network.pipes, _FEWEST_RUNS, _MOST_RUNS))


def project(
    scenario: Scenario, plan: Plan, runs: int, seed: int, seconds: float, send: Callable[[str, Any], None]
) -> Projection:
    """`plan` is a valid fixed plan. It shows that the deadlines can be met."""
    send("stage", "finding the bound")
    deadline = Deadline.after(seconds)
    relaxation = Relaxation.of(scenario, deadline)
    timed_out = deadline.passed
    rule, due = Reacting(relaxation, scenario), due_years(scenario, relaxation.units, plan)
    reranking = Reranking(relaxation, scenario, _fixed_duals(scenario, relaxation, seconds))

    send("stage", "drawing breaks")
    parts, reranked, counted = [], [], dict[int, list[Floats]]()
    replaced = np.zeros((scenario.horizon, len(scenario.network)))
    for draws in draw(scenario, relaxation.top, runs, seed):

        def cost(other: Policy) -> Floats:
            return Play(scenario, other, draws, due).result().extra_cost  # noqa: B023

        play = Play(scenario, rule, draws, due)
        parts.append(play.result())
        done = play.first >= 0
        np.add.at(replaced, (play.first[done], play.row[done]), 1)
        reranked.append(cost(reranking))
        if counted:
            for count, costs in counted.items():
                costs.append(cost(AfterBreaks(relaxation, scenario, count)))
        else:
            counted = _promising_counts(lambda count: cost(AfterBreaks(relaxation, scenario, count)))

    played = Played(*map(np.concatenate, zip(*parts, strict=True)))
    costed = Mean.of(relaxation.waiting + played.extra_cost)
    own = _from_regrets(scenario, relaxation, played) if relaxation.exact else costed

    def beside(costs: list[Floats]) -> Mean:
        """Against the rule on the same draws, so that most of their luck cancels."""
        more = Mean.of(np.concatenate(costs) - played.extra_cost)
        return Mean(own.value + more.value, float(np.hypot(own.error, more.error)))

    by_count = {count: beside(costs) for count, costs in counted.items()}
    replaced /= runs * scenario.network.count
    return Projection(
        bound=relaxation.bound,
        waiting=relaxation.waiting,
        cost=own,
        costed=costed,
        reranking=beside(reranked),
        after_breaks=min(by_count.items(), key=lambda item: item[1].value, default=None),
        played=played,
        replaced=replaced,
        triggers=_worth_listing(rule, due, scenario),
        timed_out=timed_out,
    )


def _from_regrets(scenario: Scenario, relaxation: Relaxation, played: Played) -> Mean:
    """A rule's expected cost is the bound, plus its regrets, plus the worth of the budget that it leaves.

    The luck of the draws cancels out of these, so their mean is far more exact than that of the costs.
    """
    left = scenario.limits.most[:, None] - scenario.limits.used(played.spending.T)
    mean, units = Mean.of(relaxation.bound + played.regret + relaxation.duals @ left), relaxation.values.units
    if scenario.network.has_hidden_factors and (units.price @ units.count > scenario.budget).any():
        # The rule of three: a shortage that none of n draws has shown may still have a chance of 3/n.
        return mean._replace(error=max(mean.error, 3 * float(np.median(units.price)) / len(played.regret)))
    return mean


def _fixed_duals(scenario: Scenario, relaxation: Relaxation, seconds: float) -> Floats:
    record = Record(scenario, Options(deadline=Deadline.after(seconds)))
    duals = LagrangianDual(record, relaxation.units)
    duals.maximise(_DUALS_PRECISION * record.magnitude)
    return duals.values


def _promising_counts(cost: Callable[[int], Floats]) -> dict[int, list[Floats]]:
    """The best count on the first runs, and its neighbours.

    A tight budget makes low counts alike, so all are tried.
    """
    tried: dict[int, Floats] = {}

    def mean(count: int) -> float:
        if count not in tried:
            tried[count] = cost(count)
        return float(tried[count].mean())

    best = min(_COUNTS, key=mean)
    while (better := min((best, max(best - 1, 1), min(best + 1, _COUNTS[-1])), key=mean)) != best:
        best = better
    return {count: [costs] for count, costs in tried.items() if abs(count - best) <= 1}


def _worth_listing(rule: Reacting, due: Ints, scenario: Scenario) -> Ints:
    """The rule's triggers, where the pipe has a chance of reaching them."""
    beliefs, network = rule.beliefs, scenario.network
    triggers, row = rule.watch.copy(), np.repeat(np.arange(len(network)), network.count)
    triggers[due[due >= 0], row[due >= 0]] = 0
    rarest = min(_RAREST[0] * len(network), _RAREST[1])
    for t in range(scenario.horizon):
        reached = beliefs.k >= triggers[t, beliefs.rows][beliefs.pipe]
        rare = (
            np.bincount(beliefs.pipe, np.where(reached, beliefs.chances[t], 0.0), len(beliefs.rows)) < rarest
        )
        triggers[t, beliefs.rows[rare]] = NO_TRIGGER
    return triggers
