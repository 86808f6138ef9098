"""Carries a plan out on the pipes in the ground, and names each step that cannot be."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from pipeplan.model.plan import ANY, KEPT, Plan, Replacement, Treating, replacements, treatings
from pipeplan.model.scenario import Scenario


class Violation(NamedTuple):
    kind: str
    year: int
    message: str


def carry_out(scenario: Scenario, plan: Plan) -> tuple[Plan, list[Violation]]:
    """What can be done of `plan`, with nothing left as ANY, and why the rest cannot."""
    span = f"{scenario.years[0]}-{scenario.years[-1]}"
    violations = [
        Violation("year", step.year, f"year {step.year} is outside the horizon, {span}")
        for step in plan
        if step.year not in scenario.years
    ]
    inside = tuple(step for step in plan if step.year in scenario.years) if violations else plan
    replaced = _replace(scenario, replacements(inside), violations)
    return (*replaced, *_treat(scenario, treatings(inside), replaced, violations)), violations


class _Ground:
    """The pipes in the ground, by the year they were laid and their row."""

    def __init__(self, scenario: Scenario) -> None:
        self._laid = scenario.start_year - scenario.network.age
        self._count = scenario.network.count
        self._stock: dict[int, dict[int, int]] = {}

    def laid_in(self, year: int) -> dict[int, int]:
        if year not in self._stock:
            rows = np.flatnonzero(self._laid == year)
            self._stock[year] = dict(zip(rows.tolist(), self._count[rows].tolist(), strict=True))
        return self._stock[year]

    def sources(self, wanted: Replacement) -> list[tuple[int, int]]:
        """The (year laid, row) pairs that a replacement may draw on, in order."""
        year, row, age, _ = wanted
        if row == ANY:
            return [(year - age, row) for row in self.laid_in(year - age)]
        if age == ANY:
            return [(laid, row) for laid in sorted({int(self._laid[row]), *self._stock})]
        return [(year - age, row)]


def _replace(scenario: Scenario, plan: list[Replacement], violations: list[Violation]) -> list[Replacement]:
    ground = _Ground(scenario)
    done: dict[tuple[int, int, int], int] = defaultdict(int)
    # Within a year, named pipes go first, so that "any pipe" cannot take one of them.
    for wanted in sorted(plan, key=lambda step: (step.year, ANY in (step.row, step.age))):
        year, _, _, left = wanted
        for laid, row in ground.sources(wanted):
            stock = ground.laid_in(laid)
            if laid < year and (taken := min(left, stock.get(row, 0))) > 0:
                stock[row] -= taken
                renewed = ground.laid_in(year)
                renewed[row] = renewed.get(row, 0) + taken
                done[year, row, year - laid] += taken
                left -= taken
        if left:
            violations.append(Violation("no_such_pipe", year, _shortfall(scenario, ground, wanted, left)))
    order = sorted(done, key=lambda key: (key[0], -key[2], key[1]))
    return [Replacement(*key, done[key]) for key in order]


def _shortfall(scenario: Scenario, ground: _Ground, wanted: Replacement, left: int) -> str:
    year, row, age, count = wanted
    if row == ANY:
        return f"year {year} replaces {count} at age {age}, but {count - left} can be replaced"
    name = scenario.network.name(row)
    ages = [
        year - laid for laid, _ in ground.sources(wanted._replace(age=ANY)) if ground.laid_in(laid).get(row)
    ]
    if left == count and any(ages):
        return f"year {year} gives {name} the age {age}, but it is then {ages[0]}; correct or clear the age"
    if left == count:
        return f"year {year} replaces {name} twice, or in the year it is laid"
    return f"year {year} replaces {count} of {name}, but {count - left} can be replaced"


def _treat(
    scenario: Scenario, plan: list[Treating], replaced: list[Replacement], violations: list[Violation]
) -> list[Treating]:
    """An original pipe may be treated once, in a year before it is replaced."""
    network, done = scenario.network, Counter[tuple[int, int, int, int]]()
    untreated = {
        step.row: Counter({KEPT: int(network.count[step.row])}) for step in plan
    }  # by the year it goes
    for year, row, age, count in replaced if plan else ():
        if row in untreated and age == network.age[row] + year - scenario.start_year:
            untreated[row].update({KEPT: -count, year: count})
    for year, row, kind, left, until in sorted(plan, key=lambda step: (step.until == ANY, -step.year)):
        name = f"{network.name(row)} {scenario.treatments[kind].name}"
        if network.treatment_price is None or np.isinf(network.treatment_price[row, kind]):
            violations.append(
                Violation("treatment", year, f"year {year} gives {name}, which is not for its material")
            )
            continue
        for goes in sorted(untreated[row], reverse=True) if until == ANY else [until]:
            if goes > year and (taken := min(left, untreated[row][goes])) > 0:
                untreated[row][goes] -= taken
                done[year, row, kind, goes] += taken
                left -= taken
        if left:
            violations.append(
                Violation(
                    "treatment",
                    year,
                    f"year {year} gives {name}, but it has been replaced by then, or is treated twice",
                )
            )
    return [
        Treating(year, row, kind, count, until) for (year, row, kind, until), count in sorted(done.items())
    ]
