"""Has HiGHS solve a relaxation of the problem, and decides how far to believe it.

Its solutions are read as plans and verified. Its bounds cannot be, and it is known to err where a limit is
met with no slack. So a doubtful verdict needs a second opinion, and an answer that leans on HiGHS's
tolerances is sought again with stricter ones.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from pipeplan.base.arrays import Floats
from pipeplan.base.errors import SolverError
from pipeplan.model.method import OPTIMAL_GAP
from pipeplan.model.plan import Plan
from pipeplan.solvers.engine import highs
from pipeplan.solvers.engine.program import Program
from pipeplan.solvers.search.record import Record

Reader = Callable[[Floats], Plan | None]  # None where the solution is no plan
_STRICT: highs.Settings = {"mip_feasibility_tolerance": 1e-10, "primal_feasibility_tolerance": 1e-10}
# Each gives the second opinion on the one before. The last errs more often, so it is never believed alone.
_CARE: tuple[highs.Settings, ...] = ({}, _STRICT, {**_STRICT, "presolve": "off"})


@dataclass(frozen=True, eq=False)
class Relaxation:
    """Every valid plan that costs less than `cutoff` is a solution of `program`, at no more than its cost."""

    record: Record
    program: Program
    read: Reader
    cutoff: float = np.inf
    start: Floats | None = None  # a solution to start from, with NaN where HiGHS is to complete it
    settings: highs.Settings = field(default_factory=dict)
    keep_solution: bool = False  # whether the incumbent is to hold the values of all variables

    def solve(self) -> Floats | None:
        """Plans and bounds go to the record. Returns the best solution, if there is one."""
        record, x = self.record, None
        for care, more_care in pairwise(_CARE):
            is_last = more_care is _CARE[-1]
            try:
                answer = self._confirmed(care, more_care)
            except SolverError:
                if is_last:
                    raise
                continue
            x, bound = answer.x, min(answer.bound, self.cutoff)
            valid = x is None or self._offer(x)
            leant = x is not None and self.program.leans_on_tolerance(x, check_rows=not valid)
            record.prove(bound)
            if record.finished or not (leant or record.refutes(bound)):
                break
            if is_last and x is not None and not valid:
                # It misses a limit by less than HiGHS can see. A plan that stays clear proves nothing.
                self._run(self.program.clear_of(x), _STRICT)
        return x

    def _confirmed(self, care: highs.Settings, more_care: highs.Settings) -> highs.Answer:
        """Of two opinions, the one with the lower bound stands."""
        answer = self._run(self.program, care, lambda bound: self.record.prove(min(bound, self.cutoff)))
        if not answer.doubtful:
            return answer
        return min(answer, self._run(self.program, more_care), key=lambda opinion: opinion.bound)

    def _run(
        self, program: Program, care: highs.Settings, on_bound: Callable[[float], bool] | None = None
    ) -> highs.Answer:
        gap = self.record.options.gap
        return highs.run(
            program,
            seconds=self.record.deadline.seconds_left,
            magnitude=self.record.magnitude,
            gap=0.999 * gap if gap > OPTIMAL_GAP else 0.0,  # a shade under, as HiGHS uses its own figures
            start=self.start if program is self.program else None,
            settings={**self.settings, **care},
            on_solution=self._offer,
            on_bound=on_bound,
        )

    def _offer(self, x: Floats) -> bool:
        plan = self.read(x)
        return plan is not None and self.record.offer(plan, x if self.keep_solution else None)
