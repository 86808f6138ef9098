"""Fits to simulated records that start long after most pipes were laid."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

import pipeplan
from pipeplan.fitting.backtest import share_caught
from pipeplan.inputs.load import Inputs
from support import TOWN, problems

FIRST, LAST = 1995, 2024
SPEC = {
    "horizon": 10,
    "start_year": 2025,
    "breaks": {"first_year": FIRST, "last_year": LAST},
    "failures": {"kind": "fitted"},
    "costs": {"failure": 40_000, "replacement": 5_000, "replacement_per_m": 600},
}


def town(rng, pipes, materials):
    return pd.DataFrame(
        {
            "id": [f"P{k}" for k in range(pipes)],
            "installed": rng.integers(1930, 2015, pipes),
            "length": rng.uniform(50, 400, pipes).round(1),
            "material": rng.choice(materials, pipes),
            "diameter": rng.choice([100, 300], pipes),
        }
    )


def as_breaks(register, rows, times):
    dates = pd.to_datetime(np.floor(times).astype(int).astype(str)) + pd.to_timedelta(
        np.floor(times % 1 * 365), "D"
    )
    return pd.DataFrame({"pipe": register.id.to_numpy()[rows], "date": dates})


@cache
def poisson_records(iron_shape=1.2):
    rng = np.random.default_rng(5)
    register = town(rng, 8000, ["CI", "PVC"])
    register.loc[:3, "material"] = "COP"
    iron, ages = (
        (register.material == "CI").to_numpy(),
        np.arange(FIRST, LAST + 1) - register.installed.to_numpy()[:, None],
    )
    level = np.where(iron, 0.5, 0.1) * register.length / 1000 * np.where(register.diameter == 100, 1.25, 0.8)
    ageing = ((ages.clip(0) + 0.5) / 50) ** np.where(iron, iron_shape, 0.6)[:, None]
    counts = rng.poisson(
        (level * rng.gamma(1.5, 1 / 1.5, len(level))).to_numpy()[:, None] * ageing * (ages > 0)
    )
    rows, years = (np.repeat(index, counts[counts > 0]) for index in np.nonzero(counts))
    return register, as_breaks(register, rows, FIRST + years + rng.random(len(rows)))


def near(estimate, truth, tolerance):
    assert estimate.low <= truth <= estimate.high
    assert estimate.value == pytest.approx(truth, rel=tolerance)


def test_the_frailty_model_recovers_known_parameters():
    review = Inputs(SPEC, *poisson_records()).review()
    iron, plastic, copper = (review.fit.materials[name] for name in ("CI", "PVC", "COP"))
    near(iron.parameters["rate"], 0.5, 0.15)
    near(iron.parameters["shape"], 1.2, 0.1)
    near(plastic.parameters["rate"], 0.1, 0.15)
    near(plastic.parameters["shape"], 0.6, 0.25)
    near(review.fit.shared["theta"], 1.5, 0.1)
    assert iron.diameters["100"].value / iron.diameters["300"].value == pytest.approx(1.25 / 0.8, rel=0.1)
    assert (
        plastic.parameters["rate"].value / 2 < copper.parameters["rate"].value < iron.parameters["rate"].value
    )
    assert any("thin data" in warning and "COP" in warning for warning in review.provenance.warnings)
    for table in review.checks.values():
        assert sum(table.columns["predicted"]) == pytest.approx(sum(table.columns["observed"]), rel=0.02)


def test_the_scheidegger_model_recovers_known_parameters():
    rng = np.random.default_rng(6)
    register = town(rng, 8000, ["CI"])
    rows, times, found = np.arange(8000), register.installed.to_numpy() + 60 * rng.weibull(2.2, 8000), []
    while (early := times < LAST + 1).any():
        found.append((rows[early & (times >= FIRST)], times[early & (times >= FIRST)]))
        rows, times = rows[early], times[early] + rng.exponential(1 / 0.08, early.sum())
    breaks = as_breaks(register, *map(np.concatenate, zip(*found, strict=True)))
    parameters = Inputs(SPEC, register, breaks).review("scheidegger").fit.materials["CI"].parameters
    for name, truth in {"scale": 60, "shape": 2.2, "rate": 0.08}.items():
        near(parameters[name], truth, 0.06)


def test_a_pipes_history_raises_its_rate_and_a_new_pipe_starts_clean():
    register, breaks = poisson_records()
    scenario = pipeplan.load(
        {**SPEC, "failures": {"kind": "fitted", "new_material": "pvc"}}, register=register, breaks=breaks
    )
    pipes = register.assign(
        past=breaks["pipe"].value_counts().reindex(register.id).fillna(0).to_numpy(),
        old=scenario.old_failures[:, 0] / register.length,
        new=scenario.new_failures[:, 5] / register.length,
    ).query("material == 'CI' and diameter == 100 and installed < 1945")
    assert pipes[pipes.past >= 10].old.min() > 3 * pipes[pipes.past == 0].old.median()
    assert pipes.new.max() == pytest.approx(pipes.new.min())


def test_a_rate_that_falls_with_age_is_flagged_and_does_not_reach_the_plan():
    register, breaks = poisson_records(-0.5)
    scenario = pipeplan.load(
        {**SPEC, "failures": {"kind": "fitted", "new_material": "CI"}}, register=register, breaks=breaks
    )
    warnings = " ".join(scenario.warnings)
    assert "falls with age. The records cannot say why" in warnings
    assert "new pipes follow the curve of CI" in warnings
    assert (np.diff(scenario.new_failures) >= 0).all()
    assert (np.diff(scenario.old_failures) >= 0).all()


def test_extrapolation_is_flagged_only_when_it_is_far():
    register, breaks = poisson_records()
    for horizon, flagged in ((10, False), (100, True)):
        scenario = pipeplan.load({**SPEC, "horizon": horizon}, register=register.iloc[4:1500], breaks=breaks)
        assert any("extrapolation" in warning for warning in scenario.warnings) == flagged


def test_the_forecast_cannot_see_the_years_it_forecasts():
    register, breaks = poisson_records()
    seen, blind = (
        Inputs(SPEC, register.iloc[:2000], part).review(None, (2020, 2024)).forecast
        for part in (breaks, breaks[breaks.date < "2020"])
    )
    assert seen.pipes.columns == blind.pipes.columns
    assert seen.predicted == pytest.approx(seen.observed, rel=0.1)
    model, past, oldest = seen.rankings.columns["worst_20_percent"]
    assert model > past > oldest


def test_tied_pipes_share_their_breaks():
    score, length, breaks = np.array([[3.0, 1, 1], [10, 45, 45], [2, 8, 0]])
    assert share_caught(score, length, breaks, 0.55) == pytest.approx((2 + 4) / 10)


def test_every_unused_break_is_reported_by_cause():
    register = pd.DataFrame(
        {"id": ["007", "B", "C"], "installed": ["1950-01-01", "2005-06-01", None], "length": 100}
    )
    good = [("7", f"{year}-03-01", "main") for year in range(2000, 2006)]
    bad = {
        ("Z", "2001-01-01", "MAIN"): "not in the register",
        ("C", "2001-01-01", "MAIN"): "was skipped",
        ("B", "", "MAIN"): "no date",
        ("B", "2005-05-01", "MAIN"): "before the pipe was laid",
        ("B", "2005-07-01", "MAIN"): "in the year the pipe was laid",
        ("B", "2010-01-01", "SERVICE"): "type is not among the values to keep",
        ("007", "1980-01-01", "MAIN"): "outside the recording years 1995-2024",
        ("007", "1 March 2000 14:30", "MAIN"): "repeats a pipe and day",
    }
    breaks = pd.DataFrame([*good, *bad], columns=["asset_id", "date", "type"])
    review = Inputs(
        {**SPEC, "breaks": {**SPEC["breaks"], "keep": {"type": ["MAIN"]}}}, register, breaks
    ).review()
    skipped = [row for row in review.provenance.skipped if row.table == "breaks"]
    assert [row.line for row in skipped] == list(range(7, 15))
    assert all(cause in row.cause for cause, row in zip(bad.values(), skipped, strict=True))
    assert review.fit.materials[""].breaks == 6
    assert "at least 5" in problems(lambda: pipeplan.load(SPEC, register=register, breaks=breaks.iloc[:2]))[0]


@pytest.mark.parametrize("model", ["frailty", "scheidegger"])
def test_a_saved_fit_gives_the_same_curves_without_the_records(cli, tmp_path, model):
    found = cli("fit", TOWN, "--model", model, "--forecast", "2026-2030", "--json", "--out", tmp_path).json
    forecast = pd.read_csv(tmp_path / "forecast.csv", dtype={"id": str})
    assert (list(forecast), forecast.id[0]) == (["id", "expected_failures"], "0001")
    assert forecast.expected_failures.sum() == pytest.approx(found["forecast"]["total"])

    spec = {**SPEC, "start_year": 2027, "network": {"register": TOWN.parent / "mains.csv"}, "breaks": None}
    saved = {**spec, "failures": {"kind": "fitted", "file": tmp_path / "fit.json"}}
    records = {"file": TOWN.parent / "breaks.csv", "first_year": 2004, "last_year": 2025}
    afresh = pipeplan.load({**spec, "breaks": records, "failures": {"kind": "fitted", "model": model}})
    assert np.array_equal(pipeplan.load(saved).old_failures, afresh.old_failures)
    assert np.array_equal(pipeplan.load(saved).new_failures, afresh.new_failures)

    content = json.loads((tmp_path / "fit.json").read_text())
    content["materials"]["CI"]["parameters"]["rate"]["value"] = -1
    (tmp_path / "fit.json").write_text(json.dumps(content))
    assert "materials.CI.parameters.rate" in problems(lambda: pipeplan.load(saved))[0]


def test_gaps_in_the_records_and_an_unused_count_are_flagged():
    register, breaks = poisson_records()
    breaks = breaks[~breaks.date.dt.year.isin([2010, 2011])].assign(count=2)
    warnings = " ".join(Inputs(SPEC, register.iloc[:500], breaks).review().provenance.warnings)
    assert "has no breaks in 2010, 2011" in warnings
    assert "the column count is not used" in warnings
