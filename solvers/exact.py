"""The exact method: full foresight, a start from Algorithm 1, and a time limit that holds."""

import numpy as np

from pipeplan.heuristic.greedy import greedy
from pipeplan.model.cohorts import Cohorts
from pipeplan.model.method import Options, Outcome, Progress
from pipeplan.model.scenario import Scenario
from pipeplan.solvers import formulations
from pipeplan.solvers.search.tally import Rival, Tally
from pipeplan.solvers.unlike.screening import Screened

_HEAD_START = 0.5  # seconds; most problems need no second process
_PLAIN_FITS = 1_000_000  # rows times years squared, about the columns of the plain program
_SLOW_GREEDY = 1_000_000  # rows times years; past this even the greedy rule must be held to the time limit


def exact(whole: Scenario, options: Options) -> Outcome:
    return Screened(whole, options).solve(_solve)


def _solve(scenario: Scenario, options: Options) -> Outcome:
    tally = Tally(scenario, options)
    try:
        options.watch(Progress("starting from the greedy rule"))
        for plan in options.starts:
            tally.consider(plan)
        if not (options.break_ties and tally.best.plan):  # a replan's standing plan is a far better start
            _start_from_rules(tally)
        if not options.deadline.passed and (options.gap < np.inf or tally.best.plan is None):
            tally.run(formulations.BY_NAME[options.formulation], rival=_rival(scenario, options))
    except KeyboardInterrupt:
        return tally.outcome(interrupted=True)
    return tally.outcome(interrupted=False)


def _start_from_rules(tally: Tally) -> None:
    scenario, options = tally.scenario, tally.options
    if len(scenario.network) * scenario.horizon < _SLOW_GREEDY:
        tally.consider(greedy(scenario, options).plan or ())
    elif not options.deadline.passed:
        tally.run(formulations.rule_of_thumb)
    if not options.deadline.passed or tally.best.plan is None:
        tally.consider(())


def _rival(scenario: Scenario, options: Options) -> Rival | None:
    """What the second core does. No one search is quickest on all problems."""
    if options.threads == 1 or options.formulation != "tuned" or options.break_ties:
        return None
    if len(scenario.network) * scenario.horizon**2 <= _PLAIN_FITS:
        return Rival(formulations.plain, _HEAD_START)
    if scenario.alike:  # on a rising curve the tuned path is a hundred times as fast
        return None if Cohorts.of(scenario).oldest_first else Rival(formulations.textbook, _HEAD_START)
    return Rival(formulations.early_years_first, np.inf)
