"""Rows that are no mains, no breaks or no works, and files of which much is lost."""

import json
import sqlite3
from contextlib import closing

import pandas as pd
import pytest
import shapely

from exports import DEGREES, FEET, PIPES, STREETS, UTM, advised, discounted, flags, load, placed, write
from layers import line, write_layer
from pipeplan.tables.files import domains
from support import problems

pytestmark = pytest.mark.usefixtures("here")
DATES = [f"{year}-0{month}-04" for year in range(2010, 2020) for month in (1, 3, 5, 9)]


def table(name, **columns):
    pd.DataFrame(columns).to_csv(name, index=False)
    return name


def with_breaks(register, **section):
    return load(register, failures={"kind": "fitted"}, breaks={"file": "b.csv", **section})


@pytest.mark.parametrize(
    "value", ["Under Repair", "Temporarily out of service", "To be abandoned", "Leaking", ""]
)
def test_a_pipe_that_may_still_carry_water_is_planned(init, value):
    path = table("r.csv", laid=1950, length=9, status=["Active"] * 5 + [value, "Abandoned"])
    assert init(path).scenario.network.pipes == 6


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("asset", ["Water main", "Hydrant lead", "Gate Valve", "Hydrant"]),
        ("Objektart", ["Leitung", "Leitung", "Absperrschieber", "Hydrant"]),
        ("fonction", ["Conduite de transport", "Conduite d'hydrant", "Vanne", "Hydrant"]),
        ("network", ["Water", "Water", "Sanitary sewer", "Storm"]),
    ],
)
def test_other_assets_are_left_out_when_the_rest_are_plainly_mains(init, header, values):
    done = init(table("r.csv", laid=1950, length=9, **{header: values}))
    assert done.scenario.network.pipes == 2
    assert all(value in done.stdout for value in values)
    assert load("r.csv", **advised(load("r.csv").warnings[0])).network.pipes == 2


def test_other_assets_are_only_shown_when_it_is_not_sure(init):
    done = init(table("r.csv", laid=1950, length=9, type=["A", "Valve"], from_node_type=["Main", "Valve"]))
    assert done.scenario.network.pipes == 2
    assert "  type: Valve (1) may be no mains" in done.stdout


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("street", ["Water St", "Storm King Rd", "Gaston Ave"]),
        ("district", ["Wasserviertel", "Gas", "Storm"]),
        ("pressure_zone", ["Main", "North Tank", "Booster Station"]),
        ("inspection_status", ["Done", "Not Inspected", "Cancelled"]),
        ("rehab_status", ["None", "Planned", "Active"]),
        ("Zustand", ["gut", "schlecht, Erneuerung geplant", "mittel"]),
        ("status", ["Active", "Planned for replacement", "Treatment plant"]),
        ("anodes", ["Active", "Inactive", "Active"]),
        ("retirement_year", [2010, 2050, 2080]),
        ("end_date", [1950, 1951, None]),
    ],
)
def test_pipes_in_service_are_neither_left_out_nor_doubted(init, header, values):
    path = table("r.csv", laid=1950, length=9, **{header: values * 3})
    assert (init(path).scenario.network.pipes, load(path).warnings) == (9, [])


def test_a_flag_for_abandoned_pipes(init):
    assert init(table("r.csv", laid=1950, abandoned=["Y", "N", ""])).scenario.network.pipes == 2


def test_a_retirement_on_day_zero_is_none(init):
    path = table("r.csv", laid=1950, retired=["1900-01-01"] * 20 + ["2012-05-01"])
    assert init(path).scenario.network.pipes == 20


@pytest.mark.parametrize("header", ["retired", "enddate", "VALID_TO"])
def test_pipes_that_have_ended(init, header):
    path = table("r.csv", laid=range(1930, 1942), length=9, **{header: ["2012-08-09"] * 2 + [None] * 10})
    assert init(path).scenario.network.pipes == 10
    assert load(path, **advised(load(path).warnings[0])).network.pipes == 10
    assert load(path, network={"columns": {"retired": ""}}).warnings == []


def test_the_end_of_construction_retires_nothing(init):
    path = table("r.csv", laid=range(1930, 1942), length=9, enddate=range(1931, 1943))
    assert (init(path).scenario.network.pipes, load(path).warnings) == (12, [])


def esri_json(tmp_path):
    coded = [{"name": "In Service", "code": 8}, {"name": "Abandoned", "code": 32}]
    fields = [{"name": "laid"}, {"name": "LC", "domain": {"type": "codedValue", "codedValues": coded}}]
    layer = {
        "geometryType": "esriGeometryPolyline",
        "spatialReference": {"wkid": 32617},
        "fields": [{**field, "type": "esriFieldTypeInteger"} for field in fields],
        "features": [
            {"attributes": {"laid": 1950, "LC": code}, "geometry": {"paths": [list(shape.coords)]}}
            for code, shape in zip((8, 8, 32), placed(STREETS), strict=True)
        ],
    }
    return write("r.json", json.dumps(layer))


def geopackage(tmp_path):
    path = write_layer(tmp_path / "r.gpkg", {"laid": [1950] * 3, "LC": [8, 8, 32]}, placed(STREETS), UTM)
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            """CREATE TABLE gpkg_data_columns (table_name, column_name, constraint_name);
            CREATE TABLE gpkg_data_column_constraints (constraint_name, constraint_type, value, description);
            INSERT INTO gpkg_data_columns VALUES ('r', 'LC', 'life');
            INSERT INTO gpkg_data_column_constraints
            VALUES ('life', 'enum', '8', 'In Service'), ('life', 'enum', '32', 'Abandoned');"""
        )
    return path


@pytest.mark.parametrize("layer", [esri_json, geopackage])
def test_a_layers_own_codes(init, tmp_path, layer):
    done = init(path := layer(tmp_path))
    assert (done.scenario.network.pipes, "32 = Abandoned (1)" in done.stdout) == (2, True)
    assert load(path, **advised(load(path).warnings[0])).network.pipes == 2
    assert load(path, network={"keep": {"LC": "in service"}}).network.pipes == 2


def test_a_geodatabases_codes():
    definitions = [
        "<GPCodedValueDomain2><DomainName>Life</DomainName><CodedValues><CodedValue><Name>Abandoned</Name>"
        "<Code>32</Code></CodedValue></CodedValues></GPCodedValueDomain2>",
        "<DEFeatureClassInfo><Name>mains</Name><GPFieldInfoExs><GPFieldInfoEx><Name>LC</Name>"
        "<DomainName>Life</DomainName></GPFieldInfoEx></GPFieldInfoExs></DEFeatureClassInfo>",
    ]
    assert domains.of_definitions(definitions, "mains") == {"LC": {"32": "Abandoned"}}
    assert domains.of_definitions(definitions, "valves") == {}


def test_inspections_are_no_breaks(init):
    table("r.csv", **PIPES, length=50)
    kinds = ["Leak Repair", "Inspection", "Hydrant Testing", "Leak survey"] * 10
    table("b.csv", pipe_id="A", date=DATES, maintenance_type=kinds, detection_type="Leak survey")
    assert init("r.csv", "--breaks", "b.csv").scenario.network.past_breaks.sum() == 10
    keys = advised(with_breaks("r.csv").provenance.pressing[0])["breaks"]
    assert with_breaks("r.csv", **keys).network.past_breaks.sum() == 10

    table("b.csv", pipe_id="A", date=DATES, task=["K1", "Inspection"] * 20)
    done = init("r.csv", "--breaks", "b.csv")
    assert (done.scenario.network.past_breaks.sum(), "Inspection (20) may not" in done.stdout) == (40, True)


@pytest.mark.parametrize(
    ("header", "value", "breaks"),
    [
        ("description", "Main break - clamp installed", 40),
        ("type", "Routine repair", 40),
        ("type", "Installation defect", 40),
        ("type", "Annular crack", 40),
        ("wo_type", "Meter Change", 20),
        ("Schadensart", "Spülung", 20),
    ],
)
def test_what_is_a_break(init, header, value, breaks):
    table("r.csv", **PIPES), table("b.csv", pipe_id="A", date=DATES, **{header: ["Break", value] * 20})
    assert init("r.csv", "--breaks", "b.csv").scenario.network.past_breaks.sum() == breaks


@pytest.mark.parametrize(
    ("header", "value", "is_done"),
    [("scope", "Dropped kerbs", True), ("status", "Not cancelled", True), ("statut", "Abandonné", False)],
)
def test_which_works_are_done(init, header, value, is_done):
    table("r.csv", **PIPES), table("w.csv", year=[28], street="Quay", **{header: value})
    assert (("C", 2028) in discounted(init("r.csv", "--road-works", "w.csv").scenario)) == is_done


@pytest.mark.parametrize(
    ("column", "value", "shown"),
    [
        ("pipe_id", None, "no pipe id, as in line 3"),
        ("pipe_id", "WM-A", "('WM-A'). The register has ids such as 'A', 'B'"),
        ("date", "spring", "unreadable date, as in line 3 ('spring')"),
    ],
)
def test_a_large_loss_of_breaks_is_said_first_and_a_small_one_is_a_note(column, value, shown):
    table("r.csv", **PIPES, length=50, status=["Active", "Active", "Abandoned"])
    for step, is_large in ((3, True), (40, False)):
        breaks = pd.DataFrame({"pipe_id": "A", "date": DATES})
        breaks.loc[1::step, column] = value
        breaks.to_csv("b.csv", index=False)
        assert (shown in with_breaks("r.csv").provenance.pressing[0]) == is_large


def test_a_large_loss_of_pipes_whatever_the_cause():
    path = table("r.csv", id=["A", "A", "B", "B", "C"], laid=1950, length=[1, 2, 3, 4, 5])
    (loss,) = load(path).provenance.pressing
    assert "80% of the pipes are left out" in loss
    assert load(path, **advised(loss)).network.pipes == 5


def degrees_minutes(angle, letters):
    return (
        f"""{int(abs(angle))}°{int(abs(angle) * 60 % 60)}'{abs(angle) * 3600 % 60:.3f}"{letters[angle < 0]}"""
    )


PLACES = {
    "swapped": lambda x, y: {"x": y, "y": x},
    "letters": lambda x, y: {"lon": f"{-x} W", "lat": f"N {y}"},
    "degree signs": lambda x, y: {"lon": f"{x}°", "lat": f"{y}°"},
    "minutes": lambda x, y: {"lon": degrees_minutes(x, "EW"), "lat": degrees_minutes(y, "NS")},
    "one cell": lambda x, y: {"Location": f"12 King St\n({y}, {x})"},
}


@pytest.mark.parametrize("how", PLACES)
def test_coordinates_as_people_write_them(tmp_path, init, how):
    path = write_layer(tmp_path / "r.gpkg", PIPES, placed(STREETS), UTM)
    (point,) = placed([shapely.Point(150, 62)], DEGREES)
    table("b.csv", date=DATES, **PLACES[how](point.x, point.y))
    for scenario in (with_breaks(path), init(path, "--breaks", "b.csv").scenario):
        assert scenario.network.past_breaks.tolist() == [0, 40, 0]


def test_bad_points_cost_only_their_rows_and_all_bad_show_both_extents(tmp_path):
    path = write_layer(tmp_path / "r.gpkg", PIPES, placed(STREETS), UTM)
    (point,) = placed([shapely.Point(150, 62)], DEGREES)
    table("b.csv", date=DATES, x=[point.x, point.x, -9999, 1] * 10, y=[point.y, point.y, -9999, "?"] * 10)
    assert with_breaks(path).network.past_breaks.tolist() == [0, 20, 0]
    table("b.csv", date=DATES, x=1_761_360, y=66_973)
    assert (
        "x 1761360 to 1761360, y 66973 to 66973, and r.gpkg at x 450000"
        in problems(lambda: with_breaks(path))[-1]
    )


def works(**section):
    return {"file": "w.csv", "discount": 0.5, **section}


@pytest.mark.parametrize(
    ("cell", "year"),
    [
        ("FY28", 2028),
        ("Q2 2028", 2028),
        ("FY 27/28", 2027),
        ("27/28", 2027),
        ("2028, Phase 1", 2028),
        ("N/A", None),
    ],
)
def test_a_paving_year_as_it_is_written(cell, year):
    table("w.csv", year=[2030, cell], street=["Quay", "Mill Rd"])
    found = discounted(load(table("r.csv", **PIPES, length=5), road_works=works()))
    assert found == {("C", 2030), ("B", year)} - {("B", None)}


def test_cancelled_works_and_one_bad_row(init):
    table("r.csv", **PIPES, length=5)
    table(
        "w.csv",
        year=2028,
        street=PIPES["street"],
        status=["Funded", "Cancelled", "Funded"],
        discount=[0.2, 0.2, "?!"],
    )
    done = init("r.csv", "--road-works", "w.csv")
    assert (discounted(done.scenario), "leaving out Cancelled (1)" in done.stdout) == ({("A", 2028)}, True)
    keys = advised(load("r.csv", road_works=works()).provenance.pressing[-1])["road_works"]
    assert discounted(load("r.csv", road_works=works(**keys))) == {("A", 2028)}


@pytest.mark.parametrize(
    "name", ["Mill Rd (1 St to 2 St)", "Mill Road from A to B", "Mill Rd - A St to B St"]
)
def test_a_street_with_the_limits_of_its_work(init, name):
    done = init(table("r.csv", **PIPES), "--road-works", table("w.csv", year=[2028], location=name))
    assert (discounted(done.scenario), "goes to the whole street" in done.stderr) == ({("B", 2028)}, True)


def test_works_that_match_nothing_show_a_value_from_each_file(init):
    table("r.csv", **PIPES, length=5), table("w.csv", year=[2028], location="Elm St")
    for said in (
        init("r.csv", "--road-works", "w.csv", code=2).stderr,
        load("r.csv", road_works=works()).provenance.pressing[0],
    ):
        assert ("'Elm St'" in said, "'King Street'" in said) == (True, True)


def test_the_year_of_the_work_and_not_of_the_street(init):
    table("r.csv", **PIPES, length=5), table("w.csv", CONST_YEAR=[1975], REHAB_YEAR=2028, street="Quay")
    assert discounted(init("r.csv", "--road-works", "w.csv").scenario) == {("C", 2028)}
    loss = load("r.csv", road_works=works(columns={"year": "CONST_YEAR"})).provenance.pressing[0]
    assert discounted(load("r.csv", road_works=works(**advised(loss)["road_works"]))) == {("C", 2028)}

    table("w.csv", CONST_YEAR=[1975], street="Quay")
    said = init("r.csv", "--road-works", "w.csv", code=2).stderr
    assert "CONST_YEAR has only years before 2027" in said
    undated = flags(said.partition("in one year")[2])
    assert discounted(init("r.csv", "--road-works", "w.csv", *undated).scenario) == {("C", 2027)}


def test_a_paving_layer_in_other_coordinates_is_a_warning(tmp_path):
    path = write_layer(tmp_path / "r.gpkg", PIPES, placed(STREETS), UTM)
    table("w.csv", year=[2028], wkt=placed(STREETS[:1], FEET))
    assert "set road_works.crs" in load(path, road_works=works()).provenance.pressing[0]
    assert discounted(load(path, road_works=works(crs=FEET))) == {("A", 2028)}


@pytest.mark.parametrize(
    ("years", "blocks", "paved"),
    [
        ([2028] * 4, [line((x, 64), (x + 45, 64)) for x in (0, 50, 100, 150)], {("B", 2028)}),
        ([2028, 2029, 2030, 2031], [line((x, 64), (x + 45, 64)) for x in (0, 50, 100, 150)], set()),
        ([2028] * 4, [line((x, 40), (x, 80)) for x in (20, 90, 130, 170)], set()),
    ],
    ids=["one year", "several years", "streets that cross it"],
)
def test_paving_drawn_block_by_block(tmp_path, years, blocks, paved):
    path = write_layer(tmp_path / "r.gpkg", PIPES, placed(STREETS), UTM)
    table("w.csv", year=years, wkt=placed(blocks))
    assert discounted(load(path, road_works=works())) == paved


def test_the_filter_that_is_advised_for_works_given_by_their_bare_path():
    table("r.csv", **PIPES, length=5)
    table("w.csv", year=2028, location=["Quay", "Mill Rd"], discount=0.2, status=["Funded", "Cancelled"])
    keys = advised(load("r.csv", road_works="w.csv").provenance.pressing[-1])
    assert discounted(load("r.csv", **keys)) == {("C", 2028)}
