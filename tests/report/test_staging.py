"""`--out` loses nothing."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyogrio.raw
import pytest
import shapely

from pipeplan.heuristic import ranking
from pipeplan.report.staging import staged_folder
from support import MAINS, PAPER, SCENARIO, problems, write_village

pytestmark = pytest.mark.usefixtures("undrawn_charts")

posix = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")
COMMAND = f"'{sys.executable}' -P -m pipeplan solve village.toml --method greedy --out out"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def backups(folder):
    return sorted((path.name, path.read_bytes()) for path in folder.glob("backup-*/*"))


@pytest.fixture
def solve(cli, tmp_path):
    path = write_village(tmp_path)
    return lambda *words, out=tmp_path / "out", code=0: cli(
        "solve", path, "--method", "greedy", "--out", out, *words, code=code
    )


def test_a_rerun_replaces_its_own_files_and_keeps_each_edited_one(solve, tmp_path):
    out = tmp_path / "out"
    solve()
    assert "kept" not in solve().stderr
    assert backups(out) == []
    for edit in (b"first", b"second"):
        (out / "plan.csv").write_bytes(edit)
        assert "kept: plan.csv was edited; it is now" in solve().stderr
    assert backups(out) == [("plan.csv", b"first"), ("plan.csv", b"second")]
    assert (out / "plan.csv").read_text("utf-8-sig").startswith("year,id")


def test_a_users_file_is_kept_if_in_the_way_and_left_if_not(solve, tmp_path):
    for name in ("plan.xlsx", "notes.txt", "runs.csv"):
        (tmp_path / name).write_text("mine")
    assert "plan.xlsx is not known to be pipeplan's own" in solve(out=tmp_path).stderr
    assert backups(tmp_path) == [("plan.xlsx", b"mine")]
    assert (tmp_path / "notes.txt").read_text() == (tmp_path / "runs.csv").read_text() == "mine"


@pytest.mark.parametrize("manifest", [None, "", "[1]"], ids=["whole", "from the first release", "damaged"])
def test_no_file_of_an_earlier_run_stays_beside_this_one(cli, solve, tmp_path, manifest):
    out = tmp_path / "out"
    cli("compare", tmp_path / "village.toml", "--out", out)
    earlier = (out / "compare.csv").read_bytes()
    if manifest is not None:
        (out / ".pipeplan.json").write_text(manifest) if manifest else (out / ".pipeplan.json").unlink()
    assert "compare.csv is from an earlier run" in solve().stderr
    assert not list(out.glob("compare.*"))
    assert ("compare.csv", earlier) in backups(out)


def test_an_input_is_never_overwritten(solve, tmp_path):
    (tmp_path / "mains.csv").rename(tmp_path / "plan.csv")
    (tmp_path / "village.toml").write_text(SCENARIO.replace("mains.csv", "plan.csv"))
    done = solve("--json", out=tmp_path, code=2)
    assert "is one of the inputs" in done.stderr
    assert done.json["objective"] > 0
    assert (tmp_path / "plan.csv").read_text(encoding="utf-8") == MAINS


def test_nor_is_a_file_that_the_scenario_names_and_the_command_does_not_read(solve, tmp_path):
    (tmp_path / "years.csv").write_text("mine")
    (tmp_path / "village.toml").write_text(SCENARIO + '[breaks]\nfile = "years.csv"\n')
    assert "years.csv: is one of the inputs" in solve(out=tmp_path, code=2).stderr
    assert (tmp_path / "years.csv").read_text() == "mine"


def test_an_earlier_runs_file_stays_once_the_scenario_names_it(cli, solve, tmp_path):
    cli("compare", tmp_path / "village.toml", "--out", tmp_path / "out")
    (tmp_path / "village.toml").write_text(SCENARIO + '[breaks]\nfile = "out/compare.csv"\n')
    solve()
    assert [path.name for path in (tmp_path / "out").glob("compare.*")] == ["compare.csv"]


def test_a_failed_write_leaves_the_old_files_whole(tmp_path):
    def write():
        with staged_folder(tmp_path) as (scratch, _):
            (scratch / "plan.csv").write_text("half")
            raise OSError(28, "No space left on device")

    (tmp_path / "plan.csv").write_text("old")
    assert "No space left" in problems(write)[0]
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plan.csv", "old")]


@pytest.mark.parametrize(("error", "code"), [(PermissionError(13, "in use"), 2), (KeyboardInterrupt(), 130)])
def test_a_move_that_fails_half_way_is_undone(solve, tmp_path, monkeypatch, error, code):
    solve()
    (tmp_path / "out" / "plan.csv").write_text("edited")
    before, move = contents(tmp_path / "out"), Path.replace

    def held_open(source, target):
        if source == tmp_path / "out" / "report.html":
            raise error
        return move(source, target)

    monkeypatch.setattr(Path, "replace", held_open)
    solve(code=code)
    assert contents(tmp_path / "out") == before


def test_ctrl_c_in_a_rule_of_thumb_is_not_reported_as_a_broken_limit(solve, tmp_path, monkeypatch):
    def interrupt(pipes):
        raise KeyboardInterrupt

    monkeypatch.setattr(ranking, "by_age", interrupt)
    assert json.loads(solve("--json", code=130).stdout)["objective"] > 0
    assert contents(tmp_path / "out") == {}


@posix
@pytest.mark.parametrize(("ending", "code"), [("", 0), (">&-", 0), ("> /dev/full", 2)])
def test_the_files_are_written_although_nobody_reads_standard_output(tmp_path, ending, code):
    if "full" in ending and not os.path.exists("/dev/full"):
        pytest.skip("no /dev/full")
    write_village(tmp_path)
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(f"{COMMAND} {ending}", shell=True, cwd=tmp_path, stdout=writer, stderr=writer)
    os.close(writer)
    assert done.returncode == code
    assert (tmp_path / "out" / "report.html").is_file()


def write_layer(folder, name, crs):
    lines = shapely.to_wkb([shapely.LineString([(k, 0), (k, 90)]) for k in range(2)])
    fields = [np.array([1930, 1940]), np.array([90.0, 90.0]), np.array(["CI", "CI"], dtype=object)]
    header = ["installed", "length_m", "material"]
    pyogrio.raw.write(str(folder / name), lines, fields, header, geometry_type="LineString", crs=crs)
    (folder / "village.toml").write_text(SCENARIO.replace("mains.csv", name))


@posix
def test_a_full_disk_is_named(tmp_path):
    write_layer(tmp_path, "mains.gpkg", "EPSG:26917")
    limited = f"ulimit -f 150; {COMMAND}"  # blocks of 512 bytes
    done = subprocess.run(limited, shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, contents(tmp_path / "out")) == (2, {})
    assert "out: cannot be written: File too large" in done.stderr


@pytest.mark.parametrize("name", ["final!", "a b.zip", "100%s {x}", "été"])
def test_an_odd_folder_name(solve, tmp_path, name):
    write_layer(tmp_path, "mains.gpkg", "EPSG:26917")
    solve(out=tmp_path / name)
    assert pyogrio.read_info((tmp_path / name / "plan.gpkg").read_bytes())["crs"] == "EPSG:26917"


@pytest.mark.parametrize("name", ["x" * 300, "mains.csv/below"])
def test_an_impossible_folder_name(solve, tmp_path, name):
    assert "cannot be written" in solve(out=f"{tmp_path}/{name}", code=2).stderr


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_a_scenario_whose_name_is_not_utf_8(cli, tmp_path):
    path = tmp_path / os.fsdecode(b"z\xfcrich.toml")
    path.write_bytes(PAPER.read_bytes())
    cli("solve", path, "--method", "greedy", "--out", tmp_path / "out")
    assert "zürich" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_a_layer_keeps_a_coordinate_system_that_has_no_code(solve, tmp_path):
    crs = (
        'PROJCS["Town grid",GEOGCS["GRS80",DATUM["D",SPHEROID["GRS_1980",6378137,298.257222101]],'
        'PRIMEM["Greenwich",0],UNIT["Degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],'
        'PARAMETER["Central_Meridian",-80.3],UNIT["metre",1]]'
    )
    layer = {
        "geometryType": "esriGeometryPolyline",
        "spatialReference": {"wkt": crs},
        "fields": [{"name": name, "type": "esriFieldTypeString"} for name in ("year", "length", "material")],
        "features": [
            {
                "attributes": {"year": "1930", "length": "90", "material": "CI"},
                "geometry": {"paths": [[[0, 0], [0, 90]]]},
            }
        ],
    }
    (tmp_path / "mains.json").write_text(json.dumps(layer))
    (tmp_path / "village.toml").write_text(SCENARIO.replace("mains.csv", "mains.json"))
    solve()
    assert "-80.3" in pyogrio.read_info(tmp_path / "out" / "plan.gpkg")["crs"]
