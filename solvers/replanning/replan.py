"""The exact method for road works that only become known in their `announced` year."""

from dataclasses import replace

from pipeplan.base.errors import some
from pipeplan.model.costing import cost_plan
from pipeplan.model.method import Options, Outcome, Progress, quiet
from pipeplan.model.plan import Plan
from pipeplan.model.scenario import Scenario
from pipeplan.solvers.exact import exact
from pipeplan.solvers.replanning.remainder import Remainder
from pipeplan.solvers.unlike.screening import Screened


def replan(whole: Scenario, options: Options) -> Outcome:
    return Screened(whole, options).solve(_replan)  # what never pays with all the news never does with less


def _replan(scenario: Scenario, options: Options) -> Outcome:
    """Solve the remaining years again whenever there is news. Without news, a best plan stays best.

    Equally cheap plans can fare differently once news comes, so ties are broken by a fixed rule: alike
    pipes are replaced as late as possible, and for unlike pipes the standing plan is kept.
    """
    works = [work for work in scenario.road_works if work.year in scenario.years and work.discount > 0]
    news = sorted({scenario.start_year} | {max(work.announced, scenario.start_year) for work in works})
    if len(news) == 1:
        return exact(scenario, options)
    plan: Plan | None = None
    late: list[int] = []
    build_seconds, contradicted, failure = 0.0, 0, ""
    try:
        for done, year in enumerate(news):
            if plan is not None and options.deadline.passed:
                late += news[done:]
                break
            options.watch(Progress(f"replanning in year {year}"))
            known = replace(scenario, road_works=tuple(work for work in works if work.announced <= year))
            rest = Remainder(known, plan or (), year)
            step = replace(
                options,
                deadline=options.deadline.share(2 / (len(news) - done + 1)),
                starts=() if plan is None else (rest.remaining_plan(plan),),
                replanning=year != news[-1],
                break_ties=year != news[-1],
                watch=quiet,
            )
            outcome = exact(rest.scenario, step)
            build_seconds += outcome.build_seconds
            if outcome.timed_out:
                late.append(year)
            if outcome.failure and not failure:
                failure = f"in year {year}, {outcome.failure}"
            contradicted += outcome.contradicted_bounds
            if outcome.plan is not None:
                plan = cost_plan(scenario, rest.whole_plan(outcome.plan)).plan
            if outcome.interrupted:
                raise KeyboardInterrupt
            if plan is None:
                found = "there is no plan" if outcome.infeasible else "no plan was found"
                if outcome.timed_out:
                    found += " in time"
                note = f"With the road works known in year {year}, {found}. Later ones may allow one."
                return Outcome(note=note, timed_out=outcome.timed_out)
    except KeyboardInterrupt:
        note = "" if plan is None else "Replanning was interrupted, so later news was not acted on."
        return Outcome(plan, note=note, interrupted=True, failure=failure)
    note = f"Time ran out before the plans made in year {some(late, 10)} were proven best." if late else ""
    return Outcome(
        plan,
        note=note,
        timed_out=bool(late),
        failure=failure,
        build_seconds=build_seconds,
        contradicted_bounds=contradicted,
    )
