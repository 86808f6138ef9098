"""report.html: one file with nothing to fetch. It shows one programme: the outlook's, if there is one."""

from dataclasses import dataclass, field
from typing import Any

import pipeplan
from pipeplan.base.listing import Listing
from pipeplan.report import answer, charts, explorer, maps, targets, templates, wording
from pipeplan.report import outlook as outlook_report
from pipeplan.report.templates import table
from pipeplan.results import worklist
from pipeplan.results.result import Result
from pipeplan.studies.compare import Comparison
from pipeplan.studies.outlook import Outlook

_MOST_SKIPPED = 200


@dataclass(frozen=True)
class Study:
    """A section on a sweep or a simulation, whose findings join the answer at the top."""

    title: str
    findings: list[str]
    charts: list[charts.Chart]
    tables: dict[str, Listing] = field(default_factory=dict)


def of_plan(headline: list[str], result: Result, others: Comparison, study: Study | None = None) -> str:
    scenario, costing = result.scenario, result.costing
    tables = study.tables if study else {}
    return _render(
        "plan.html",
        result,
        others,
        explorer.content(result.work, costing, scenario.horizon) if costing else None,
        answer=[*headline, *(study.findings if study else ())],
        measures=answer.measures(scenario, costing) if costing else [],
        study=study,
        study_tables={title: table(listing, scenario) for title, listing in tables.items() if len(listing)},
        charts=charts.plan_charts(scenario, costing, others) if costing else [],
        years=table(worklist.yearly(scenario, costing), scenario),
        targets=table(targets.table(scenario, result.target_listing()), scenario),
        work_file="plan.csv",
    )


def of_outlook(outlook: Outlook, others: Comparison, on_fixed_plan: list[str], work_file: str) -> str:
    """`work_file` has the firm work. If that is not plan.csv, the fixed plan has that name."""
    scenario, findings = outlook.scenario, outlook_report.findings(outlook)
    if outlook.projection is None:
        return of_plan(findings, outlook.fixed, others)
    return _render(
        "outlook.html",
        outlook.fixed,
        others,
        explorer.content(outlook.work, outlook.firm, scenario.firm_years, outlook.watched),
        answer=findings,
        measures=outlook_report.measures(outlook),
        firm_span=outlook_report.firm_span(outlook),
        charts=charts.outlook_charts(outlook),
        years=table(outlook.yearly, scenario),
        targets=table(targets.table(scenario, outlook.target_listing()), scenario),
        watching=outlook_report.watching(outlook),
        rules=table(outlook.rivals, scenario),
        has_treatments=bool(scenario.treatments),
        on_fixed_plan=on_fixed_plan,
        work_file=work_file,
    )


def _render(
    template: str, result: Result, others: Comparison, explored: dict[str, Any] | None, **own: Any
) -> str:
    scenario, provenance = result.scenario, result.scenario.provenance
    by_cause = [
        {"file": file, "cause": cause, "rows": rows} for (file, cause), rows in provenance.causes().items()
    ]
    methods = Listing(
        {name: values for name, values in others.listing().columns.items() if name != "seconds"}
    )
    drawn = explored["map"] if explored else None
    return templates.render(
        template,
        name=provenance.name,
        network=wording.network(scenario),
        version=pipeplan.__version__,
        work=explored["data"] if explored else None,
        map=drawn,
        leaflet=maps.leaflet() if drawn else None,
        fair=table(answer.equal_money_table(others), scenario),
        fair_note=answer.EQUAL_MONEY,
        by_length=table(answer.equal_length_table(others), scenario),
        by_length_note=answer.EQUAL_LENGTH,
        target_costs=table(targets.cost_table(result), scenario),
        target_note=targets.NOTE,
        methods=table(methods, scenario),
        has_budget=scenario.limits.has("budget"),
        findings=others.findings() if result.costing else [],
        assumptions=provenance.assumptions,
        road_works=len(scenario.road_works),
        warnings=provenance.pressing,
        notes=provenance.minor,
        causes=table(Listing.of(by_cause)),
        skipped=table(provenance.skipped_rows().first(_MOST_SKIPPED)),
        skipped_count=len(provenance.skipped),
        **own,
    )
