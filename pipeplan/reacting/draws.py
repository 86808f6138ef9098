"""Random futures: each original pipe's hidden factor, and the breaks that it would have if it were kept."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.model.states import State
from pipeplan.reacting.beliefs import Beliefs, Known

_PIPE_RUNS = 1_500_000  # at a time, which bounds the memory


@dataclass(frozen=True, eq=False)
class Draws:
    """Some runs. Most pipes never break, so only those that do have a history of their own.

    row           (pipes,) of each single pipe; a cohort's pipes each have their own factor
    factor        (runs, pipes)
    history       (runs, pipes) its column in `breaks`, where column 0 has none
    breaks        (1 + K, T, histories) in each year: untreated, and then under each treatment
    total         (histories,) untreated, over all years
    true_breaks   (runs, T) expected of the untouched network, given the factors
    lumping       (runs,) what the counts past their top states add to that network's end value
    """

    row: Ints
    factor: Floats
    history: Ints
    breaks: Ints
    total: Ints
    true_breaks: Floats
    lumping: Floats

    def __len__(self) -> int:
        return len(self.factor)

    def first(self, runs: int) -> Self:
        by_run = ("factor", "history", "true_breaks", "lumping")
        return replace(self, **{name: getattr(self, name)[:runs] for name in by_run})


def draw(beliefs: Beliefs, runs: int, seed: int) -> Iterator[Draws]:
    scenario, theta = beliefs.scenario, beliefs.theta
    rng, network, rates = np.random.default_rng([seed, 2]), scenario.network, scenario.old_failures
    row, to_come = np.repeat(np.arange(len(network)), network.count), rates[:, ::-1].cumsum(axis=1)[:, ::-1]
    step = max(_PIPE_RUNS // len(row), 1)
    for size in (min(step, runs - done) for done in range(0, runs, step)):
        factor = rng.gamma(theta[row], 1 / theta[row], (size, len(row)))
        total = rng.poisson(factor * to_come[row, 0])
        run, pipe = np.nonzero(total)
        k, broken = total[run, pipe], row[pipe]
        breaks = np.zeros((1 + len(scenario.treatments), scenario.horizon, len(run) + 1), dtype=np.int64)
        left = k.copy()
        for t in range(scenario.horizon):  # of the breaks still to come, this year gets its share
            share = np.minimum(rates[:, t] / np.maximum(to_come[:, t], 1e-300), 1.0)
            breaks[0, t, 1:] = rng.binomial(left, share[broken])
            left -= breaks[0, t, 1:]
        for kind, treatment in enumerate(scenario.treatments):  # it prevents each break by chance
            some = breaks[0] > 0
            breaks[1 + kind, some] = rng.binomial(breaks[0, some], treatment.factor)

        history = np.zeros(total.shape, dtype=np.int64)
        history[run, pipe] = np.arange(len(run)) + 1
        past = k > beliefs.top[broken]
        rare = Known(broken[past], k[past], State.original(scenario.horizon, int(past.sum())))
        lumping = np.bincount(run[past], beliefs.end_value(rare) - beliefs.end_value(rare, lumped=True), size)
        yield Draws(row, factor, history, breaks, np.r_[0, k], factor @ rates[row], lumping.astype(float))
