"""A network that cannot be believed is refused, or doubted with a key that settles it."""

import datetime
import re

import numpy as np
import pandas as pd
import pytest
import shapely

import pipeplan
from exports import DEGREES, SPEC, STREETS, UTM, advised, flags, load, placed
from support import TOWN, problems

pytestmark = pytest.mark.usefixtures("here")
YEARS = list(range(1950, 2010))


def register(installed=YEARS, **columns):
    pd.DataFrame({"installed": installed, "length": 50, **columns}).to_csv("r.csv", index_label="id")
    return "r.csv"


def pressing(scenario):
    return scenario.provenance.pressing


def test_1800_is_unknown_however_many_rows_hold_it():
    path = register([1800] * 54 + YEARS[::10])
    assert load(path).network.pipes == 6
    assert load(path, network={"trust": "installed"}).network.pipes == 60
    assert "no row can be planned" in problems(lambda: load(register([1800] * 9)))[0]


@pytest.mark.parametrize(
    ("placeholder", "count"), [("1900-01-01", 6), ("1970-01-01", 12), ("1999-09-09", 30), ("1925", 20)]
)
def test_a_year_that_holds_many_rows(placeholder, count):
    path = register(
        [f"{year}-06-15" for year in YEARS if year % 5 == 0 or year > 1960] + [placeholder] * count
    )
    (doubt,) = (warning for warning in pressing(load(path)) if "far more than" in warning)
    in_that_year = count + (int(placeholder[:4]) in YEARS)
    assert re.match(
        rf"r.csv: {in_that_year} rows, such as \d+ in line \d+, are dated {placeholder[:4]}", doubt
    )
    assert load(path, **advised(doubt)).network.pipes == 52
    estimated = load(path, network={**advised(doubt)["network"], "missing_installed": "estimate"})
    assert (estimated.network.pipes, pressing(estimated)) == (52 + count, [])
    assert load(path, network={"trust": ["installed"]}).warnings == []


def test_two_placeholder_years_get_one_key():
    path = register([1900, 1901] * 9 + YEARS)
    doubt = next(warning for warning in load(path).warnings if "dated 1900 or 1901" in warning)
    assert load(path, **advised(doubt)).network.pipes == 60


def test_years_rounded_to_decades_are_believed():
    assert load(register([*YEARS, *[1950, 1960, 1970] * 50])).warnings == []


@pytest.mark.parametrize("value", [1900, "1900", datetime.date(1900, 1, 1), "1900-01-01"])
def test_ways_to_declare_a_value_unknown(value):
    path = register(["1900-01-01", "1950-01-01"])
    assert load(path, network={"unknown": {"Installed": value}}).network.age.tolist() == [77]


def test_an_unknown_value_that_no_row_has():
    assert "no row has '1901'" in load(register(), network={"unknown": {"installed": 1901}}).warnings[0]


def test_a_material_older_than_its_invention():
    path = register([1920] * 3 + YEARS, material=["PVC", "Ductile iron", "HDPE"] + ["CI", "PVC"] * 30)
    (doubt,) = pressing(load(path))
    assert "in 3 rows, such as 0 in line 2: PVC of 1920" in doubt
    assert load(path, **advised(doubt)).network.pipes == 60
    one_slip = load(register([1925, *YEARS * 2], material="PVC"))
    assert (pressing(one_slip), len(one_slip.warnings)) == ([], 1)


@pytest.mark.parametrize(("unit", "sizes"), [("m", [0.1, 0.15, 0.3]), ("cm", [10, 15, 30])])
def test_diameters_in_metres_or_centimetres(init, unit, sizes):
    path = register(diameter=sizes * 20)
    keys = advised(pressing(load(path))[0])
    for scenario in (init(path).scenario, load(path, **keys)):
        assert scenario.network.diameter[:3].tolist() == [100, 150, 300]
        assert scenario.provenance.display.diameter == "mm"
    for band in (sizes[1], 150):
        costs = {"failure": 1, "replacement": 9, "by_diameter": {str(band): {"replacement": 1}}}
        assert load(path, costs=costs, **keys).network.price[:3].tolist() == [1, 1, 9]


@pytest.mark.parametrize(("role", "usual", "absurd"), [("diameter", 150, 9999), ("length", 50, 99999)])
def test_an_absurd_size(role, usual, absurd):
    path = register(**{role: [absurd] * 2 + [usual] * 58})
    (doubt,) = pressing(load(path))
    assert "in 2 rows, such as 0 in line 2" in doubt
    assert np.nanmax(getattr(load(path, **advised(doubt)).network, role)) == usual


def test_a_named_column_of_edit_dates_is_read_as_named_and_doubted():
    path = register(stamp="2024-03-01")
    scenario = load(path, network={"columns": {"installed": "stamp"}})
    assert set(scenario.network.age) == {3}
    assert load(path, **advised(pressing(scenario)[0])).network.age[0] == 77


@pytest.mark.parametrize("crs", [UTM, None])
def test_degrees_taken_for_metres(init, crs):
    two_towns = [
        *placed(STREETS, DEGREES),
        *shapely.transform(placed(STREETS, DEGREES), lambda xy: xy - (5, 0)),
    ]
    pd.DataFrame({"installed": 1950, "wkt": two_towns}).to_csv("r.csv", index=False)
    (found,) = problems(lambda: load("r.csv", network={"crs": crs}))
    assert load("r.csv", **advised(found)).network.length_km == pytest.approx(1.2, 1e-3)
    assert flags(init("r.csv", *(["--crs", crs] if crs else []), code=2).stderr) == ["--crs", DEGREES]


def test_kilometres_taken_for_metres(init):
    path = register(length=0.08)
    assert load(path, **advised(problems(lambda: load(path))[0])).network.length_km == pytest.approx(4.8)
    assert init(path, *flags(init(path, code=2).stderr)).scenario.network.length_km == pytest.approx(4.8)
    assert "in degrees" in problems(lambda: load(register(length=0.0007)))[0]


def test_a_budget_that_buys_nothing(init):
    path = register(YEARS[:30:3], length=80)
    scenario = init(path).scenario
    assert scenario.budget[0] >= scenario.network.price.max()
    assert not any("cannot pay" in warning for warning in scenario.warnings)
    price = SPEC["costs"]["replacement"] + 80 * SPEC["costs"]["replacement_per_m"]
    assert load(path, budget={"annual": price}).warnings == []
    (doubt,) = pressing(load(path, budget={"annual": price - 1}))
    assert "8,999 cannot pay for any pipe: the cheapest costs 9,000" in doubt
    assert load(path, budget={"annual": price - 1, "carry_over": True}).warnings == []


def test_the_bundled_town_raises_no_doubt():
    assert not any("network.trust" in warning for warning in pipeplan.load(TOWN).warnings)
