"""The reference cases and real registers in ../shared. These skip when it is absent."""

import pandas as pd
import pytest

import pipeplan


def test_kitchener_ages(cli, shared):
    found = cli("compare", shared / "cases" / "kitchener-ages.toml", "--json").json
    exact = found["results"]["exact"]
    assert (exact["status"], round(exact["objective"], 2)) == ("optimal", 700_400_100.86)
    assert (exact["network"]["pipes"], exact["network"]["skipped"]) == (15_768, 135)
    assert found["greedy_loss"]["total"] > 0


def test_kitchener_pipes(cli, shared, tmp_path):
    path = shared / "cases" / "kitchener-pipes.toml"
    found = cli("solve", path, "--gap", 1e-5, "--json", "--out", tmp_path).json
    assert found["status"] == "within_gap"
    assert found["bound"] <= 283_712_804
    assert found["objective"] >= 283_708_234
    assert cli("check", path, tmp_path / "plan.csv", "--json").json["objective"] == found["objective"]
    assert pipeplan.solve(path, "do-nothing").objective == pytest.approx(291_072_335, abs=1)
    assert (tmp_path / "report.html").stat().st_size < 5e6
    assert len(pd.read_csv(tmp_path / "skipped.csv").query("file == 'Water_Mains.csv'")) == 135


def test_kitchener_projects(shared):
    path = shared / "cases" / "kitchener-projects.toml"
    result = pipeplan.solve(path, gap=3e-4, time_limit=600)
    assert result.bound <= 279_105_768
    assert result.objective >= 279_068_604
    assert result.jobs.location.duplicated().sum() <= 2
    assert pipeplan.solve(path, "do-nothing").objective == pytest.approx(286_692_168.75, abs=0.1)


def test_the_kitchener_backtest(cli, shared):
    done = cli("fit", shared / "cases" / "kitchener-fitted.toml", "--forecast", "2018-2022", "--json")
    forecast = done.json["forecast"]
    shares = {row["ranking"]: row["worst_10_percent"] for row in forecast["rankings"]}
    assert (shares["past breaks"], shares["oldest first"]) == pytest.approx((0.46, 0.25), abs=0.01)
    assert forecast["predicted"] == pytest.approx(forecast["observed"], rel=0.15)
    assert forecast["held"]
    for expected in (
        "on a pipe that is not in the register (427)",
        "dated before the pipe was laid (331)",
        "forecasts too few breaks",
    ):
        assert expected in done.stderr


def test_the_backtests_beat_past_breaks_and_stay_within_a_point_of_the_first_release(shared):
    path, shares = shared / "cases" / "kitchener-fitted.toml", []
    for first in (2003, 2008, 2013, 2018):
        model, past, _ = pipeplan.fit(path, forecast=(first, first + 4)).forecast.rankings.columns[
            "worst_10_percent"
        ]
        assert model > past
        shares.append(model)
    assert sum(shares) / 4 >= (0.461 + 0.487 + 0.494 + 0.503) / 4 - 0.01


def test_from_the_raw_kitchener_files_to_a_plan(cli, shared, tmp_path):
    folder, path = shared / "data" / "kitchener", tmp_path / "city.toml"
    cli("init", folder / "Water_Mains.csv", "--breaks", folder / "Water_Main_Breaks.csv", "--out", path)
    for line in ('id = "WATMAINID"', 'pipe = "ASSETID"', "first_year = 1997", "last_year = 2022", '["MAIN"]'):
        assert line in path.read_text()
    assert cli("solve", path, "--json").json["replacements"]


def test_calgarys_cohorts(cli, shared, tmp_path):
    cli(
        "init",
        shared / "data" / "calgary" / "cohorts.csv",
        "--start-year",
        2026,
        "--out",
        tmp_path / "city.toml",
    )
    found = cli("solve", tmp_path / "city.toml", "--json").json
    assert (found["status"], found["network"]["pipes"], found["network"]["skipped"]) == ("optimal", 60_738, 2)


def test_qwats_leaks_find_their_known_pipes(cli, shared, tmp_path):
    folder = shared / "data" / "qwat"
    leaks = pd.read_csv(folder / "leaks.csv", dtype=str).dropna(subset="fk_pipe")
    leaks.drop(columns="fk_pipe").to_csv(tmp_path / "leaks.csv", index=False)
    cli("init", folder / "pipes.csv", "--breaks", tmp_path / "leaks.csv", "--out", tmp_path / "s.toml")
    assert pipeplan.load(tmp_path / "s.toml").network.pipes == 2_025
    cli("fit", tmp_path / "s.toml", "--out", tmp_path)
    found = pd.read_csv(tmp_path / "matches.csv", dtype=str).id
    assert (found.to_numpy() == leaks.fk_pipe.to_numpy()).sum() >= 80


def test_the_swiss_outages(shared):
    found = pipeplan.outages(shared / "cases" / "qwat-outages.toml")
    customers, length = found.pipes.customers, found.scenario.network.length
    assert (len(customers), found.customers, found.unsupplied) == (1309, 1484, 218)
    assert (round(customers @ length / length.sum(), 1), customers.median(), round(customers.max())) == (
        11.3,
        3,
        170,
    )
    assert "A tenth of the length holds 68%" in found.findings()[1]


def test_kitchener_targets(shared):
    result = pipeplan.solve(shared / "cases" / "kitchener-targets.toml", saving_gap=0.005, time_limit=600)
    assert result.status == "within_gap"
    assert result.bound <= 142_417_111  # a known plan
    assert result.years.renewed_percent.min() >= 0.4 * (1 - 1e-9)
    assert (len(result.targets), result.targets.met.all()) == (40, True)
