"""The outlook in words."""

import numpy as np

from pipeplan.base.listing import Listing
from pipeplan.base.numerals import counted
from pipeplan.report.wording import at_most, money
from pipeplan.studies.outlook import Outlook

_EARLY_YEARS = 10  # the backlog of known bad pipes is usually cleared by then
WATCHING = (
    "Replace a pipe at the start of that year if it has had that many more breaks by then, as the budget "
    "allows. 0 is whatever happens; a dash, that no likely run of breaks is enough."
)


def findings(outlook: Outlook) -> list[str]:
    """The first sentence stands alone."""
    scenario, cost, found, fixed = outlook.scenario, outlook.cost, outlook.projection, outlook.fixed
    if cost is None or found is None or fixed.objective is None:
        why = (
            "the run was interrupted" if outlook.interrupted else f"the fixed plan's status is {fixed.status}"
        )
        return [f"There is no outlook: {why}.", *fixed.notes]
    first, table = outlook.first_year, outlook.yearly.columns
    count = int(first.replacements[0])
    lines = [
        f"In {scenario.start_year}, replace {counted(count, 'pipe')} for about "
        f"{money(scenario, first.replacement_cost[0])}."
        if count
        else f"In {scenario.start_year}, replace nothing."
    ]
    if (start := min(_EARLY_YEARS, scenario.horizon // 2)) > 0:
        later, planned = (float(np.mean(table[name][start:])) for name in ("spending", "fixed_plan_spending"))
        lines[0] += (
            f" From {scenario.years[start]} on, expect to spend about {money(scenario, later)} a year."
        )
        why = ", as it knows only the breaks so far" if planned < 0.9 * later else ""
        lines.append(f"The best fixed plan shows {money(scenario, planned)} a year then{why}.")
    if outlook.follows_fixed_plan:
        lines.append(
            "Here no way of reacting was found that beats the best fixed plan, so the outlook is that plan."
        )
    elif (idle := outlook.do_nothing_cost) is not None:
        lines.append(
            f"Reacting to breaks saves {money(scenario, idle - cost.value)} against replacing nothing, "
            f"where the best fixed plan saves {money(scenario, idle - fixed.objective)}."
        )
    lines.append(
        f"The expected cost is about {money(scenario, cost.value, 3)}, with a sampling error of "
        f"{money(scenario, cost.error)} over {outlook.runs:,} draws. It is proven that no way of reacting "
        "can expect to save more than another "
        f"{at_most(scenario, max(round(cost.value - found.bound, 2), 0))}."
    )
    if not scenario.network.has_hidden_factors:
        lines.append(
            "These pipes have no hidden factors, so breaks reveal nothing; fit the curves or set "
            "failures.theta."
        )
    if any(work.announced > scenario.start_year for work in scenario.road_works):
        lines.append("The outlook counts on road works that are not yet announced.")
    if found.timed_out or fixed.timed_out:
        lines.append(
            f"Time ran out in the search for the {'bound' if found.timed_out else 'fixed plan'}, so it is "
            "weaker than it could be."
        )
    if fixed.failure:
        lines.append(f"The search for the fixed plan ended early: {fixed.failure}.")
    return lines


def tables(outlook: Outlook) -> dict[str, Listing]:
    """By the name of their sheet."""
    return {
        "Next year": outlook.work.pipes(),
        "Watch list": outlook.watch_list,
        "Outlook": outlook.yearly,
        "Rules": outlook.rivals,
    }
