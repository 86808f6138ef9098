"""One solve as a task that can be sent to another process."""

import time
from dataclasses import dataclass

from pipeplan.base.deadline import Deadline
from pipeplan.base.errors import SolverError
from pipeplan.model.method import Options, Outcome
from pipeplan.model.plan import Plan
from pipeplan.model.scenario import Scenario
from pipeplan.results.result import Result
from pipeplan.solvers.methods import METHODS, run


@dataclass(frozen=True)
class Effort:
    """What each solve of a study may take. Its clock starts when it does, not when it is queued."""

    gap: float
    seconds: float
    saving_gap: float = 0.0

    def options(self, starts: tuple[Plan, ...] = ()) -> Options:
        return Options(self.gap, Deadline.after(self.seconds), starts=starts, saving_gap=self.saving_gap)

    def solve(
        self, scenario: Scenario, method: str = "exact", starts: tuple[Plan, ...] = ()
    ) -> tuple[Outcome, float]:
        """The outcome and its seconds.

        A solve that was cut short by Ctrl-C or a failure is no finished run.
        """
        began = time.perf_counter()
        outcome = METHODS[method](scenario, self.options(starts))
        if outcome.interrupted:
            raise KeyboardInterrupt
        if outcome.failure:
            raise SolverError(outcome.failure)
        return outcome, time.perf_counter() - began

    def base(self, scenario: Scenario) -> Result:
        """The scenario as it is, solved in this process, so that Ctrl-C keeps its best plan."""
        return run(scenario, "exact", self.options())

    def judge(self, scenario: Scenario, solved: tuple[Outcome, float], method: str = "exact") -> Result:
        return Result.judge(scenario, method, solved[0], self.gap, solved[1], self.saving_gap)
