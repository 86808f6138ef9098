"""What the outlook cannot honour."""

from pipeplan.model.network import NONE
from pipeplan.model.scenario import Scenario
from pipeplan.model.targets import OF_BREAKS
from pipeplan.reacting.beliefs import Beliefs

_MOST_PIPES = 2_000_000
_MOST_TARGETS = 60
_MOST_GAINS = 400_000_000  # in one program's tables; two of those take about 3 GB


def refusals(scenario: Scenario) -> list[str]:
    reasons = []
    if scenario.covers == "total" and scenario.limits.has("budget"):
        reasons.append(
            'budget.covers: no rule can keep a "total" budget in every draw, as breaks are random; '
            'set covers = "replacement"'
        )
    if scenario.limits.has("max_breaks"):
        reasons.append("constraints.max_breaks: no rule can keep a cap on breaks in every draw; remove it")
    reasons += [
        f'the target "{target.name}": no rule can keep a cap on breaks in every draw; remove it'
        for target in scenario.targets
        if target.measure in OF_BREAKS
    ]
    in_force = int((scenario.limits.counts[scenario.limits.group != NONE] != 0).sum(axis=0).max())
    if in_force > _MOST_TARGETS:
        reasons.append(
            f"targets: {in_force:,} floors and caps hold in one year, and the outlook keeps at most "
            f"{_MOST_TARGETS}; use fewer groups"
        )
    if (scenario.network.group != NONE).any():
        reasons.append("constraints.together: the outlook follows each pipe's breaks on its own; remove it")
    if scenario.firm_years > scenario.horizon:
        reasons.append(f"firm_years: {scenario.firm_years} is more than the horizon of {scenario.horizon}")
    if scenario.network.pipes > _MOST_PIPES:
        reasons.append(f"network: the outlook draws breaks for at most {_MOST_PIPES:,} pipes")
    elif (size := _gains(scenario)) > _MOST_GAINS:
        reasons.append(
            f"horizon: the outlook would weigh {size:,} choices for pipes, over its limit of "
            f"{_MOST_GAINS:,}; plan fewer years or fewer pipes"
        )
    return reasons


def _gains(scenario: Scenario) -> int:
    beliefs, horizon, kinds = Beliefs(scenario), scenario.horizon, len(scenario.treatments)
    untreated, treated = int(beliefs.first[-1]), int(beliefs.first_treated[-1])
    return untreated * horizon * (1 + kinds) + treated * kinds * horizon * (horizon - 1) // 2
