"""What the page is sent: its parts as escaped HTML, and the plan for the report's lists and map."""

import time
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from pipeplan.base.listing import Listing
from pipeplan.base.numerals import counted
from pipeplan.model.costing import cost_idle
from pipeplan.model.scenario import Scenario
from pipeplan.report import answer as in_words
from pipeplan.report import explorer, maps, targets, templates, wording
from pipeplan.results import worklist
from pipeplan.workbench.answers import Answer
from pipeplan.workbench.changes import changes
from pipeplan.workbench.comparison import Comparison, figures
from pipeplan.workbench.jobs import job_count, records
from pipeplan.workbench.questions import Questions
from pipeplan.workbench.session import START, Snapshot
from pipeplan.workbench.takeaway import DOWNLOADS

_MOST_CAUSES = 3
_MEASURES = {
    "spending": "spending",
    "length": "length",
    "breaks": "breaks",
    "customer_hours": "customer hours",
}


def _render(template: str, **content: Any) -> str:
    return templates.render(template, package=__package__, **content)


def page(questions: Questions, now: Snapshot) -> str:
    """With the pipes and no plan, which its script then asks for."""
    scenario = now.shown.scenario if now.shown else questions.scenario
    rows, provenance = np.arange(len(scenario.network)), scenario.provenance
    no_plan = explorer.of_plan(worklist.Work(scenario, None), cost_idle(scenario), scenario.horizon, rows)
    units = {
        "spending": provenance.display.currency or "money",
        "length": questions.length_unit,
        "breaks": "breaks",
        "customer_hours": "hours",
    }
    return _render(
        "workbench.html",
        name=questions.document.name,
        network=wording.network(scenario),
        work=explorer.of_pipes(scenario, rows, True) | no_plan,
        map=maps.content(scenario, rows, True),
        settings={"pipes": _pipes_key(scenario), "streets": ["location", *provenance.shown], "units": units},
        sections=questions.sections,
        columns=questions.columns,
        measures=_MEASURES,
        years=scenario.years,
        downloads=DOWNLOADS,
        pressing=len(provenance.pressing),
        warnings=[*provenance.pressing, *provenance.skipped_by_file(), *provenance.minor],
    )


def _pipes_key(scenario: Scenario) -> int:
    """The page loads itself again when this changes."""
    return zlib.crc32(records(scenario.network).tobytes())


def status(now: Snapshot) -> dict[str, Any]:
    """Small, as it is asked for several times a second."""
    return {
        "revision": now.revision,
        "isBusy": now.solving is not None or now.is_awaited,
        "text": _status_text(now),
    }


def _status_text(now: Snapshot) -> str:
    if (solving := now.solving) is None or (scenario := solving.posed.scenario) is None:
        return ""
    progress, seconds = solving.progress, time.monotonic() - solving.began
    if solving.is_infeasible:
        return f"No plan can meet these limits. Finding what conflicts, {seconds:.0f} s"
    what = "Solving" if solving.posed.content == now.asked.content else f"Solving {START}"
    parts = [f"{what}, {seconds:.0f} s"]
    if progress.objective is not None:
        parts.append(f"best so far {wording.money(scenario, progress.objective, 5)}")
        if progress.bound is not None:
            parts.append(f"gap {wording.at_most(scenario, max(progress.objective - progress.bound, 0))}")
        if progress.saving_gap is not None:
            parts.append(f"{wording.share_at_most(progress.saving_gap)} of the saving")
    return ", ".join(parts)


def view(questions: Questions, now: Snapshot, saved: list[str], drawn: str, firm: bool) -> dict[str, Any]:
    """`drawn` is the key of the plan that the page has. With `firm` it wants the outlook's firm work."""
    shown, comparison = now.shown, None
    if shown and now.compared and now.compared.answer is not shown:
        name = now.compared.name
        comparison = Comparison(now.compared.answer, shown, name if name == START else f'"{name}"')
    key, plan = _plan(shown, comparison, firm, drawn) if shown else ("", None)
    question = now.asked.question
    return {
        **status(now),
        "fields": question.fields,
        "targets": [target.model_dump() for target in question.targets],
        "faults": now.asked.faults,
        "answer": shown and shown.number,
        "isCurrent": now.is_provisional or (shown is not None and shown is now.reply),
        "isAwaited": now.is_awaited,
        "hasOutlook": bool(shown and shown.outlook),
        "savingGap": shown and shown.result.saving_gap,
        "pipes": shown and _pipes_key(shown.scenario),
        "planKey": key,
        "plan": plan,
        "parts": {
            "asked": _render("asked.html", changes=changes(questions, now.asked)),
            "notice": _render("notice.html", **_notice(now)),
            "verdict": _render("verdict.html", **_verdict(now, shown, comparison)) if shown else "",
            "outlook": _render("paragraphs.html", lines=_outlook(shown)),
            "kept": _render("kept.html", now=now, money=wording.money, start=START),
            "saved": _render("saved.html", saved=saved),
        },
    }


def _plan(shown: Answer, comparison: Comparison | None, firm: bool, drawn: str) -> tuple[str, Any]:
    """Its key, and its data unless the page has them."""
    scenario, rows = shown.scenario, np.arange(len(shown.scenario.network))
    if firm and shown.outlook:
        key, work, costing, years = "firm", shown.outlook.work, shown.outlook.firm, scenario.firm_years
        comparison = None
    else:
        key, work, costing, years = "whole", shown.result.work, shown.costing, scenario.horizon
    key += f" {shown.number} {comparison.before.number if comparison else ''}"
    if key == drawn:
        return key, None
    changed = _changed_jobs(comparison) if comparison else None
    return key, explorer.of_plan(work, costing, years, rows) | {"changes": changed}


def _notice(now: Snapshot) -> dict[str, Any]:
    """Why what is shown is not the whole answer to what is asked."""
    reply, lines = now.reply, []
    if now.asked.scenario is None:
        first = "This question has a bad value." if now.asked.faults else "These choices cannot be met."
        causes = (*now.asked.conflicts, *"\n".join(now.asked.faults.values()).splitlines())
        lines = [first, *(cause if cause.endswith("?") else f"{cause}." for cause in causes[:_MOST_CAUSES])]
        if len(causes) > _MOST_CAUSES:
            lines.append(f"There are {len(causes) - _MOST_CAUSES:,} more.")
    elif reply and not reply.has_plan:
        lines = in_words.headline(reply.result)
    elif reply and reply.is_unfinished:
        result = reply.result
        why = "was stopped" if result.interrupted else "reached its time limit"
        why = f"ended early: {result.failure}" if result.failure else why
        lines = [f"The search {why}. This is its best plan."]
    if lines and now.shown and now.shown is not reply:
        lines.append("The last answer stays below.")
    return {"lines": lines, "can_solve_again": bool(reply and reply.is_unfinished)}


def _verdict(now: Snapshot, shown: Answer, comparison: Comparison | None) -> dict[str, Any]:
    first, *trial = in_words.headline(shown.result)
    lead = comparison.verdict() if comparison else first
    return {
        "lead": f"So far: {lead[0].lower()}{lead[1:]}" if now.is_provisional else lead,
        "lines": [*(comparison.evidence() if comparison else _on_its_own(shown)), *trial],
        "figures": figures(shown, comparison),
        "firm": _firm_work(shown),
        # Those that the what-if brought, such as a budget too small for any pipe.
        "warnings": [
            warning
            for warning in shown.scenario.provenance.pressing
            if now.compared and warning not in now.compared.answer.scenario.provenance.warnings
        ],
    }


def _on_its_own(shown: Answer) -> Iterator[str]:
    scenario = shown.scenario
    yield in_words.proof(shown.result)
    if scenario.limits.has("budget") and not scenario.carry_over:
        full = int((shown.costing.spending >= 0.9 * scenario.budget).sum())
        yield f"It spends nine tenths of the budget or more in {full} of {counted(scenario.horizon, 'year')}."
    if scenario.network.has_hidden_factors:
        yield "This is a fixed plan; the firm work, which allows for the breaks to come, may differ."


def _firm_work(shown: Answer) -> tuple[str, str, str] | None:
    """Its years, its cost and its size, where an outlook is to be expected."""
    scenario = shown.scenario
    if not scenario.network.has_hidden_factors:
        return None
    years = wording.years(scenario, 0, min(scenario.firm_years, scenario.horizon) - 1)
    if shown.outlook is None:
        return years, "\u2026" if shown.awaits_outlook else "no outlook", ""
    cost = wording.money(scenario, shown.outlook.firm.work_cost.sum(), 3)
    return years, cost, counted(job_count(shown.outlook.work), "job")


def _outlook(shown: Answer | None) -> list[str]:
    if shown is None or not shown.scenario.network.has_hidden_factors:
        return []
    if shown.outlook:
        from pipeplan.report.outlook import findings  # slow to load

        return findings(shown.outlook)
    if shown.awaits_outlook:
        return ["Working out the outlook\u2026"]
    return [f"There is no outlook: {shown.why_no_outlook or 'the search is not finished'}."]


def _changed_jobs(comparison: Comparison) -> dict[str, Any]:
    """A table of them, and the pipes of each."""
    scenario, changed = comparison.after.scenario, comparison.changes
    row_of = {record: row for row, record in enumerate(records(scenario.network).tolist())}
    pipes = [sorted({row_of[k] for job in each.jobs for k in job.pipes if k in row_of}) for each in changed]
    first = [min(each.jobs[0].pipes) for each in changed]
    shown = {
        name: [cells[k - 1] if k else "" for k in first] for name, cells in scenario.provenance.shown.items()
    }
    table = Listing(
        {
            "change": [each.kind for each in changed],
            "location" if scenario.network.locations else "which": [each.site.name for each in changed],
            "work": [each.site.work or "replacement" for each in changed] if scenario.treatments else None,
            "year_before": [each.before and each.before.year for each in changed],
            "year_now": [each.after and each.after.year for each in changed],
            "pipes": [each.jobs[0].pipes.total() for each in changed],
            "cost": [each.jobs[0].cost for each in changed],
            **shown,
        }
    )
    return {
        "columns": templates.packed(table, scenario),
        "pipes": pipes,
        "against": comparison.name,
    }


def over_time(answer: Answer) -> str:
    """The report's charts and tables. They take a second, so the page asks only when they are in view."""
    from pipeplan.report import charts  # slow to load

    scenario = answer.scenario
    with charts.styled():
        drawn = charts.over_time(scenario, answer.costing)
    return _render(
        "over-time.html",
        charts=drawn,
        years=templates.table(worklist.yearly(scenario, answer.costing), scenario),
        targets=templates.table(targets.table(scenario, answer.result.target_listing()), scenario),
    )
