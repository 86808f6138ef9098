"""solve, compare, check, lifetime and export."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from pipeplan.base.deadline import Deadline
from pipeplan.base.errors import InputError
from pipeplan.base.numerals import counted
from pipeplan.cli import common
from pipeplan.cli.common import Gap, Json, Out, SavingGap, ScenarioPath, Seed, Threads, TimeLimit

Method = Annotated[
    str, typer.Option(metavar="NAME", help="exact, replan, greedy, highest-risk, oldest-first or do-nothing.")
]
Formulation = Annotated[
    str, typer.Option(metavar="NAME", help="tuned, or textbook for equations (1)-(4) as written.")
]


def solve(
    path: ScenarioPath,
    method: Method = "exact",
    time_limit: TimeLimit = 60.0,
    gap: Gap = None,
    saving_gap: SavingGap = None,
    formulation: Formulation = "tuned",
    start: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="Your own plan: never do worse, and say what changed.")
    ] = None,
    threads: Threads = None,
    as_json: Json = False,
    out: Out = None,
) -> int:
    """Find the cheapest plan, and prove it."""
    deadline = Deadline.after(time_limit)  # the limit is for the whole command
    scenario = common.open_scenario(path, out, solving=method in ("exact", "replan"), in_json=True)
    from pipeplan.cli import progress, text
    from pipeplan.solvers.methods import options_for, run
    from pipeplan.studies.checking import improve

    with progress.solving() as watch:
        options = options_for(scenario, time_limit, gap, formulation, watch, threads, saving_gap)
        options = replace(options, deadline=deadline.after_reading(time_limit))
        result = (
            run(scenario, method, options) if start is None else improve(scenario, method, options, start)
        )
    common.show(as_json, result.to_dict, lambda: text.result(result, with_report=out is not None))
    common.write(out, result, [start] if start else [])
    return common.exit_code(result)


def outlook(
    path: ScenarioPath,
    firm_years: Annotated[
        int | None,
        typer.Option(metavar="N", help="Years of work to name now. Default: the scenario's, or 1."),
    ] = None,
    runs: Annotated[
        int | None, typer.Option(metavar="N", help="Draws of future breaks. Default: 100 to 1,000.")
    ] = None,
    seed: Seed = 0,
    time_limit: TimeLimit = 60.0,
    gap: Gap = None,
    saving_gap: SavingGap = None,
    as_json: Json = False,
    out: Out = None,
) -> int:
    """Name firm work now, and a budget and a watch list for the rest."""
    scenario = common.open_scenario(path, out, in_json=True)
    from pipeplan.cli import progress, text
    from pipeplan.solvers.methods import options_for
    from pipeplan.studies import looking_ahead

    with progress.solving() as watch:
        options = options_for(scenario, time_limit, gap, watch=watch, threads=1, saving_gap=saving_gap)
        found = looking_ahead.outlook(scenario, options, runs, seed, firm_years)
    common.show(as_json, found.to_dict, lambda: text.outlook(found))
    common.write(out, found)
    return common.INTERRUPTED if found.interrupted else common.exit_code(found.fixed)


def compare(
    path: ScenarioPath,
    time_limit: TimeLimit = 60.0,
    gap: Gap = None,
    saving_gap: SavingGap = None,
    threads: Threads = None,
    as_json: Json = False,
    out: Out = None,
) -> int:
    """Show what each rule of thumb costs against the optimum."""
    scenario = common.open_scenario(path, out)
    from pipeplan.cli import progress, text
    from pipeplan.solvers.methods import options_for
    from pipeplan.studies import compare as harness

    with progress.solving() as watch:
        compared = harness.compare(
            scenario,
            options_for(scenario, time_limit, gap, watch=watch, threads=threads, saving_gap=saving_gap),
        )
    common.show(as_json, compared.to_dict, lambda: text.comparison(compared))
    common.write(out, compared)
    return common.INTERRUPTED if compared.interrupted else common.exit_code(compared["exact"])


def check(
    path: ScenarioPath,
    plan: Annotated[
        Path,
        typer.Argument(metavar="PLAN", help="A result.json, or a table with year and id (or age and count)."),
    ],
    as_json: Json = False,
) -> int:
    """Cost anyone's plan, and name each violation."""
    scenario = common.open_scenario(path, solving=False)
    from pipeplan.cli import text
    from pipeplan.studies import checking

    checked = checking.check(scenario, plan)

    def lines() -> list[str]:
        count = len(checked.violations)
        verdict = "The plan is valid." if checked.valid else f"The plan has {counted(count, 'violation')}:"
        cost = f"Total cost{'' if checked.valid else ' of what can be carried out'}: {checked.objective:,.2f}"
        named = (f"  {violation}" for violation in checked.violations)
        tables = text.years(scenario, checked.costing) + text.against_targets(
            scenario, checked.target_listing()
        )
        return [text.title(scenario), *tables, "", cost, verdict, *named]

    common.show(as_json, checked.to_dict, lines)
    return common.OK if checked.valid else common.INFEASIBLE


def lifetime(path: ScenarioPath, as_json: Json = False) -> int:
    """Give the economic life of a pipe: equations (5)-(9)."""
    scenario = common.open_scenario(path, solving=False)
    from pipeplan.cli import text
    from pipeplan.studies.lives import economic_lives

    content = economic_lives(scenario)
    common.show(as_json, lambda: content, lambda: text.lives(scenario, content))
    return common.OK


def export(
    path: ScenarioPath, file: Annotated[Path, typer.Argument(metavar="FILE", help="Ends in .lp or .mps.")]
) -> int:
    """Write the integer program for another solver."""
    scenario = common.open_scenario(path, solving=False)
    from pipeplan.report.staging import staged_file
    from pipeplan.solvers.handover.export import SUFFIXES, write_program

    if file.suffix.lower() not in SUFFIXES:
        raise InputError(f"{file}: the name must end in {' or '.join(SUFFIXES)}")
    with staged_file(file, scenario.provenance.files) as scratch:
        write_program(scenario, scratch)
    common.wrote(file.parent, [file.name])
    return common.OK
