import csv
import json

import openpyxl
import pytest

import pipeplan
from support import MAINS, PAPER, SCENARIO, problems, write_village

pytestmark = pytest.mark.usefixtures("undrawn_charts")

NO_IDS = "\n".join(line.partition(",")[2] for line in MAINS.splitlines())
HOSTILE = MAINS.replace("007", "=1+1").replace("A2", "'=1+1").replace("A5", "-5").replace("Quay", "@SUM(A1)")


@pytest.mark.parametrize("mains", [None, MAINS, NO_IDS, HOSTILE], ids=["ages", "ids", "no ids", "formulas"])
def test_check_reads_back_what_solve_writes(cli, tmp_path, mains):
    path, out = PAPER if mains is None else write_village(tmp_path, mains), tmp_path / "out"
    solved = cli("solve", path, "--json", "--out", out).json
    assert json.loads((out / "result.json").read_text()) == solved
    for name in ("result.json", "plan.csv", "plan.xlsx"):
        assert cli("check", path, out / name, "--json").json["objective"] == solved["objective"]


def test_users_text_stays_text_and_numbers_are_numbers(cli, tmp_path):
    solved = cli("solve", write_village(tmp_path, HOSTILE), "--json", "--out", tmp_path / "out").json
    rows = list(csv.DictReader((tmp_path / "out" / "plan.csv").read_text("utf-8-sig").splitlines()))
    assert {row["id"] for row in rows} == {"'=1+1", "''=1+1", "'-5"}
    assert "'@SUM(A1)" in {row["location"] for row in rows}

    book = openpyxl.load_workbook(tmp_path / "out" / "plan.xlsx")
    assert book.sheetnames == ["Summary", "Years", "Jobs", "Work list"]
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    work = {column[0].value: column[1:] for column in book["Work list"].columns}
    assert {cell.value for cell in work["ID"]} == {"=1+1", "'=1+1", "-5"}
    assert (work["Cost"][0].data_type, work["Cost"][0].number_format) == ("n", "#,##0.00")
    assert dict(book["Summary"].values)["Total cost"] == pytest.approx(solved["objective"])


def test_a_plan_that_went_through_a_spreadsheet(tmp_path):
    path = write_village(tmp_path)
    (tmp_path / "clean.csv").write_text("year,id\n2025,007\n2026,A2\n")
    (tmp_path / "mine.csv").write_bytes(
        "My plan\r\n\r\nYEAR;Pipe ID\r\n2025,0;7\r\n;\r\n2026;a2\r\nTotal;2\r\n".encode("utf-16")
    )
    mine = pipeplan.check(path, tmp_path / "mine.csv")
    assert mine.valid
    assert mine.objective == pipeplan.check(path, tmp_path / "clean.csv").objective


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("p.csv", "year,age,count\n2025,94,1\n", "line 2: does not say which pipe: it needs an id"),
        ("p.csv", "year,id,count\n2025,A2,-1\n", "line 2: count: '-1' is not a whole number"),
        ("p.csv", "year,id\n2027.5,A2\n", "year: '2027.5' is not a whole number"),
        ("p.csv", "id\nA2\n", "found no usable year column"),
        ("p.json", '{"format": 2, "replacements": []}', "needs a newer version"),
        ("p.json", '{"status": "infeasible", "replacements": []}', "holds no plan"),
        ("p.json", "[1, 2", "is not valid JSON"),
    ],
)
def test_bad_plans(tmp_path, name, content, cause):
    (tmp_path / name).write_text(content)
    assert cause in problems(lambda: pipeplan.check(write_village(tmp_path), tmp_path / name))[0]


def test_a_header_stays_text_too(cli, tmp_path):
    mains = MAINS.replace("diameter", "=1+1")
    path = write_village(tmp_path, mains, SCENARIO.replace("[failures]", 'show = ["=1+1"]\n[failures]'))
    cli("solve", path, "--out", tmp_path / "out")
    assert "'=1+1" in next(csv.reader((tmp_path / "out" / "plan.csv").read_text("utf-8-sig").splitlines()))
    cli("check", path, tmp_path / "out" / "plan.csv")
