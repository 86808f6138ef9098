"""A plan in a few sentences, each rounded to what its inputs can bear."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pipeplan.base.listing import Listing
from pipeplan.base.numerals import counted, rounded
from pipeplan.model.costing import Costing, cost_idle, cost_plan
from pipeplan.model.network import Network
from pipeplan.model.plan import treatings
from pipeplan.model.scenario import Scenario
from pipeplan.report import outages, targets, wording
from pipeplan.report.wording import CENT, METHODS, at_most, distance, money, share_at_most
from pipeplan.results.result import Result
from pipeplan.solvers.methods import AMONG_FIXED_PLANS
from pipeplan.studies.compare import Comparison
from pipeplan.studies.equal_length import OnEqualLength
from pipeplan.studies.equal_money import RULES, Rival

EQUAL_MONEY = (
    "Each rule gets what the plan spends on work in each year, and keeps what it cannot use. The last column "
    "is what it must spend in all to have as few breaks as the plan. A dash there means that no money "
    "would do, or that the network is too large to find out. Other limits on money and breaks are lifted."
)
EQUAL_LENGTH = (
    "Each rule goes down its list until it has replaced as much as the plan has by that year. It is free of "
    "the budget and the targets, which the plan is not."
)
_WHAT_IF = 0.1  # more or fewer breaks, where the curves came with no uncertainty


def answer(result: Result) -> list[str]:
    return [*headline(result), *evidence(result), *next_step(result)]


def headline(result: Result) -> list[str]:
    """What to spend. The first sentence stands alone."""
    if result.costing is None:
        first = "No plan can meet these limits." if result.status == "infeasible" else "No plan was found."
        return [first, *result.notes]
    trial = [wording.TRIAL] if result.scenario.provenance.placeholders else []
    return [_spend(result, result.costing), *trial]


def evidence(result: Result, others: Comparison | None = None) -> list[str]:
    """What a plan saves, and how sure that is."""
    scenario, costing = result.scenario, result.costing
    if costing is None:
        return []
    lines = [
        f"{_gain(scenario, costing)} {proof(result)}",
        *targets.sentences(result),
        *outages.sentences(scenario, costing.customer_hours, costing.customer_cost),
        _doubt(result, costing),
    ]
    if others is not None and (against := " ".join(_against_rules(result, costing, others))):
        lines.append(against)
    if result.method == "exact" and _counts_on_unannounced_works(scenario, costing):
        lines.append("It counts on road works that are not yet announced.")
    if others is not None and others.flatters:
        lines.append("Part of the saving is work left to the years after the plan, which are not counted.")
    lines += result.notes
    if result.timed_out and result.method == "exact":
        lines.append("The search stopped at its time limit.")
    if (result if others is None else others).interrupted:
        lines.append("The run was interrupted.")
    return lines


def next_step(result: Result) -> list[str]:
    """Points to the outlook, where that would add something and would not refuse the scenario."""
    if AMONG_FIXED_PLANS not in result.notes:
        return []
    from pipeplan.reacting.refusals import refusals  # SciPy is slow to load

    if refusals(result.scenario):
        return []
    return ["For firm work now and a budget for the breaks to come, run pipeplan outlook."]


def _counts_on_unannounced_works(scenario: Scenario, costing: Costing) -> bool:
    announced = tuple(work for work in scenario.road_works if work.announced <= scenario.start_year)
    if len(announced) == len(scenario.road_works):
        return False
    without = cost_plan(replace(scenario, road_works=announced), costing.plan)
    return bool(without.work_cost.sum() > costing.work_cost.sum() + CENT)


def measures(scenario: Scenario, costing: Costing) -> list[tuple[str, str]]:
    if costing.length_m is None:
        return []
    return wording.measures(
        scenario, cost_idle(scenario).failures, costing.failures[-1], costing.length_m.sum()
    ) + outages.measures(scenario, costing.customer_hours)


def _joined(parts: list[str]) -> str:
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} and {parts[-1]}"


def _spend(result: Result, costing: Costing) -> str:
    scenario, pipes = result.scenario, int(costing.replacements.sum())
    treatments = sum(step.count for step in treatings(costing.plan))
    if not (pipes or treatments):
        return f"Replace nothing in years {scenario.years[0]}-{scenario.years[-1]}."
    length = [] if costing.length_m is None else [distance(scenario, costing.length_m.sum() / 1000)]
    what = [counted(pipes, "pipe replacement"), *length]
    if scenario.network.locations:
        what = [counted(len(result.work.reasons.leads), "job"), *length, counted(pipes, "pipe")]
    work = []
    if pipes:
        work.append(f"{what[0]} ({', '.join(what[1:])})" if len(what) > 1 else what[0])
    if treatments:
        work.append(counted(treatments, "treatment"))
    years_with_work = np.flatnonzero(costing.work_cost)
    t = int(years_with_work[0]) if len(years_with_work) else 0
    start = f"starting with {money(scenario, costing.work_cost[t])}" if len(years_with_work) > 1 else "all"
    year = wording.years(scenario, t, t)
    return (
        f"Spend about {money(scenario, costing.work_cost.sum())} over {counted(scenario.horizon, 'year')} "
        f"on {_joined(work)}, {start} in {year}."
    )


def _gain(scenario: Scenario, costing: Costing) -> str:
    terms = ["breaks included"]
    if scenario.discount_rate:
        terms.append("in today's money")
    if scenario.end_of_horizon == "continue":
        terms.append("with the years after the plan")
    total = f"The total cost is about {money(scenario, costing.objective, 3)}: {', '.join(terms)}."
    idle = cost_idle(scenario)
    saving, fewer = idle.objective - costing.objective, float(idle.failures.sum() - costing.failures.sum())
    if abs(saving) <= CENT:
        return total
    against = f"{money(scenario, abs(saving))} {'less' if saving > 0 else 'more'} than replacing nothing"
    if fewer >= 2:
        against += f", with {rounded(fewer)} fewer breaks ({rounded(100 * fewer / idle.failures.sum())}%)"
    sentences = [total, f"That is {against}."]
    if idle.violations:
        sentences.append("Replacing nothing would break a limit or a constraint.")
    return " ".join(sentences)


def _against_rules(result: Result, costing: Costing, others: Comparison) -> Iterator[str]:
    scenario, spent = result.scenario, float(costing.work_cost.sum())
    rivals = [rival for rival in others.rivals if rival.rule != result.method]

    def dearer(extra: float | None) -> str:
        if extra is None:
            return "could not meet the constraints"
        by = f"{money(scenario, abs(extra))} {'more' if extra > 0 else 'less'}"
        return f"would cost {by if abs(extra) > CENT else 'the same'}"

    if rivals:
        yield (
            f"Given the same money, {_joined([f'{METHODS[r.rule]} {dearer(r.extra_cost)}' for r in rivals])}."
        )
    needs = {
        METHODS[r.rule]: needed for r in rivals if (needed := r.spending_for_equal_breaks) and needed < np.inf
    }
    times = {name: rounded(needed / spent) for name, needed in needs.items() if needed > 1.05 * spent}
    if parts := [f"{name} would need {multiple} times the money" for name, multiple in times.items()]:
        yield f"To have as few breaks, {_joined(parts)}."
    held = [rule for rule in RULES if rule in others and rule != result.method]
    if scenario.targets and held:
        parts = [f"{METHODS[rule]} {dearer(others.excess(rule, result.method))}" for rule in held]
        yield f"Held to the same budget and targets, {_joined(parts)}."
    if by_length := [rival for rival in others.rivals_by_length if rival.rule != result.method]:
        parts = [f"{_fewer_breaks(rival)} {METHODS[rival.rule]}" for rival in by_length]
        yield f"On the same length of pipe, the plan has {_joined(parts)}."
        if (least := min(rival.extra_cost for rival in by_length)) > CENT:
            yield f"Its total cost is {money(scenario, least)} below the cheapest of those."


def _fewer_breaks(rival: OnEqualLength) -> str:
    if abs(extra := rival.extra_failures) <= 0.005 * rival.expected_failures:
        return "about as many breaks as"
    share = rounded(100 * abs(extra) / rival.expected_failures) if rival.expected_failures else "100"
    return f"{rounded(abs(extra))} {'fewer' if extra > 0 else 'more'} breaks ({share}%) than"


def proof(result: Result) -> str:
    if result.status == "optimal":
        return "It is proven that no plan within these limits costs less."
    if result.bound is None or result.objective is None:
        return (
            f"It comes from {METHODS[result.method]}, and nothing is proven about how near the optimum it is."
        )
    most = at_most(result.scenario, result.objective - result.bound)
    if share := share_of_saving(result):
        most += f", which is {share}"
    return f"It is proven that no plan within these limits can save more than another {most}."


def share_of_saving(result: Result) -> str | None:
    """The gap in words. Where the limits force work that does not pay, there is no saving to speak of."""
    if result.saving_gap is None or result.bound is None:
        return None
    whole = "the saving" if result.bound < result.do_nothing_cost else "the cost above replacing nothing"
    return f"{share_at_most(result.saving_gap)} of {whole}"


def _doubt(result: Result, costing: Costing) -> str:
    """The same plan, costed on other curves that are just as believable."""
    scenario, network = result.scenario, result.scenario.network
    if scenario.uncertainty is not None:
        case = "across the 95% interval of the fitted ageing alone"
        networks = [scenario.uncertainty.at_the_end(network, high) for high in (False, True)]
    else:
        case = f"with {_WHAT_IF:.0%} fewer or more breaks than the curves give"
        networks = [_scaled(network, 1 + sign * _WHAT_IF) for sign in (-1, 1)]
    totals, savings = [], []
    for other in (replace(scenario, network=each) for each in networks):
        totals.append(cost_plan(other, costing.plan).objective)
        savings.append(cost_idle(other).objective - totals[-1])
    gap = np.inf if result.bound is None else costing.objective - result.bound
    lead = "The forecast is far less certain:" if np.ptp(totals) > 10 * gap else "As for the forecast,"
    line = f"{lead} {case}, the total is {_span(scenario, totals)}"
    return f"{line}, and the saving {_span(scenario, savings)}." if costing.plan else f"{line}."


def _span(scenario: Scenario, values: list[float]) -> str:
    digits = 2 if np.ptp(values) > 0.1 * np.abs(values).max() else 3
    return " to ".join(
        f"minus {money(scenario, -value, digits)}" if value < 0 else money(scenario, value, digits)
        for value in sorted(values)
    )


def _scaled(network: Network, factor: float) -> Network:
    old, new = (replace(rates, scale=rates.scale * factor) for rates in (network.old, network.new))
    return replace(network, old=old, new=new)


def equal_money_table(others: Comparison) -> Listing:
    """For people: the plan itself comes first."""
    method, result = next(iter(others.items()))
    if not others.rivals or (plan := result.costing) is None:
        return Listing({})
    spent = float(plan.work_cost.sum())
    rows = [Rival(method, spent, float(plan.failures.sum()), 0.0, spent)._asdict() | {"rule": "this plan"}]
    rows += [rival._asdict() | {"rule": METHODS[rival.rule]} for rival in others.rivals]
    return Listing.of(rows)


def equal_length_table(others: Comparison) -> Listing:
    """Likewise."""
    plan = next(iter(others.values())).costing
    if not others.rivals_by_length or plan is None or plan.length_m is None:
        return Listing({})
    totals = (float(plan.length_m.sum()) / 1000, float(plan.work_cost.sum()), float(plan.failures.sum()))
    rows = [OnEqualLength("this plan", *totals, 0.0, 0.0)]
    rows += [rival._replace(rule=METHODS[rival.rule]) for rival in others.rivals_by_length]
    return Listing.of([row._asdict() for row in rows])
