"""Whoever does as an error says gets further: never the same error again, and in the end a plan."""

import io
import re
import shlex
import tomllib
from pathlib import Path

import openpyxl
import pytest

import pipeplan
from exports import DEGREES, SPEC, STREETS, UTM, placed

pytestmark = pytest.mark.usefixtures("here")
LAID = range(1930, 1990, 3)
LINE, (POINT,) = placed(STREETS)[0].wkt, placed([STREETS[0].centroid], DEGREES)
MAINS = "id,installed,length,street\n" + "".join(f"M{year},{year},50,King St\n" for year in LAID)


def rows(header, row):
    return "\n".join([header, *(row.format(year=year, length=year % 47 + 0.25) for year in LAID)])


def sheets(**contents):
    book = openpyxl.Workbook()
    for title, text in contents.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(saved := io.BytesIO())
    return saved.getvalue()


CASES = {
    "an unknown header beside an edit date": {"r": rows("stamp,thn,length", "2024-03-01,{year},50")},
    "two dates with good names": {"r": rows("install_date,year_laid,length", "{year},{year}-05-01,50")},
    "years under age": {"r": rows("age,length", "{year},50")},
    "ages": {"r": rows("age,length", "{length},50")},
    "an unknown header for the length": {"r": rows("installed,panjang", "{year},{length}")},
    "kilometres": {"r": rows("installed,length", "{year},0.08")},
    "a decimal mark": {"r": rows("installed;length", "{year};1.234")},
    "degrees far apart": {
        "r": rows("installed,wkt", '{year},"LINESTRING ({length} 45, {length} 45.001)"'),
    },
    "sheets, and then a header": {
        "r": sheets(Holes=rows("material,size", "PE,900"), Pipes=rows("thn,length", "{year},50"))
    },
    "an unknown header for the breaks' date": {"r": MAINS, "b": rows("pipe_id,when", "M1930,{year}-03-04")},
    "breaks in degrees on lines with no system": {
        "r": rows("installed,wkt", f'1900,"{LINE}"'),
        "b": rows("date,lon,lat", f"{{year}}-03-04,{POINT.x},{POINT.y}"),
    },
    "an unknown header for the works' year": {"r": MAINS, "w": "street,when,discount\nKing St,2028,0.2"},
    "works with no discount": {"r": MAINS, "w": "street,year\nKing St,2028"},
}


def saved(case):
    for name, content in CASES[case].items():
        Path(f"{name}.data").write_bytes(content if isinstance(content, bytes) else content.encode())
    return set(CASES[case])


def own_code(message):
    """The one thing that only the user knows."""
    return message.replace("EPSG:26917", UTM)


def merged(spec, keys):
    nested = {key: merged(spec.get(key, {}), value) for key, value in keys.items() if isinstance(value, dict)}
    return {**spec, **keys, **nested}


@pytest.mark.parametrize("case", CASES)
def test_following_the_keys(case):
    files, seen = saved(case), []
    spec = {**SPEC, "network": {"register": "r.data"}}
    if "b" in files:
        spec |= {"breaks": {"file": "b.data"}, "failures": {"kind": "fitted"}}
    if "w" in files:
        spec["road_works"] = {"file": "w.data"}
    while True:
        try:
            scenario = pipeplan.load(spec)
            break
        except pipeplan.InputError as error:
            said = own_code(error.problems[0])
        assert said not in seen
        seen.append(said)
        spec = merged(spec, tomllib.loads(re.search(r'set ([\w.]+ = (?:".*?"|[\d.]+))', said)[1]))
        if "network.age_in" in said:
            spec["network"]["age_in"] = 2026
    assert (scenario.network.pipes, bool(seen)) == (len(LAID), True)


# In these, `init` decides by itself, and says so.
DECIDED = ("two dates with good names", "ages", "an unknown header for the length", "works with no discount")


@pytest.mark.parametrize("case", CASES)
def test_following_the_flags(cli, case):
    files, seen = saved(case), []
    words = ["init", "r.data", "--out", "s.toml", "--force", "--start-year", 2027]
    words += [
        word
        for name, flag in (("b", "--breaks"), ("w", "--road-works"))
        if name in files
        for word in (flag, f"{name}.data")
    ]
    while (done := cli(*words, code=(0, 2))).exit_code:
        assert done.stderr not in seen
        seen.append(done.stderr)
        words += shlex.split(re.search(r"pass (--\S+ ('.*?'|[^\s,;]+|,))", own_code(done.stderr))[1])
    assert (pipeplan.load("s.toml").network.pipes, bool(seen)) == (len(LAID), case not in DECIDED)
    for flag in re.findall(r"pass (--column (?:'.*?'|\S+))", done.stdout):
        assert flag not in cli(*words, *shlex.split(flag)).stdout
