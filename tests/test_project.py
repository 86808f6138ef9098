"""The docs' examples run, and the wheel, the sdist and a clone without links each work on their own."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from site import getsitepackages

import pytest

import pipeplan
from pipeplan.benchmarks.workbench import served
from support import PAPER, ROOT

MAPPED = ["model", "heuristic", "solvers", "benchmarks", "examples"]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def run(cli, command, *words):
    """The town is planned for five years, as all thirty would take a minute."""
    for path in (*Path().glob("out/*.toml"), *Path().glob("examples/town/*.toml")):
        path.write_text(re.sub(r"horizon = \d+", "horizon = 5", path.read_text("utf-8")), "utf-8")
    if command != "serve":
        return cli(command, *words).stdout
    with served(*words) as server:
        return server.address


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_the_commands_in_the_docs_run(cli, checkout, page):
    lines = [
        line for block in blocks(page, "sh") for line in block.splitlines() if line.startswith("pipeplan ")
    ]
    printed = "".join(run(cli, *shlex.split(line, comments=True)[1:]) for line in lines)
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


@pytest.mark.skipif(not (ROOT / "pipeplan" / "model").is_symlink(), reason="this tree has no links")
@pytest.mark.parametrize("folder", MAPPED)
def test_editors_find_the_mapped_folders(folder):
    assert (ROOT / "pipeplan" / folder).resolve() == (ROOT / folder).resolve()


@pytest.fixture
def source(tmp_path):
    """A clone as git makes it where there are no symbolic links: each is a file that names its target."""
    source, leftovers = (
        tmp_path / "source",
        shutil.ignore_patterns(".*", "build", "out", "*.egg-info", "__pycache__"),
    )

    def ignored(folder, names):
        return {*leftovers(folder, names), *(MAPPED if Path(folder) == ROOT / "pipeplan" else ())}

    shutil.copytree(ROOT, source, ignore=ignored)
    for name in MAPPED:
        (source / "pipeplan" / name).write_text(f"../{name}")
    return source


def built(kind, source):
    build = f"import sys; from setuptools import build_meta; print(build_meta.build_{kind}('..'))"
    done = subprocess.run(
        [sys.executable, "-P", "-c", build], cwd=source, check=True, capture_output=True, text=True
    )
    return source.parent / done.stdout.splitlines()[-1]


def python_in(root, *words):
    """With the libraries on the path but no .pth file read, so that an editable install cannot help out."""
    libraries = os.pathsep.join(getsitepackages())
    done = subprocess.run(
        [sys.executable, "-S", *words],
        cwd=root,
        env={**os.environ, "PYTHONPATH": libraries},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_clone_without_links_runs_from_its_root(source):
    code = "import pipeplan.solvers.exact as e, pipeplan.cli.main as c; print(e.__file__); c.main()"
    printed = python_in(source, "-c", code, "solve", "examples/paper.toml")
    assert printed.startswith(str(source / "solvers"))
    assert "1,038,182.87" in printed


def test_an_unpacked_sdist_has_all_the_tests_and_runs_them(source, tmp_path):
    shutil.unpack_archive(built("sdist", source), tmp_path / "sdist")
    (root,) = (tmp_path / "sdist").iterdir()
    for folder in ("tests", "docs", *MAPPED):
        assert files_in(root / folder) == files_in(source / folder)
    chosen = "tests/solvers/test_exact.py::test_caps_met_with_no_slack", "tests/releases"
    assert " passed" in python_in(root, "-m", "pytest", "-k", "no_slack or released_plan", *chosen)


def files_in(folder, pattern="*"):
    return {path.relative_to(folder) for path in folder.rglob(pattern) if path.is_file()}


def test_the_wheel_runs_in_a_folder_with_a_model_py_of_its_own(source, tmp_path):
    site, work = tmp_path / "site", tmp_path / "work"
    modules = files_in(source / "pipeplan", "*.py")
    modules |= {name / path for name in MAPPED for path in files_in(source / name, "*.py")}
    shutil.unpack_archive(built("wheel", source), site, "zip")
    assert [path.name for path in site.iterdir() if "dist-info" not in path.name] == ["pipeplan"]
    assert files_in(site / "pipeplan", "*.py") == modules
    assert files_in(site / "pipeplan", "assets/*") == files_in(source / "pipeplan", "assets/*")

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


def test_the_targets_in_the_docs_can_be_met_together(checkout):
    path = Path("examples/town/synthetic-town.toml")
    path.write_text("\n".join([path.read_text("utf-8"), *blocks("docs/targets.md", "toml")]), "utf-8")
    assert pipeplan.solve(path, "greedy").targets.name.nunique() == 3
