"""reproduce, verdict and the benchmarks."""

from pathlib import Path
from typing import Annotated, Any

import typer

from pipeplan.base.errors import InputError, nearest
from pipeplan.cli import common
from pipeplan.cli.common import Gap, Jobs, Json, Out, SavingGap, ScenarioPath, Seed, Threads, TimeLimit


def reproduce(as_json: Json = False, out: Out = None) -> int:
    """Recompute the paper's Table 1 and, with --out, Figures 1-9."""
    common.prepare(out)
    from pipeplan.benchmarks import paper
    from pipeplan.cli import text

    found = paper.reproduce()

    def lines() -> list[str]:
        title = "Table 1 of van Dijk and Hendrix (2016). 'Ours' is Algorithm 1; totals over 30 years."
        return [
            title,
            *text.table(found.table()),
            *text.table(found.statements()),
            *text.paragraphs(paper.NOTES),
        ]

    common.show(as_json, found.to_dict, lines)
    common.write(out, found)
    return common.OK


def _names(given: str, known: Any, option: str) -> list[str]:
    names = given.replace(",", " ").split()
    if unknown := [name for name in names if name not in known]:
        raise InputError(*(f"{option}: unknown name '{name}'{nearest(name, known)}" for name in unknown))
    return names


def bench(
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="[SCENARIO]...", help="Scenario files to time.")
    ] = None,
    suite: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help=(
                "Generated: quick (the default), ladder, size, horizon, budget, curve, road-works, "
                "hidden-factors, towns, target-towns, job-towns, reacting-towns, city, region. "
                "Bundled: paper, reference-ladder, hard, hard-exact, jobs."
            ),
        ),
    ] = None,
    methods: Annotated[
        str,
        typer.Option(
            metavar="LIST",
            help=(
                "Also plain, replan, greedy and reacting; and, timed as whole commands, solve, report, "
                "outlook, fit, sweep and help."
            ),
        ),
    ] = "tuned,totals,textbook,scip",
    scale: Annotated[
        int, typer.Option(metavar="N", min=1, max=1000, help="N times the pipes and the budget.")
    ] = 1,
    seed: Seed = 0,
    time_limit: TimeLimit = 60.0,
    gap: Gap = None,
    saving_gap: SavingGap = None,
    threads: Threads = None,
    as_json: Json = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV instead of text.")] = False,
    out: Out = None,
) -> int:
    """Time the tuned solver against the textbook program."""
    from pipeplan import examples
    from pipeplan.benchmarks import campaign, measure, suites
    from pipeplan.cli import progress, text
    from pipeplan.report import text_files
    from pipeplan.solvers.methods import checked_threads

    chosen = _names(methods, (*measure.IN_PROCESS, *measure.COMMANDS), "--methods")
    named = _names(suite or ("" if paths else "quick"), (*suites.SUITES, *examples.CASES), "--suite")
    generated = [name for name in named if name in suites.SUITES]
    bundled = [path for name in named if name in examples.CASES for path in examples.cases(name)]
    files = {path: common.open_scenario(path, solving=False) for path in (*(paths or ()), *bundled)}
    common.prepare(out)
    with progress.counting("runs") as tick:
        done = campaign.run(
            files,
            generated,
            chosen,
            measure.Settings(time_limit, gap, seed, scale, checked_threads(threads), saving_gap),
            tick,
        )

    def lines() -> list[str]:
        if as_csv:
            return [text_files.to_csv(done.listing()).rstrip()]
        return [done.machine(), *text.table(done.listing()), *text.paragraphs(done.findings())]

    common.show(as_json, done.to_dict, lines)
    common.write(out, done)
    return common.INTERRUPTED if done.interrupted else common.OK


def bench_outages(
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="[SCENARIO]...", help="Also compared with a blind plan.")
    ] = None,
    lines: Annotated[
        list[int] | None,
        typer.Option(
            metavar="N", min=10, max=330_000, help="Of a generated city. Repeatable. Default: 20,000."
        ),
    ] = None,
    seed: Seed = 0,
    time_limit: TimeLimit = 60.0,
    as_json: Json = False,
) -> int:
    """Time the count of customers, and show what it gains."""
    from pipeplan.base.listing import Listing
    from pipeplan.benchmarks import outages
    from pipeplan.cli import text

    rows = [{"instance": path.stem, **outages.timed(path)} for path in paths or ()]
    rows += [outages.timed_city(count, seed) for count in lines or ([] if paths else [20_000])]
    plans = [
        {"instance": path.stem, **row}
        for path in paths or ()
        for row in outages.against_blind(common.open_scenario(path), time_limit)
    ]
    common.show(
        as_json,
        lambda: {"format": 1, "rows": rows, "plans": plans},
        lambda: [*text.table(Listing.of(rows)), *text.table(Listing.of(plans))],
    )
    return common.OK


def bench_serve(
    path: ScenarioPath,
    what_ifs: Annotated[int, typer.Option(metavar="N", min=1, max=10_000, help="Questions to ask.")] = 100,
    seed: Seed = 0,
    as_json: Json = False,
) -> int:
    """Time the workbench in Chromium, and follow its memory."""
    from pipeplan.base.listing import Listing
    from pipeplan.benchmarks import workbench
    from pipeplan.cli import progress, text

    with progress.counting("what-ifs") as tick:
        found = workbench.timed(path, what_ifs, seed, tick)
    common.show(
        as_json,
        lambda: {"format": 1, **found._asdict()},
        lambda: [
            f"The page was usable after {found.usable_seconds:.1f} s.",
            *text.table(Listing.of(found.by_kind())),
            *text.table(Listing.of(found.memory())),
        ],
    )
    return common.OK


def verdict(
    instances: Annotated[
        int, typer.Option(metavar="N", min=1, max=100_000, help="Networks to generate.")
    ] = 240,
    unlike: Annotated[
        bool, typer.Option("--unlike", help="On unlike pipes, with and without set-up costs.")
    ] = False,
    seed: Seed = 0,
    time_limit: Annotated[float, typer.Option(metavar="S", min=0.001, help="Seconds for each solve.")] = 60.0,
    jobs: Jobs = 1,
    as_json: Json = False,
    out: Out = None,
) -> int:
    """Judge the greedy rule on many generated networks."""
    common.prepare(out)
    from pipeplan.benchmarks import verdict as judging
    from pipeplan.cli import progress, text
    from pipeplan.parallel.runner import Runner

    with progress.counting("instances") as tick:
        found = judging.verdict(instances, seed, time_limit, Runner(jobs, tick=tick), unlike)
    common.show(as_json, found.to_dict, lambda: [*found.findings(), *text.table(found.summary())])
    common.write(out, found)
    return common.INTERRUPTED if found.interrupted else common.OK


def bench_fit(
    towns: Annotated[int, typer.Option(metavar="N", min=1, max=10_000, help="Towns of each design.")] = 40,
    seed: Seed = 0,
    jobs: Jobs = 1,
    as_json: Json = False,
) -> int:
    """Test the fit on simulated towns whose ageing is known."""
    from pipeplan.benchmarks.ageing import recovery
    from pipeplan.cli import progress, text
    from pipeplan.parallel.runner import Runner

    with progress.counting("towns") as tick:
        found = recovery(towns, seed, Runner(jobs, tick=tick))
    common.show(as_json, found.to_dict, lambda: [*text.table(found.table), *text.paragraphs(found.failures)])
    return common.INTERRUPTED if found.interrupted else common.OK
