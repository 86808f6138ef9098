"""The rules of thumb that utilities use."""

from pipeplan.heuristic import ranking
from pipeplan.model.method import Options, Outcome
from pipeplan.model.scenario import Scenario


def do_nothing(scenario: Scenario, options: Options) -> Outcome:
    """Only repair."""
    return Outcome(())


def oldest_first(scenario: Scenario, options: Options) -> Outcome:
    """Spend each year's budget on the oldest pipes."""
    return ranking.follow(scenario, ranking.by_age)


def highest_risk(scenario: Scenario, options: Options) -> Outcome:
    """Spend each year's budget on the pipes with the highest expected failure cost per metre."""
    return ranking.follow(scenario, ranking.by_risk)
