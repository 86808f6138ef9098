"""The outlook in words. Each sentence is said only where its numbers bear it out."""

from collections.abc import Iterator

import numpy as np

from pipeplan.base.listing import Listing
from pipeplan.base.numerals import counted
from pipeplan.model.plan import treatings
from pipeplan.reacting.projection import REACTING
from pipeplan.report import outages, targets, wording
from pipeplan.report.wording import CENT, at_least, at_most, money
from pipeplan.studies.outlook import FIXED, RANGE, Outlook

_EARLY_YEARS = 10  # the backlog of known bad pipes is usually cleared by then
_LAST_YEARS = 5
_CLEARLY_LESS, _TAILS_OFF = 0.9, 0.75
_WORTH_SAYING = 0.05  # of the saving


def findings(outlook: Outlook) -> list[str]:
    """The first sentence stands alone."""
    scenario, fixed = outlook.scenario, outlook.fixed
    if outlook.projection is None:
        why = (
            "the run was interrupted" if outlook.interrupted else f"the fixed plan's status is {fixed.status}"
        )
        return [f"There is no outlook: {why}.", *fixed.notes]
    paragraphs = (
        [_firm_work(outlook)],
        [wording.TRIAL] if scenario.provenance.placeholders else [],
        _budget(outlook),
        _saving(outlook),
        _targets(outlook),
        outages.sentences(scenario, *outlook.outages),
        _firmness(outlook),
        _cautions(outlook),
    )
    return [text for sentences in paragraphs if (text := " ".join(sentences))]


def firm_span(outlook: Outlook) -> str:
    return wording.years(outlook.scenario, 0, outlook.scenario.firm_years - 1)


def _firm_work(outlook: Outlook) -> str:
    scenario, firm, doing = outlook.scenario, outlook.firm, []
    if pipes := int(firm.replacements.sum()):
        details = []
        if scenario.network.locations:
            details.append(counted(len(outlook.work.reasons.leads), "job"))
        if firm.length_m is not None:
            details.append(wording.distance(scenario, firm.length_m.sum() / 1000))
        doing.append(f"replace {counted(pipes, 'pipe')}" + (f" ({', '.join(details)})" if details else ""))
    if treated := sum(step.count for step in treatings(firm.plan)):
        doing.append(f"treat {counted(treated, 'pipe')}")
    if not doing:
        return f"In {firm_span(outlook)}, replace nothing."
    return (
        f"In {firm_span(outlook)}, {' and '.join(doing)}, for about {money(scenario, firm.work_cost.sum())}."
    )


def _budget(outlook: Outlook) -> Iterator[str]:
    scenario, mean = outlook.scenario, outlook.spending.mean(axis=0)
    firm, horizon = scenario.firm_years, scenario.horizon
    long_run, end = max(min(_EARLY_YEARS, horizon // 2), firm), horizon - _LAST_YEARS
    if end - long_run < _LAST_YEARS or mean[end:].mean() >= _TAILS_OFF * mean[long_run:end].mean():
        end = horizon
    for first, stop in ((firm, long_run), (long_run, end)):
        if first < stop and not mean[first:stop].any():
            yield f"In {wording.years(scenario, first, stop - 1)}, expect to spend nothing."
        elif first < stop:
            spending = outlook.spending[:, first:stop]
            low, high = (money(scenario, value) for value in np.quantile(spending, RANGE))
            amount = money(scenario, spending.mean()) + (" a year" if stop - first > 1 else "")
            spread = "" if low == high else f" (9 years in 10, {low} to {high})"
            yield f"In {wording.years(scenario, first, stop - 1)}, expect to spend about {amount}{spread}."
    assert outlook.fixed.costing is not None
    if long_run < end and scenario.network.has_hidden_factors:
        planned = float(outlook.fixed.costing.work_cost[long_run:end].mean())
        if planned < _CLEARLY_LESS * mean[long_run:end].mean():
            yield (
                f"The best fixed plan shows {money(scenario, planned)} a year for that time. It knows only "
                "the breaks so far, so it understates the need."
            )
    if end < horizon:
        yield (
            f"The last {_LAST_YEARS} years show less, {money(scenario, mean[end:].mean())} a year. Do not "
            "budget by them: near its end a plan can leave work for afterwards."
        )


def _saving(outlook: Outlook) -> Iterator[str]:
    scenario, found, cost, fixed = outlook.scenario, outlook.projection, outlook.cost, outlook.fixed.objective
    if found is None or cost is None or fixed is None:
        return
    if found.follows in found.missed:
        yield "No way of reacting was found that keeps the targets, so the outlook is the best fixed plan."
    elif outlook.follows == FIXED:
        yield "Here no way of reacting was found that beats the best fixed plan, so the outlook is that plan."
    elif REACTING in found.missed:
        yield f'pipeplan\'s own rule missed a target, so the outlook follows "{outlook.follows}".'
    elif outlook.follows != REACTING:
        yield f'Here the rule "{outlook.follows}" did better than pipeplan\'s own, so the outlook follows it.'
    error = (
        f", give or take {money(scenario, cost.error)} over {outlook.runs:,} draws"
        if cost.error >= CENT
        else ""
    )
    digits = 3 if outlook.do_nothing_cost is not None else 4  # as many as the bound below has
    yield f"The expected total cost is about {money(scenario, cost.value, digits)}{error}."
    rivals = "no way of reacting"
    if scenario.firm_years > 1:
        rivals += f" that names {scenario.firm_years} years now"
    if scenario.targets:
        rivals += " and keeps the targets" if scenario.firm_years > 1 else " that keeps the targets"
    if (idle := outlook.do_nothing_cost) is None:
        if outlook.follows != FIXED and fixed - cost.value >= CENT:
            yield f"That is {money(scenario, fixed - cost.value)} less than the best fixed plan."
        yield f"It is proven that {rivals} can expect to cost less than {at_least(scenario, found.bound, 4)}."
        return
    saving, afterwards = idle - cost.value, idle - found.waiting
    if saving >= CENT:
        beside = (
            ""
            if outlook.follows == FIXED
            else f", where the best fixed plan saves {money(scenario, idle - fixed, 3)}"
        )
        yield f"That saves {money(scenario, saving, 3)} against replacing nothing{beside}."
        if outlook.follows != FIXED and afterwards > _WORTH_SAYING * saving:
            yield f"Reacting only after the last year would save {money(scenario, afterwards)} of it."
    most = at_most(scenario, max(round(idle - found.bound, 2), 0), 3)
    yield f"It is proven that {rivals} can expect to save more than {most}."


def _targets(outlook: Outlook) -> Iterator[str]:
    if not outlook.scenario.targets or outlook.projection is None:
        return
    least: dict[str, float] = {}
    for row in outlook.target_listing().records():
        least[row["name"]] = min(least.get(row["name"], 1.0), row["chance_met"])
    if not (unsure := {name: chance for name, chance in least.items() if chance < 1}):
        yield "Every target is kept in every draw."
    for name, chance in unsure.items():
        yield f'"{name}" is missed in up to {wording.share_at_most(1 - chance)} of the draws.'
    for rule, title in outlook.projection.missed.items():
        if rule != REACTING and outlook.projection.follows not in outlook.projection.missed:
            yield f'The rule "{rule}" did not keep {title}, and is left out.'
    if costs := targets.costs(outlook.fixed):
        yield f"In the best fixed plan: {costs}"


def _firmness(outlook: Outlook) -> Iterator[str]:
    scenario, cost = outlook.scenario, outlook.cost_of_firmness
    if scenario.firm_years > 1 and cost is not None:
        what = f"Naming {scenario.firm_years} years now, and not just one,"
        if cost.value > max(cost.error, CENT):
            yield f"{what} costs about {money(scenario, cost.value)}."
        else:
            yield f"{what} costs nothing that the draws can show."


def _cautions(outlook: Outlook) -> Iterator[str]:
    scenario, fixed = outlook.scenario, outlook.fixed
    assert outlook.projection is not None
    if not scenario.network.has_hidden_factors:
        yield (
            "These pipes have no hidden factors, so breaks reveal nothing; "
            "fit the curves or set failures.theta."
        )
    if any(
        work.announced > scenario.start_year and work.year in scenario.years for work in scenario.road_works
    ):
        yield "The outlook knows of road works that are not yet announced."
    if outlook.projection.timed_out:
        yield "Time ran out in the search for the bound, which may have weakened it and the rule."
    if fixed.timed_out:
        yield "Time ran out in the search for the fixed plan, so a better one may exist."
    if fixed.failure:
        yield f"The search for the fixed plan ended early: {fixed.failure}."


def watching(outlook: Outlook) -> str:
    """How to read the watch list."""
    scenario = outlook.scenario
    act = "Do the work on" if scenario.treatments else "Replace"
    proviso = ", as far as the budget allows" if scenario.limits.has("budget") else ""
    if scenario.targets:
        proviso = ", as far as the limits and targets allow"
    sentences = [
        f"{act} a pipe at the start of that year if it has had that many breaks since the start of "
        f"{wording.years(scenario, 0, 0)}{proviso}.",
        "At 0 it needs no more; a dash means that no likely run of breaks is enough.",
    ]
    if scenario.setup and outlook.follows != FIXED:
        sentences.append("It may go sooner, with others at its location.")
    if scenario.limits.is_floor.any() and outlook.follows != FIXED:
        sentences.append("Where a target needs more work, the next best pipes go too.")
    return " ".join(sentences)


def measures(outlook: Outlook) -> list[tuple[str, str]]:
    columns = outlook.yearly.columns
    if "length_m" not in columns:
        return []
    return wording.measures(
        outlook.scenario, outlook.idle.failures, columns["expected_failures"][-1], sum(columns["length_m"])
    ) + outages.measures(outlook.scenario, outlook.outages[0])


def tables(outlook: Outlook) -> dict[str, Listing]:
    """By the name of their sheet."""
    return {
        "Next year" if outlook.scenario.firm_years == 1 else "Firm work": outlook.work.pipes(),
        "Watch list": outlook.watch_list,
        "Outlook": outlook.yearly,
        "Rules": outlook.rivals,
        "Firm jobs": outlook.work.jobs(),
        "Outlook targets": targets.table(outlook.scenario, outlook.target_listing()),
    }
