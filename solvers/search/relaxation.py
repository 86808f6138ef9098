"""Has HiGHS solve a relaxation of the problem, and decides how far to believe it.

Its solutions are read as plans and verified. Its bounds cannot be, and it is known to err where a plan meets
a limit with no slack, or just misses it. With its usual tolerances it may then call the program infeasible,
or return that plan. With strict ones it may lose the optimum. So:

1. The bound of the usual run stands, unless it is `doubtful` and a strict run disagrees.
2. If it does not stand, or a valid plan refutes it, there are two strict runs, with and without presolve, and
   the lower of their bounds stands.
3. Likewise if its solution leans on a tolerance. Its bound is then true, but may be too low for a proof.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache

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
_STRICT_UNREDUCED: highs.Settings = {**_STRICT, "presolve": "off"}


@dataclass(frozen=True, eq=False)
class Relaxation:
    """For each valid plan that costs less than `cutoff`, `program` has a solution that costs no more."""

    record: Record
    program: Program
    read: Reader
    cutoff: float = np.inf
    start: Floats | None = None  # a solution to start from, with NaN where HiGHS is to complete it
    settings: highs.Settings = field(default_factory=dict)
    keep_solution: bool = False  # whether the incumbent is to hold the values of all variables

    def solve(self) -> Floats | None:
        """Plans and bounds go to the record. Returns the best solution, if there is one."""
        record, strict = self.record, cache(lambda: self._run(self.program, _STRICT))
        with suppress(SolverError):
            usual = self._run(self.program, {}, lambda bound: record.prove(min(bound, self.cutoff)))
            if not usual.doubtful or strict().bound >= usual.bound - OPTIMAL_GAP / 2 * record.magnitude:
                record.prove(bound := min(usual.bound, self.cutoff))
                if record.finished or not (self._leans(usual) or record.refutes(bound)):
                    return usual.x
        careful = min(strict(), self._run(self.program, _STRICT_UNREDUCED), key=lambda answer: answer.bound)
        record.prove(min(careful.bound, self.cutoff))
        if not record.finished and careful.x is not None and self._leans(careful):
            # It misses a limit by less than HiGHS can see. A plan that stays clear proves nothing.
            self._run(self.program.clear_of(careful.x), _STRICT)
        return careful.x

    def _leans(self, answer: highs.Answer) -> bool:
        """Whether the search for whole numbers ended at what is a solution only to HiGHS."""
        if answer.x is None or not answer.finished or answer.bound >= self.cutoff:
            return False
        if not self.program.integer.any():
            return False
        return self.program.leans_on_tolerance(answer.x, check_rows=not self._offer(answer.x))

    def _run(
        self, program: Program, care: highs.Settings, on_bound: Callable[[float], bool] | None = None
    ) -> highs.Answer:
        gap = self.record.options.gap
        answer = highs.run(
            program,
            seconds=self.record.deadline.seconds_left,
            magnitude=self.record.magnitude,
            gap=0.999 * gap if gap > OPTIMAL_GAP else 0.0,  # a shade under, as HiGHS uses its own figures
            start=self.start if program is self.program else None,
            settings={**self.settings, **care},
            on_solution=self._offer,
            on_bound=on_bound,
        )
        if answer.x is not None:
            self._offer(answer.x)
        return answer

    def _offer(self, x: Floats) -> bool:
        plan = self.read(x)
        return plan is not None and self.record.offer(plan, x if self.keep_solution else None)
