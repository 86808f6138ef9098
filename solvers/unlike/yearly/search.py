"""The order in which the yearly knapsacks are put to work on one core."""

from itertools import islice

from pipeplan.solvers.search.record import Record
from pipeplan.solvers.unlike.core import Core
from pipeplan.solvers.unlike.yearly import rolling, tree
from pipeplan.solvers.unlike.yearly.knapsacks import Knapsacks
from pipeplan.solvers.unlike.yearly.subgradient import THOROUGH, ascend

_TRIAL_STEPS, _PROMISE = 25, 0.02  # so many subgradient steps must close this share of the gap
_FIRST_STEPS, _MOST_STEPS = 300, 1_500  # the former give about 98% of what the method can
_PRICING_TOLERANCE = 0.05  # of the gap asked for
_STEPS_A_YEAR = (30, 60, 120, 240)  # in one dive after another, until one after the first finds nothing
_FEW_ROWS, _FEW_ARCS = (
    1_000,
    13_000,
)  # with up to so many dualised rows and arcs, an LP can find the multipliers


class YearlySearch:
    """The record must hold a plan. `multipliers` are the best so far, and `bound` is theirs for the core."""

    def __init__(self, record: Record, core: Core) -> None:
        self._record, self._core = record, core
        self._knapsacks, self.multipliers = Knapsacks.of(core)
        self.bound = core.lp_bound

    @property
    def _worth_tightening(self) -> bool:
        return not self._record.finished and self.bound < self._core.cutoff

    def _ascend(self, steps: int) -> None:
        points = ascend(
            self._knapsacks,
            self.multipliers,
            self._record.objective - self.bound,
            THOROUGH,
            _PRICING_TOLERANCE * self._record.allowed_gap,
        )
        for point in islice(points, steps):
            if point.bound > self.bound:
                self.multipliers, self.bound, _ = point
                self._record.prove(min(self.bound, self._core.cutoff))
            if not self._worth_tightening:
                return

    def find_plans(self) -> None:
        self._ascend(_FIRST_STEPS)
        record = self._record
        for steps in _STEPS_A_YEAR:
            if record.finished or (before := record.objective) <= self.bound:
                return
            rolling.Dive(record, self._core, self._knapsacks, before - self.bound).by_subgradient(
                self.multipliers, steps
            )
            if record.objective == before and steps > _STEPS_A_YEAR[0]:
                return

    def tighten(self) -> None:
        """Where a year holds many small pipes, the knapsacks add nothing to the LP, and HiGHS does better."""
        lp_bound = self._core.lp_bound
        if self._worth_tightening and self.bound == lp_bound:
            self._ascend(_TRIAL_STEPS)
        if not self._worth_tightening or self.bound - lp_bound < _PROMISE * (
            self._record.objective - lp_bound
        ):
            return
        if len(self._core) <= _FEW_ARCS and len(self.multipliers) <= _FEW_ROWS:
            tree.branch_and_price(self._record, self._core, self._knapsacks, self.multipliers, self.bound)
        else:
            self._ascend(_MOST_STEPS)
