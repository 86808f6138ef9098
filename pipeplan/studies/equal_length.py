"""The rules of thumb on the plan's own kilometres: the fair test, where a target sets the amount of work."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeplan.base.arrays import Bools, Floats
from pipeplan.heuristic import ranking
from pipeplan.model.costing import Costing, cost_plan
from pipeplan.model.scenario import Scenario
from pipeplan.model.targets import Line, Target

_RANKINGS = {"greedy": ranking.by_benefit, "highest-risk": ranking.by_risk, "oldest-first": ranking.by_age}
_AMPLE = 1e30  # as a budget; with none at all a rule would take only the pipes that are due


class OnEqualLength(NamedTuple):
    rule: str
    length_km: float
    spending: float
    expected_failures: float
    extra_failures: float  # above the plan's
    extra_cost: float  # likewise, in its total


def on_equal_length(scenario: Scenario, plan: Costing) -> list[OnEqualLength]:
    """Empty unless a target asks for work. Other limits and targets are lifted."""
    if plan.length_m is None or not plan.length_m.any() or not scenario.limits.is_floor.any():
        return []
    given, rivals = _up_to(scenario, plan.length_m), []
    for rule, rank in _RANKINGS.items():

        def however_far_down(pipes: ranking.Candidates, rank: ranking.Ranking = rank) -> tuple[Floats, Bools]:
            return rank(pipes)[0], pipes.is_original

        found = cost_plan(given, ranking.follow(given, however_far_down).plan or ())
        assert found.length_m is not None
        breaks = float(found.failures.sum())
        rivals.append(
            OnEqualLength(
                rule,
                length_km=float(found.length_m.sum()) / 1000,
                spending=float(found.work_cost.sum()),
                expected_failures=breaks,
                extra_failures=breaks - float(plan.failures.sum()),
                extra_cost=found.objective - plan.objective,
            )
        )
    return rivals


def _up_to(scenario: Scenario, metres: Floats) -> Scenario:
    """By the end of each year, no more may be replaced than the sum of `metres` so far."""
    so_far = zip(scenario.years, metres.cumsum().tolist(), strict=True)
    lines = tuple(Line(None, 0, range(scenario.start_year, year + 1), None, cap, cap) for year, cap in so_far)
    return scenario.with_limits(
        network=replace(scenario.network, member_of=np.ones((len(scenario.network), 1), dtype=bool)),
        targets=(Target("the plan's length", "length", lines),),
        budget=np.full(scenario.horizon, _AMPLE),
        max_breaks=np.full(scenario.horizon, np.inf),
        covers="replacement",
    )
