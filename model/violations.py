"""Names each limit and each constraint that a plan breaks."""

from collections import defaultdict

import numpy as np

from pipeplan.base.arrays import Floats, Ints
from pipeplan.model.carrying_out import Violation
from pipeplan.model.network import NONE
from pipeplan.model.plan import Plan, treatings
from pipeplan.model.scenario import Scenario

_VERBS = {
    "spending": "spends {}",
    "length": "replaces {}",
    "breaks": "expects {} breaks",
    "customer_hours": "expects {} customer hours",
}


def of_limits(scenario: Scenario, used: Floats) -> list[Violation]:
    limits, found = scenario.limits, []
    for k in np.flatnonzero(used > limits.allowed):
        kind, years, amount, is_floor, source = limits.each[k]
        year, size = scenario.years[years[-1]], source[0].size if source else 1.0
        # Enough digits to tell the two figures apart.
        digits = max(2, int(np.ceil(-np.log10(abs(abs(used[k]) - amount) / size))))
        value, limit = (f"{abs(figure) / size:,.{digits}f}" for figure in (used[k], amount))
        if source is not None:
            target, line = source
            when = f"year {year}" if len(years) == 1 else f"the period {line.years[0]}-{year}"
            done = _VERBS[target.measure].format(f"{value} {target.unit}".strip())
            missed = f"{'short of' if is_floor else 'over'} the {limit} of the target {target.title(line)}"
            found.append(Violation("target", year, f"{when} {done}, {missed}"))
        elif kind == "budget":
            verb, so_far = ("spends", "") if len(years) == 1 else ("brings spending to", " so far")
            found.append(
                Violation(kind, year, f"year {year} {verb} {value}, over the budget{so_far} of {limit}")
            )
        else:
            found.append(
                Violation(kind, year, f"year {year} expects {value} breaks, over the cap of {limit}")
            )
    return found


def of_constraints(scenario: Scenario, plan: Plan, steps: tuple[Ints, Ints, Ints, Ints]) -> list[Violation]:
    """`steps` are the plan's replacements as columns."""
    network, (t, row, age, count) = scenario.network, steps
    year = t + scenario.start_year
    found = []
    for k in np.flatnonzero(network.leave_alone[row]):
        message = f"year {year[k]} replaces {network.name(row[k])}, which is to be left alone"
        found.append(Violation("leave_alone", int(year[k]), message))
    for step in treatings(plan):
        if network.leave_alone[step.row]:
            message = f"year {step.year} treats {network.name(step.row)}, which is to be left alone"
            found.append(Violation("leave_alone", step.year, message))
    if network.not_before is not None:
        for k in np.flatnonzero(year < network.not_before[row]):
            message = (
                f"year {year[k]} replaces {network.name(row[k])}, which is committed for "
                f"{network.not_before[row[k]]}"
            )
            found.append(Violation("replace_in", int(year[k]), message))

    in_time = (age == network.age[row] + t) & (year <= network.replace_by[row])
    renewed = np.bincount(row[in_time], count[in_time], len(network))
    for r in np.flatnonzero((network.replace_by <= scenario.years[-1]) & (renewed < network.count)):
        due = int(network.replace_by[r])
        kind, when = ("replace_in", "in its committed") if network.committed[r] else ("replace_by", "by")
        found.append(Violation(kind, due, f"{network.name(r)} is not replaced {when} year {due}"))

    grouped = network.group != NONE
    size = np.bincount(network.group[grouped], network.count[grouped])
    replaced: dict[tuple[int, int], int] = defaultdict(int)
    for k in np.flatnonzero(grouped[row]):
        replaced[int(year[k]), int(network.group[row[k]])] += int(count[k])
    for (dug, group), pipes in replaced.items():
        if pipes < size[group]:
            place = f"the {size[group]:.0f} pipes at {network.locations[group]}"
            message = f"year {dug} replaces {pipes} of {place}, which go together"
            found.append(Violation("together", dug, message))
    return found
