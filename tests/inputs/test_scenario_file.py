import pandas as pd
import pytest

import pipeplan
from support import PAPER, SCENARIO, paper, problems, village, write_village


def test_all_errors_come_at_once_with_file_key_and_cause(tmp_path):
    path = tmp_path / "bad.toml"
    path.write_text(
        """
        horizn = 30
        discount_rate = 3
        road_works = [{ year = 4, discount = 50, announced = 6 }]
        network = { register = "nowhere.csv", colums = {} }
        failures = { kind = "power", rate = -1, scale = nan, ceiling = 2 }
        costs = { failure = "high", replacement = true }
        budget = { covers = "capital", end_of_horizon = "stop" }
        """
    )
    found = problems(lambda: pipeplan.load(path))
    expected = {
        "horizon": "is required",
        "horizn": "unknown key; did you mean 'horizon'?",
        "discount_rate": "must be below 1, not 3 (it is a fraction: 0.03 is 3%)",
        "road_works[1].discount": "must be at most 1",
        "road_works[1].announced": "is after the year of the work",
        "network.colums": "did you mean 'columns'?",
        "network.register": "no such file",
        "start_year": "is required with a register",
        "failures.rate": "must be at least 0",
        "failures.scale": "must be a finite number",
        "failures.shape": "is required for a power curve",
        "failures.ceiling": "does not apply",
        "costs.failure": "must be a number, not 'high'",
        "costs.replacement": "must be a number",
        "budget.covers": "must be 'total' or 'replacement'",
        "budget.end_of_horizon": "belongs at the top of the file",
    }
    assert len(found) == len(expected)
    for key, cause in expected.items():
        assert any(line.startswith(f"bad.toml: {key}: ") and cause in line for line in found), key


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"horizon": 10**9}, "horizon: must be at most 300"),
        ({"horizon": 2.5}, "horizon: must be a whole number"),
        ({"format": 2}, "needs a newer one"),
        ({"network": {"ages": {10**6: 1}}}, "an age must be a whole number from 0 to 500"),
        ({"network": {"ages": {"-1": 1}}}, "an age must be"),
        ({"network": {"ages": {1: 10**12}}}, "network.ages.1: must be at most"),
        ({"network": {"ages": {1: 0}}}, "holds no pipes"),
        ({"network": {}}, "needs either 'ages' or 'register'"),
        ({"network": 5}, "network: must be a table"),
        ({"costs": {"failure": 1e300, "replacement": 1}}, "costs.failure: must be at most 1e+15"),
        ({"costs": {"failure": 1, "replacement": 1, "replacement_per_m": 2}}, "needs a register"),
        ({"failures": {"kind": "exponential", "rate": 1, "growth": 30}}, "over the limit of 1e+09"),
        ({"failures": {"kind": "table", "values": []}}, "must not be empty"),
        ({"constraints": {"max_breaks": [1, 2]}}, "has 2 values, but the horizon is 30 years"),
        ({"road_works": [{"year": 2, "discount": 0.5, "location": "A"}]}, "locations need a register"),
    ],
)
def test_bad_values_and_limits(change, cause):
    (found,) = problems(lambda: pipeplan.load(paper(**change)))
    assert cause in found


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"horizon = 1,000", "without commas"),
        ("end_of_horizon = \u201cstop\u201d".encode(), "curly quotes"),
        (bytes(range(256)), "not a text file"),
        (b"#" * (11 << 20), "larger than the limit of 10 MB"),
        (b"a = " + b"[" * 5000, "not valid TOML"),
    ],
    ids=range(5),
)
def test_files_that_are_no_scenario(tmp_path, content, cause):
    (tmp_path / "s.toml").write_bytes(content)
    assert cause in problems(lambda: pipeplan.load(tmp_path / "s.toml"))[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("path", [r'"new\table.csv"', r'"new\\table.csv"', r"'new\table.csv'"])
def test_a_scenario_saved_on_windows(tmp_path, encoding, path):
    clean = pipeplan.load(write_village(tmp_path))
    (tmp_path / "new").mkdir()
    (tmp_path / "mains.csv").rename(tmp_path / "new" / "table.csv")
    text = SCENARIO.replace('"mains.csv"', path) + '[constraints]\ntogether = ["Mühlweg"]\n'
    (tmp_path / "village.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    network = pipeplan.load(tmp_path / "village.toml").network
    assert network.price.tolist() == clean.network.price.tolist()
    assert network.group.tolist() == [0, 0, -1, -1, -1]


def test_a_mapping_reads_like_the_file():
    assert pipeplan.solve(paper(), "greedy").objective == pipeplan.solve(PAPER, "greedy").objective


def test_prices_by_diameter_and_failure_costs_from_a_column(tmp_path):
    mains = "installed,length,material,diameter,damage\n1950,10,ci,100,7\n1950,10,CI,125,\n1950,10,DI,900,9\n"
    bands = {"100": {"replacement_per_m": 1}, "200": {"replacement": 0, "replacement_per_m": 2}}
    scenario = village(
        tmp_path, mains, costs={"by_diameter": bands}, network={"columns": {"failure_cost": "DAMAGE"}}
    )
    assert scenario.network.price.tolist() == [5_010, 20, 12_000]
    assert scenario.network.failure_cost.tolist() == [7, 40_000, 9]
    assert scenario.old_failures[:, 0].tolist() == pytest.approx(
        [0.01 * rate * 1.5**2 for rate in (0.9, 0.9, 0.1)]
    )
    assert any("apply to 1 row of larger" in warning for warning in scenario.warnings)


def test_names_that_match_nothing(tmp_path):
    rules = {"leave_alone": ["B1"], "together": ["Nowhere"], "replace_by": {"B2": 2026}}
    assert len(problems(lambda: village(tmp_path, constraints=rules))) == 3
    curve = {"kind": "table", "values": [0], "per": "km"}
    assert "did you mean 'PVC'?" in village(tmp_path, failures={"by_material": {"PCV": curve}}).warnings[0]


def test_a_table_of_road_works(tmp_path):
    (tmp_path / "works.csv").write_text(
        "Paving programme\n\nYEAR;Location;Discount;Announced\n2026;high st;0,25;2025\n2026;HIGH ST;40 %;\n"
        "01.06.2027;Quay;0,1;\n2027;Moon;0,5;\n2090;Quay;0,5;\nTotal;;;\n"
    )
    scenario = village(tmp_path, road_works=tmp_path / "works.csv")
    assert scenario.discounts[:, 1:3].tolist() == [[0, 0], [0, 0], [0.4, 0], [0.4, 0], [0, 0.1]]
    assert [work.announced for work in scenario.road_works] == [2025, 2026, 2027]
    assert [(row.line, row.cause) for row in scenario.provenance.skipped] == [
        (7, "no planned pipe has that location"),
        (8, "outside the horizon"),
        (9, "a row of totals"),
    ]


def test_bad_road_works_and_a_bad_register_are_reported_together(tmp_path):
    (tmp_path / "works.csv").write_text("year,discount\nsoon,0.2\n2026,25\n")
    found = problems(
        lambda: village(tmp_path, "id,length,material\n1,2,CI\n", road_works=tmp_path / "works.csv")
    )
    assert found[:2] == [
        "works.csv: line 2: year: 'soon' is not a year",
        "works.csv: line 3: discount: '25' is not from 0 to 1; write 0.25 or 25%",
    ]
    assert "found no usable installed column" in found[2]


def test_an_undiscounted_end_value_that_diverges_is_flagged():
    failures = {"kind": "table", "values": [0.0], "new": {"kind": "table", "values": [0.5]}}
    spec = paper(failures=failures, end_of_horizon="continue", network={}, start_year=2000, road_works=[])
    assert (
        "set a discount_rate" in pipeplan.load(spec, register=pd.DataFrame({"installed": [1990]})).warnings[0]
    )
