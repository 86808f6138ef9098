import pandas as pd
import pytest
from hypothesis import given, settings

import pipeplan
from pipeplan.benchmarks.generator import Recipe, generate
from pipeplan.model.cohorts import Cohorts
from pipeplan.solvers.alike import bands
from support import alike, new_record, paper


@settings(max_examples=80)
@given(spec=alike(most_pipes=40, most_years=10))
def test_the_tuned_path_equals_the_textbook_form(spec):
    tuned, textbook = (pipeplan.solve(spec, formulation=name) for name in ("tuned", "textbook"))
    assert tuned.status == textbook.status
    assert tuned.status in ("optimal", "infeasible")
    assert (tuned.objective or 0) == pytest.approx(textbook.objective or 0, rel=1e-9, abs=1e-7)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", ["power", "weibull", "exponential", "bathtub"])
def test_they_are_equal_on_generated_networks(shape, seed):
    scenario = generate(Recipe(70, 12, 0.15, shape, 0.15, seed, ("stop", "continue")[seed % 2], 0.02 * seed))
    assert Cohorts.of(scenario).oldest_first == (shape != "bathtub")
    tuned, textbook = (pipeplan.solve(scenario, formulation=name) for name in ("tuned", "textbook"))
    assert tuned.status == textbook.status
    assert (tuned.objective or 0) == pytest.approx(textbook.objective or 0, rel=1e-9)


def test_a_band_that_starts_too_narrow_grows_until_it_is_exact(monkeypatch):
    monkeypatch.setattr(bands, "_MARGIN", 1)
    record = new_record(pipeplan.load(paper()))
    bands.solve(record)
    assert (record.objective, record.bound) == pytest.approx((1_038_182.87,) * 2, abs=0.01)


def test_where_the_curve_falls_the_oldest_do_not_go_first():
    spec = {
        "horizon": 2,
        "network": {"ages": {0: 1, 5: 1}},
        "failures": {"kind": "table", "values": [0.1, 0.1, 2, 0.1]},
        "costs": {"failure": 100, "replacement": 50},
    }
    assert pipeplan.solve(spec).to_dict()["replacements"] in (
        [{"year": t, "age": t, "count": 1}] for t in (1, 2)
    )


def test_a_register_of_alike_pipes_takes_the_tuned_path_and_keeps_its_ids():
    installed = [2019 - age for age in range(1, 8) for _ in range(age)]
    register = pd.DataFrame({"id": [f"{k:03}" for k in range(28)], "installed": installed})
    scenario = pipeplan.load(paper(coordinated=False, start_year=2020, network={}), register=register)
    result = pipeplan.solve(scenario)
    assert scenario.alike
    assert (result.status, round(result.objective, 2)) == ("optimal", 1_131_470.06)
    assert set(result.plan.id) == set(register.id)
