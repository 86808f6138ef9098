"""The nearest value of a target that would do, with everything else as it is, by bisection."""

from collections.abc import Iterable, Iterator

from pipeplan.base.numerals import decimals_for, round_up
from pipeplan.model.costing import cost_plan
from pipeplan.model.plan import Plan
from pipeplan.model.scenario import Scenario
from pipeplan.model.targets import Side, Target
from pipeplan.results.diagnosis import Nearest
from pipeplan.results.targets import standings
from pipeplan.solvers.diagnosis.probing import Prober, first_years

_DIGITS = 3  # as many as a promise has
_MOST_STEPS = 14
_SHARE = 0.15  # of the time left, for one solve


def nearest_values(
    scenario: Scenario, years: int, targets: Iterable[Target], probe: Prober
) -> Iterator[Nearest]:
    """For each side of these targets that could settle the matter alone. No plan gets through `years`."""
    for target in targets:
        for side in target.sides:
            if (found := _nearest(scenario, years, target, side, probe)) is not None:
                yield found


def _nearest(scenario: Scenario, years: int, target: Target, side: Side, probe: Prober) -> Nearest | None:
    def with_only(own: Target) -> Scenario:
        targets = (own if each.name == target.name else each for each in scenario.targets)
        return scenario.with_limits(targets=tuple(each for each in targets if each.lines))

    def reached(plan: Plan) -> float:
        """The level that the plan keeps in every line, rounded to the safe side."""
        other: Side = "at_most" if side == "at_least" else "at_least"
        measured = scenario.with_limits(targets=(target.changed(lambda line: line.with_amount(other, None)),))
        levels = [
            100 * each.value / each.line.whole if side in target.in_percent else each.value
            for each in standings(measured, cost_plan(measured, plan).used)
            if each.line.whole or side not in target.in_percent
        ]
        level, sign = (min(levels, default=0.0), -1) if side == "at_least" else (max(levels, default=0.0), 1)
        return sign * round_up(sign * level, decimals_for(level, _DIGITS)) if level > 0 else 0.0

    lifted = probe(with_only(target.changed(lambda line: line.with_amount(side, None))), 2 * _SHARE)
    if lifted.plan is None:
        return None
    would_do, failed, ruled_out = reached(lifted.plan), target.level(side), None
    for _ in range(_MOST_STEPS):
        level = float(f"{(would_do + failed) / 2:.{_DIGITS}g}")
        if not (probe.can_go_on and min(would_do, failed) < level < max(would_do, failed)):
            break
        # Those years alone are quicker to rule out.
        outcome = probe(first_years(trial := with_only(target.at(side, level)), years), _SHARE)
        if outcome.plan is not None and years < scenario.horizon:
            outcome = probe(trial, _SHARE)
        if outcome.plan is not None:
            would_do = (max if side == "at_least" else min)(reached(outcome.plan), level)
        else:
            failed, ruled_out = level, level if outcome.infeasible else ruled_out
    return Nearest(target, side, would_do, ruled_out)
