"""plan.xlsx: summary, years and work list. Numbers are numbers, and text is never a formula."""

import io
from pathlib import Path
from typing import Any

import xlsxwriter

from pipeplan.base.listing import Listing
from pipeplan.model.scenario import Scenario
from pipeplan.report import outlook as outlook_report
from pipeplan.report import targets, wording
from pipeplan.results import worklist
from pipeplan.results.result import Result
from pipeplan.studies.compare import Comparison
from pipeplan.studies.outlook import Outlook

_MONEY = "#,##0.00"
_FORMATS = {
    **dict.fromkeys(
        (
            "year",
            "row",
            "age",
            "first_year_age",
            "installed",
            "past_breaks",
            "job",
            "replaced_in",
            "year_given",
            "year_now",
        ),
        "0",
    ),
    **dict.fromkeys(("count", "replacements", "pipes"), "#,##0"),
    **dict.fromkeys(("diameter", "diameter_mm", "diameter_in"), "General"),
    **dict.fromkeys(("length_m", "length_ft"), "#,##0.0"),
    "expected_failures": "#,##0.000",
    **dict.fromkeys(("breaks_per_100_km", "breaks_per_100_mi"), "#,##0.0"),
    **dict.fromkeys(("failures_low", "failures_high"), "#,##0"),
}
_MOST_ROWS = 1_048_574
Line = tuple[str, Any, str]  # of the summary: a name, its value and the number format


def _format(name: str) -> str:
    return _FORMATS.get(
        name, "0.0%" if name.startswith("chance") else "0" if name.startswith("breaks") else _MONEY
    )


def _put(sheet: Any, row: int, column: int, value: Any, style: Any) -> None:
    if isinstance(value, str):
        sheet.write_string(row, column, value, style)
    elif isinstance(value, bool):
        sheet.write_string(row, column, "yes" if value else "no", style)
    elif value is not None:
        sheet.write_number(row, column, value, style)


def _table(book: Any, title: str, table: Listing, currency: str) -> None:
    sheet = book.add_worksheet(title)
    for column, (name, values) in enumerate(table.columns.items()):
        is_text, heading = any(isinstance(value, str) for value in values), wording.heading(name, currency)
        side = {"align": "left" if is_text else "right", "indent": 1}
        style = book.add_format({**side, "num_format": "@" if is_text else _format(name)})
        # The wider indent leaves room for the filter's arrow.
        head = {**side, "indent": 1 if is_text else 2, "bold": True, "bottom": 1, "bg_color": "#EEF4FA"}
        sheet.write_string(0, column, heading, book.add_format(head))
        for row, value in enumerate(values[:_MOST_ROWS], start=1):
            _put(sheet, row, column, value, style)
        widest = max(
            (len(value if isinstance(value, str) else f"{value or 0:,.2f}") for value in values), default=0
        )
        sheet.set_column(column, column, min(max(widest + 3, len(heading) + 6), 60))
    if len(table) > _MOST_ROWS:
        sheet.write_string(_MOST_ROWS + 1, 0, "Excel holds no more rows; plan.csv has them all.")
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, min(len(table), _MOST_ROWS), len(table.columns) - 1)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def _plan_summary(headline: list[str], result: Result, others: Comparison) -> list[Line]:
    costing = result.costing
    rows: list[Line] = [
        ("Answer", " ".join(headline), ""),
        ("Method", result.method, ""),
        ("Status", result.status, ""),
        ("Gap, as a share of the saving", result.saving_gap, "0.00%"),
        ("Total cost", result.objective, _MONEY),
        ("Proven lower bound", result.bound, _MONEY),
        ("Gap", result.gap, "0.0000%"),
    ]
    if costing:
        rows += [
            ("Replacements", int(costing.replacements.sum()), "#,##0"),
            ("Replacement cost, undiscounted", float(costing.replacement_cost.sum()), _MONEY),
            ("Expected breaks", float(costing.failures.sum()), "#,##0.0"),
        ]
        rows += [
            (f"Saving against {wording.METHODS[r.rule]}, on the same money", r.extra_cost, _MONEY)
            for r in others.rivals
        ]
        rows += [
            (
                f"Breaks spared against {wording.METHODS[r.rule]}, on the same length",
                r.extra_failures,
                "#,##0.0",
            )
            for r in others.rivals_by_length
        ]
        for rule in others:
            if rule != result.method:
                terms = "" if rule == "do-nothing" else ", on the whole budget"
                saving = others.excess(rule, result.method)
                rows.append((f"Saving against {wording.METHODS[rule]}{terms}", saving, _MONEY))
    return rows


def _outlook_summary(outlook: Outlook) -> list[Line]:
    return [
        ("Outlook", " ".join(outlook_report.findings(outlook)), ""),
        ("Expected cost when reacting", outlook.expected_cost, _MONEY),
        ("Proven lower bound when reacting", outlook.bound, _MONEY),
        ("Watch list", outlook_report.watching(outlook), ""),
    ]


def _summary(book: Any, scenario: Scenario, figures: list[Line]) -> None:
    provenance = scenario.provenance
    rows = [("Scenario", provenance.name, ""), ("Network", wording.network(scenario), ""), *figures]
    rows += [("Warning", text, "") for text in provenance.pressing]
    rows += [(name, text, "") for name, text in scenario.provenance.assumptions]
    rows += [("Note", text, "") for text in (*provenance.skipped_by_file(), *provenance.minor)]
    sheet = book.add_worksheet("Summary")
    sheet.set_column(0, 0, 38, book.add_format({"bold": True, "valign": "top", "text_wrap": True}))
    sheet.set_column(1, 1, 100)
    for row, (name, value, pattern) in enumerate(rows):
        sheet.write_string(row, 0, name)
        style = {"num_format": pattern, "align": "left", "valign": "top", "text_wrap": True}
        _put(sheet, row, 1, value, book.add_format(style))
        sheet.set_row(row, 15 * (len(str(value)) // 90 + 1))  # not every program fits wrapped rows itself
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def _save(path: Path, scenario: Scenario, figures: list[Line], sheets: dict[str, Listing]) -> None:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        _summary(book, scenario, figures)
        for title, table in sheets.items():
            if table.columns:
                _table(
                    book, title, wording.in_own_units(scenario, table), scenario.provenance.display.currency
                )
    path.write_bytes(content.getvalue())


def write_workbook(
    path: Path, headline: list[str], result: Result, others: Comparison, outlook: Outlook | None
) -> None:
    scenario, figures = result.scenario, _plan_summary(headline, result, others)
    sheets = {
        "Years": worklist.yearly(scenario, result.costing),
        "Jobs": result.work.jobs(),
        "Work list": result.work.pipes(),
        "Targets": targets.table(scenario, result.target_listing()),
        "Target costs": targets.cost_table(result),
        "Changes": result.changes() if result.start else Listing({}),
    }
    if outlook:
        caution = "The figures below, and the sheets Years, Jobs and Work list, are for comparison."
        figures = [*_outlook_summary(outlook), ("The fixed plan", caution, ""), *figures]
        sheets |= outlook_report.tables(outlook)
    _save(path, scenario, figures, sheets)


def write_outlook_workbook(path: Path, outlook: Outlook) -> None:
    _save(path, outlook.scenario, _outlook_summary(outlook), outlook_report.tables(outlook))
