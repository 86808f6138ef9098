"""One pipe's best way of reacting at given prices: a dynamic program over the year and its further breaks.

    value[t, k] = min(keep[t, k], replacing in year t, each treatment in year t)
    keep[t, k]  = year t's cost of breaks at the posterior mean + E value[t + 1, k + its breaks]

Those breaks are negative binomial. A treated pipe learns at another pace, so it has a program of its own for
each treatment and year, whose only other choice is replacing. Each such program is a chain: chain 0 is for
the untreated pipe, and chain 1 + kind * T + u for that treatment in year u.

Numba compiles these loops on first use. `values` is the way in.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.base.compiled import compiled

KEEP, REPLACE = -1, 0  # an option is one of these, or 1 + the kind of treatment
Gains = NDArray[np.float32]


class Pipes(NamedTuple):
    """P pipes over T years, with K treatments. All money is weighted; a forbidden choice costs inf."""

    theta: Floats  # (P,)
    top: Ints  # (P,)
    breaks: Floats  # (P, T) expected, at a factor of 1
    break_cost: Floats  # (P, T) of those
    price: Floats  # (P, 1 + K, T) of each option; that of replacing includes all that follows
    end_weight: Floats  # (P,) inf for a pipe that must be gone by then
    first: Ints  # (P,) its first state in `end_values`
    first_treated: Ints  # (P,) likewise in `treated_end_values`


class Shared(NamedTuple):
    remaining: Floats  # (chains, T) the share of its usual breaks that a pipe has
    end_values: Floats  # (states,)
    treated_end_values: Floats  # (chains - 1, states)
    firm_years: int
    tail: float  # this much of a year's chances may be lumped into a lower count


class Scratch(NamedTuple):
    keep: Floats  # (chains, T, counts)
    entered: Floats  # (chains, counts) the chance of starting each chain at each count
    seen: Floats  # (T + 1,) the exposure that a decision may know of
    lines: Floats  # (3, counts)


class Found(NamedTuple):
    least: Floats  # (P,) the least expected cost
    could_gain: Bools  # (P,) whether any work beats keeping, in any state
    chance: Floats  # (P, 1 + K, T) that the original gets each option in each year
    kept_at_the_top: Floats  # (P,) the highest chance, in any year, of being kept in the top state


class Tables(NamedTuple):
    """What each option saves against keeping, if all is done best afterwards. They may be empty."""

    first: Ints  # (P,) its first state in `untreated`
    first_treated: Ints  # (P,) likewise in `treated`
    untreated: Gains  # (T, 1 + K, states)
    treated: Gains  # (states, K, T * (T - 1) / 2) of replacing in year t after u, at t * (t - 1) / 2 + u


@compiled
def solve_each(pipes: Pipes, shared: Shared, scratch: Scratch, found: Found, tables: Tables) -> None:
    """Fills in the last two."""
    chains, horizon = shared.remaining.shape
    for p in range(len(pipes.top)):
        for chain in range(chains - 1, -1, -1):
            if chain == 0 or pipes.price[p, 1 + (chain - 1) // horizon, (chain - 1) % horizon] < math.inf:
                _work_back(pipes, p, chain, shared, scratch, found, tables)
        found.least[p] = scratch.lines[0, 0]
        if found.could_gain[p]:
            for chain in range(chains):
                for k in range(pipes.top[p] + 1):
                    scratch.entered[chain, k] = 0.0
            scratch.entered[0, 0] = 1.0
            for chain in range(chains):
                _work_forward(pipes, p, chain, shared, scratch, found)


@compiled
def _start(pipes: Pipes, p: int, chain: int, shared: Shared, seen: Floats) -> int:
    """Fills in `seen`, and returns the chain's first year."""
    horizon, exposure = len(seen) - 1, 0.0
    seen[0] = 0.0
    for t in range(horizon):
        exposure += shared.remaining[chain, t] * pipes.breaks[p, t]
        seen[t + 1] = exposure if t + 1 >= shared.firm_years else 0.0
    return (chain - 1) % horizon if chain > 0 else 0


@compiled
def _best(price: Floats, keep: Floats, chain: int, start: int, t: int, k: int) -> tuple[int, float]:
    """The cheapest option in one state, and its cost. A tie keeps the pipe."""
    option, least = KEEP, keep[chain, t, k]
    if (chain == 0 or t > start) and price[REPLACE, t] < least:
        option, least = REPLACE, price[REPLACE, t]
    for kind in range(len(price) - 1 if chain == 0 else 0):
        cost = _treating(price, keep, kind, t, k)
        if cost < least:
            option, least = 1 + kind, cost
    return option, least


@compiled
def _treating(price: Floats, keep: Floats, kind: int, t: int, k: int) -> float:
    if price[1 + kind, t] == math.inf:
        return math.inf
    cost: float = price[1 + kind, t] + keep[1 + kind * keep.shape[1] + t, t, k]
    return cost


@compiled
def _chances(size: float, odds: float, none: float, headroom: int, tail: float, chances: Floats) -> int:
    """Lists those of 0, 1, 2... more breaks, from that of `none`. The last takes what is left."""
    left, chance, more, ratio = 1.0, none, 0, odds / (1 + odds)
    while more < headroom and left - chance > tail:
        chances[more] = chance
        left -= chance
        more += 1
        chance *= ratio * (size + more - 1) / more
    chances[more] = left
    return more + 1


@compiled
def _work_back(
    pipes: Pipes, p: int, chain: int, shared: Shared, scratch: Scratch, found: Found, tables: Tables
) -> None:
    """Fills in the chain's part of `keep`. Its first year's values are left in `lines[0]`."""
    theta, top, price, keep, seen = pipes.theta[p], pipes.top[p], pipes.price[p], scratch.keep, scratch.seen
    value, chances = scratch.lines[0], scratch.lines[1]
    start = _start(pipes, p, chain, shared, seen)
    for k in range(top + 1):
        if pipes.end_weight[p] == math.inf:
            value[k] = math.inf
        elif chain == 0:
            value[k] = pipes.end_weight[p] * shared.end_values[pipes.first[p] + k]
        else:
            value[k] = pipes.end_weight[p] * shared.treated_end_values[chain - 1, pipes.first_treated[p] + k]

    for t in range(len(seen) - 2, start - 1, -1):
        counts = top + 1 if t >= shared.firm_years else 1
        odds = (seen[t + 1] - seen[t]) / (theta + seen[t])
        none = math.exp(-theta * math.log1p(odds))
        cost = shared.remaining[chain, t] * pipes.break_cost[p, t] / (theta + seen[t])
        for k in range(counts):
            later = value[0]
            if later < math.inf:  # a deadline bars all counts or none
                later = 0.0
                for more in range(_chances(theta + k, odds, none, top - k, shared.tail, chances)):
                    later += chances[more] * value[k + more]
            keep[chain, t, k] = cost * (theta + k) + later
            none /= 1 + odds
        for k in range(counts):
            option, value[k] = _best(price, keep, chain, start, t, k)
            if chain == 0 and option != KEEP:
                found.could_gain[p] = True
        if len(tables.first):
            _tabulate(price, keep, p, chain, start, t, counts, tables)


@compiled
def _tabulate(
    price: Floats, keep: Floats, p: int, chain: int, start: int, t: int, counts: int, tables: Tables
) -> None:
    for k in range(counts):
        if chain == 0:
            for option in range(len(price)):
                cost = price[REPLACE, t] if option == REPLACE else _treating(price, keep, option - 1, t, k)
                if cost < math.inf:
                    tables.untreated[t, option, tables.first[p] + k] = keep[0, t, k] - cost
        elif t > start and price[REPLACE, t] < math.inf:
            kind, pair = (chain - 1) // keep.shape[1], t * (t - 1) // 2 + start
            tables.treated[tables.first_treated[p] + k, kind, pair] = keep[chain, t, k] - price[REPLACE, t]


@compiled
def _work_forward(pipes: Pipes, p: int, chain: int, shared: Shared, scratch: Scratch, found: Found) -> None:
    """Follows the chances through one chain, with the best option taken in each state."""
    theta, top, seen, standing = pipes.theta[p], pipes.top[p], scratch.seen, scratch.entered[chain]
    chances, following, horizon = scratch.lines[1], scratch.lines[2], len(seen) - 1
    entered = 0.0
    for k in range(top + 1):
        entered += standing[k]
    if entered == 0:
        return
    start = _start(pipes, p, chain, shared, seen)
    for t in range(start, horizon):
        odds = (seen[t + 1] - seen[t]) / (theta + seen[t])
        none = math.exp(-theta * math.log1p(odds))
        for k in range(top + 1):
            following[k] = 0.0
        for k in range(top + 1):
            if standing[k] > 0:
                option, _ = _best(pipes.price[p], scratch.keep, chain, start, t, k)
                if option == KEEP:
                    for more in range(_chances(theta + k, odds, none, top - k, shared.tail, chances)):
                        following[k + more] += standing[k] * chances[more]
                else:
                    found.chance[p, option, t] += standing[k]
                if option > REPLACE:
                    scratch.entered[1 + (option - 1) * horizon + t, k] += standing[k]
            none /= 1 + odds
        for k in range(top + 1):
            standing[k] = following[k]
        if top > 0:
            found.kept_at_the_top[p] = max(found.kept_at_the_top[p], standing[top])
