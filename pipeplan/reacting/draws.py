"""Random futures: each original pipe's hidden factor, and the breaks that it would have if it were kept."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.model.scenario import Scenario
from pipeplan.reacting.beliefs import end_values, thetas

_PIPE_RUNS = 1_500_000  # at a time, which bounds the memory


@dataclass(frozen=True, eq=False)
class Draws:
    """Some runs. Most pipes never break, so only those that do have a history of their own."""

    row: Ints  # of each single pipe; a cohort's pipes each have their own factor
    factor: Floats  # by run and pipe
    history: Ints  # by run and pipe: its column in `counts`, where column 0 has no breaks
    counts: Ints  # the breaks before each year, and after the last
    end_value: Floats  # by run and pipe, at its mean factor after the last year
    truncation_error: Floats  # by column of `counts`: what a count past its top state adds to that end value

    def __len__(self) -> int:
        return len(self.factor)


def draw(scenario: Scenario, top: Ints, runs: int, seed: int) -> Iterator[Draws]:
    rng, network = np.random.default_rng([seed, 2]), scenario.network
    row, rates = np.repeat(np.arange(len(network)), network.count), scenario.old_failures
    theta, to_come = thetas(scenario), rates[:, ::-1].cumsum(axis=1)[:, ::-1]

    def ends(rows: Ints, k: Ints) -> Floats:
        keys, index = np.unique(k * len(network) + rows, return_inverse=True)
        k, rows = np.divmod(keys, len(network))
        return end_values(scenario, rows, (theta[rows] + k) / (theta[rows] + to_come[rows, 0]))[index]

    unbroken, step = ends(row, np.zeros_like(row)), max(_PIPE_RUNS // len(row), 1)
    for size in (min(step, runs - done) for done in range(0, runs, step)):
        factor = rng.gamma(theta[row], 1 / theta[row], (size, len(row)))
        total = rng.poisson(factor * to_come[row, 0])
        run, pipe = np.nonzero(total)
        k, broken = total[run, pipe], row[pipe]
        counts = np.zeros((scenario.horizon + 1, len(run) + 1), dtype=np.int64)
        for t in range(scenario.horizon):  # of the breaks still to come, this year gets its share
            share = np.minimum(rates[:, t] / np.maximum(to_come[:, t], 1e-300), 1.0)
            counts[t + 1, 1:] = counts[t, 1:] + rng.binomial(k - counts[t, 1:], share[broken])

        history, end_value = np.zeros(total.shape, dtype=np.int64), np.tile(unbroken, (size, 1))
        history[run, pipe], end_value[run, pipe] = np.arange(len(run)) + 1, ends(broken, k)
        past, lumped = k > top[broken], np.zeros(len(run) + 1)
        lumped[1:][past] = end_value[run[past], pipe[past]] - ends(broken[past], top[broken[past]])
        yield Draws(row, factor, history, counts, end_value, lumped)
