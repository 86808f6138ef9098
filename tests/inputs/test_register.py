import datetime
import io
import struct

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pipeplan
from support import MAINS, problems, village

ROWS = [line.split(",") for line in MAINS.splitlines()]


def facts(scenario):
    network = scenario.network
    places = [network.locations[code] for code in network.location]
    columns = (network.ids, network.age, network.length, network.material, network.diameter, network.price)
    return [column.tolist() for column in columns] + [places, scenario.old_failures.tolist()]


def delimited(separator, decimal="."):
    return "\n".join(separator.join(cell.replace(".", decimal) for cell in row) for row in ROWS)


def workbook():
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Mains")
    for row in (["Water mains"], [], ROWS[0]):
        sheet.append(row)
    for name, year, length, material, diameter, place in ROWS[1:]:
        sheet.append([name, datetime.date(int(year), 6, 1), float(length), material, int(diameter), place])
    book.save(content := io.BytesIO())
    return content.getvalue()


def dbase(rows=ROWS):
    fields = b"".join(
        struct.pack("<11sc4xB15x", name.upper().encode(), kind.encode(), 12)
        for name, kind in zip(ROWS[0], "CNNCNC", strict=True)
    )
    records = b"".join(b" " + b"".join(cell.encode("cp1252").ljust(12) for cell in row) for row in rows[1:])
    return struct.pack("<4BIHH20x", 3, 99, 1, 1, 5, 33 + len(fields), 73) + fields + b"\r" + records + b"\x1a"


SAVED_OTHERWISE = {
    "byte-order mark": MAINS.encode("utf-8-sig"),
    "utf-16 with tabs": delimited("\t").encode("utf-16"),
    "utf-16 unmarked": MAINS.encode("utf-16-be"),
    "windows-1252": MAINS.encode("cp1252"),
    "bare CR": MAINS.replace("\n", "\r"),
    "CRLF": MAINS.replace("\n", "\r\n"),
    "decimal commas": delimited(";", ","),
    "grouped digits": delimited(";", ",").replace("1210,5", "1.210,50"),
    "quoted thousands": MAINS.replace("1210.5", '"1,210.5"'),
    "sep line": "sep=|\n" + delimited("|"),
    "title and empty rows": "Mains, all zones\nExported today\n\n" + MAINS.replace("\nA3", "\n,,,,,\n\nA3"),
    "letter case": MAINS.replace(",CI,", ",ci,", 1).replace("id,installed", "ID,Installed"),
    "padding": delimited(" , "),
    "line break in a cell": MAINS.replace("location", "location,note").replace("Quay", 'Quay,"two\nlines"'),
    "trailing separators": MAINS.replace("\n", ",,\n"),
    "years as floats": MAINS.replace("1931", "1931.0"),
    "several date spellings": MAINS.replace("1931", "1931/01/01 00:00:00+00")
    .replace("1955", "24.12.1955")
    .replace("1972", "3-Mar-1972")
    .replace("1990", "19900504")
    .replace("1948", "12/31/48"),
    "units in cells": MAINS.replace("120.5", "120.5 m")
    .replace(",150,", ",DN150,")
    .replace(",300,", ",300 mm,"),
    "full-width characters": MAINS.replace("120.5,CI", "\uff11\uff12\uff10\uff0e\uff15,\uff23\uff29"),
    "dotted material": MAINS.replace("80.25,CI", "80.25,C.I."),
    "one pasted byte": MAINS.encode().replace("ü".encode(), b"\xfc", 1),
    "excel": workbook(),
}


@pytest.mark.parametrize("how", SAVED_OTHERWISE)
def test_a_file_saved_otherwise_reads_like_the_clean_one(tmp_path, how):
    other = village(tmp_path, SAVED_OTHERWISE[how])
    assert facts(other) == facts(village(tmp_path))
    assert not other.provenance.skipped


def test_what_the_clean_file_says(tmp_path):
    ids, ages, lengths, *_ = facts(village(tmp_path))
    assert (ids[0], ages[0], lengths[2]) == ("007", 94, 1210.5)


def test_dbase(tmp_path):
    (tmp_path / "mains.dbf").write_bytes(dbase())
    assert facts(village(tmp_path, network={"register": tmp_path / "mains.dbf"})) == facts(village(tmp_path))
    (tmp_path / "mains.dbf").write_bytes(dbase(ROWS[:3]))
    assert "cut short" in problems(lambda: village(tmp_path, network={"register": tmp_path / "mains.dbf"}))[0]


def test_a_dataframe():
    frame = pd.DataFrame(
        {"pipe_id": [1.0, 2.0, 3.0], "laid": pd.to_datetime(["1950-03-01", None, "2001-12-31"])}
    )
    spec = {
        "horizon": 1,
        "start_year": 2025,
        "failures": {"kind": "table", "values": [0]},
        "costs": {"failure": 1, "replacement": 1},
    }
    scenario = pipeplan.load(spec, register=frame.set_index("pipe_id"))
    assert (scenario.network.ids.tolist(), scenario.network.age.tolist()) == (["1", "3"], [75, 24])
    assert scenario.warnings[0] == "the DataFrame: 1 row skipped: no installation date"


def ages(tmp_path, *dates):
    mains = "installed\tlength\tmaterial\n" + "".join(f"{date}\t5\tCI\n" for date in dates)
    return (2025 - village(tmp_path, mains).network.age).tolist()


def test_dates_as_counts_of_time(tmp_path):
    assert ages(tmp_path, -1230768000000, 0, 86400000, 1293840000000, "1.29384E+12") == [
        1931,
        1970,
        1970,
        2011,
        2011,
    ]
    assert ages(tmp_path, 1293840000, 631152000) == [2011, 1990]
    assert ages(tmp_path, 40544, 18264) == [2011, 1950]
    assert ages(tmp_path, 1950, 1960, 1970, 1980, 19555, 9998, 198, 65) == [1950, 1960, 1970, 1980]


@pytest.mark.parametrize("missing", ["0", "NULL", "NA", r"\N", " ", "<Null>", "9999", "0000-00-00"])
def test_ways_to_say_that_a_date_is_unknown(tmp_path, missing):
    (row,) = village(tmp_path, MAINS.replace("1955", missing)).provenance.skipped
    assert (row.line, row.id, row.cause) == (3, "A2", "no installation date")


def test_no_row_vanishes(tmp_path):
    more = [
        "A4,1990.0,45.50,pvc,150,High St",
        "B1,1960,10,CI,100,Quay",
        "B1,1961,10,CI,100,Quay",
        "B2,2031,10,CI,100,Quay",
        "B3,long ago,10,CI,100,Quay",
        "B4,1960,,CI,100,Quay",
        "B5,1960,-4,CI,100,Quay",
        "B6,1960,10,5,CI,100,Quay",
        "Total,,1531,,,",
    ]
    scenario = village(tmp_path, MAINS + "\n".join(more))
    assert facts(scenario) == facts(village(tmp_path))
    assert {row.line: row.cause for row in scenario.provenance.skipped} == {
        7: "repeats an earlier row",
        8: "rows with this id disagree",
        9: "rows with this id disagree",
        10: "installed after the first year, 2025",
        11: "unreadable installation date",
        12: "no length",
        13: "length is 0 or unusable",
        14: "more cells than the header has",
        15: "a row of totals",
    }


def test_estimating_missing_dates(tmp_path):
    scenario = village(tmp_path, MAINS + "B1,,10,CI,100,Quay\n", network={"missing_installed": "estimate"})
    assert 2025 - scenario.network.age[-1] == 1948
    assert "median year of their material" in scenario.warnings[0]


def test_feet_and_inches(tmp_path):
    mains = 'installed\tlength\tmaterial\tdiameter\n1950\t100\tCI\t6"\n1950\t10\' 6"\tCI\t8 in\n'
    network = village(tmp_path, mains, network={"length_unit": "ft"}).network
    assert network.length.tolist() == pytest.approx([30.48, 3.2004])
    assert network.diameter.tolist() == [6, 8]
    assert village(tmp_path, mains.replace("length", "LENGTH_FT")).network.length[0] == pytest.approx(30.48)


def test_a_column_of_zeros_called_length_is_passed_over(tmp_path):
    mains = "installed,LENGTH,Shape_Leng,material\n" + "1950,0,12.5,CI\n" * 9 + "1950,3,12.5,CI\n"
    assert village(tmp_path, mains).network.length_km == 0.125
    (found,) = problems(lambda: village(tmp_path, mains, network={"columns": {"length": "LENGTH"}}))
    assert "is 'Shape_Leng' meant?" in found


def test_cohorts_cost_what_their_pipes_do(tmp_path):
    cohorts = village(tmp_path, "year,length,material,count\n1940,50,CI,3\n1950,80,CI,2\n")
    singles = village(tmp_path, "year,length,material\n" + "1940,50,CI\n" * 3 + "1950,80,CI\n" * 2)
    assert cohorts.network.pipes == 5
    assert pipeplan.solve(cohorts, gap=0).objective == pytest.approx(pipeplan.solve(singles, gap=0).objective)


@pytest.mark.parametrize(
    ("mains", "cause"),
    [
        (
            "installed;length;material\n1950;1.234;CI\n",
            "line 2: '1.234' under length can be read with a decimal point",
        ),
        (
            "installed,length,material\n1/2/20,5,CI\n",
            "line 2: '1/2/20' under installed could be in 1920 or 2020",
        ),
        ("install_date,year_laid,length,material\n1950,1951,5,CI\n", "could be install_date, year_laid"),
        (
            "installed,length,material\n1905-05-08,5,CI\n1905-05-15,5,CI\n",
            "years in cells formatted as dates",
        ),
        ("year_laid,length,material\n55,5,CI\n", "year_laid holds values such as '55'"),
        ("<html><table><tr><td>installed", "is a web page"),
        ("", "is empty"),
        (ROWS[0][1] + ",length,material\n", "has a header but no rows"),
        ("installed,length,material\n2090,5,CI\n", "no row can be planned"),
        (b"PK\x03\x04 broken", "cannot be read as a workbook"),
    ],
)
def test_what_is_ambiguous_or_broken_is_named(tmp_path, mains, cause):
    assert cause in problems(lambda: village(tmp_path, mains))[0]


@pytest.mark.parametrize(("mark", "metres"), [(".", 1.234), (",", 1234)])
def test_the_decimal_mark_can_be_stated(tmp_path, mark, metres):
    mains = "installed;length;material\n1950;1.234;CI\n"
    assert village(tmp_path, mains, network={"decimal": mark}).network.length.tolist() == [metres]


def test_a_misspelt_column(tmp_path):
    (found,) = problems(lambda: village(tmp_path, network={"columns": {"length": "lenght"}}))
    assert found == "mains.csv: network.columns.length: there is no column 'lenght'; did you mean 'length'?"


@pytest.mark.parametrize(("suffix", "written"), [("geojson", "geojson"), ("gpkg", "gpkg"), ("shp", "gpkg")])
def test_a_layer_goes_in_and_the_work_list_comes_out_as_one(cli, tmp_path, suffix, written):
    import pyogrio.raw
    import shapely

    shapes = shapely.to_wkb([shapely.LineString([(8 + k / 100, 47), (8 + k / 100, 47.01)]) for k in range(5)])
    fields = [
        np.array(column, dtype=kind)
        for column, kind in zip(zip(*ROWS[1:], strict=True), "OifOiO", strict=True)
    ]
    path = tmp_path / f"mains.{suffix}"
    pyogrio.raw.write(
        str(path), shapes, fields, ROWS[0], geometry_type="LineString", crs="EPSG:4326", encoding="UTF-8"
    )
    assert facts(village(tmp_path, network={"register": path})) == facts(village(tmp_path))

    scenario = tmp_path / "village.toml"
    scenario.write_text(scenario.read_text().replace("mains.csv", path.name))
    steps = cli("solve", scenario, "--json", "--out", tmp_path / "out").json["replacements"]
    meta, _, drawn, values = pyogrio.raw.read(tmp_path / "out" / f"plan.{written}")
    ids = values[list(meta["fields"]).index("id")].tolist()
    assert ids == [step["id"] for step in steps]
    assert drawn[ids.index("007")] == shapes[0]
    assert "Map of the network" in (tmp_path / "out" / "report.html").read_text()
    cli("check", scenario, tmp_path / "out" / f"plan.{written}")


@pytest.mark.parametrize(
    ("mains", "metres", "warning"),
    [
        ("year,Length LF,material\n1950,100,CI\n", 30.48, "was read in ft"),
        ("year,miles,material\n1950,1,CI\n", 1609.344, "was read in mi"),
        ("year,length,material\n,(ft),\n1950,100,CI\n", 30.48, "a row of units"),
        ("year,Shape_Length,material\n1950,0.00123,CI\n", 0.00123, "or in degrees?"),
        ("year,total_length,count,material\n1950,900,3,CI\n", 300, "divided by its count"),
    ],
)
def test_lengths_that_are_not_plain_metres(tmp_path, mains, metres, warning):
    scenario = village(tmp_path, mains)
    assert scenario.network.length.tolist() == pytest.approx([metres])
    assert warning in " ".join(scenario.warnings)


def test_fractions_of_an_inch(tmp_path):
    scenario = village(
        tmp_path, 'year\tlength\tmaterial\tsize\n1950\t9\tCI\t1 1/2\n1950\t9\tCI\t3/4"\n1950\t9\tCI\t6x4\n'
    )
    assert scenario.network.diameter[:2].tolist() == [1.5, 0.75]
    assert scenario.warnings == ["mains.csv: unreadable diameters count as unknown: 6x4"]


def test_pipes_that_are_out_of_service(cli, tmp_path):
    mains = "year,length,material,STATUS\n1950,9,CI,Active\n1940,9,CI,Abandoned\n"
    assert "STATUS is Abandoned are planned too" in village(tmp_path, mains).warnings[0]
    assert village(tmp_path, mains, network={"keep": {"status": "ACTIVE"}}).network.age.tolist() == [75]
    cli("init", tmp_path / "mains.csv", "--out", tmp_path / "new.toml")
    assert pipeplan.load(tmp_path / "new.toml").network.pipes == 1


def test_a_stray_quote_costs_one_row(tmp_path):
    scenario = village(tmp_path, MAINS.replace("A2", '"A2').replace("Quay", '"Quay"'))
    assert scenario.network.ids.tolist() == ["007", "A3", "A4", "A5"]
    (row,) = scenario.provenance.skipped
    assert (row.line, row.cause) == (3, 'a quote (") is opened and not closed')


def test_a_stray_nul_byte_costs_nothing(tmp_path):
    mains = "installed,length,material\n" + "1950,5,CI\n" * 30 + "1950,5,C\0I\n"
    assert village(tmp_path, mains).network.material.tolist() == ["CI"] * 31


def test_commas_inside_cells_are_no_separator(tmp_path):
    mains = "a;b;c\n" + "M0;1970;[254, 504, 766, 149]\n" * 5
    assert "by its values it could be b" in problems(lambda: village(tmp_path, mains))[0]
