from itertools import product

import numpy as np
import pytest

from pipeplan.solvers.engine.packing import ALONE, Layout, pack


def instance(rng):
    """Weights that fit no grid, and profits nearly in proportion, as at good multipliers."""
    size = rng.integers(1, 9)
    weight = rng.uniform(0, 30, size) * rng.choice([0, 1], size, p=[0.1, 0.9])
    profit = weight * rng.normal(1, rng.choice([0, 0.02, 0.7]), size) + rng.choice([0, 0, 0, 3], size)
    most, setup = rng.choice([0, 1, 1, 1, 2, 5], size).astype(float), np.full(size, ALONE)
    if jobs := rng.integers(min(size, 3)):
        setup[jobs:] = rng.integers(ALONE, jobs, size - jobs)
        most[:jobs], profit[:jobs] = np.minimum(most[:jobs], 1), rng.normal(-3, 4, jobs)
    return (
        profit,
        weight,
        most,
        setup,
        rng.choice([0, rng.uniform(0, 90), rng.uniform(0, 40), weight[-1], np.inf]),
    )


def fits(x, weight, most, setup, capacity):
    has_setup = (x == 0) | (setup == ALONE) | (x[..., setup] > 0)
    return (x @ weight <= capacity) & (has_setup & (x >= 0) & (x <= most)).all(axis=-1)


def alone(profit, weight, most, setup, capacity, tolerance):
    layout = Layout.of(np.zeros(len(profit), dtype=int), setup, 1)
    return pack(layout, profit, weight, most, np.array([capacity]), tolerance)


@pytest.mark.parametrize("tolerance", [0, 1.5])
def test_the_bound_and_the_packing_against_every_packing(tolerance):
    rng = np.random.default_rng(1)
    for _ in range(1500):
        profit, weight, most, setup, capacity = instance(rng)
        every = np.array(list(product(*(range(int(n) + 1) for n in most))))
        best = (every @ profit)[fits(every, weight, most, setup, capacity)].max()
        x, (bound,), _ = alone(profit, weight, most, setup, capacity + 1e-12, tolerance)
        assert fits(x, weight, most, setup, capacity + 2e-12)
        assert best - 1e-9 <= bound <= x @ profit + tolerance + 1e-9


def test_knapsacks_that_are_packed_together_do_not_mix():
    rng = np.random.default_rng(2)
    parts = [instance(rng) for _ in range(40)]
    profit, weight, most = (np.concatenate([part[k] for part in parts]) for k in range(3))
    sizes, capacity = [len(part[0]) for part in parts], np.array([part[4] for part in parts])
    firsts = np.cumsum(sizes) - sizes
    setup = np.concatenate(
        [np.where(p[3] == ALONE, ALONE, p[3] + first) for p, first in zip(parts, firsts, strict=True)]
    )
    together = pack(Layout.of(np.repeat(np.arange(40), sizes), setup, 40), profit, weight, most, capacity, 0)
    assert together.bound.tolist() == [alone(*part, 0).bound[0] for part in parts]


def test_the_bound_stays_true_where_the_search_gives_up():
    """A subset-sum problem with one exact fit, among far more states than are kept."""
    rng = np.random.default_rng(3)
    weight, best = rng.uniform(1e5, 2e5, 60), rng.random(60) < 0.5
    capacity = weight @ best + 1e-7
    x, (bound,), _ = alone(weight, weight, np.ones(60), np.full(60, ALONE), capacity, 0)
    assert 0.9999 * capacity < x @ weight < weight @ best <= bound <= capacity + 1e-6
