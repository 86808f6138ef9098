"""What each command writes under `--out`."""

from collections.abc import Sequence
from functools import singledispatch
from pathlib import Path

from pipeplan.base.errors import InputError
from pipeplan.base.listing import Listing
from pipeplan.base.provenance import Provenance
from pipeplan.benchmarks.campaign import Campaign
from pipeplan.benchmarks.paper import Reproduction
from pipeplan.benchmarks.verdict import Verdict
from pipeplan.fitting.review import Review
from pipeplan.inputs.fit_file import fit_content
from pipeplan.parallel import child
from pipeplan.report import charts, figures, outages, page
from pipeplan.report.answer import evidence, headline, next_step
from pipeplan.report.layer import layer_suffix, write_layer
from pipeplan.report.staging import Written, staged_folder
from pipeplan.report.text_files import write_csv, write_json
from pipeplan.report.wording import in_own_units
from pipeplan.report.workbook import write_outlook_workbook, write_workbook
from pipeplan.results import worklist
from pipeplan.results.result import Result
from pipeplan.studies.checking import Check
from pipeplan.studies.compare import Comparison, beside_rules
from pipeplan.studies.looking_ahead import beside_the_report
from pipeplan.studies.outages import Outages
from pipeplan.studies.outlook import Outlook
from pipeplan.studies.simulate import Simulation
from pipeplan.studies.sweep import Sweep

_REGION = 50_000  # rows


def write_folder(out: Path, answer: object, also_read: Sequence[Path] = ()) -> Written:
    """Write all of an answer's files or none. `also_read` are inputs that the scenario does not name."""
    provenance = getattr(getattr(answer, "scenario", answer), "provenance", Provenance())
    precious = [str(path) for path in also_read]
    with staged_folder(out, provenance.files, precious) as (folder, written), charts.styled():
        _write(answer, folder)
        if isinstance(answer, Review) or hasattr(answer, "scenario"):
            write_csv(folder / "skipped.csv", provenance.skipped_rows())
        if provenance.matches is not None:
            write_csv(folder / "matches.csv", provenance.matches)
    return written


@singledispatch
def _write(answer: object, folder: Path) -> None:
    raise InputError(f"a {type(answer).__name__} is no answer to write; pass what solve, for one, returns")


def _write_work(folder: Path, steps: worklist.Work, name: str = "plan", jobs: str = "jobs") -> None:
    scenario, work = steps.scenario, steps.pipes()
    if scenario.network.locations:
        write_csv(folder / f"{jobs}.csv", steps.jobs())
    own = in_own_units(scenario, work).columns
    write_csv(folder / f"{name}.csv", Listing({**work.columns, "length_ft": own.get("length_ft")}))
    geometry, number = scenario.provenance.geometry, scenario.network.number
    if geometry and geometry.suffix and number is not None:
        shapes = geometry.shapes[number[steps.row] - 1]
        write_layer(folder / f"{name}{layer_suffix(geometry)}", work, shapes, geometry.crs)


def _write_targets(folder: Path, targets: Listing, name: str = "targets") -> None:
    if len(targets):
        write_csv(folder / f"{name}.csv", targets)


def _write_outlook(folder: Path, outlook: Outlook) -> None:
    write_json(folder / "outlook.json", outlook.to_dict())
    tables = {"outlook": outlook.yearly, "watch-list": outlook.watch_list, "triggers": outlook.trigger_list}
    for name, table in tables.items():
        write_csv(folder / f"{name}.csv", table)
    _write_targets(folder, outlook.target_listing(), "outlook-targets")


def _write_plan(
    folder: Path, result: Result, others: Comparison | None = None, study: page.Study | None = None
) -> None:
    """Without a plan the tables are written empty. A study's page has a subject already, so no outlook."""
    with beside_the_report(None if study else result) as wait_for_outlook:
        if len(result.scenario.network) > _REGION:
            child.stop_idle()  # they hold memory that is needed here
        write_json(folder / "result.json", result.to_dict())
        _write_work(folder, result.work)
        if result.start:
            write_csv(folder / "changes.csv", result.changes())
        write_csv(folder / "years.csv", worklist.yearly(result.scenario, result.costing))
        _write_targets(folder, result.target_listing())
        others = others or beside_rules(result)
        lines = evidence(result, others)
        outlook, why_none = wait_for_outlook()
    if outlook:
        _write_outlook(folder, outlook)
        _write_work(folder, outlook.work, "firm-work", "firm-jobs")
        write_workbook(folder / "plan.xlsx", lines, result, others, outlook)
        text = page.of_outlook(outlook, others, lines, "firm-work.csv")
    else:
        lines = [*headline(result), *lines]
        lines += [f"This report has no outlook: {why_none}."] if why_none else next_step(result)
        write_workbook(folder / "plan.xlsx", lines, result, others, None)
        text = page.of_plan(lines, result, others, study)
    (folder / "report.html").write_text(text, encoding="utf-8")


@_write.register
def _(result: Result, folder: Path) -> None:
    _write_plan(folder, result)


@_write.register
def _(outlook: Outlook, folder: Path) -> None:
    _write_outlook(folder, outlook)
    _write_work(folder, outlook.work)
    write_outlook_workbook(folder / "plan.xlsx", outlook)
    others = beside_rules(outlook.fixed)
    text = page.of_outlook(outlook, others, evidence(outlook.fixed, others), "plan.csv")
    (folder / "report.html").write_text(text, encoding="utf-8")


@_write.register
def _(compared: Comparison, folder: Path) -> None:
    write_json(folder / "compare.json", compared.to_dict())
    write_csv(folder / "compare.csv", compared.listing())
    # After an interrupt there may be no exact result; the cheapest plan so far stands in.
    cheapest = min(compared.values(), key=lambda result: (result.objective is None, result.objective))
    _write_plan(folder, compared.get("exact", cheapest), compared)


@_write.register
def _(swept: Sweep, folder: Path) -> None:
    write_json(folder / "sweep.json", swept.to_dict())
    write_csv(folder / "sweep.csv", swept.listing())
    title = f"What the {swept.parameter.in_a_sentence} does"
    study = page.Study(title, swept.findings(), charts.sweep_charts(swept), {"Each point": swept.labelled()})
    _write_plan(folder, swept.base, study=study)


@_write.register
def _(found: Simulation, folder: Path) -> None:
    write_json(folder / "simulate.json", found.to_dict())
    for name, table in {"policies": found.listing(), "runs": found.runs(), "overruns": found.risk}.items():
        write_csv(folder / f"{name}.csv", table)
    tables = {
        "Policies, with 95% intervals": found.listing(),
        "Each further year of notice": found.notice(),
        "Random breaks under the plan": found.shown_risk(),
        "The best plan at each end of the ageing interval": found.ageing.table,
    }
    study = page.Study(
        "Road works and breaks at random", found.findings(), charts.simulation_charts(found), tables
    )
    _write_plan(folder, found.base, study=study)


@_write.register
def _(checked: Check, folder: Path) -> None:
    write_json(folder / "check.json", checked.to_dict())
    write_csv(folder / "years.csv", worklist.yearly(checked.scenario, checked.costing))
    _write_targets(folder, checked.target_listing())


@_write.register
def _(found: Outages, folder: Path) -> None:
    write_json(folder / "outages.json", found.to_dict())
    write_csv(folder / "outages.csv", found.listing())
    if len(found.doubt_listing):
        write_csv(folder / "doubts.csv", found.doubt_listing)
    outages.write_layers(folder, found)


@_write.register
def _(review: Review, folder: Path) -> None:
    write_json(folder / "fit.json", fit_content(review.fit))
    write_json(folder / "review.json", review.to_dict())
    write_csv(folder / "parameters.csv", review.parameters())
    figures.fit_figure(folder / "fit.png", review)
    if review.forecast:
        write_csv(folder / "forecast.csv", review.forecast.pipes)


@_write.register
def _(found: Reproduction, folder: Path) -> None:
    write_json(folder / "reproduce.json", found.to_dict())
    write_csv(folder / "table-1.csv", found.table())
    figures.paper_figures(folder, found)


@_write.register
def _(done: Campaign, folder: Path) -> None:
    write_json(folder / "bench.json", done.to_dict())
    write_csv(folder / "bench.csv", done.listing())


@_write.register
def _(found: Verdict, folder: Path) -> None:
    write_json(folder / "verdict.json", found.to_dict())
    write_csv(folder / "verdict.csv", Listing.of(found.rows))
    figures.verdict_figure(folder / "verdict.png", found)
