"""examples, init, outages and fit."""

import datetime
import os
import re
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from pipeplan.base.errors import InputError
from pipeplan.cli import common
from pipeplan.cli.common import Json, Out, ScenarioPath

if TYPE_CHECKING:
    from pipeplan.fitting.backtest import Forecast
    from pipeplan.fitting.review import Review

Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="That file's sheet or layer.")]
Crs = Annotated[str | None, typer.Option(metavar="CODE", help="Such as EPSG:26917, if the file states none.")]


def init(
    register: Annotated[Path, typer.Argument(metavar="REGISTER", help="CSV, Excel, dBase or a GIS layer.")],
    out: Annotated[Path, typer.Option(metavar="SCENARIO", help="The scenario file to write.")],
    breaks: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Break records to fit failure curves to.")
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="ROLE=HEADER", help="Name a column, such as installed=LAID. Repeatable."),
    ] = None,
    length_unit: Annotated[
        Literal["m", "km", "ft", "mi", "cm", "mm"] | None,
        typer.Option(help="Default: as the header or the lines say, else m."),
    ] = None,
    start_year: Annotated[
        int | None, typer.Option(metavar="YEAR", min=1, max=9999, help="Default: next year.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The register's sheet or layer.")] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="Such as cp1250, if the guess is wrong.")
    ] = None,
    decimal: Annotated[
        Literal[".", ","] | None, typer.Option(help="The decimal mark, where it is ambiguous.")
    ] = None,
    road_works: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A paving programme: a table, or a layer.")
    ] = None,
    diameter_unit: Annotated[
        Literal["mm", "in", "cm", "m"] | None, typer.Option(help="Default: as the sizes suggest.")
    ] = None,
    age_in: Annotated[
        int | None, typer.Option(metavar="YEAR", min=1, max=9999, help="When the register's ages held.")
    ] = None,
    crs: Crs = None,
    breaks_sheet: Sheet = None,
    breaks_crs: Crs = None,
    road_works_sheet: Sheet = None,
    road_works_crs: Crs = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite the scenario file if it exists.")] = False,
    customers: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Meters, as points: count whom each break cuts off.")
    ] = None,
    valves: Annotated[Path | None, typer.Option(metavar="FILE", help="Valves, as points.")] = None,
    sources: Annotated[Path | None, typer.Option(metavar="FILE", help="Tanks, works and inlets.")] = None,
    customers_sheet: Sheet = None,
    customers_crs: Crs = None,
    valves_sheet: Sheet = None,
    valves_crs: Crs = None,
    sources_sheet: Sheet = None,
    sources_crs: Crs = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Ask nothing, even on a terminal.")] = False,
) -> int:
    """Write a first scenario for your own register.

    On a terminal it asks for any column that is in doubt, and for the costs and the budget.
    """
    from pipeplan.cli import prompts, text
    from pipeplan.inputs.init.first_scenario import first_scenario
    from pipeplan.inputs.init.request import File, Request
    from pipeplan.inputs.load import Inputs
    from pipeplan.report.staging import staged_file

    if os.path.exists(out) and not force:
        raise InputError(f"{out}: already exists; choose another name, or pass --force to overwrite it")
    if bad := [pair for pair in column or [] if "=" not in pair]:
        raise InputError(*(f"--column: '{pair}' must be ROLE=HEADER" for pair in bad))
    named = {role.strip(): header for role, _, header in (pair.partition("=") for pair in column or [])}
    points = {
        "valves": (valves, valves_sheet, valves_crs),
        "customers": (customers, customers_sheet, customers_crs),
        "sources": (sources, sources_sheet, sources_crs),
    }
    request = Request(
        File(register, sheet, crs),
        File(breaks, breaks_sheet, breaks_crs) if breaks else None,
        File(road_works, road_works_sheet, road_works_crs) if road_works else None,
        out.parent,
        start_year or datetime.date.today().year + 1,
        named,
        encoding,
        decimal,
        length_unit,
        diameter_unit,
        age_in,
        {name: File(path, sheet, crs) for name, (path, sheet, crs) in points.items() if path},
        prompts.Prompts() if prompts.is_terminal() and not yes else None,
    )
    first = first_scenario(request)
    read = (register, breaks, road_works, valves, customers, sources)
    with staged_file(out, [str(path) for path in read if path]) as scratch:
        scratch.write_text(first.text, encoding="utf-8")
        # Loaded before it moves into place, so that a scenario that does not run is never left behind.
        scenario = Inputs(scratch, folder=out.parent).scenario()
    common.caution(scenario.provenance)
    common.say(
        text.title(scenario),
        "",
        f"Detected in {register.name}:",
        *(f"  {choice}" for choice in first.findings),
        "",
        f"Wrote {out}. Replace the figures marked PLACEHOLDER, then run:",
        f"  pipeplan solve {shlex.quote(str(out))} --out results",
        f"To ask what-ifs from a map: pipeplan serve {shlex.quote(str(out))}",
    )
    return common.OK


def outages(path: ScenarioPath, as_json: Json = False, out: Out = None) -> int:
    """Count the customers that a break on each pipe cuts off."""
    scenario = common.open_scenario(path, solving=False)
    common.prepare(out)
    from pipeplan.cli import text
    from pipeplan.studies.outages import Outages

    found = Outages(scenario)
    common.show(as_json, found.to_dict, lambda: text.outages(found))
    common.write(out, found)
    return common.OK


def fit(
    path: ScenarioPath,
    forecast: Annotated[
        str | None,
        typer.Option(metavar="YEARS", help="Such as 2018-2022: fit the years before, and forecast these."),
    ] = None,
    model: Annotated[
        Literal["frailty", "scheidegger"] | None, typer.Option(help="Default: the scenario's, or frailty.")
    ] = None,
    as_json: Json = False,
    out: Out = None,
) -> int:
    """Fit failure curves to break records, and test them."""
    from pipeplan.inputs.load import Inputs

    years = None
    if forecast is not None:
        if not (match := re.fullmatch(r"\s*(\d{1,4})(?:\s*[-\u2013:]\s*(\d{1,4}))?\s*", forecast)):
            raise InputError(f"--forecast: '{forecast}' must be years such as 2018-2022")
        years = int(match[1]), int(match[2] or match[1])
    review = Inputs(path).review(model, years)
    common.caution(review.provenance)
    common.prepare(out)
    common.show(as_json, review.to_dict, lambda: _review_lines(review))
    common.write(out, review)
    return common.OK


def _review_lines(review: "Review") -> list[str]:
    from pipeplan.cli import text

    lines = [
        f"{review.provenance.name}: {review.fit.description}",
        *text.table(review.parameters(diameters=False)),
    ]
    meaning = {
        "frailty": f"Rates are breaks a year per {'km' if review.fit.per_km else 'pipe'} at age 50, "
        "before the factors for diameter, vintage and each pipe's history. The smaller theta, the more "
        "pipes differ. The winter spread is how much one year differs from the next; forecasts are for an "
        "average year. `pipeplan simulate --runs 0` shows what the intervals of the shapes mean for "
        "the plan.",
        "scheidegger": "Scale and shape are those of the time to a pipe's first break; the rate is its "
        "breaks a year after that.",
    }
    lines += text.paragraphs([f"{meaning[review.fit.model]} Low and high bound a 95% interval."])
    for table in review.checks.values():
        lines += text.table(table)
    return lines + (_forecast_lines(review.forecast) if review.forecast else [])


def _forecast_lines(ahead: "Forecast") -> list[str]:
    from pipeplan.cli import text

    def interval(low: float | None, high: float | None) -> str:
        return "" if low is None else f" (95% interval {low:,.0f} to {high:,.0f})"

    summary = (
        f"Fitted to {ahead.fitted_to}, the forecast for {ahead.first_year}-{ahead.last_year} is "
        f"{ahead.total:,.1f} breaks{interval(ahead.total_low, ahead.total_high)} on the pipes laid before "
        f"{ahead.first_year}."
    )
    if ahead.observed is not None and ahead.predicted is not None:
        if ahead.scored_to != ahead.last_year:
            summary += (
                f" Up to {ahead.scored_to} it is "
                f"{ahead.predicted:,.1f}{interval(ahead.predicted_low, ahead.predicted_high)}."
            )
        off = (
            f", so the forecast is off by {ahead.predicted / ahead.observed - 1:+.0%}"
            if ahead.observed
            else ""
        )
        verdict = {None: "", True: " The interval held.", False: " The interval did not hold."}[ahead.held]
        summary += f" {ahead.observed:,} were recorded{off}.{verdict}"
    if ahead.rankings:
        summary += " The share of those breaks that fell on the worst-ranked part of the network:"
    return text.paragraphs([summary]) + (text.table(ahead.rankings) if ahead.rankings else [])


def examples(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put them.")] = Path("examples"),
) -> int:
    """Copy the synthetic examples and reference cases here."""
    from pipeplan import examples as bundled
    from pipeplan.report.staging import staged_file

    kept = []
    for source in bundled.files():
        target = folder / source.relative_to(bundled.FOLDER)
        if not target.exists():
            common.prepare(target.parent)
            with staged_file(target) as scratch:
                scratch.write_bytes(source.read_bytes())
        elif not (target.is_file() and target.read_bytes() == source.read_bytes()):
            kept.append(f"your own {target}")
    common.warn(kept, "kept")
    common.say(
        f"The examples are in {folder}. Try: pipeplan solve {folder / 'town' / 'synthetic-town.toml'} "
        "--out out"
    )
    return common.OK
