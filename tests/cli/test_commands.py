import json
import os
import select
import signal
import subprocess
import sys

import pytest

from support import MAINS, PAPER, TOWN, write_village


def test_the_result_json(cli):
    found = cli("solve", PAPER, "--json").json
    assert (found["format"], found["method"], found["status"]) == (1, "exact", "optimal")
    assert found["network"] == {"pipes": 28, "skipped": 0, "length_km": None}
    assert found["objective"] == pytest.approx(
        sum(y["failure_cost"] + y["replacement_cost"] for y in found["years"])
    )
    assert sum(step["count"] for step in found["replacements"]) == sum(
        y["replacements"] for y in found["years"]
    )
    assert set(found["replacements"][0]) == {"year", "age", "count"}


@pytest.mark.parametrize(
    ("method", "code", "status"),
    [("exact", 3, "infeasible"), ("greedy", 4, "no_plan"), ("replan", 4, "no_plan")],
)
def test_without_a_plan_there_is_still_json(cli, tmp_path, method, code, status):
    (tmp_path / "poor.toml").write_text(PAPER.read_text().replace("60_000", "50_000"))
    found = cli("solve", tmp_path / "poor.toml", "--method", method, "--json", code=code).json
    assert (found["status"], found["objective"], found["gap"], found["replacements"]) == (
        status,
        None,
        None,
        [],
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["solve", "nowhere.toml", "--json"], "nowhere.toml: no such file"),
        (["solve", PAPER.parent], "is a folder"),
        (["solve", PAPER, "--method", "gredy"], "did you mean 'greedy'?"),
        (["solve", PAPER, "--gap", "nan"], "the gap must be"),
        (["solve", PAPER, "--time-limit", "-1"], "the time limit must be"),
        (["solve", PAPER, "--out", PAPER], "it is a file, not a folder"),
        (["export", PAPER, "model.txt"], "must end in .lp or .mps"),
        (["fit", PAPER], "breaks: is required"),
        (["fit", TOWN, "--forecast", "soon"], "must be years such as"),
        (["fit", TOWN, "--forecast", "1990-1995"], "must start after the first recording year"),
        (["sweep", PAPER, "--values", "50,000"], "neither plain numbers"),
        (["sweep", PAPER, "--jobs", "0"], "jobs must be from 1"),
        (["simulate", PAPER, "--chance", "10"], "chance must be from 0 to 1"),
        (["simulate", PAPER, "--by-location"], "need a register with a location"),
        (["bench", "--suite", "lader"], "did you mean 'ladder'?"),
    ],
)
def test_bad_input_is_exit_code_2_with_its_cause(cli, words, cause):
    assert cause in cli(*words, code=2).stderr


def test_check_names_a_violation_with_exit_code_3(cli, tmp_path):
    (tmp_path / "plan.csv").write_text("year,age,count\n")
    assert (
        "year 3 spends 70,606.82, over the budget"
        in cli("check", PAPER, tmp_path / "plan.csv", code=3).stdout
    )


def test_text_output(cli, tmp_path):
    assert "t* = 6 years, at V = 1,314.29" in cli("lifetime", PAPER).stdout
    assert "1,038,182.87" in cli("solve", PAPER).stdout
    printed = cli("solve", write_village(tmp_path, MAINS.replace("Quay", "\x1b[2J[red]Quay"))).stdout
    assert "[2J[red]Quay" in printed
    assert "\x1b" not in printed
    assert "past breaks" in cli("fit", TOWN, "--forecast", "2021-2025").stdout


def test_init_writes_a_scenario_that_runs_and_never_overwrites_unasked(cli, tmp_path):
    register, path = tmp_path / 'GIS "export".txt', tmp_path / "plans" / "town.toml"
    register.write_text("Nr\tYear Laid\tLENGTH\tLen (ft)\tMatl\n1\t1920\t0\t300\tCI\n2\t1990\t0\t700\tPVC\n")
    said = cli("init", register, "--out", path, "--column", "id=Nr").stdout
    assert all(
        choice in said for choice in ("id: Nr", "installed: Year Laid", "length: Len (ft)", "lengths in ft")
    )
    done = cli("solve", path, "--json")
    assert done.json["network"]["length_km"] == pytest.approx(0.3048)
    assert "still has placeholder values" in done.stderr

    path.write_text("mine")
    assert "already exists" in cli("init", register, "--out", path, code=2).stderr
    assert path.read_text() == "mine"
    assert "one of the inputs" in cli("init", register, "--out", register, "--force", code=2).stderr
    cli("init", register, "--out", path, "--force")
    assert 'end_of_horizon = "continue"' in path.read_text()


def test_init_with_breaks_proposes_the_recording_years(cli, tmp_path):
    stray = "1988-05-01,0100\n2026-01-03,0101\n"
    (tmp_path / "breaks.csv").write_text((TOWN.parent / "breaks.csv").read_text() + stray)
    cli(
        "init",
        TOWN.parent / "mains.csv",
        "--breaks",
        tmp_path / "breaks.csv",
        "--out",
        tmp_path / "town.toml",
    )
    found = cli("fit", tmp_path / "town.toml", "--json").json
    assert (found["first_year"], found["last_year"]) == (2004, 2025)


def test_help_loads_nothing_heavy():
    code = "import sys, pipeplan.cli.main; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True, check=True)
    assert not {"numpy", "pandas", "pyomo", "pydantic", "matplotlib", "rich"} & set(loaded.stdout.split())


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_gives_the_best_plan():
    import pty

    screen, terminal = pty.openpty()
    words = [
        sys.executable,
        "-P",
        "-m",
        "pipeplan",
        "solve",
        TOWN,
        "--gap",
        "0",
        "--time-limit",
        "600",
        "--json",
    ]
    with subprocess.Popen(
        words,
        stdout=subprocess.PIPE,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
        # A shell starts background jobs with Ctrl-C ignored, and children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        shown = b""
        while b"gap" not in shown and select.select([screen], [], [], 120)[0]:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        found = json.loads(process.communicate(timeout=120)[0])
    assert b"gap" in shown
    assert (process.returncode, found["status"], found["interrupted"]) == (130, "feasible", True)
    assert found["bound"] < found["objective"]


@pytest.mark.parametrize("counter", ["OBJECTID", "id"])
def test_init_does_not_take_a_row_counter_for_the_broken_pipe(cli, tmp_path, counter):
    (tmp_path / "b.csv").write_text(
        f"{counter},date\n" + "".join(f"{k},{2000 + k}-01-05\n" for k in range(1, 20))
    )
    words = ("init", TOWN.parent / "mains.csv", "--breaks", tmp_path / "b.csv", "--out", tmp_path / "t.toml")
    assert "no column holds the register's ids" in cli(*words, code=2).stderr


def test_export_keeps_standard_output_clean(tmp_path):
    words = [sys.executable, "-P", "-m", "pipeplan", "export", PAPER, tmp_path / "model.lp"]
    assert subprocess.run(words, capture_output=True, check=True).stdout == b""


def test_a_report_on_placeholders_says_so_at_the_top(cli, tmp_path):
    cli("init", write_village(tmp_path).with_name("mains.csv"), "--out", tmp_path / "new.toml")
    cli("solve", tmp_path / "new.toml", "--out", tmp_path / "out")
    assert (
        "This is a trial" in (tmp_path / "out" / "report.html").read_text("utf-8").partition("</section>")[0]
    )
