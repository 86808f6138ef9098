"""Workbooks as they are really saved."""

import zipfile

import openpyxl
import pandas as pd
import pytest

import pipeplan
from exports import SPEC, advised, load, write
from pipeplan.tables.files.formats import read_table
from support import problems

pytestmark = pytest.mark.usefixtures("here")


def saved(*rows, **sheets):
    book = openpyxl.Workbook()
    for title, own in (sheets or {"Mains": rows}).items():
        sheet = book.create_sheet(title)
        for row in own:
            sheet.append(row)
    book.save("r.xlsx")
    return book


def test_numbers_typed_with_decimal_commas_beside_true_numbers():
    cells, metres = ["12,75", "1.480", "1.020,25", 2.125, 7.5], [12.75, 1480, 1020.25, 2.125, 7.5]
    saved(["installed", "length"], *([1950, cell] for cell in cells))
    assert load("r.xlsx").network.length.tolist() == metres
    frame = pd.DataFrame({"installed": 1950, "length": cells})
    assert pipeplan.load(SPEC, register=frame).network.length.tolist() == metres


@pytest.mark.parametrize(
    ("code", "metres"), [('0.0" ft"', 0.3048), (r"#,##0\ \f\t", 0.3048), ('0.000 "km";-0', 1000), ("0.00", 1)]
)
def test_a_unit_in_the_cells_format(code, metres):
    book = saved(["installed", "length"], [1950, 1.125])
    book["Mains"]["B2"].number_format = code
    book.save("r.xlsx")
    assert load("r.xlsx").network.length.tolist() == pytest.approx([1.125 * metres])


def open_document(*rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile("r.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            '<table:table table:name="A &amp; B">'
            + "".join(f"<table:table-row {more}>{''.join(cells)}</table:table-row>" for more, *cells in rows)
            + "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return "r.ods"


def cell(text, number=None, more=""):
    kind = '"string"' if number is None else f'"float" office:value="{number}"'
    return f"<table:table-cell {more} office:value-type={kind}><text:p>{text}</text:p></table:table-cell>"


def test_open_document_reads_as_excel_does():
    path = open_document(
        ('table:number-rows-repeated="2"', '<table:table-cell table:number-columns-repeated="3"/>'),
        ("", cell("id"), cell("installed"), cell("length")),
        ("", cell("007", 7), cell(1930, 1930, 'table:number-rows-spanned="2"'), cell("100,0 ft", 100)),
        ('table:visibility="filter"', cell("B"), "<table:covered-table-cell/>", cell(20, 20)),
    )
    network = (scenario := load(path)).network
    assert (network.ids.tolist(), network.age.tolist()) == (["007", "B"], [97, 97])
    assert network.length.tolist() == pytest.approx([30.48, 20])
    assert "1 row that the sheet hides" in scenario.warnings[0]


def test_every_sheet_is_offered_with_the_pipes_first():
    saved(
        Manholes=[["Name", "Diameter", "Material", "Year"], ["S0", 1000, "Concrete", 1950]],
        Notes=[["Read me"]],
        Pipes=[["Name", "Length", "Year"], ["H0", 40, 1960]],
    )
    (found,) = problems(lambda: load("r.xlsx"))
    assert "the sheets Pipes, Manholes, Notes could" in found
    assert load("r.xlsx", **advised(found)).network.age.tolist() == [67]


@pytest.mark.parametrize("known", [("Reach", "Length"), ("Year",)], ids=["upper", "lower"])
def test_a_header_on_two_rows(tmp_path, known):
    write(
        "r.csv",
        "Reach,Length,Laid,,Lining,\n,(ft),Year,By,Year,Type\nR0,5,1950,Us,2005,cement\nR1,5,1960,,,\n",
    )
    table = read_table(tmp_path / "r.csv", lambda header: header in known)
    assert list(map(table.title, range(6))) == [
        "Reach", "Length (ft)", "Laid Year", "Laid By", "Lining Year", "Lining Type",
    ]  # fmt: skip
    assert (
        table.column(table.index("Lining Type", "key"))
        == table.column(table.index("Type", "key"))
        == ["cement", ""]
    )
