"""What each release wrote and offered still works. Never regenerate a release's folder; add a new one."""

import json
from pathlib import Path

import pytest

import interface
import pipeplan

pytestmark = pytest.mark.usefixtures("undrawn_charts")

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
CASES = [path.parent for release in RELEASES for path in sorted(release.glob("*/result.json"))]
PLANS = [path for case in CASES for name in ("result.json", "plan.*") for path in sorted(case.glob(name))]
OUTLOOKS = [path.parent for release in RELEASES for path in sorted(release.glob("*/*/outlook.json"))]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def short(path):
    return path.relative_to(Path(__file__).parent).as_posix()


def pinned(release, part):
    return json.loads((release / "interface.json").read_text())[part]


def scenario_of(case):
    """A fresh fit may change as the model is corrected; a saved one may not."""
    return next(path for name in ("saved.toml", "scenario.toml") if (path := case / name).exists())


def result_of(case):
    return json.loads((case / "result.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("plan", PLANS, ids=short)
def test_a_released_plan_opens_and_costs_what_it_did(plan):
    checked = pipeplan.check(scenario_of(plan.parent), plan)
    assert checked.valid
    assert checked.objective == pytest.approx(result_of(plan.parent)["objective"], rel=1e-9)


@pytest.mark.parametrize("case", CASES, ids=short)
def test_a_released_scenario_has_the_same_optimum(case):
    then, now = result_of(case), pipeplan.solve(scenario_of(case), gap=0)
    assert now.status == "optimal"
    assert then["bound"] * (1 - 1e-9) <= now.objective <= then["objective"] * (1 + 1e-9)


@pytest.mark.parametrize("folder", OUTLOOKS, ids=short)
@pytest.mark.parametrize("name", ["outlook.json", "plan.csv", "plan.xlsx"])
def test_a_released_outlook_opens_as_its_first_years_work(folder, name):
    then = json.loads((folder / "outlook.json").read_text(encoding="utf-8"))
    checked = pipeplan.check(scenario_of(folder.parent), folder / name)
    assert checked.valid
    assert checked.years.replacements.sum() == len(then["replacements"]) > 0
    assert checked.years.spending[0] == pytest.approx(then["years"][0]["spending"], rel=1e-9)


@each_release
def test_commands_and_flags(release):
    commands = interface.commands()
    for name, then in pinned(release, "commands").items():
        now = commands[name]
        assert now["arguments"] == then["arguments"], name
        assert {flag: now["flags"].get(flag) for flag in then["flags"]} == then["flags"], name
        assert not any(now["flags"][flag]["required"] for flag in {*now["flags"]} - {*then["flags"]}), name


@each_release
def test_function_arguments(release):
    functions = interface.functions()
    for name, then in pinned(release, "functions").items():
        now, positional = functions[name], [p for p in then if p[1] != "KEYWORD_ONLY"]
        assert now[: len(positional)] == positional, name
        assert all(parameter in now for parameter in then), name
        assert all(parameter in then for parameter in now if parameter[2] == "required"), name


@each_release
def test_attributes(release):
    attributes = interface.attributes(release / "town")
    for name, then in pinned(release, "attributes").items():
        assert set(then) <= set(attributes[name]), name


RUNS = [(release, run) for release in RELEASES for run in pinned(release, "outputs")]


@pytest.mark.parametrize(("release", "run"), RUNS, ids=lambda part: getattr(part, "name", part))
def test_exit_codes_keys_files_and_columns(release, run, monkeypatch):
    monkeypatch.chdir(release / "town")
    then, now = pinned(release, "outputs")[run], interface.outputs(run)
    assert now["exit"] == then["exit"]
    assert set(then["keys"]) <= set(now["keys"])
    assert set(then["files"]) <= set(now["files"])
    for name, columns in then["columns"].items():
        assert now["columns"][name][: len(columns)] == columns, name
