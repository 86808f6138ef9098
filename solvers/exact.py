"""The exact method: full foresight, a start from Algorithm 1, and a time limit that holds."""

from pipeplan.model.cohorts import Cohorts
from pipeplan.model.method import Options, Outcome, Progress
from pipeplan.model.scenario import Scenario
from pipeplan.solvers import formulations
from pipeplan.solvers.search import race
from pipeplan.solvers.search.race import SecondSearch
from pipeplan.solvers.search.record import Record
from pipeplan.solvers.unlike.screening import Screened

_HEAD_START = 0.5  # seconds; alike pipes seldom need a second process
_PLAIN_FITS = 1_000_000  # rows times years squared, about the columns of the plain program
_SLOW_GREEDY = 1_000_000  # rows times years; past this even the greedy rule must be held to the time limit


def exact(whole: Scenario, options: Options) -> Outcome:
    return Screened(whole, options).solve(_solve)


def _solve(scenario: Scenario, options: Options) -> Outcome:
    record = Record(scenario, options)
    try:
        options.watch(Progress("starting from the greedy rule"))
        if not (options.replanning and record.plan is not None):  # a standing plan is a far better start
            _start_from_rules(record)
        if record.wants_a_better_plan:
            race.run(record, formulations.BY_NAME[options.formulation], _second_search(scenario, options))
    except KeyboardInterrupt:
        return record.outcome(interrupted=True)
    return record.outcome()


def _start_from_rules(record: Record) -> None:
    if len(record.scenario.network) * record.scenario.horizon < _SLOW_GREEDY:
        formulations.greedy_start(record)
    elif not record.deadline.passed:
        race.run(record, formulations.greedy_start)
    if record.plan is None or not record.deadline.passed:
        record.offer(())


def _second_search(scenario: Scenario, options: Options) -> SecondSearch | None:
    """What the second core does. No one search is quickest on all problems."""
    if options.threads == 1 or options.formulation != "tuned" or options.replanning:
        return None
    if len(scenario.network) * scenario.horizon**2 <= _PLAIN_FITS:
        return SecondSearch(formulations.plain, _HEAD_START if scenario.alike else 0.0)
    if scenario.alike and not Cohorts.of(scenario).oldest_first:
        return SecondSearch(formulations.textbook, _HEAD_START)
    return None
