"""report.html: one file with nothing to fetch."""

from dataclasses import dataclass, field
from typing import Any

import pipeplan
from pipeplan.base.listing import Listing
from pipeplan.report import answer, charts, maps, templates, wording
from pipeplan.report import outlook as outlook_report
from pipeplan.report.templates import table
from pipeplan.results import worklist
from pipeplan.results.result import Result
from pipeplan.studies.compare import Comparison
from pipeplan.studies.outlook import Outlook

_MOST_LISTED = 20_000  # keeps the page within a few MB; plan.csv has them all
_MOST_SKIPPED, _MOST_WATCHED, _MOST_NEXT_YEAR = 200, 100, 500


@dataclass(frozen=True)
class Study:
    """A section on a sweep or a simulation, whose findings join the answer at the top."""

    title: str
    findings: list[str]
    charts: list[charts.Chart]
    tables: dict[str, Listing] = field(default_factory=dict)


def _work(result: Result) -> dict[str, Any]:
    """The pipes and their jobs, for the page's script."""
    scenario, pipes = result.scenario, result.work.pipes()
    listed = pipes.first(_MOST_LISTED)
    jobs = result.work.jobs().first(int(result.work.job[:_MOST_LISTED].max(initial=-1)) + 1)
    return {
        "pipes": templates.packed(listed, scenario),
        "jobs": templates.packed(jobs, scenario) if len(jobs) else None,
        "size": len(listed),
        "total": len(pipes),
        "years": [scenario.years[0], scenario.years[-1]],
        "currency": wording.labelled(scenario, ""),
    }


def _outlook(outlook: Outlook, leads: bool) -> dict[str, Any]:
    scenario = outlook.scenario
    return {
        "leads": leads,
        "findings": outlook_report.findings(outlook),
        "charts": charts.outlook_charts(outlook),
        "watching": outlook_report.WATCHING,
        "watch": table(outlook.watch_list, scenario, _MOST_WATCHED),
        "work": table(outlook.work.pipes(), scenario, _MOST_NEXT_YEAR),
        "years": table(outlook.yearly, scenario),
        "rules": table(outlook.rivals, scenario),
    }


def render(
    headline: list[str],
    result: Result,
    others: Comparison,
    study: Study | None = None,
    outlook: Outlook | None = None,
    outlook_leads: bool = False,
) -> str:
    scenario, costing, provenance = result.scenario, result.costing, result.scenario.provenance
    by_cause = [
        {"file": file, "cause": cause, "rows": rows} for (file, cause), rows in provenance.causes().items()
    ]
    methods = Listing(
        {name: values for name, values in others.listing().columns.items() if name != "seconds"}
    )
    drawn = maps.content(scenario, result.work.row[:_MOST_LISTED]) if costing else None
    return templates.render(
        "report.html",
        name=provenance.name,
        network=wording.network(scenario),
        version=pipeplan.__version__,
        answer=headline,
        measures=answer.measures(scenario, costing) if costing else [],
        study=study,
        outlook=_outlook(outlook, outlook_leads) if outlook else None,
        study_tables={
            title: table(listing, scenario)
            for title, listing in (study.tables if study else {}).items()
            if len(listing)
        },
        charts=charts.plan_charts(scenario, costing, others) if costing else [],
        map=drawn,
        leaflet=maps.leaflet() if drawn else None,
        fair=table(answer.equal_money_table(others), scenario),
        fair_note=answer.EQUAL_MONEY,
        methods=table(methods, scenario),
        findings=others.findings() if costing else [],
        years=table(worklist.yearly(scenario, costing), scenario),
        work=_work(result),
        assumptions=provenance.assumptions,
        road_works=len(scenario.road_works),
        warnings=provenance.pressing,
        notes=provenance.minor,
        causes=table(Listing.of(by_cause)),
        skipped=table(Listing.of([row._asdict() for row in provenance.skipped[:_MOST_SKIPPED]])),
        skipped_count=len(provenance.skipped),
    )
