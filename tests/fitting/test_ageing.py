"""Winters, retired pipes and uncertainty, in towns whose truth is known."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import nbinom

import pipeplan
from pipeplan.benchmarks.ageing import DESIGNS, Design, _score, simulated_town
from pipeplan.fitting.estimate import estimate
from pipeplan.fitting.frailty_likelihood import Likelihood
from support import ROOT, TOWN, problems

SPEC = {
    "horizon": 5,
    "start_year": 2025,
    "failures": {"kind": "fitted"},
    "costs": {"failure": 40_000, "replacement": 5_000, "replacement_per_m": 600},
}


def test_the_derivatives_are_those_of_the_likelihood():
    town = simulated_town(Design(pipes=400, years=6, retire_after=1), 0)
    likelihood, rng = Likelihood(town.register, town.records, ["", "CI", "DI"]), np.random.default_rng(0)
    x, way = rng.normal(0, 0.2, (2, likelihood.size))
    gradient, hessian = likelihood.derivatives(x)
    ahead, behind = x + 1e-5 * way, x - 1e-5 * way
    assert (likelihood.loss(ahead) - likelihood.loss(behind)) / 2e-5 == pytest.approx(
        gradient @ way, rel=1e-6
    )
    change = (likelihood.derivatives(ahead)[0] - likelihood.derivatives(behind)[0]) / 2e-5
    assert change == pytest.approx(hessian @ way, rel=1e-5, abs=1e-5)


def test_ten_years_of_winters_do_not_pass_for_ageing():
    scores = [_score((Design(), seed)) for seed in range(12)]
    assert np.sqrt(np.mean(np.square([score["errors"] for score in scores]))) < 0.3
    assert np.mean([score["covered"] for score in scores]) >= 0.9
    assert sum(score["held"] for score in scores) >= 10


@pytest.mark.parametrize("winters", [0.0, 0.4])
def test_the_spread_of_winters_comes_from_the_records(winters):
    town = simulated_town(Design(years=25, winters=winters), 1)
    fit = estimate(town.register, town.records, "frailty")
    assert fit.shared["winter spread"].value == pytest.approx(np.log(town.winters).std(), abs=0.07)
    assert np.mean(list(fit.years.values())) == pytest.approx(1)


def test_survivors_alone_forecast_too_few_breaks():
    whole, survivors = (
        np.mean([_score((DESIGNS[name], seed))["same_winters"] for seed in range(4)])
        for name in ("worst pipes retired", "the same, survivors only")
    )
    assert whole == pytest.approx(1, abs=0.07)
    assert survivors < 0.9


def with_retired(keep=None, **columns):
    register = pd.DataFrame(
        [
            ("A", 1950, None, "active", "city"),
            ("B", 1940, "2010-07-01", "abandoned", "city"),
            ("B", 2010, None, "active", "city"),
            ("C", 1930, "2005-02-01", "abandoned", "region"),
            ("D", 1960, "1955-01-01", "abandoned", "city"),
            ("E", 1960, "2999-12-31", "active", "city"),
        ],
        columns=["id", "installed", "gone", "status", "owner"],
    ).assign(length=100)
    years = {"A": range(2001, 2021, 3), "B": [2003, 2008, 2010, 2015], "C": [2002, 2009]}
    breaks = pd.DataFrame([(pipe, year) for pipe in years for year in years[pipe]], columns=["pipe", "year"])
    network = {"columns": columns, "keep": keep}
    spec = {**SPEC, "network": network, "breaks": {"first_year": 2000, "last_year": 2020}}
    return pipeplan.load(spec, register=register, breaks=breaks)


def test_a_retired_pipe_is_fitted_and_never_planned():
    scenario = with_retired(retired="gone")
    network, fit = scenario.network, pipeplan.fit(scenario).fit
    assert dict(zip(network.ids, network.age, strict=True)) == {"A": 75, "B": 15, "E": 65}
    assert network.past_breaks.tolist() == [7, 1, 0]
    assert (fit.materials[""].breaks, fit.orphan_share) == (12, 0)
    said = " ".join(scenario.warnings)
    for expected in (
        "retired before it was laid",
        "1 row skipped: dated after the pipe was retired",
        "gone is after 2025",
    ):
        assert expected in said


def test_a_filter_on_status_keeps_retired_pipes_in_the_fit_and_one_on_the_owner_does_not():
    def breaks(**keep):
        return pipeplan.fit(with_retired(keep, retired="gone")).fit.materials[""].breaks

    assert (breaks(status="active"), breaks(status="active", owner="city")) == (12, 11)


def test_breaks_without_their_pipes_are_warned_of():
    mains = pd.read_csv(TOWN.parent / "mains.csv", dtype=str)
    spec = {**SPEC, "breaks": {"file": TOWN.parent / "breaks.csv"}}
    for register, warned in ((mains, False), (mains.iloc[::2], True)):
        assert ("too few breaks" in " ".join(pipeplan.load(spec, register=register).warnings)) == warned


@pytest.mark.parametrize("fault", ["few", "on unknown pipes"])
@pytest.mark.parametrize("end", ["first", "last"])
def test_a_partial_year_is_left_out_of_the_proposal_and_warned_of(fault, end):
    counts = dict(zip(range(2018, 2025), [14, 12, 15, 13, 16, 14, 14], strict=True))
    partial = 2018 if end == "first" else 2024
    rows = [
        (f"P{k}" if year != partial or k < 7 else "unknown", year)
        for year, count in counts.items()
        for k in range(7 if year == partial and fault == "few" else count)
    ]
    frames = {
        "register": pd.DataFrame({"id": [f"P{k}" for k in range(30)], "installed": 1950, "length": 100}),
        "breaks": pd.DataFrame(rows, columns=["pipe", "year"]),
    }
    fit = pipeplan.fit(pipeplan.load(SPEC, **frames)).fit
    assert (fit.first_year, fit.last_year) == ((2019, 2024) if end == "first" else (2018, 2023))
    included = pipeplan.load({**SPEC, "breaks": {"first_year": 2018, "last_year": 2024}}, **frames)
    assert f"{partial} looks only partly recorded" in " ".join(included.warnings)


def test_fit_in_python_is_the_command(cli, tmp_path):
    found = pipeplan.fit(TOWN, forecast=(2021, 2025))
    assert found.to_dict() == cli("fit", TOWN, "--forecast", "2021-2025", "--json", "--out", tmp_path).json
    assert found.forecast.total_low < found.forecast.total < found.forecast.total_high
    assert "theta" in set(found.table.parameter)
    saved = json.loads((tmp_path / "fit.json").read_text())
    _, breaks, exposure = np.array(list(saved["history"].values())).T
    assert breaks.sum() == found.to_dict()["breaks"] == pytest.approx(exposure.sum(), rel=0.05)
    assert "first and a last year" in problems(lambda: pipeplan.fit(TOWN, forecast="2021"))[0]


def test_each_pipes_breaks_are_recovered_from_a_fit_of_format_1():
    folder = ROOT / "tests" / "releases" / "7d2913d" / "town"
    saved, afresh = (pipeplan.load(folder / name).network for name in ("saved.toml", "scenario.toml"))
    assert saved.past_breaks.tolist() == afresh.past_breaks.tolist()


def test_the_ends_of_the_ageing_interval_agree_on_the_past_and_part_in_the_future():
    scenario = pipeplan.load(TOWN)
    low, high = (scenario.uncertainty.at_the_end(scenario.network, end) for end in (False, True))

    def ratio(year):
        ages = (scenario.network.age[:, None] + year - 2027).clip(0)
        return high.old.at(ages).sum() / low.old.at(ages).sum()

    assert ratio(2015) == pytest.approx(1, abs=0.03)
    assert ratio(2050) > 1.3


def test_simulate_draws_more_than_chance_and_shows_what_ageing_does():
    study = pipeplan.simulate(TOWN, runs=0, draws=4000, gap=0.01)
    last, breaks = study.risk.records()[-1], study.base.costing.failures[-1]
    poisson_width = 2 * 1.645 * np.sqrt(breaks) * 30_000
    assert last["cost_95_percent"] - last["cost_5_percent"] > 1.1 * poisson_width
    low, fitted, high = study.to_dict()["ageing"]
    assert low["later_spending_a_year"] < fitted["later_spending_a_year"] < high["later_spending_a_year"]
    assert "Between the low and the high end" in " ".join(study.findings())


def test_one_pipes_breaks_are_negative_binomial():
    spec = {
        "horizon": 1,
        "network": {"ages": {5: 1}},
        "failures": {"kind": "table", "values": [2.0], "theta": 0.5},
        "costs": {"failure": 1, "replacement": 100},
        "constraints": {"max_breaks": 2},
    }
    (year,) = pipeplan.simulate(spec, runs=0).risk.records()
    assert year["chance_over_cap"] == pytest.approx(nbinom.sf(2, 0.5, 0.5 / 2.5), abs=0.015)
