"""The tuned program for alike pipes whose failures never fall with age.

Replacing the oldest first is then best in every year at once, so a plan is just n[t], the number replaced
each year, with running total X[t]. The number of pipes of age a or more in year t is

    older[t,a] = max(0, pipes laid by year t-a  -  X[t])

and failures are N * F[0] + sum_a (F[a] - F[a-1]) * older[t,a]. Only near the oldest age in the ground is it
in doubt which side of the max applies. Below that band the model takes the second side and above it 0.
Either can only understate the cost, so the model is a relaxation whatever the band. The band grows until
the optimum of the relaxation lies inside it, and that plan is then optimal for equations (1)-(4).
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyomo.core as pyo

from pipeplan.base.arrays import Floats, Ints
from pipeplan.model.cohorts import Cohorts
from pipeplan.model.costing import columns
from pipeplan.model.plan import Plan
from pipeplan.model.scenario import Scenario
from pipeplan.solvers.alike import oldest_first
from pipeplan.solvers.alike.ties import break_tie, lateness_preference
from pipeplan.solvers.engine import highs
from pipeplan.solvers.engine.program import Program
from pipeplan.solvers.engine.translation import Translation
from pipeplan.solvers.programs import textbook
from pipeplan.solvers.search.record import Record
from pipeplan.solvers.search.relaxation import Relaxation

_MARGIN = 8  # pipes either side of a plan that its band allows for
_SHORT_HORIZON = 50  # years; up to here HiGHS's own heuristics only slow it down
_HEAD_STARTS = (0, 2, 8)  # pipes; rounding the LP down loses ground, which a head start makes up
_WHOLE = 1e-4  # pipes; a count this near a whole number is that number


@dataclass(frozen=True, eq=False)
class Band:
    """Ages low[t] < a <= high[t] are modelled exactly. The last entry is for the end value."""

    low: Ints
    high: Ints

    @classmethod
    def around(cls, data: Cohorts, yearly: Ints | Floats, margin: float) -> Self:
        total = np.cumsum(yearly)
        laid = np.r_[np.cumsum(data.A[:0:-1]), data.A.sum() + total]  # by year, from the oldest pipe's on
        gone, today = np.r_[total, total[-1]], len(data.A) - 1 + np.arange(len(yearly) + 1)

        def oldest(replaced: Ints) -> Ints:
            return np.asarray(today - np.searchsorted(laid, replaced, side="right")).clip(1)

        return cls(oldest(gone + margin), oldest(gone - margin))

    def covers(self, other: Self) -> bool:
        return bool((self.low <= other.low).all() and (self.high >= other.high).all())

    def union(self, other: Self) -> Self:
        return type(self)(np.minimum(self.low, other.low), np.maximum(self.high, other.high))


def build(scenario: Scenario, data: Cohorts, band: Band, most: Ints) -> Any:
    T, N = scenario.horizon, int(data.A.sum())
    at_least = np.r_[np.cumsum(data.A[::-1])[::-1], 0].tolist()
    m = pyo.ConcreteModel(name="oldest_first")
    m.years = pyo.RangeSet(T)
    m.n = pyo.Var(m.years, domain=pyo.NonNegativeIntegers, bounds=lambda m, t: (0, int(most[t - 1])))
    m.X = pyo.Var(m.years, domain=pyo.NonNegativeIntegers)
    m.running = pyo.Constraint(m.years, rule=lambda m, t: m.X[t] == (m.X[t - 1] if t > 1 else 0) + m.n[t])

    last = T + 1 if data.W.any() else T
    doubt = [(t, a) for t in range(1, last + 1) for a in range(band.low[t - 1] + 1, band.high[t - 1] + 1)]
    m.older = pyo.Var(doubt, domain=pyo.NonNegativeReals)

    def older(m: Any, t: int, a: int) -> Any:
        laid = N + m.X[t - a] if a < t else at_least[a - t + 1]
        return m.older[t, a] >= laid - m.X[min(t, T)]

    m.at_least = pyo.Constraint(doubt, rule=older)

    def total(curve: Floats, t: int) -> Any:
        """The sum of curve[age] over the pipes in year t."""
        low, high, f = int(band.low[t - 1]), int(band.high[t - 1]), curve.tolist()
        # Each replacement swaps a pipe of age `low` for a younger one. Writing this in n and not in X
        # lets presolve round every tight year down in turn, which does most of the proof.
        unplanned = data.A @ curve[np.minimum(np.arange(len(data.A)) + t - 1, low)]
        swaps = [(f[t - r] - f[low]) * m.n[r] for r in range(max(t - low + 1, 1), min(t, T) + 1)]
        above = [max(f[a] - f[a - 1], 0.0) * m.older[t, a] for a in range(low + 1, high + 1)]
        return pyo.quicksum(swaps + above, start=float(unplanned))

    level = scenario.price_level
    cf, cr, w = (
        (data.cf * level).tolist(),
        (data.cr * level[:-1]).tolist(),
        (scenario.weights / level).tolist(),
    )
    m.failures = pyo.Expression(m.years, rule=lambda m, t: total(data.F, t))
    m.replacement_cost = pyo.Expression(m.years, rule=lambda m, t: cr[t - 1] * m.n[t])
    m.cost = pyo.Expression(m.years, rule=lambda m, t: cf[t - 1] * m.failures[t] + m.replacement_cost[t])
    end = w[T] * total(data.W * level[-1], T + 1) if last > T else 0.0
    m.total_cost = pyo.Objective(expr=pyo.quicksum(w[t - 1] * m.cost[t] for t in m.years) + end)
    textbook.add_limits(m, scenario)
    return m


class _Banded:
    """The program for one band."""

    def __init__(self, record: Record, data: Cohorts, band: Band, most: Ints) -> None:
        self.record, self.data, self.band, self.most = record, data, band, most
        with record.building():
            m = build(record.scenario, data, band, most)
            translation = Translation(m)
        self.program: Program = translation.program
        self.n, self.X = translation.columns(m.n), translation.columns(m.X)

    def read(self, x: Floats) -> Plan:
        yearly = np.diff(np.floor(x[self.X] + _WHOLE), prepend=0).astype(np.int64)
        return self.data.oldest_first_plan(yearly, self.record.scenario.start_year)

    def start(self) -> Floats | None:
        if self.record.plan is None:
            return None
        t, _, _, count = columns(self.record.scenario, self.record.plan)
        x = np.full(len(self.program.cost), np.nan)
        x[self.n] = np.bincount(t, count, len(self.n))
        x[self.X] = np.cumsum(x[self.n])
        return x

    def exact_at(self, x: Floats) -> bool:
        # At a kink either side is exact, so rounding noise must not count as leaving the band.
        inner = Band.around(self.data, x[self.n], -_WHOLE)
        return self.band.covers(inner)

    def moved(self, x: Floats, margin: int, keep: bool = True) -> "_Banded":
        """A relaxation that is exact near `x`, and with `keep` also wherever this one is."""
        band = Band.around(self.data, x[self.n], margin)
        return _Banded(self.record, self.data, band.union(self.band) if keep else band, self.most)


def _locate(record: Record, model: _Banded) -> _Banded:
    """Find the LP optimum, which is cheap, and put a narrow band around it for the integer program."""
    first = model
    while (
        x := Relaxation(record, model.program.relaxed(), model.read).solve()
    ) is not None and not record.finished:
        if model.exact_at(x):
            for lead in _HEAD_STARTS:
                yearly = oldest_first.tracking(record.scenario, model.data, x[model.X] + lead)
                if record.offer(model.data.oldest_first_plan(yearly, record.scenario.start_year)):
                    break
            return model if model is first else model.moved(x, _MARGIN, keep=False)
        model = model.moved(x, _MARGIN)
    return model


def solve(record: Record) -> None:
    scenario, data = record.scenario, Cohorts.of(record.scenario)
    most = oldest_first.most_each_year(scenario, data)
    if len(most) < scenario.horizon:
        record.prove(np.inf)
        return
    yearly, margin = oldest_first.guess(scenario, data), _MARGIN
    for counts in (yearly, most):
        record.offer(data.oldest_first_plan(counts, scenario.start_year))
    if record.proven:
        return
    model = _locate(record, _Banded(record, data, Band.around(data, yearly, margin), most))
    settings = highs.NO_HEURISTICS if scenario.horizon <= _SHORT_HORIZON else {}
    while not record.finished:
        x = Relaxation(record, model.program, model.read, start=model.start(), settings=settings).solve()
        if record.finished or x is None or model.exact_at(x):
            break
        margin *= 2
        model = model.moved(x, margin)
    while record.options.break_ties and record.proven:
        preference = np.zeros(len(model.program.cost))
        preference[model.n] = lateness_preference(scenario.horizon)
        x, adopted = break_tie(record, model.program, model.read, preference)
        if adopted or x is None or model.exact_at(x):
            break
        model = model.moved(x, margin)
