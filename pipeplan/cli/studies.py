"""sweep and simulate."""

from pathlib import Path
from typing import Annotated

import typer

from pipeplan.base.errors import InputError
from pipeplan.cli import common
from pipeplan.cli.common import Gap, Jobs, Json, Out, SavingGap, ScenarioPath, Seed, TimeLimit


def sweep(
    path: ScenarioPath,
    vary: Annotated[
        str,
        typer.Option(
            metavar="WHAT",
            help="budget, road-works-discount, failure-cost, replacement-cost, discount-rate or target:NAME.",
        ),
    ] = "budget",
    values: Annotated[
        str | None,
        typer.Option(
            metavar="LIST", help="Such as 1e6,2e6,4e6, or FIRST:LAST:COUNT. Default: a useful range."
        ),
    ] = None,
    points: Annotated[
        int, typer.Option(metavar="N", help="How many values to choose, without --values.")
    ] = 10,
    time_limit: TimeLimit = 60.0,
    gap: Gap = None,
    saving_gap: SavingGap = None,
    jobs: Jobs = 1,
    as_json: Json = False,
    out: Out = None,
) -> int:
    """Show what a budget, or another figure, does to the plan."""
    chosen = (
        None
        if values is None
        else common.number_list(values.replace("%", "") if vary.startswith("target") else values, "--values")
    )
    scenario = common.open_scenario(path, out)
    from pipeplan import api
    from pipeplan.cli import progress, text
    from pipeplan.report.wording import in_own_units

    with progress.counting("solves") as tick:
        swept = api.sweep(
            scenario,
            vary,
            chosen,
            points=points,
            time_limit=time_limit,
            gap=gap,
            saving_gap=saving_gap,
            jobs=jobs,
            progress=tick,
        )

    def lines() -> list[str]:
        table = text.table(in_own_units(scenario, swept.labelled()), without=("bound", "replacement_cost"))
        return [text.title(scenario), *table, *text.paragraphs(swept.findings())]

    common.show(as_json, swept.to_dict, lines)
    common.write(out, swept)
    codes = {common.exit_code(result) for result in swept.results.values()}
    codes = codes or {common.INFEASIBLE if swept.base.status == "infeasible" else common.NO_PLAN}
    return common.INTERRUPTED if swept.interrupted else common.OK if common.OK in codes else max(codes)


def simulate(
    path: ScenarioPath,
    runs: Annotated[
        int, typer.Option(metavar="N", help="Draws of road works; 0 for the random breaks alone.")
    ] = 20,
    seed: Seed = 0,
    chance: Annotated[
        float | None,
        typer.Option(metavar="P", help="Of road works in a year. Default: 0.02 by location, else 0.1."),
    ] = None,
    discount: Annotated[
        float | None,
        typer.Option(metavar="D", help="With road works. Default: the scenario's mean, or 0.25."),
    ] = None,
    notice: Annotated[str, typer.Option(metavar="LIST", help="Years of notice to compare.")] = "0,1,3,5",
    by_location: Annotated[
        bool | None,
        typer.Option(
            "--by-location/--everywhere",
            help="Default: by location, if the register has locations.",
            show_default=False,
        ),
    ] = None,
    draws: Annotated[int, typer.Option(metavar="N", help="Draws of random breaks.")] = 10_000,
    plan: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The plan to draw breaks for. Default: the best.")
    ] = None,
    time_limit: TimeLimit = 60.0,
    gap: Gap = None,
    saving_gap: SavingGap = None,
    jobs: Jobs = 1,
    as_json: Json = False,
    out: Out = None,
) -> int:
    """Value coordination and notice under random road works."""
    periods = common.number_list(notice, "--notice")
    if not all(years.is_integer() for years in periods):
        raise InputError(f"--notice: '{notice}' must be whole years")
    scenario = common.open_scenario(path, out)
    from pipeplan import api
    from pipeplan.cli import progress, text

    with progress.counting("runs") as tick:
        study = api.simulate(
            scenario,
            runs=runs,
            seed=seed,
            chance=chance,
            discount=discount,
            notice=[int(years) for years in periods],
            by_location=by_location,
            draws=draws,
            plan=plan,
            time_limit=time_limit,
            gap=gap,
            saving_gap=saving_gap,
            jobs=jobs,
            progress=tick,
        )

    def lines() -> list[str]:
        tables = [
            *text.table(study.listing()),
            *text.table(study.shown_risk()),
            *text.table(study.ageing.table),
        ]
        return [text.title(scenario), *tables, *text.paragraphs(study.findings())]

    common.show(as_json, study.to_dict, lines)
    common.write(out, study, [plan] if plan else [])
    if study.interrupted:
        return common.INTERRUPTED
    return common.NO_PLAN if study.failures and not study.finished else common.exit_code(study.base)
