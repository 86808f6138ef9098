"""Columns are judged by their values as well as their names."""

import pandas as pd
import pytest

import pipeplan
from exports import advised, flags, load, write
from support import problems, write_village

pytestmark = pytest.mark.usefixtures("here")
LAID = [1930 + 3 * k for k in range(20)]
AGES = [2027 - year for year in LAID]
EDITED = [f"2024-{k % 12 + 1:02}-14 09:35:00" for k in range(20)]


def register(**columns):
    pd.DataFrame({**columns, "length_m": 50}).to_csv("r.csv", index=False)
    return "r.csv"


HEADERS = """year_of_construction year_commissioned CommissionDate FECHAINSTALACION anno_posa ano_implantacao
Anleggsår anfinpose an_pose_sup 埋设年代 IST_YMD"""


@pytest.mark.parametrize("header", HEADERS.split())
def test_headers_for_the_year_laid(header):
    assert load(register(last_modification=EDITED, **{header: LAID})).network.age.tolist() == AGES


@pytest.mark.parametrize(
    "written", [str, "{}0615".format, "15.06.{}".format, lambda year: (year - 1970) * 31_557_600_000 + 10**10]
)
def test_the_column_whose_dates_spread_over_decades_is_advised(init, written):
    sparse = [written(year) if k % 4 == 0 else None for k, year in enumerate(LAID)]
    path = register(a=EDITED, lined=LAID, planned=[year + 120 for year in LAID], b=list(map(str, sparse)))
    (found,) = problems(lambda: load(path))
    assert "by its values it could be b;" in found
    assert load(path, **advised(found)).network.age.tolist() == AGES[::4]
    assert init(path, *flags(init(path, code=2).stderr)).scenario.network.age.tolist() == AGES[::4]


def test_an_empty_column_is_named_and_no_edit_date_advised(init):
    path = register(annee_pose=[None] * 20, stamp=EDITED)
    for said in (problems(lambda: load(path))[0], init(path, code=2).stderr):
        assert ("annee_pose is empty" in said, "stamp" in said) == (True, False)


def test_a_vague_name_needs_values_that_fit(init):
    path = register(year=EDITED, when=LAID)
    said = init(path, code=2).stderr
    assert "year has nearly all its dates in 2024" in said
    assert init(path, *flags(said)).scenario.network.age.tolist() == AGES


def test_values_decide_between_two_names():
    assert load(register(install_date=EDITED, year_laid=LAID)).network.age.tolist() == AGES


def test_a_heading_says_what_a_year_is_of():
    rows = "".join(f"50,{year},{year + 30},cement\n" for year in LAID)
    write("r.csv", "Length,Put in,Lining work,\n,,Year,Type\n" + rows)
    (found,) = problems(lambda: load("r.csv"))
    assert load("r.csv", **advised(found)).network.age.tolist() == AGES
    write("r.csv", "Length,First installation,Lining work,\n,,Year,Type\n" + rows)
    assert load("r.csv").network.age.tolist() == AGES


@pytest.mark.parametrize(
    "top",
    [
        "Report:,Leak inspection",
        ",Inspection",
        "Town,Export",
        ",Water main replacement inventory",
        "Details,,Size and cost",
        ",Values,",
    ],
)
def test_a_title_hides_no_column(top):
    write("r.csv", f"{top}\nid,year,length,diameter,material\nA,1950,5,150,CI\nB,1960,5,100,AC\n")
    network = load("r.csv").network
    assert (network.age[0], network.diameter[0], network.material[0]) == (77, 150, "CI")


def test_dates_of_entry_are_not_advised_however_they_spread():
    assert "could be" not in problems(lambda: load(register(stamp=range(2004, 2024))))[0]


def test_a_break_is_not_dated_by_its_last_edit(init):
    register(id=range(20), installed=LAID)
    dates = [f"{2000 + k}-03-04" for k in range(20)]
    pd.DataFrame({"pipe_id": 0, "last_edited_date": EDITED, "reported": dates}).to_csv("b.csv", index=False)
    assert flags(init("r.csv", "--breaks", "b.csv", code=2).stderr) == ["--column", "date=reported"]


def test_lengths_in_centimetres():
    assert load(write("r.csv", "laid,LENGTH_CM\n1950,2500\n")).network.length.tolist() == [25]


@pytest.mark.parametrize(("sizes", "unit"), [([25, 32, 40, 32], "mm"), ([6, 8, 12, 999], "inches")])
def test_the_unit_of_the_diameters(init, sizes, unit):
    assert f"diameters in {unit};" in init(register(installed=LAID, diameter=sizes * 5)).stdout


@pytest.mark.parametrize(
    ("header", "per_year"), [("age", 365.25), ("age_days", 365.25), ("age_months", 12), ("age", 12)]
)
def test_ages_in_days_or_months(init, header, per_year):
    path = register(**{header: [round((age + 0.5) * per_year) for age in AGES]})
    assert init(path, "--age-in", 2027).scenario.network.age.tolist() == AGES


def test_years_under_age_are_no_ages(init):
    path = register(age=LAID)
    assert init(path, *flags(init(path, code=2).stderr)).scenario.network.age.tolist() == AGES
    assert load(path, **advised(problems(lambda: load(path))[0])).network.age.tolist() == AGES


def test_unique_codes_are_ids_and_small_codes_no_diameters(init):
    done = init(
        register(
            kind=[1, 2, 3, 3] * 5, arc_id=range(100, 120), built=LAID, bore=[100, 150] * 10, pipe_type="CI"
        )
    )
    assert (done.scenario.network.ids[0], done.scenario.network.material[0]) == ("100", "CI")
    assert "size plays no part; it could be bore: pass" in done.stdout


@pytest.mark.parametrize(
    "plan",
    [
        "Replacement Year,Pipe ID\n2026,A2",
        "year,id,ROW\n2026,A2,City",
        "Year,ID,Asset ID\n2026,1,A2",
        "Year,Replacement Year,id\n1955,2026,A2",
        "year,id,length\n,,m\n2026,A2,80",
        "FY,Main\nFY26,A2",
    ],
)
def test_a_plan_under_a_planners_own_headers(tmp_path, plan):
    path, clean = write_village(tmp_path), write("clean.csv", "year,id\n2026,A2")
    assert pipeplan.check(path, write("p.csv", plan)).objective == pipeplan.check(path, clean).objective
