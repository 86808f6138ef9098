import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipeplan
from pipeplan.model import curves, lifetime
from pipeplan.model.network import Rates
from pipeplan.studies.lives import economic_lives
from support import ANY_CURVE, paper, village


@pytest.mark.parametrize(("price", "life"), [(3_000, 5), (5_000, 6), (7_000, 6)])
def test_the_papers_economic_lives(price, life):
    scenario = pipeplan.load(paper(costs={"failure": 100_000, "replacement": price}))
    assert economic_lives(scenario)["economic_life"] == life


@pytest.mark.parametrize("rate", [0.0, 0.04])
def test_at_the_break_even_price_two_lives_cost_the_same(rate):
    failures = curves.power(0.1, 10, 2).values
    for t, price in enumerate(lifetime.break_even_prices(failures, 1000, rate)[:20], start=1):
        annual = lifetime.annual_costs(failures, 1000, price, rate)
        assert annual[t - 1] == pytest.approx(annual[t])


@given(values=ANY_CURVE, price=st.integers(1, 300), rate=st.sampled_from([0.0, 0.05]))
def test_the_life_is_the_least_annual_cost_for_any_curve(values, price, rate):
    curve = curves.table(values)
    life, annual = lifetime.economic_life(
        Rates.uniform(curve, 1), np.array([100.0]), np.array([[price]]), rate
    )
    by_life = lifetime.annual_costs(curve.values, 100, price, rate)
    if life.item() == lifetime.ENDLESS:
        assert annual.item() <= by_life.min() * (1 + 1e-9)
    else:
        assert annual.item() == pytest.approx(by_life.min()) == by_life[life.item() - 1]


@pytest.mark.parametrize("rate", [0.0, 0.03])
@pytest.mark.parametrize("values", [[0.02], [0.5, 0.3, 0.1]])
def test_it_never_pays_to_replace_on_a_flat_or_falling_curve(values, rate):
    spec = paper(None, failures={"kind": "table", "values": values}, discount_rate=rate)
    assert economic_lives(pipeplan.load(spec))["economic_life"] is None
    assert pipeplan.solve(spec, "greedy").plan.empty


def test_lives_by_material(tmp_path):
    rows = {row["material"]: row for row in economic_lives(village(tmp_path))["by_material"]}
    assert (rows["CI"]["pipes"], rows["CI"]["due_now"], rows["PVC"]["due_within_horizon"]) == (3, 3, 0)
