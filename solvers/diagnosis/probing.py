"""Many short solves in the service of one question, any of which may fail to answer."""

from dataclasses import replace

import numpy as np

from pipeplan.base.errors import SolverError
from pipeplan.model.method import Options, Outcome
from pipeplan.model.scenario import Scenario
from pipeplan.model.targets import Line, with_changes
from pipeplan.solvers.exact import exact

TIME_RAN_OUT, INTERRUPTED = "time ran out", "it was interrupted"


class Prober:
    """`stopped` says why some probe gave no answer. After a failure or Ctrl-C no more are made."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.stopped = ""

    @property
    def halted(self) -> bool:
        return self.stopped not in ("", TIME_RAN_OUT)

    @property
    def can_go_on(self) -> bool:
        if not self.halted and self.options.deadline.passed:
            self.stopped = TIME_RAN_OUT
            return False
        return not self.halted

    def __call__(
        self, scenario: Scenario, share: float, gap: float = np.inf, saving_gap: float = 0.0
    ) -> Outcome:
        """Solve in a share of the time left. By default any plan will do."""
        if not self.can_go_on:
            return Outcome()
        try:
            outcome = exact(scenario, Options(gap, self.options.deadline.share(share), saving_gap=saving_gap))
        except SolverError as error:
            outcome = Outcome(failure=str(error))
        if outcome.interrupted or outcome.failure:
            self.stopped = outcome.failure or INTERRUPTED
        elif outcome.timed_out:
            self.stopped = TIME_RAN_OUT
        elif outcome.plan is None and not outcome.infeasible:
            self.stopped = "a limit is met or missed by too little to tell"
        return outcome


def first_years(scenario: Scenario, years: int) -> Scenario:
    """A relaxation. A floor for a period that ends later can still be met then, so it is left out."""
    end = scenario.start_year + years

    def cut_short(line: Line) -> Line | None:
        return line if line.years.stop <= end else line.with_amount("at_least", None).before(end)

    return replace(
        scenario,
        budget=scenario.budget[:years],
        max_breaks=scenario.max_breaks[:years],
        targets=with_changes(scenario.targets, cut_short),
        end_of_horizon="stop",
    )
