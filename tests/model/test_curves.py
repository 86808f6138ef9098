import math

import numpy as np
import pytest

from pipeplan.model import curves


def test_each_formula():
    assert curves.table([0.1, 0.3]).values[[0, 1, 500]].tolist() == [0.1, 0.3, 0.3]
    assert curves.power(0.08, 60, 2.5).values[30] == pytest.approx(0.08 * 0.5**2.5)
    assert curves.weibull(0.05, 9, 2).values[9] == pytest.approx(0.05 * (1 - math.exp(-1)))
    assert curves.exponential(0.01, 0.05).values[40] == pytest.approx(0.01 * math.exp(2))
    assert not curves.exponential(0, 50).values.any()


@pytest.mark.parametrize(("scale", "shape", "rate"), [(20, 2.0, 0.25), (8, 0.8, 0.05)])
def test_scheidegger_against_a_simulation_of_the_process(scale, shape, rate):
    rng, pipes, years = np.random.default_rng(1), 200_000, 40
    times, counts = scale * rng.weibull(shape, pipes), np.zeros(years)
    while len(times := times[times < years]):
        counts += np.bincount(times.astype(int), minlength=years)
        times = times + rng.exponential(1 / rate, len(times))
    expected = pipes * curves.scheidegger(scale, shape, rate).values[:years]
    assert np.abs((counts - expected) / np.sqrt(expected)).max() < 4.5
