"""Algorithm 1 of van Dijk and Hendrix (2016)."""

import numpy as np

from pipeplan.heuristic import ranking
from pipeplan.model import lifetime
from pipeplan.model.cohorts import Cohorts
from pipeplan.model.method import Options, Outcome
from pipeplan.model.plan import ANY, Replacement
from pipeplan.model.scenario import Scenario


def greedy(scenario: Scenario, options: Options) -> Outcome:
    """Algorithm 1 as printed for alike pipes, and by benefit per unit of budget for others."""
    if scenario.alike and np.isinf(scenario.max_breaks).all():
        return algorithm_1(scenario)
    return ranking.follow(scenario, ranking.by_benefit)


def algorithm_1(scenario: Scenario) -> Outcome:
    """Each year, replace the oldest pipes for which eq. (7) holds, while the budget lasts.

    The budget, with any that is carried over, and k start afresh each year; counts are rounded down, and V is
    that of the year's price. A year that overruns its budget is left for costing to find: it proves nothing
    about other plans.
    """
    data, one = Cohorts.of(scenario), scenario.network.take(np.array([0]))
    life, annual = lifetime.economic_life(one.new, one.failure_cost, data.cr[None, :], scenario.real_rate)
    V = np.where(life == lifetime.ENDLESS, np.inf, annual)[0]
    cfF = data.cf * data.F
    A = np.r_[data.A, np.zeros(scenario.horizon, dtype=np.int64)]
    total = scenario.covers == "total"
    plan, spent = [], np.zeros((scenario.horizon, 1))
    for t, year in enumerate(scenario.years):
        R = np.zeros_like(A)
        k = int(np.flatnonzero(A)[-1])
        b, cr = scenario.limits.room(t, spent)[0], data.cr[t]
        if total:
            # Replace all pipes whose failures cost more this very year than a new pipe.
            cr += cfF[0]
            while k > 0 and cfF[k] > cr:
                R[k] = A[k]
                b -= cr * R[k]
                k -= 1
            b -= cfF[: k + 1] @ A[: k + 1]
        while k > 0 and b >= 0 and lifetime.is_due(cfF[k], V[t]):
            net = cr - cfF[k] if total else cr
            R[k] = A[k] if net * A[k] <= b else b // net
            b -= net * R[k]
            k -= 1
        plan += [Replacement(year, ANY, int(age), int(R[age])) for age in np.flatnonzero(R)]
        A -= R
        A[0] += R.sum()
        spent[t] = scenario.spending(data.cr[t] * R.sum(), cfF @ A)
        A = np.roll(A, 1)
    return Outcome(tuple(plan))
