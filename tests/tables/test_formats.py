"""The same cells give the same result in every format."""

import datetime
import json

import numpy as np
import openpyxl
import pytest

from layers import FORMATS, line, write_layer, write_table
from pipeplan.tables.files.formats import read_table
from pipeplan.tables.table import Reading
from support import problems

IDS = {
    "padded": lambda n: f"{n:07}",
    "numbers": lambda n: n,
    "floats": float,
    "very long": lambda n: 9_007_199_254_740_993 * 100 + n,
    "like dates": lambda n: f"2001/{n % 12 + 1:02}/{n % 27 + 1:02}",
    "like exponents": lambda n: f"{n}E5",
}
STREETS = ["Müllerstraße", "Łąkowa", "Rue d'Œuf, 3", 'The "Quay" & <dock>', "銀座", None]
LINES = [line((8 + k / 100, 47), (8 + k / 100, 47.001)) for k in range(12)]


def cells(path, **reading):
    table = read_table(path, lambda header: header in ("pipe_id", "street"), Reading(**reading))
    return {header: table.column(k) for k, header in enumerate(table.header)}, table.warnings


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize(("seed", "kind"), list(enumerate(IDS)))
def test_one_random_table_in_every_format(tmp_path, suffix, seed, kind):
    rng = np.random.default_rng(seed)
    columns = {
        "pipe_id": [IDS[kind](n) for n in rng.choice(10**5, 11, replace=False).tolist()] + [None],
        "installed": [None, *rng.integers(1880, 2020, 11).tolist()],
        "length": (rng.integers(1, 10**5, 12) / 100).tolist(),
        "street": [*rng.permutation(STREETS).tolist(), *STREETS],
    }
    found, warnings = cells(write_table(tmp_path / f"table.{suffix}", columns, LINES))
    for header, values in columns.items():
        expected = ["" if value is None else str(value) for value in values]
        as_typed = suffix == "csv" or not isinstance(values[1], float)
        assert found[header] == (expected if as_typed else [cell.removesuffix(".0") for cell in expected]), (
            header
        )
    assert warnings == []


def shapefile(tmp_path, encoding, streets=("Łąkowa", "Żytnia")):
    return write_layer(tmp_path / "r.shp", {"street": list(streets)}, LINES[:2], encoding=encoding)


@pytest.mark.parametrize("declared", ["1250", "ANSI 1250", "windows-1250", "header", "user"])
def test_a_declared_code_page_is_obeyed(tmp_path, declared):
    path = shapefile(tmp_path, "cp1250")
    (tmp_path / "r.cpg").unlink()
    data = bytearray(path.with_suffix(".dbf").read_bytes())
    data[29] = 0xC8 * (declared == "header")
    path.with_suffix(".dbf").write_bytes(data)
    if declared not in ("header", "user"):
        (tmp_path / "R.CPG").write_text(declared)
    assert cells(path, encoding="cp1250" if declared == "user" else None) == (
        {"street": ["Łąkowa", "Żytnia"]},
        [],
    )


@pytest.mark.parametrize(("encoding", "page"), [("UTF-8", None), ("ISO-8859-1", "88591"), ("cp1252", None)])
def test_western_text_whatever_is_declared(tmp_path, encoding, page):
    path = shapefile(tmp_path, encoding, ["Müllerstraße", "Café"])
    (tmp_path / "r.cpg").write_text(page) if page else (tmp_path / "r.cpg").unlink()
    assert cells(path)[0] == {"street": ["Müllerstraße", "Café"]}


def test_a_letter_cut_in_half_costs_that_letter(tmp_path):
    path = shapefile(tmp_path, "UTF-8", ["Mühle", "Marché"]).with_suffix(".dbf")
    path.write_bytes(path.read_bytes().replace("é".encode(), b"\xc3 "))
    assert cells(path) == (
        {"street": ["Mühle", "March"]},
        ["r.dbf: a cell is cut in the middle of a letter in record 2"],
    )


def test_a_layer_that_is_not_whole(tmp_path):
    path = write_layer(tmp_path / "long.shp", {"n": [1, 2, 3, 4]}, LINES[:4])
    shapefile(tmp_path, "UTF-8").with_suffix(".dbf").replace(path.with_suffix(".dbf"))
    assert "has 4 shapes but 2 records" in problems(lambda: cells(path))[0]
    assert "needs r.dbf beside it" in problems(lambda: cells(tmp_path / "r.shp"))[0]
    path = write_layer(tmp_path / "r.geojson", {"n": [1, 2]}, LINES[:2])
    path.write_text(
        json.dumps({**json.loads(path.read_text()), "properties": {"exceededTransferLimit": True}})
    )
    assert "is cut short" in cells(path)[1][0]


def test_a_primary_key_is_a_column_and_an_odd_path_no_obstacle(tmp_path):
    path = write_layer(
        tmp_path / "r.gpkg", {"pipe_id": [70, 90], "n": [1, 2]}, LINES[:2], layer_options={"FID": "pipe_id"}
    )
    assert cells(path.rename(tmp_path / "final!.gpkg"))[0]["pipe_id"] == ["70", "90"]


def test_attributes_in_a_kml_description(tmp_path):
    table = "<table><tr><td>pipe_id</td><td>007</td></tr><tr><td>street</td><td>A &amp; B</td></tr></table>"
    (tmp_path / "r.kml").write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Placemark><description><![CDATA[{table}]]>'
        "</description><LineString><coordinates>8,47 "
        "8,48</coordinates></LineString></Placemark></Document></kml>"
    )
    found, _ = cells(tmp_path / "r.kml")
    assert (found["pipe_id"], found["street"]) == (["007"], ["A & B"])


def test_a_workbook_reads_as_the_user_sees_it(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["pipe_id", "street", "laid"])
    book.active.sheet_state = "hidden"
    sheet = book.create_sheet("Mains")
    sheet.append(["pipe_id", "street", "laid"])
    dates = [1998, 0, -3651, datetime.date(1905, 7, 1), "1888-05-04"]
    for number, laid in enumerate(dates, start=2):
        sheet.append([number, "King St" if number == 2 else None, laid])
        sheet.cell(number, 1).number_format, sheet.cell(number, 3).number_format = "0000", "yyyy-mm-dd"
    sheet.merge_cells("B2:B3")
    sheet.row_dimensions[4].hidden = True
    sheet["XFD1048576"] = "x"
    book.active = 1
    book.save(tmp_path / "r.xlsx")
    found, warnings = cells(tmp_path / "r.xlsx")
    assert found == {
        "pipe_id": ["0002", "0003", "0004", "0005", "0006"],
        "street": ["King St", "King St", "", "", ""],
        "laid": ["1998", "", "1889-12-31", "1905-07-01", "1888-05-04"],
    }
    assert all(
        part in " ".join(warnings)
        for part in ("stray cell XFD1048576", "1 row that the sheet hides", "as 1998")
    )
