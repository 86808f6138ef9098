"""Registers, breaks and paving lists as utilities hold them.

Each piece of advice is tested by following it.
"""

import json
import os
import re
import sys

import openpyxl
import pandas as pd
import pytest
import shapely

import pipeplan
from exports import (
    DEGREES,
    FEET,
    MERCATOR,
    PIPES,
    STREETS,
    UTM,
    advised,
    discounted,
    flags,
    load,
    placed,
    write,
)
from layers import line, write_layer
from support import problems

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize("crs", [UTM, FEET, MERCATOR, DEGREES])
def test_lengths_come_from_the_lines(tmp_path, init, crs):
    path = write_layer(tmp_path / "r.gpkg", PIPES, placed(STREETS, crs), crs)
    for scenario in (load(path), init(path).scenario):
        assert scenario.network.length.tolist() == pytest.approx([100, 200, 300], rel=1e-3)


@pytest.mark.parametrize("crs", [FEET, MERCATOR, DEGREES])
def test_the_lines_settle_a_column_that_was_measured_on_the_map(tmp_path, init, crs):
    shapes = placed(STREETS, crs)
    path = write_layer(
        tmp_path / "r.gpkg", {**PIPES, "Shape_Length": shapely.length(shapes).tolist()}, shapes, crs
    )
    assert (load(path).network.length_km, init(path).scenario.network.length_km) == pytest.approx(
        (0.6, 0.6), 1e-3
    )

    named = {"columns": {"length": "Shape_Length"}}
    as_released = load(path, network=named)
    assert as_released.network.length_km == pytest.approx(shapely.length(shapes).sum() / 1000)
    followed = load(path, network=named | advised(as_released.warnings[0])["network"])
    assert (followed.network.length_km, followed.warnings) == (pytest.approx(0.6, 1e-3), [])


def test_a_column_that_disagrees_with_the_lines_is_pointed_out(tmp_path):
    path = write_layer(tmp_path / "r.gpkg", {**PIPES, "length": [100.0, 200.0, 30.0]}, placed(STREETS), UTM)
    assert "disagrees with the drawn lines in 1 row, most in line 3" in load(path).warnings[0]


def test_wkt_with_its_coordinate_system(cli, init, tmp_path):
    rows = "".join(f'1950,"SRID=3734;{shape.wkt}"\n' for shape in placed(STREETS, FEET))
    assert init(write("r.csv", "laid,geom\n" + rows)).scenario.network.length_km == pytest.approx(0.6, 1e-3)
    cli("solve", "s.toml", "--out", "out")
    assert "Map of the network" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_polygons_are_no_pipes(tmp_path):
    path = write_layer(tmp_path / "zones.shp", PIPES, shapely.buffer(placed(STREETS), 5), UTM)
    assert "holds polygons and no lines" in problems(lambda: load(path))[0]


def some_breaks(count=12):
    return {"pipe_id": ["A", "B", "C"] * (count // 3), "date": [f"{2010 + k}-03-04" for k in range(count)]}


def test_where_there_are_several_layers_it_asks(tmp_path, init):
    path = write_layer(tmp_path / "r.gpkg", some_breaks(), [shapely.Point(0, 0)] * 12, UTM, layer="leaks")
    write_layer(path, PIPES, placed(STREETS), UTM, layer="mains")
    assert load(path, **advised(problems(lambda: load(path))[0])).network.pipes == 3
    words = [path, "--breaks", path]
    for _ in range(2):
        words += flags(init(*words, code=2).stderr)
    assert init(*words).scenario.network.past_breaks.tolist() == [4, 4, 4]


@pytest.mark.parametrize(
    ("header", "values", "planned"),
    [
        ("status", ["en service", "en service", "en service", "désaffecté", "autre"], 3),
        ("Betriebszustand", ["in Betrieb", "außer Betrieb", "stillgelegt"], 1),
        ("Current life cycle status of the asset", ["As built", "As built", "Active", "Abandoned"], 3),
        ("code", ["ACTIVO", "ACTIVO", "FUERA DE SERVICIO"], 2),
        ("InService", ["Y", "N", "N"], 1),
        ("Status", ["1", "0", "0"], 3),
    ],
)
def test_only_what_is_plainly_in_service_is_kept_and_every_value_shown(init, header, values, planned):
    done = init(write("r.csv", f"laid,length,{header}\n" + "".join(f"1950,9,{value}\n" for value in values)))
    assert done.scenario.network.pipes == planned
    assert all(f"{value} ({values.count(value)})" in done.stdout for value in values)
    if planned < len(values):
        assert load("r.csv", **advised(load("r.csv").warnings[0])).network.pipes == planned


def test_connections_and_other_owners_are_pointed_out(init, tmp_path):
    done = init(write("r.csv", "laid,type,owner\n1950,Main,City\n1950,Service line,City\n1950,Main,Region\n"))
    assert "Service line (1) look like service connections" in done.stdout
    assert "other owners, Region (1)" in done.stdout
    write("s.toml", (tmp_path / "s.toml").read_text().replace('# "', '"', 99).replace('"total" counts', "#"))
    assert (done.scenario.network.pipes, pipeplan.load("s.toml").network.pipes) == (3, 1)


def test_a_year_far_from_all_others_is_named_and_not_trusted():
    write("r.csv", "id,installed,length\nk1,1650,5\nk2,1951,5\nk3,1962,5\nk4,1974,5\n")
    assert load("r.csv").network.pipes == 3
    assert any("is not trusted: k1 (1650)" in warning for warning in load("r.csv").warnings)
    assert load("r.csv", network={"missing_installed": "estimate"}).network.age[0] == 2027 - 1962


def test_columns_are_found_by_cut_headers_and_by_values(init):
    header = "ASSET_ID,PIPE_LENGT,PIPE_DIAME,INSTALLY_1,LOCATION,STREET_ID,STUFF\n"
    rows = "".join(f'k{k},12.5,6,193{k},"8 in Iron, Feeder, Job {k}",501,CI\n' for k in range(4))
    done = init(write("r.csv", header + rows))
    for choice in (
        "length: PIPE_LENGT",
        "diameter: PIPE_DIAME",
        "installed: INSTALLY_1",
        "location: STREET_ID",
    ):
        assert choice in done.stdout
    hint = re.search("no material column.*", done.stdout)[0]
    assert init("r.csv", *flags(hint)).scenario.network.material.tolist() == ["CI"] * 4
    write("r.csv", "when,length\n1950,5\n1961,5\n")
    assert init("r.csv", *flags(init("r.csv", code=2).stderr)).scenario.network.age.tolist() == [77, 66]


def test_ages_stand_in_for_dates(init):
    write("r.csv", "pipe_age;length\n52.0;5\n0;5\n")
    keys = advised(problems(lambda: load("r.csv"))[0])["network"]
    assert load("r.csv", network={**keys, "age_in": 2020}).network.age.tolist() == [59, 7]
    assert init("r.csv", "--age-in", 2020).scenario.network.age.tolist() == [59, 7]


def test_the_break_column_is_the_one_that_holds_the_ids_and_a_long_status_counts(init):
    pd.DataFrame(PIPES).to_csv("r.csv", index=False)
    breaks = pd.DataFrame(some_breaks(15)).rename(columns={"pipe_id": "Related thing"})
    breaks["Current status of the break"] = ["CANCELLED"] * 3 + ["DONE"] * 12
    breaks.to_csv("b.csv", index_label="OBJECTID")
    assert init("r.csv", "--breaks", "b.csv").scenario.network.past_breaks.tolist() == [4, 4, 4]


@pytest.mark.parametrize("crs", [UTM, DEGREES])
def test_breaks_go_to_the_nearest_pipe_that_was_in_service(tmp_path, cli, init, crs):
    pipes = {**PIPES, "installed": [1930, 1950, 2015]}
    write_layer(tmp_path / "r.gpkg", pipes, placed(STREETS), UTM)
    points = [(10, 2)] * 4 + [(49, 5), (150, 63), (49, 5), (52, 62.5), (900, 900)]
    x, y = shapely.get_coordinates(placed(shapely.points(points), crs)).T
    pd.DataFrame({"date": range(2010, 2019), "x": x, "y": y}).to_csv("b.csv", index=False)
    done = init("r.gpkg", "--breaks", "b.csv")
    assert "8 of 9 breaks without a pipe id went to the nearest" in done.stderr
    assert "no pipe in service within 25 m" in done.stderr
    cli("fit", "s.toml", "--out", "out")
    matches = pd.read_csv("out/matches.csv")
    assert matches.id.fillna("-").tolist() == list("AAAAABCC-")
    assert matches.distance_m[:8].tolist() == pytest.approx([2, 2, 2, 2, 5, 3, 1, 2], abs=0.02)
    assert matches.doubtful.tolist() == [False] * 7 + [True, False]


def test_what_is_needed_to_place_breaks_is_said(init):
    pd.DataFrame({**PIPES, "wkt": shapely.to_wkt(placed(STREETS))}).to_csv("r.csv", index=False)
    write("b.csv", "date,address\n2019-01-04,12 Quill Lane\n")
    assert "an address is not enough" in init("r.csv", "--breaks", "b.csv", code=2).stderr
    (point,) = placed([shapely.Point(10, 2)], DEGREES)
    write("b.csv", "date,lon,lat\n" + "".join(f"{year},{point.x},{point.y}\n" for year in range(2010, 2016)))
    flag, _ = flags(init("r.csv", "--breaks", "b.csv", code=2).stderr.replace(",", ""))
    assert init("r.csv", "--breaks", "b.csv", flag, UTM).scenario.network.past_breaks.tolist() == [6, 0, 0]


@pytest.mark.parametrize(
    "rows",
    [
        [
            ["Calendar year", "Loc Road Name", "From"],
            [2028, "KING ST.", "Quay"],
            [None, "mill  road", "Quay"],
            [2029, "Nowhere", "Quay"],
            ["TBD", "Quay", None],
        ],
        [
            ["Project", "Miles"],
            ["FY2028 paving"],
            ["King St", 1],
            ["Mill Rd", 1],
            ["2029/30"],
            ["Nowhere", 2],
        ],
    ],
    ids=["a year written once", "headings"],
)
def test_a_paving_list_as_its_owner_keeps_it(init, rows):
    pd.DataFrame({**PIPES, "length": 5}).to_csv("r.csv", index=False)
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.create_sheet("Cache").sheet_state = "veryHidden"
    book["Cache"].append(["year", "location", "discount"])
    book.save("paving.xlsx")
    followed = load("r.csv", **advised(problems(lambda: load("r.csv", road_works="paving.xlsx"))[0]))
    for scenario in (followed, init("r.csv", "--road-works", "paving.xlsx").scenario):
        assert discounted(scenario) == {("A", 2028), ("B", 2028)}
        assert "paving.xlsx: matched no pipe: Nowhere" in scenario.warnings


def test_street_names_meet_a_register_whose_locations_are_blocks(init):
    pd.DataFrame({**PIPES, "road_segment_id": [7, 8, 8]}).to_csv("r.csv", index=False)
    scenario = init("r.csv", "--road-works", write("w.csv", "year,street\n2029,Quay\n")).scenario
    assert (scenario.network.locations, discounted(scenario)) == (("7", "8"), {("C", 2029)})


@pytest.mark.parametrize("shape", [line((0, 4), (100, 4)), shapely.box(-5, -8, 105, 8)], ids=["line", "area"])
def test_a_paving_layer_is_matched_by_place(tmp_path, init, shape):
    write_layer(tmp_path / "r.gpkg", PIPES, placed(STREETS, FEET), FEET)
    far = shapely.transform(shape, lambda xy: xy + 5000)
    write_layer(tmp_path / "w.geojson", {"FY": [2028, 2029]}, placed([shape, far], DEGREES))
    scenario = init("r.gpkg", "--road-works", "w.geojson").scenario
    assert discounted(scenario) == {("A", 2028)}
    assert "w.geojson: 1 row skipped: no planned pipe lies there" in scenario.warnings
    assert pipeplan.solve(scenario, "replan").status == "optimal"


@pytest.mark.parametrize(
    ("announced", "cause"), [(2029, "is after the year"), (2, "not a number of years"), (1600, None)]
)
def test_one_rule_for_announced(announced, cause):
    write("r.csv", "laid,length\n1950,5\n")
    table = write("w.csv", f"year,discount,announced\n2028,0.3,{announced}\n")
    for works in (table, [{"year": 2028, "discount": 0.3, "announced": announced}]):
        if cause:
            assert cause in problems(lambda: load("r.csv", road_works=works))[0]  # noqa: B023
        else:
            assert load("r.csv", road_works=works).road_works[0].announced == announced


def test_feet_and_inches_throughout(cli, init, tmp_path):
    write("r.csv", "id,laid,length_ft,size\nA,1900,5280,6\nB,1900,100,12\n")
    costs = {"failure": 1, "replacement": 0, "replacement_per_ft": 3}
    in_mm = {**costs, "by_diameter": {"150": {"replacement_per_ft": 1}, "300": {"replacement_per_ft": 2}}}
    in_inches = {**costs, "by_diameter": {"6": {"replacement_per_ft": 1}, "12": {"replacement_per_ft": 2}}}
    keys = advised(load("r.csv", costs=in_mm).warnings[-1])
    for bands in (in_mm, in_inches):
        assert load("r.csv", costs=bands, **keys).network.price.tolist() == pytest.approx([5280, 200])

    init("r.csv")
    said = cli("solve", "s.toml", "--method", "do-nothing", "--out", "out").stdout
    assert ("1.0 miles" in said, "Length (ft)" in said, "(m)" in said) == (True, True, False)
    assert json.loads((tmp_path / "out" / "result.json").read_text())["network"][
        "length_km"
    ] == pytest.approx(1.639824)
    assert "Diameter (in)" in next(openpyxl.load_workbook("out/plan.xlsx")["Work list"].values)


@pytest.mark.parametrize(
    "name", ["Zu\u0308rich.csv", *[os.fsdecode(b"Z\xfcrich.csv")] * (sys.platform == "linux")], ids=ascii
)
def test_a_file_name_however_it_is_encoded(init, name):
    assert init(write(name, "laid\n1950\n")).scenario.network.pipes == 1


def test_an_ambiguous_decimal_mark(init):
    write("r.csv", "laid;length\n1950;1.234\n")
    assert load("r.csv", **advised(problems(lambda: load("r.csv"))[0])).network.length[0] == 1.234
    assert init("r.csv", *flags(init("r.csv", code=2).stderr)).scenario.network.length[0] == 1.234
