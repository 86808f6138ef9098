"""[outages], from files. The street has three pipes in a row, with a tank at its start."""

import json

import pandas as pd
import pyogrio.raw
import pyproj
import pytest
import shapely

import pipeplan
from support import TOWN, paper

X, Y = 500_000, 5_200_000
FILES = {
    "mains": "id,installed,length_m,status,wkt\n"
    + "".join(
        f'{name},{year},100,active,"LINESTRING ({X + x} {Y}, {X + x + 100} {Y})"\n'
        for name, year, x in (("a", 1950, 0), ("b", "", 100), ("c", 1960, 200))
    )
    + f'old,1900,300,abandoned,"LINESTRING ({X} {Y}, {X + 150} {Y + 90}, {X + 300} {Y})"\n',
    "valves": f"valve_id,position,x,y\nV1,Open,{X + 100},{Y}\nV2,Open,{X + 250},{Y}\n",
    "customers": f"name,units,weight,x,y\nMrs Example,2,,{X + 50},{Y + 9}\nClinic,,10,{X + 290},{Y + 70}\n",
    "sources": f"x,y\n{X},{Y}\n",
}


def street(folder, outages=(), network=(), **files):
    for name, text in (FILES | files).items():
        (folder / f"{name}.csv").write_text(text)
    return {
        "horizon": 3,
        "start_year": 2027,
        "network": {"register": folder / "mains.csv", "keep": {"status": "active"}, **dict(network)},
        "outages": {
            "hours": 5,
            "valves": {"file": folder / "valves.csv", "columns": {"closed": "position"}},
            "customers": {
                "file": folder / "customers.csv",
                "columns": {"count": "units", "weight": "weight"},
            },
            "sources": folder / "sources.csv",
            **dict(outages),
        },
        "failures": {"kind": "table", "values": [0.0, 0.1]},
        "costs": {"failure": 1000, "customer_hour": 20, "replacement": 50_000},
    }


def totals(found):
    return found.pipes.customers.tolist(), found.segments, found.customers, found.unsupplied


def test_undated_rows_carry_water_and_a_weight_counts_only_in_the_cost(tmp_path):
    spec = street(tmp_path)
    assert totals(pipeplan.outages(spec)) == ([3, 1], 3, 3, 0)
    year = pipeplan.solve(spec).years.iloc[0]
    assert year.customer_hours == pytest.approx(0.1 * (3 + 1) * 5)
    assert year.minutes_per_customer == pytest.approx(2 * 60 / 3)
    assert (year.failure_cost, year.spending, year.customer_cost) == pytest.approx(
        (200, 200, 0.1 * 22 * 5 * 20)
    )
    assert pipeplan.solve(spec).objective == pytest.approx(3 * (200 + 220))


def test_keep_says_which_rows_carry_water_but_retired_ones_never_do(tmp_path):
    assert totals(pipeplan.outages(street(tmp_path, {"keep": {}})))[1] == 2
    mains = FILES["mains"].replace("status", "gone").replace("active", "").replace("abandoned", "1999")
    spec = street(tmp_path, {"keep": {}}, {"keep": {}, "columns": {"retired": "gone"}}, mains=mains)
    assert totals(pipeplan.outages(spec)) == ([3, 1], 3, 3, 0)


def test_a_row_of_totals_is_no_customer(tmp_path):
    customers = FILES["customers"] + f"Total,3,10,{X},{Y}\n"
    assert totals(pipeplan.outages(street(tmp_path, customers=customers))) == ([3, 1], 3, 3, 0)


def test_init_keeps_a_valve_whose_status_is_closed(cli, tmp_path):
    rows = [("Active", 10), ("Active", 100), ("Closed", 250), ("Abandoned", 20)]
    street(tmp_path, valves="status,x,y\n" + "".join(f"{status},{X + x},{Y}\n" for status, x in rows))
    flags = [
        word
        for name in ("valves", "customers", "sources")
        for word in (f"--{name}", tmp_path / f"{name}.csv")
    ]
    cli("init", tmp_path / "mains.csv", *flags, "--out", tmp_path / "new.toml")
    assert totals(pipeplan.outages(tmp_path / "new.toml"))[1:] == (4, 3, 1)


def test_init_leaves_out_no_customer_unless_it_is_sure(cli, tmp_path):
    rows = "".join(f"{value},{X + 50},{Y}\n" for value in ("Active", "Active", "Inactive"))
    street(tmp_path, customers=f"autopay,x,y\n{rows}")
    path = tmp_path / "new.toml"
    cli("init", tmp_path / "mains.csv", "--customers", tmp_path / "customers.csv", "--out", path)
    assert pipeplan.outages(path).customers == 3


def test_a_repeated_row_is_no_way_round_a_valve(tmp_path):
    mains = FILES["mains"] + FILES["mains"].splitlines()[3] + "\n"
    assert totals(pipeplan.outages(street(tmp_path, mains=mains))) == ([3, 1], 3, 3, 0)


@pytest.mark.parametrize("word", ["Closed", "1", "1.0", "TRUE", "t", "fermée", "N.C.", "geschlossen"])
def test_a_closed_valve_in_any_words(tmp_path, word):
    found = pipeplan.outages(street(tmp_path, valves=FILES["valves"].replace("V2,Open", f"V2,{word}")))
    assert totals(found) == ([2, 0], 3, 3, 1)
    (warning,) = (text for text in found.scenario.provenance.pressing if "outages" in text)
    assert "1 of 3 customers (33%) have no way to a source" in warning
    assert "would not help" in warning


def test_a_gap_is_told_with_what_a_larger_within_would_do(tmp_path):
    mains = FILES["mains"].replace(f"LINESTRING ({X + 200} ", f"LINESTRING ({X + 200.4} ")
    found = pipeplan.outages(street(tmp_path, mains=mains))
    assert "outages.within = 1 in place of 0.1 would leave 0" in " ".join(found.scenario.warnings)
    assert pipeplan.outages(street(tmp_path, {"within": 1}, mains=mains)).unsupplied == 0

    pipeplan.write(found, tmp_path / "out")
    _, _, places, (kind, _, line, name, distance, *_) = pyogrio.raw.read(tmp_path / "out" / "doubts.gpkg")
    assert (kind[0], line[0], name[0], distance[0]) == ("near miss", 4, "c", 0.4)
    assert shapely.from_wkb(places[0]).x == pytest.approx(X + 200.4)
    assert pd.read_csv(tmp_path / "out" / "doubts.csv").kind.tolist()[2:] == [
        "customer far from its line",
        "part with no source",
    ]


@pytest.mark.parametrize(
    ("outages", "files", "warning"),
    [
        ({"sources": None}, {}, "there are no sources, so only a segment's own customers count"),
        ({"valves": None}, {}, "there are no valves"),
        (
            {},
            {"customers": FILES["customers"].replace(f"{Y + 9}", f"{Y + 300}")},
            "points are over 50 m from",
        ),
        ({}, {"sources": FILES["sources"] + "n/a,\n"}, "1 of 2 rows have no coordinates"),
        ({"keep": {"id": ["a", "b"]}}, {}, "no customers are counted for 1 planned row"),
        ({}, {"valves": FILES["valves"].replace("V2,Open", "V2,half")}, "is half are taken to be open"),
        ({}, {"valves": FILES["valves"].replace(f"{Y}\nV2", f"{Y + 2}\nV2")}, "1 of 2 valves are left out"),
    ],
)
def test_what_could_change_the_plan_is_a_warning(tmp_path, outages, files, warning):
    assert warning not in " ".join(pipeplan.load(street(tmp_path)).warnings)
    assert warning in " ".join(pipeplan.load(street(tmp_path, outages, **files)).provenance.pressing)


@pytest.mark.parametrize(
    ("outages", "files", "message"),
    [
        ({}, {"valves": ""}, "valves.csv: is empty"),
        ({}, {"sources": "x,y\n"}, "sources.csv: has a header but no rows"),
        ({}, {"sources": "x,y\n0,0\n"}, "sources.csv: no row can be used: no coordinates"),
        ({}, {"sources": "name\nTank\n"}, "name outages.sources.columns.x and y"),
        ({}, {"sources": f"x,y\n{Y},{X}\n"}, "km from the pipes, so they are in other coordinates"),
        ({}, {"sources": "x,y\n9.0003,46.95\n"}, "set network.crs"),
        (
            {},
            {"customers": FILES["customers"].replace(",2,", ",-2,")},
            "line 2 has the negative number -2 under units",
        ),
        ({}, {"customers": FILES["customers"].replace(",2,", ",Mr Other,")}, "line 2 has text under units;"),
        (
            {},
            {"mains": "id,installed,status\na,1950,active\n"},
            "mains.csv: has no lines, which outages needs",
        ),
        ({"keep": {"status": "planned"}}, {}, "outages.keep: leaves no line to carry water"),
        ({"customers": None}, {}, "outages.customers: is required"),
        ({"hours": None}, {}, "outages.hours: is required"),
        ({"valves": {"file": "nowhere.csv"}}, {}, "outages.valves.file: no such file"),
        (
            {"sources": {"file": ".", "columns": {"count": "n"}}},
            {},
            "outages.sources.columns.count: unknown key",
        ),
    ],
)
def test_bad_input_names_its_cause(tmp_path, outages, files, message):
    with pytest.raises(pipeplan.InputError) as raised:
        pipeplan.load(street(tmp_path, outages, **files))
    assert message in str(raised.value)


def test_what_needs_outages_says_so():
    for change in (
        {"costs": {"failure": 1, "replacement": 1, "customer_hour": 5}},
        {"targets": [{"measure": "customer_hours", "at_most": 5}]},
    ):
        with pytest.raises(pipeplan.InputError, match=r"needs \[outages\]"):
            pipeplan.load(paper() | change)
    with pytest.raises(pipeplan.InputError, match=r"has no \[outages\]"):
        pipeplan.outages(paper())


def test_the_registers_own_figures_take_the_place_of_the_files(tmp_path):
    mains, network = (
        "id,installed,status,cut\na,1950,active,12.5\nc,1960,active,\n",
        {"columns": {"customers": "cut"}},
    )
    with pytest.raises(pipeplan.InputError, match=r"outages\.valves: cannot be combined"):
        pipeplan.load(spec := street(tmp_path, network=network, mains=mains))
    spec["outages"] = {"hours": 4}
    assert totals(pipeplan.outages(spec)) == ([12.5, 0], None, None, None)
    years = pipeplan.solve(spec).years
    assert (years.customer_hours[0], "minutes_per_customer" in years) == (pytest.approx(5), False)
    assert "cut is blank in 1 row" in " ".join(pipeplan.load(spec).warnings)


def test_longitude_and_latitude_give_what_metres_give(tmp_path):
    move = pyproj.Transformer.from_crs("EPSG:32632", "EPSG:4326", always_xy=True).transform

    def in_degrees(xy):
        return pd.DataFrame(move(xy[:, 0] + X, xy[:, 1] + Y)).T.to_numpy()

    for name in ("mains", "valves", "customers", "sources"):
        table = pd.read_csv(TOWN.parent / f"{name}.csv", dtype=str)
        if name == "mains":
            table["wkt"] = shapely.to_wkt(shapely.transform(shapely.from_wkt(table.wkt), in_degrees), 9)
        else:
            table[["x", "y"]] = in_degrees(table[["x", "y"]].to_numpy(float))
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    for name in ("outages.toml", "breaks.csv", "road-works.csv"):
        (tmp_path / name).write_bytes((TOWN.parent / name).read_bytes())
    degrees, metres = (
        totals(pipeplan.outages(folder / "outages.toml")) for folder in (tmp_path, TOWN.parent)
    )
    assert degrees[0] == pytest.approx(metres[0], rel=1e-4)
    assert degrees[1:] == metres[1:] == (303, 6809, 0)


def test_init_finds_the_columns_and_no_output_names_a_customer(cli, tmp_path):
    valves = FILES["valves"].replace("position", "status,state").replace(",Open", ",active,Open")
    customers = (
        FILES["customers"].replace("name,", "name,main,").replace("e,2", "e,a,2").replace("c,,", "c,c,,")
    )
    street(
        tmp_path,
        valves=valves + f"V3,abandoned,Closed,{X + 20},{Y}\n",
        customers=customers + "Mr Nowhere,,,,,\n",
    )
    flags = [
        word
        for name in ("valves", "customers", "sources")
        for word in (f"--{name}", tmp_path / f"{name}.csv")
    ]
    said = cli("init", tmp_path / "mains.csv", *flags, "--out", path := tmp_path / "new.toml").output
    assert "valves: closed state, leaving out abandoned (1)" in said
    assert "customers: count units, weight weight, pipe main" in said
    done = cli("outages", path, "--json", "--out", tmp_path / "out")
    assert done.json["pipes"] == [{"id": "a", "customers": 3}, {"id": "c", "customers": 1}]
    assert done.json == json.loads((tmp_path / "out" / "outages.json").read_text())
    said += done.output + cli("outages", path).output + cli("solve", path, "--out", tmp_path / "plan").output
    written = b"".join(
        file.read_bytes() for folder in ("out", "plan") for file in (tmp_path / folder).iterdir()
    )
    assert not [
        name for name in ("Mrs Example", "Clinic", "Mr Nowhere") if name.encode() in written + said.encode()
    ]
    assert (
        "--customers too"
        in cli("init", tmp_path / "mains.csv", *flags[:2], "--out", tmp_path / "x.toml", code=2).output
    )
