"""report.html: one file with nothing to fetch."""

from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

import jinja2

import pipeplan
from pipeplan.base.listing import Listing
from pipeplan.benchmarks.compare import Comparison
from pipeplan.report import charts, maps, wording
from pipeplan.report import outlook as outlook_report
from pipeplan.report.wording import in_own_units
from pipeplan.results import worklist
from pipeplan.results.result import Result
from pipeplan.studies.outlook import Outlook

_MOST_LISTED = 25_000  # keeps the page within a few MB; plan.csv has them all
_MOST_SKIPPED, _MOST_WATCHED, _MOST_NEXT_YEAR = 200, 100, 500


@dataclass(frozen=True)
class Study:
    """A section on a sweep or a simulation, whose findings join the answer at the top."""

    title: str
    findings: list[str]
    charts: list[charts.Chart]
    tables: dict[str, Listing] = field(default_factory=dict)


def _table(listing: Listing) -> dict[str, Any]:
    """Headings, and rows of (text, is a number). Empty columns are left out."""
    kept = {name: values for name, values in listing.columns.items() if any(v is not None for v in values)}
    numeric = [not any(isinstance(value, str) for value in values) for values in kept.values()]
    rows = ([wording.cell(*pair) for pair in zip(kept, row, strict=True)] for row in Listing(kept).rows())
    return {
        "head": list(zip(map(wording.heading, kept), numeric, strict=True)),
        "rows": [list(zip(row, numeric, strict=True)) for row in rows],
    }


def _work(listing: Listing) -> dict[str, Any]:
    """The work list for the page's script, with each text stored once."""
    columns = []
    for name, values in listing.columns.items():
        if name == "count" and set(values) == {1}:
            continue
        column: dict[str, Any] = {"name": name, "heading": wording.heading(name)}
        values = values[:_MOST_LISTED]
        if any(isinstance(value, str) for value in values):
            codes = {text: code for code, text in enumerate(dict.fromkeys(values))}
            column |= {"texts": list(codes), "values": [codes[text] for text in values]}
        else:
            column["values"] = [float(f"{v:.9g}") if isinstance(v, float) else v for v in values]
        columns.append(column)
    return {"columns": columns, "size": min(len(listing), _MOST_LISTED), "total": len(listing)}


def _outlook(outlook: Outlook, leads: bool) -> dict[str, Any]:
    watched = in_own_units(outlook.scenario, outlook.watch_list)
    return {
        "leads": leads,
        "findings": outlook_report.findings(outlook),
        "charts": charts.outlook_charts(outlook),
        "watching": outlook_report.WATCHING,
        "watched": len(watched),
        "watch": _table(watched.first(_MOST_WATCHED)),
        "work": _table(in_own_units(outlook.scenario, outlook.work.pipes()).first(_MOST_NEXT_YEAR)),
        "work_rows": len(outlook.work.t),
        "years": _table(outlook.yearly),
        "rules": _table(outlook.rivals),
    }


def render(
    result: Result,
    others: Comparison,
    study: Study | None = None,
    outlook: Outlook | None = None,
    outlook_leads: bool = False,
) -> str:
    scenario, costing, provenance = result.scenario, result.costing, result.scenario.provenance
    assets = files("pipeplan.report") / "assets"
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (assets / name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    by_cause = [
        {"file": file, "cause": cause, "rows": rows} for (file, cause), rows in provenance.causes().items()
    ]
    methods = Listing.of(
        [{k: v for k, v in row.items() if k != "seconds"} for row in others.listing().records()]
    )
    return environment.get_template("report.html").render(
        name=provenance.name,
        network=wording.network(scenario),
        version=pipeplan.__version__,
        answer=wording.answer(result, others),
        study=study,
        outlook=outlook and _outlook(outlook, outlook_leads),
        study_tables={
            title: _table(in_own_units(scenario, table))
            for title, table in (study.tables if study else {}).items()
            if len(table)
        },
        charts=charts.plan_charts(scenario, costing, others) if costing else [],
        map=maps.draw(scenario, costing) if costing else None,
        methods=_table(methods),
        findings=others.findings() if costing else [],
        years=_table(in_own_units(scenario, worklist.yearly(scenario, costing))),
        work=_work(in_own_units(scenario, result.work.pipes())),
        assumptions=provenance.assumptions,
        road_works=len(scenario.road_works),
        warnings=provenance.warnings,
        causes=_table(Listing.of(by_cause)),
        skipped=_table(Listing.of([row._asdict() for row in provenance.skipped[:_MOST_SKIPPED]])),
        skipped_count=len(provenance.skipped),
    )
