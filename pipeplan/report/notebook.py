"""How each answer shows itself in a notebook: its findings, and the top of its main tables."""

from functools import singledispatch
from typing import NamedTuple

from pipeplan.base.listing import Listing
from pipeplan.fitting.review import Review
from pipeplan.model.scenario import Scenario
from pipeplan.report import outlook, targets, templates, wording
from pipeplan.report.answer import answer, equal_length_table, equal_money_table
from pipeplan.results import worklist
from pipeplan.results.result import Result
from pipeplan.studies.checking import Check
from pipeplan.studies.compare import Comparison
from pipeplan.studies.outages import Outages
from pipeplan.studies.outlook import Outlook
from pipeplan.studies.simulate import Simulation
from pipeplan.studies.sweep import Sweep

_ROWS = 10


class _View(NamedTuple):
    lines: list[str]
    tables: dict[str, Listing]


def render(shown: object) -> str:
    lines, tables = _view(shown)
    scenario = shown if isinstance(shown, Scenario) else getattr(shown, "scenario", None)
    provenance = shown.provenance if isinstance(shown, Review) else getattr(scenario, "provenance", None)
    return templates.render(
        "notebook.html",
        name=provenance.name if provenance else "",
        lines=lines,
        warnings=provenance.pressing if provenance else [],
        tables={
            title: templates.table(table, scenario, _ROWS) for title, table in tables.items() if len(table)
        },
    )


@singledispatch
def _view(shown: object) -> _View:
    return _View([repr(shown)], {})


@_view.register
def _(scenario: Scenario) -> _View:
    settings = Listing.of([{"setting": name, "is": text} for name, text in scenario.provenance.assumptions])
    return _View(
        [wording.network(scenario), *scenario.provenance.skipped_by_file()], {"Assumptions": settings}
    )


@_view.register
def _(result: Result) -> _View:
    work = result.work.jobs() if result.scenario.network.locations else result.work.pipes()
    tables = {
        "Work": work,
        "Years": worklist.yearly(result.scenario, result.costing),
        "Targets": targets.table(result.scenario, result.target_listing()),
    }
    return _View(answer(result), tables)


@_view.register
def _(compared: Comparison) -> _View:
    tables = {
        "On the plan's own money": equal_money_table(compared),
        "On the plan's own length": equal_length_table(compared),
        "With the whole budget": compared.listing(),
    }
    return _View(compared.findings(), tables)


@_view.register
def _(found: Outlook) -> _View:
    return _View(outlook.findings(found), outlook.tables(found))


@_view.register
def _(swept: Sweep) -> _View:
    return _View(swept.findings(), {"Each point": swept.labelled()})


@_view.register
def _(study: Simulation) -> _View:
    return _View(study.findings(), {"Policies": study.listing(), "Random breaks": study.shown_risk()})


@_view.register
def _(checked: Check) -> _View:
    verdict = (
        "The plan is valid." if checked.valid else f"The plan has {len(checked.violations):,} violation(s)."
    )
    cost = f"Its total cost is {wording.labelled(checked.scenario, wording.number(checked.objective))}."
    years = worklist.yearly(checked.scenario, checked.costing)
    return _View(
        [f"{verdict} {cost}"], {"Violations": Listing({"violation": checked.violations}), "Years": years}
    )


@_view.register
def _(found: Outages) -> _View:
    return _View(found.findings(), {"Most customers": found.worst(_ROWS), "To look at": found.doubt_counts()})


@_view.register
def _(review: Review) -> _View:
    return _View([review.fit.description], {"Parameters": review.parameters(diameters=False)})
