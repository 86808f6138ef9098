"""Works out the outlook in child processes, and verifies what they return."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral
from typing import Any, Self

from pipeplan.base.errors import InputError, SolverError
from pipeplan.model.costing import cost_plan
from pipeplan.model.method import TIME_LIMIT, Options, Progress, quiet
from pipeplan.model.scenario import Scenario, bare
from pipeplan.parallel import child
from pipeplan.reacting.projection import Projection, default_runs, own_cost, project
from pipeplan.reacting.refusals import refusals
from pipeplan.results.result import Result
from pipeplan.solvers.methods import run
from pipeplan.studies.outlook import Outlook

_MOST_PIPES_UNASKED = 200_000


def outlook(
    scenario: Scenario,
    options: Options,
    runs: int | None = None,
    seed: int = 0,
    firm_years: int | None = None,
) -> Outlook:
    problems = []
    if runs is not None and not (_is_whole(runs) and 2 <= runs <= 100_000):
        problems.append(f"runs must be a whole number from 2 to 100,000, not {runs}")
    if not (_is_whole(seed) and seed >= 0):
        problems.append(f"seed must be a whole number from 0, not {seed}")
    if firm_years is not None and not (_is_whole(firm_years) and firm_years >= 1):
        problems.append(f"firm_years must be a whole number from 1, not {firm_years!r}")
    elif firm_years is not None:
        scenario = replace(scenario, firm_years=int(firm_years))
    if problems := [*refusals(scenario), *problems]:
        raise InputError(*problems)
    runs, seconds = runs or default_runs(scenario), options.deadline.seconds_left
    fixed = run(scenario, "exact", options)
    if fixed.costing is None or fixed.interrupted:
        return Outlook(fixed, None, runs, seed, fixed.interrupted)
    try:
        with Pending(fixed, runs, seed, seconds) as pending:
            return pending.outlook(options.watch)
    except KeyboardInterrupt:
        return Outlook(fixed, None, runs, seed, interrupted=True)


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


class Pending:
    """An outlook that is being worked out beside a fixed plan. Leaving the `with` block stops that."""

    def __init__(self, fixed: Result, runs: int, seed: int, seconds: float) -> None:
        assert fixed.costing is not None
        self._fixed, self._runs, self._seed, self._calls = fixed, runs, seed, child.Calls()
        scenario, arguments = bare(fixed.scenario), (fixed.costing.plan, runs, seed, seconds)
        self._calls.start(project, (scenario, *arguments))
        if scenario.firm_years > 1:
            self._calls.start(own_cost, (replace(scenario, firm_years=1), *arguments))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._calls.__exit__()

    def outlook(self, watch: Callable[[Progress], None] = quiet) -> Outlook:
        """Waits for it."""
        results: dict[int, Any] = {}
        while self._calls.running:
            if message := self._calls.receive(1.0):
                number, kind, content = message
                if kind == "error":
                    raise content
                if kind == "stage":
                    watch(Progress(content))
                else:
                    results[number] = content
        _verify(self._fixed.scenario, results[0])
        return Outlook(self._fixed, results[0], self._runs, self._seed, with_one_firm_year=results.get(1))


def _verify(scenario: Scenario, found: Projection) -> None:
    if found.follows in found.missed:  # the fixed plan is then followed
        return
    limits = scenario.limits
    if (limits.used(found.played.spending.T) > limits.allowed[:, None])[limits.are("budget")].any():
        raise SolverError("the rule overspent in a draw, so its outlook was discarded")
    for violation in cost_plan(scenario, found.firm).violations:
        if violation.year < scenario.start_year + scenario.firm_years:
            raise SolverError(
                f"the firm work is not valid, so the outlook was discarded: {violation.message}"
            )


def goes_in_the_report(result: Result) -> bool:
    return _wants_one(result) and not _obstacle(result.scenario)


def _wants_one(result: Result) -> bool:
    is_finished = result.costing is not None and not result.interrupted
    return result.method == "exact" and is_finished and result.scenario.network.has_hidden_factors


def _obstacle(scenario: Scenario) -> str:
    if problems := refusals(scenario):
        return "; ".join(problems)
    if scenario.network.pipes > _MOST_PIPES_UNASKED:
        return "on a network this large it takes minutes, so run pipeplan outlook"
    return ""


@contextmanager
def beside_the_report(result: Result | None) -> Iterator[Callable[[], tuple[Outlook | None, str]]]:
    """Starts the outlook of an exact plan on pipes with hidden factors, while the caller does other work.

    It gives a function that waits for the outlook. Where one is wanted and there is none, that says why.
    """
    if result is None or not _wants_one(result):
        yield lambda: (None, "")
    elif obstacle := _obstacle(result.scenario):
        yield lambda: (None, obstacle)
    else:

        def wait() -> tuple[Outlook | None, str]:
            try:
                return pending.outlook(), ""
            except SolverError as error:
                return None, str(error)

        with Pending(result, default_runs(result.scenario), 0, TIME_LIMIT) as pending:
            yield wait
