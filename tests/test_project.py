"""The docs' examples run, and the wheel works on its own."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

import pipeplan
from support import PAPER, ROOT

MAPPED = ["model", "heuristic", "solvers", "benchmarks"]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_the_commands_in_the_docs_run(cli, checkout, page):
    lines = [
        line for block in blocks(page, "sh") for line in block.splitlines() if line.startswith("pipeplan ")
    ]
    printed = "".join(cli(*shlex.split(line, comments=True)[1:]).stdout for line in lines)
    assert lines
    for block in blocks(page, "text"):
        assert set(re.findall(r"[\d,]{5,}\.\d\d", block)) <= set(re.findall(r"[\d,]{5,}\.\d\d", printed))


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_in_the_docs_runs(checkout, page):
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
    assert names["result"].status == "optimal"


def test_the_public_api():
    assert all(callable(getattr(pipeplan, name)) for name in pipeplan.__all__)
    assert all(f"`{name}" in (ROOT / "docs" / "python.md").read_text() for name in pipeplan.__all__)


@pytest.mark.skipif(os.name != "posix", reason="git may check links out as plain files")
@pytest.mark.parametrize("folder", MAPPED)
def test_editors_find_the_mapped_folders(folder):
    assert (ROOT / "pipeplan" / folder).resolve() == (ROOT / folder).resolve()


def test_the_wheel_runs_in_a_folder_with_a_model_py_of_its_own(tmp_path):
    source, site, work = tmp_path / "source", tmp_path / "site", tmp_path / "work"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "out", "*.egg-info", "__pycache__")
    )
    build = "import sys; from setuptools import build_meta; build_meta.build_wheel(sys.argv[1])"
    subprocess.run([sys.executable, "-P", "-c", build, tmp_path], cwd=source, check=True, capture_output=True)
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), site, "zip")
    assert [path.name for path in site.iterdir() if "dist-info" not in path.name] == ["pipeplan"]
    modules = {path.relative_to(source) for path in (source / "pipeplan").rglob("*.py")}
    assert {path.relative_to(site) for path in site.rglob("*.py")} == modules

    work.mkdir()
    for name in MAPPED:
        (work / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    code = "import pipeplan.model.plan as p, pipeplan.cli.main as c; print(p.__file__); c.main()"
    done = subprocess.run(
        [sys.executable, "-c", code, "solve", PAPER, "--out", "out"],
        cwd=work,
        env={**os.environ, "PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout.startswith(str(site))
    assert "1,038,182.87" in done.stdout
    assert (work / "out" / "report.html").is_file()
