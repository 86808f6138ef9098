import json

import pipeplan
from pipeplan import examples
from pipeplan.benchmarks.measure import behind_plain


def row(instance, method, status, seconds, objective):
    return {
        "instance": instance,
        "method": method,
        "status": status,
        "seconds": seconds,
        "objective": objective,
    }


def test_being_behind_the_plain_program_is_named():
    rows = [
        *(row(name, "plain", "optimal", 1.0, 5.0) for name in "ab"),
        *(row(name, "plain", "feasible", 9.0, 5.0) for name in "cd"),
        row("a", "tuned", "optimal", 3.9, 5.0),
        row("b", "tuned", "optimal", 4.1, 5.0),
        row("c", "tuned", "feasible", 9.0, 5.0),
        row("d", "tuned", "feasible", 9.0, 5.1),
    ]
    assert behind_plain(rows) == {"b": "slower", "d": "dearer"}


def test_the_bundled_cases_load_and_the_papers_have_their_known_costs():
    assert all(pipeplan.load(path).horizon for suite in examples.CASES for path in examples.cases(suite))
    costs = [round(pipeplan.solve(path).objective, 2) for path in examples.cases("paper")]
    assert costs == [981_258.20, 1_098_303.87, 1_038_182.87, 1_131_470.06]


def test_the_examples_are_copied_out_and_never_over_a_users_own(cli, tmp_path):
    (tmp_path / "paper.toml").write_text("mine")
    done = cli("examples", tmp_path)
    assert (tmp_path / "paper.toml").read_text() == "mine"
    assert "kept: your own" in done.stderr
    assert pipeplan.load(tmp_path / "town" / "works.toml").setup == 8_000


def test_the_verdict_covers_unlike_pipes_with_and_without_set_up_costs(cli):
    found = json.loads(cli("verdict", "--unlike", "--instances", 2, "--jobs", 2, "--json").stdout)
    assert [row["setup_cost"] for row in found["instances"]] == ["no", "yes"]
    assert all(0 < row["saving_missed_percent"] < 100 for row in found["instances"])
