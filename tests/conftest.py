import gc
import json
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

import pipeplan
from pipeplan.benchmarks import workbench
from pipeplan.cli.main import app
from pipeplan.report import charts
from pipeplan.solvers.search import race, record
from support import SHARED

gc.set_threshold(200_000)  # as the command does
common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("seeded", derandomize=True, max_examples=70, **common)
settings.register_profile("thorough", max_examples=1500, **common)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip("the reference data in ../shared is absent")
    return SHARED


@pytest.fixture(scope="module")
def browser():
    if workbench.chromium_path() is None:
        pytest.skip("no Chromium on PATH; .ci/run installs it")
    with workbench.chromium() as launched:
        yield launched


@pytest.fixture
def undrawn_charts(monkeypatch):
    """For tests of which files there are. Drawing takes over half of a small report's time."""
    monkeypatch.setattr(charts, "chart", lambda title, ax: charts.Chart(title, ""))


@pytest.fixture
def both_searches_end(monkeypatch):
    """On tiny cases, the loser of a race may finish. That checks it too, and saves starting a new process."""
    monkeypatch.setattr(race, "_LAST_WORDS", 2.0)


@pytest.fixture(autouse=True)
def no_false_bounds(request, caplog):
    """The solver discards a bound that a valid plan contradicts. In any test, that is a failure."""
    yield
    discarded = [entry.getMessage() for entry in caplog.get_records("call") if entry.name == record.log.name]
    assert not discarded or request.node.get_closest_marker("false_bound")


def _no_constants(name):
    raise AssertionError(f"{name} is not strict JSON")


@pytest.fixture
def cli():
    """Runs a command in this process and checks its exit code. With --json, `.json` is the answer."""

    def run(*words, code=0):
        done = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
        assert done.exit_code in (code if isinstance(code, tuple) else [code]), done.output
        assert "Traceback" not in done.output
        if "--json" in words:
            done.json = json.loads(done.stdout, parse_constant=_no_constants)
        return done

    return run


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def init(cli, here):
    """Runs `init`. `.scenario` is what it wrote, loaded."""

    def run(*words, code=0):
        done = cli("init", *words, "--out", "s.toml", "--force", "--start-year", 2027, code=code)
        done.scenario = None if code else pipeplan.load("s.toml")
        return done

    return run
