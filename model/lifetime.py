"""Equations (5)-(9): the economic life of a pipe, and the value of running it for ever."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from pipeplan.base import maxima
from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.model.network import Network, Rates

ENDLESS = 1_000_000  # the life of a pipe that it never pays to replace
_TIE = 1e-12


@lru_cache(maxsize=8)
def _weights(rate: float) -> Floats:
    return (1.0 + rate) ** -np.arange(maxima.CURVE_AGE + 2, dtype=float)


def _sums(failures: Floats, rate: float) -> tuple[Floats, Floats]:
    """Discounted failures and years up to each length 0..len(failures)."""
    weights, (total, years) = _weights(rate)[: len(failures)], np.zeros((2, len(failures) + 1))
    total[1:], years[1:] = (weights * failures).cumsum(), weights.cumsum()
    return total, years


def _tail(failures: Floats, rate: float) -> float:
    """Discounted failures after the curve's last age."""
    return float(failures[-1] * (1.0 + rate) ** (1.0 - len(failures)) / rate)


def annual_costs(failures: Floats, failure_cost: float, price: float, rate: float) -> Floats:
    """Entry t-1 is the yearly cost of replacing every t years: (cf * sum_{i<t} F[i] + cr) / t.

    With a discount rate, the sum and t are both discounted, which gives the equivalent annual cost.
    """
    total, years = _sums(failures, rate)
    return (failure_cost * total[1:] + price) / years[1:]


def break_even_prices(failures: Floats, failure_cost: float, rate: float) -> Floats:
    """Eqs. (8)-(9): entry t-1 is the price at which lives t and t+1 cost the same a year.

    cr = cf * (t * sum_{i<=t} F[i] - (t+1) * sum_{i<t} F[i]) = cf * (t * F[t] - sum_{i<t} F[i])
    """
    total, years = _sums(failures, rate)
    return failure_cost * (years[1:-1] * failures[1:] - total[1:-1])


def is_due(failure_cost: Floats, annual: Floats) -> Bools:
    """Eq. (7): replace when cf * F[j] > V. A tie up to rounding keeps the pipe."""
    return failure_cost > annual * (1 + _TIE)


@lru_cache(maxsize=64)
def _candidate_lives(values: bytes, rate: float) -> tuple[Ints, Floats]:
    """The lives that are best at some price, and the prices per unit of cf at which one yields to the next.

    They form the lower convex hull of failures against years, so one search serves any number of pipes.
    """
    failures = np.frombuffer(values)
    weights = _weights(rate)[: len(failures)].tolist()
    # Pooling adjacent years until their mean failure rates rise traces the hull without cancellation.
    pools: list[tuple[int, float, float]] = []
    for age, (weight, value) in enumerate(zip(weights[1:], failures[1:].tolist(), strict=True), start=1):
        weight = max(weight, 1e-300)
        while pools and pools[-1][2] > value:
            _, before, mean = pools.pop()
            value, weight = (value * weight + mean * before) / (weight + before), weight + before
        pools.append((age + 1, weight, value))
    lives = np.array([1, *(pool[0] for pool in pools)])
    total, years = _sums(failures, rate)
    switch = years[lives[:-1]] * np.array([pool[2] for pool in pools]) - total[lives[:-1]]
    return lives, np.maximum.accumulate(switch)


def economic_life(new: Rates, failure_cost: Floats, price: Floats, rate: float) -> tuple[Ints, Floats]:
    """Eqs. (5) and (6): t* and V of each row, for each column of `price`.

    Where no best age exists, t* is ENDLESS and V is the yearly cost of keeping the new pipe for ever.
    """
    life, annual = np.empty(price.shape, dtype=np.int64), np.empty(price.shape)
    for curve, rows in new.by_curve():
        failures = curve.values
        cf, cr = (failure_cost * new.scale)[rows, None], price[rows]
        lives, switch = _candidate_lives(failures.tobytes(), rate)
        total, years = _sums(failures, rate)
        with np.errstate(over="ignore"):
            best = lives[np.searchsorted(switch, cr * (1 - _TIE) / np.maximum(cf, 1e-300))]
        cost = (cf * total[best] + cr) / years[best]
        if rate > 0:
            for_ever = (cf * (total[-1] + _tail(failures, rate)) + cr) * rate / (1 + rate)
        else:
            for_ever = np.broadcast_to(cf * failures[-1], cr.shape)
        never = is_due(cost, for_ever) | (best > maxima.CURVE_AGE)
        never |= bool((failures[1:] <= failures[:-1]).all())
        life[rows], annual[rows] = np.where(never, ENDLESS, best), np.minimum(cost, for_ever)
    return life, annual


@lru_cache(maxsize=2048)
def _summed_from(values: bytes, age: int, rate: float) -> Floats:
    """Summed afresh from each age, because differences of one running sum would cancel."""
    return np.pad(_sums(np.frombuffer(values)[age:], rate)[0], (0, age))


def _rising_runs(failures: Floats) -> list[tuple[int, int]]:
    """The stretches of ages over which the curve climbs and never falls."""
    edges = [0, *(np.flatnonzero(failures[1:] < failures[:-1]) + 1).tolist(), len(failures)]
    return [(a, b) for a, b in pairwise(edges) if failures[b - 1] > failures[a]]


def value_of_renewal(network: Network, rate: float) -> tuple[Floats, Floats]:
    """V, and the value of a pipe that is due for replacement, each as a column."""
    price = network.full_price[:, None]
    _, annual = economic_life(network.new, network.failure_cost, price, rate)
    return annual, annual * (1 + rate) / rate if rate > 0 else price


def end_values(network: Network, rates: Rates, ages: Ints, rate: float) -> Floats:
    """The least cost of running each row's pipe for ever from `ages`, with no budget and no road works.

    It is the value of a pipe due for replacement, V * (1 + rate) / rate, plus the least discounted sum
    of cf * F[age] - V over the years the pipe is still kept. At a rate of 0 the first term is cr.
    """
    annual, due = value_of_renewal(network, rate)
    values = np.empty((len(network), ages.shape[1]))
    top = maxima.CURVE_AGE + 1
    for curve, rows in rates.by_curve():
        failures = curve.values
        cf, v = (network.failure_cost * rates.scale)[rows, None], annual[rows]
        age = ages if len(ages) == 1 else ages[rows]
        starts, line = np.unique(age, return_inverse=True)
        line = line.reshape(age.shape)
        table = failures.tobytes()
        total = np.array([_summed_from(table, start, rate) for start in starts.tolist()])
        years = _sums(failures, rate)[1]
        if rate > 0:
            tails = failures[-1] * (1.0 + rate) ** (1.0 - top + starts) / rate
            least = cf * (total[line, top - age] + tails[line]) - v * (1 + rate) / rate
        else:
            least = cf * total[line, top - age] - v * years[top - age]
        # Besides now and never, it can only be best to stop where a rising curve crosses V.
        with np.errstate(over="ignore"):
            threshold = v / np.maximum(cf, 1e-300)
        for first, end in _rising_runs(failures):
            kept = np.maximum(first + np.searchsorted(failures[first:end], threshold) - age, 0)
            least = np.minimum(least, cf * total[line, kept] - v * years[kept])
        values[rows] = np.minimum(least, 0.0)
    result: Floats = values + due
    return result
